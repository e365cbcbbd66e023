//! The engine as the program that embeds it sees it: a configuration, and threads that act on it.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::sync_channel;
use std::thread::{self, JoinHandle};

use srpm_api::Api;
use srpm_config::command::{self, Command};
use srpm_config::{Cause, CommandError, Config};
use srpm_dataplane::privilege::{self, Duty};
use srpm_dataplane::scheduling;
use tokio::sync::{mpsc, watch};

use crate::policies::{ComputedList, Policy, Steering};
use crate::saved_state;
use crate::task::{self, Channels, Input, LoadedPrograms, Shared};

const MAX_WAITING_REQUESTS: usize = 64;

/// Where a started engine can be reached.
#[derive(Clone, Default)]
pub struct Options {
    /// Where `show` and `clear` are served.
    pub console_socket: Option<PathBuf>,
    /// Where gRPC is served, beside any TCP port that is configured.
    pub grpc_socket: Option<PathBuf>,
    /// Where the modules in zebra, isisd and ospfd connect. Without it nothing is advertised.
    pub module_socket: Option<PathBuf>,
    /// Called on the engine's thread when [`Engine::steering`] or [`Engine::computed_lists`] has
    /// changed.
    pub steering_changed: Option<Arc<dyn Fn() + Send + Sync>>,
}

/// Configuring it never waits for its threads. Dropping it stops them.
#[derive(Default)]
pub struct Engine {
    config: Config,
    shared: Arc<Shared>,
    state_file: Option<PathBuf>,
    /// Held here until the engine's thread takes them.
    programs: Option<LoadedPrograms>,
    running: Option<Running>,
}

struct Running {
    inputs: mpsc::UnboundedSender<Input>,
    thread: JoinHandle<()>,
    api: Api,
}

impl Engine {
    /// Starts no thread, so it may be called before a daemon forks. It loads the eBPF programs,
    /// which needs root privileges; without them, no data is counted, and user space answers every
    /// probe.
    pub fn new() -> Self {
        if let Err(error) = scheduling::permit_priority() {
            tracing::debug!("the engine may not get its priority: {error}");
        }
        let mut engine = Self::default();
        engine.programs = Some(LoadedPrograms::load());
        engine
    }

    /// Applies one configuration line. A refused line changes nothing.
    pub fn configure(&mut self, line: &str) -> Result<(), CommandError> {
        self.configure_with_note(line).map(drop)
    }

    /// As [`Self::configure`], with what the operator should hear of a line that is accepted.
    pub fn configure_with_note(&mut self, line: &str) -> Result<Option<String>, CommandError> {
        let Command::Configure(change) = command::parse(line)? else {
            return Err(Cause::NotConfiguration.into());
        };
        self.shared.holders.load().check(&change)?;
        let dropped = self.config.options_dropped_by(&change);
        self.config.apply(&change)?;
        if let Some(running) = &self.running
            && running.inputs.send(Input::Line(change)).is_err()
        {
            tracing::error!("the engine has stopped; the line takes effect at the next start");
        }
        let (words, them) = (
            dropped.join("`, `"),
            if dropped.len() > 1 { "them" } else { "it" },
        );
        Ok((!dropped.is_empty()).then(|| {
            format!("This replaces an earlier line and drops its `{words}`; to keep {them}, enter the line again with {them}")
        }))
    }

    pub fn running_config(&self) -> String {
        self.config.render()
    }

    /// Replaces all that the engine knows of pathd's policies.
    pub fn set_policies(&self, policies: Vec<Policy>) {
        self.shared.policies.store(Arc::new(policies));
        if let Some(running) = &self.running {
            // If the task has stopped, it reads the policies when it starts again.
            let _ = running.inputs.send(Input::Policies);
        }
    }

    /// The policies whose data is to carry a PSID, or to take a detour, now.
    pub fn steering(&self) -> Vec<Steering> {
        self.shared.steering.load().to_vec()
    }

    /// What the dynamic candidates are to have. One that is not listed is to have no list of ours.
    pub fn computed_lists(&self) -> Arc<Vec<ComputedList>> {
        self.shared.computed.load_full()
    }

    /// From the next [`Self::start`], failovers and advertised values are kept in this file, and
    /// resumed from it.
    pub fn keep_state_in(&mut self, file: PathBuf) {
        self.state_file = Some(file);
    }

    /// Starts the engine's threads. Each keeps what it needs of the caller's capabilities.
    pub fn start(&mut self, options: Options) -> io::Result<()> {
        self.stop();
        let (inputs, inbox) = mpsc::unbounded_channel();
        let (requests, waiting_requests) = mpsc::channel(MAX_WAITING_REQUESTS);
        let listeners = watch::Sender::default();
        let api = Api::start(srpm_api::Settings {
            console_socket: options.console_socket,
            grpc_socket: options.grpc_socket,
            listeners: listeners.subscribe(),
            requests,
            on_ready: || privilege::keep_only_for(Duty::Serving),
        })?;

        let programs = self.programs.take().unwrap_or_else(LoadedPrograms::load);
        let saved = self.state_file.as_deref().map(saved_state::load);
        let start = (self.config.clone(), saved.unwrap_or_default());
        let state_writer = self.state_file.clone().map(saved_state::Writer::start);
        let channels = Channels {
            inputs: inbox,
            requests: waiting_requests,
            shared: self.shared.clone(),
            listeners,
            steering_changed: options.steering_changed,
            state_writer: state_writer.transpose()?,
            module_socket: options.module_socket,
        };
        let (report, started) = sync_channel(1);
        let thread = thread::Builder::new().name("srpm".into()).spawn(move || {
            task::supervise(start, programs, channels, |outcome| {
                drop(report.send(outcome))
            });
        })?;
        started.recv().map_err(io::Error::other)??;
        self.running = Some(Running {
            inputs,
            thread,
            api,
        });
        Ok(())
    }

    fn stop(&mut self) {
        if let Some(Running {
            inputs,
            thread,
            api,
        }) = self.running.take()
        {
            drop(inputs);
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
