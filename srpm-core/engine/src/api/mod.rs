//! The thread that talks to people and programs: the console, gRPC and Prometheus. It asks the
//! task for plain data and does the slow work itself, so no client can delay a probe.

mod assembly;
mod caller;
mod console;
mod grpc;
mod listeners;
mod metrics;
mod watched_body;

use std::io;
use std::sync::mpsc::sync_channel;
use std::thread::{self, JoinHandle};

use srpm_config::Listeners;
use srpm_dataplane::privilege::{self, Duty};
use tokio::runtime::{Builder, Runtime};
use tokio::sync::{oneshot, watch};

use crate::clients::Budget;
use crate::handle::Options;
use assembly::Assembly;
pub(crate) use caller::Caller;
pub(crate) use grpc::Subscribers;
pub(crate) use listeners::{ListenerState, ListenerStates};
use watched_body::WatchedBody;

/// What all the services have in common.
#[derive(Clone)]
struct Shared {
    caller: Caller,
    budget: Budget,
    publisher: grpc::Publisher,
}

/// Dropping it closes every connection, and removes the sockets.
pub(crate) struct Api {
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Api {
    pub(crate) fn start(
        options: Options,
        caller: Caller,
        wanted: watch::Receiver<Listeners>,
        states: watch::Sender<ListenerStates>,
    ) -> io::Result<Self> {
        let (report, started) = sync_channel(1);
        let (stop, stopped) = oneshot::channel::<()>();
        let thread = thread::Builder::new()
            .name("srpm-api".into())
            .spawn(move || {
                let (runtime, shared) = match open(&options, caller) {
                    Ok(opened) => opened,
                    Err(error) => return drop(report.send(Err(error))),
                };
                privilege::keep_only_for(Duty::Serving);
                let _ = report.send(Ok(()));
                runtime.spawn(listeners::maintain(shared, wanted, states));
                let _ = runtime.block_on(stopped);
            })?;
        let api = Self {
            running: Some((stop, thread)),
        };
        started.recv().map_err(io::Error::other)??;
        Ok(api)
    }
}

impl Drop for Api {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            // A panic was logged when it happened.
            let _ = thread.join();
        }
    }
}

fn open(options: &Options, caller: Caller) -> io::Result<(Runtime, Shared)> {
    let runtime = Builder::new_current_thread().enable_all().build()?;
    let context = runtime.enter();
    let budget = Budget::default();
    let shared = Shared {
        publisher: grpc::Publisher::start(caller.clone(), budget.clone()),
        caller,
        budget,
    };
    if let Some(path) = &options.console_socket {
        tokio::spawn(console::dispatch(
            crate::console::listen(path, shared.budget.clone())?,
            shared.caller.clone(),
        ));
    }
    if let Some(path) = &options.grpc_socket {
        let (listener, file) = crate::console::socket_file::bind(path)?;
        let server = grpc::Server::new(shared.clone())?;
        tokio::spawn(async move {
            let _file = file;
            listeners::accept(
                || listener.accept(),
                |stream, place| server.clone().serve(stream, place),
            )
            .await;
        });
    }
    drop(context);
    Ok((runtime, shared))
}
