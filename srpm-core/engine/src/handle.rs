//! The engine as its host sees it: a configuration, and a thread that acts on it.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::sync_channel;
use std::thread::{self, JoinHandle};

use srpm_dataplane::scheduling;
use tokio::sync::{mpsc, watch};

use crate::command::{self, Change, Command, CommandError};
use crate::config::Config;
use crate::labels::Holders;
use crate::policies::{Policy, Steering};
use crate::task::{Host, Programs, Task};

#[derive(Clone, Default)]
pub struct Options {
    /// Where `show` and `clear` are served.
    pub console_socket: Option<PathBuf>,
    /// Where the modules in zebra, isisd and ospfd connect. Without it nothing is advertised.
    pub module_socket: Option<PathBuf>,
    /// Called on the engine's thread when [`Engine::steering`] has news.
    pub steering_changed: Option<Arc<dyn Fn() + Send + Sync>>,
}

/// Configuring it never waits for its thread. Dropping it stops the thread.
#[derive(Default)]
pub struct Engine {
    config: Config,
    policies: watch::Sender<Vec<Policy>>,
    steering: watch::Sender<Vec<Steering>>,
    holders: watch::Sender<Holders>,
    /// Until the thread takes them.
    programs: Option<Programs>,
    running: Option<Running>,
}

struct Running {
    changes: mpsc::UnboundedSender<Change>,
    thread: JoinHandle<()>,
}

impl Engine {
    /// Starts no thread, so it may be called before a daemon forks. It loads the eBPF programs,
    /// which takes root; without them, no data is counted, and user space answers every probe.
    pub fn new() -> Self {
        let mut engine = Self::default();
        engine.programs = Some(Programs::load());
        engine
    }

    /// Applies one configuration line. A refused line changes nothing.
    pub fn configure(&mut self, line: &str) -> Result<(), CommandError> {
        let Command::Configure(change) = command::parse(line)? else {
            return Err(CommandError::new("this is not a configuration line"));
        };
        if let Some((path, label)) = change.psid()
            && let Some(objection) = self.holders.borrow().objection(&path, label)
        {
            return Err(CommandError::new(objection));
        }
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

    /// The policies whose data is to carry a PSID now.
    pub fn steering(&self) -> Vec<Steering> {
        self.steering.borrow().clone()
    }

    /// Starts the engine's thread, which inherits the caller's capabilities.
    pub fn start(&mut self, options: Options) -> io::Result<()> {
        self.stop();
        let (changes, inbox) = mpsc::unbounded_channel();
        let (report, started) = sync_channel(1);
        let config = self.config.clone();
        let programs = self.programs.take().unwrap_or_else(Programs::load);
        let host = Host {
            changes: inbox,
            policies: self.policies.subscribe(),
            steering: self.steering.clone(),
            holders: self.holders.clone(),
            options,
        };
        let thread = thread::Builder::new().name("srpm".into()).spawn(move || {
            if let Err(error) = scheduling::ask_for_short_slices() {
                tracing::debug!("probes may be late on a busy host: {error}");
            }
            let runtime = tokio::runtime::Builder::new_current_thread()
                .enable_all()
                .build();
            let ran = runtime.and_then(|runtime| {
                runtime.block_on(async {
                    let task = Task::open(config, host, programs)?;
                    let _ = report.send(Ok(()));
                    task.run().await;
                    Ok(())
                })
            });
            if ran.is_err() {
                let _ = report.send(ran);
            }
        })?;
        started.recv().map_err(io::Error::other)??;
        self.running = Some(Running { changes, thread });
        Ok(())
    }

    fn stop(&mut self) {
        if let Some(Running { changes, thread }) = self.running.take() {
            drop(changes);
            // A panic was logged when it happened.
            let _ = thread.join();
        }
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        self.stop();
    }
}
