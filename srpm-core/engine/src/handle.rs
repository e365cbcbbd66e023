//! The engine as its host sees it: a configuration, and a thread that acts on it.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::sync_channel;
use std::thread::{self, JoinHandle};

use srpm_config::command::{self, Change, Command};
use srpm_config::{Cause, CommandError, Config};
use srpm_dataplane::{clock, scheduling};
use srpm_plan::labels::Holders;
use tokio::sync::{mpsc, watch};

use crate::api::{self, Api};
use crate::failover::Failover;
use crate::policies::{Policy, Steering};
use crate::saved_state;
use crate::session::RecalledLinks;
use crate::task::{self, Host, Programs};

#[derive(Clone, Default)]
pub struct Options {
    /// Where `show` and `clear` are served.
    pub console_socket: Option<PathBuf>,
    /// Where gRPC is served, beside any TCP port that is configured.
    pub grpc_socket: Option<PathBuf>,
    /// Where the modules in zebra, isisd and ospfd connect. Without it nothing is advertised.
    pub module_socket: Option<PathBuf>,
    /// Called on the engine's thread when [`Engine::steering`] has news.
    pub steering_changed: Option<Arc<dyn Fn() + Send + Sync>>,
}

/// Configuring it never waits for its threads. Dropping it stops them.
#[derive(Default)]
pub struct Engine {
    config: Config,
    policies: watch::Sender<Vec<Policy>>,
    steering: watch::Sender<Vec<Steering>>,
    holders: watch::Sender<Holders>,
    state_file: Option<PathBuf>,
    /// Until the thread takes them.
    programs: Option<Programs>,
    running: Option<Running>,
}

struct Running {
    changes: mpsc::UnboundedSender<Change>,
    thread: JoinHandle<()>,
    api: Api,
}

impl Engine {
    /// Starts no thread, so it may be called before a daemon forks. It loads the eBPF programs,
    /// which takes root; without them, no data is counted, and user space answers every probe.
    pub fn new() -> Self {
        if let Err(error) = scheduling::permit_priority() {
            tracing::debug!("the engine may not get its priority: {error}");
        }
        let mut engine = Self::default();
        engine.programs = Some(Programs::load());
        engine
    }

    /// Applies one configuration line. A refused line changes nothing.
    pub fn configure(&mut self, line: &str) -> Result<(), CommandError> {
        let Command::Configure(change) = command::parse(line)? else {
            return Err(Cause::NotConfiguration.into());
        };
        self.holders.borrow().check(&change)?;
        self.config.apply(&change)?;
        if let Some(running) = &self.running
            && running.changes.send(change).is_err()
        {
            tracing::error!("the engine has stopped; the line takes effect at the next start");
        }
        Ok(())
    }

    pub fn running_config(&self) -> String {
        self.config.render()
    }

    /// Replaces all that the engine knows of pathd's policies.
    pub fn set_policies(&self, policies: Vec<Policy>) {
        self.policies.send_replace(policies);
    }

    /// The policies whose data is to carry a PSID, or to take a detour, now.
    pub fn steering(&self) -> Vec<Steering> {
        self.steering.borrow().clone()
    }

    /// From the next [`Self::start`], failovers and advertised values are kept in this file, and
    /// resumed from it.
    pub fn keep_state_in(&mut self, file: PathBuf) {
        self.state_file = Some(file);
    }

    /// Starts the engine's threads. Each keeps what it needs of the caller's capabilities.
    pub fn start(&mut self, options: Options) -> io::Result<()> {
        self.stop();
        let (changes, inbox) = mpsc::unbounded_channel();
        let (caller, calls) = api::Caller::new();
        let (listeners, wanted_listeners) = watch::channel(Default::default());
        let (states, listener_states) = watch::channel(Default::default());
        let api = Api::start(options.clone(), caller, wanted_listeners, states)?;
        let (report, started) = sync_channel(1);
        let config = self.config.clone();
        let programs = self.programs.take().unwrap_or_else(Programs::load);
        let saved = self.state_file.as_deref().map(saved_state::load);
        let (saved, now) = (saved.unwrap_or_default(), clock::monotonic());
        let failover = Failover::resume(saved.policies, now);
        let links = RecalledLinks::new(saved.links, now);
        // The host may read its configuration before the thread has run.
        (self.steering).send_replace(failover.recalled_detours().collect());
        let state_writer = self.state_file.clone().map(saved_state::Writer::start);
        let host = Host {
            changes: inbox,
            calls,
            policies: self.policies.subscribe(),
            steering: self.steering.clone(),
            holders: self.holders.clone(),
            listeners,
            listener_states,
            state_writer: state_writer.transpose()?,
            options,
        };
        let thread = thread::Builder::new().name("srpm".into()).spawn(move || {
            let started = |outcome| drop(report.send(outcome));
            task::supervise(config, host, programs, failover, links, started);
        })?;
        started.recv().map_err(io::Error::other)??;
        self.running = Some(Running {
            changes,
            thread,
            api,
        });
        Ok(())
    }

    fn stop(&mut self) {
        if let Some(Running {
            changes,
            thread,
            api,
        }) = self.running.take()
        {
            drop(changes);
            // A panic was logged when it happened.
            let _ = thread.join();
            drop(api);
        }
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.stop();
    }
}
