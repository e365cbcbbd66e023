//! The thread on which all three services run.

use std::io;
use std::path::PathBuf;
use std::sync::mpsc::sync_channel;
use std::thread::{self, JoinHandle};

use srpm_config::Listeners;
use srpm_view::Request;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::{mpsc, oneshot, watch};

use crate::caller::Caller;
use crate::clients::Budget;
use crate::shared::Shared;
use crate::{console, grpc, listeners};

/// What the API serves, and whom it asks.
pub struct Settings {
    /// Where `show`, `clear`, `ping` and `traceroute` are served.
    pub console_socket: Option<PathBuf>,
    /// Where gRPC is served, beside any TCP port.
    pub grpc_socket: Option<PathBuf>,
    /// The TCP ports, which follow the configuration.
    pub listeners: watch::Receiver<Listeners>,
    pub requests: mpsc::Sender<Request>,
    /// Called on the new thread once its sockets exist, so that it can give up privileges.
    pub on_ready: fn(),
}

/// Dropping it closes every connection, and removes the sockets.
pub struct Api {
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Api {
    /// Returns once the Unix sockets accept connections.
    pub fn start(settings: Settings) -> io::Result<Self> {
        let (report, started) = sync_channel(1);
        let (stop, stopped) = oneshot::channel::<()>();
        let thread = thread::Builder::new()
            .name("srpm-api".into())
            .spawn(move || {
                let on_ready = settings.on_ready;
                let runtime = match open(settings) {
                    Ok(runtime) => runtime,
                    Err(error) => return drop(report.send(Err(error))),
                };
                on_ready();
                let _ = report.send(Ok(()));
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

/// No task runs until the runtime is driven.
fn open(settings: Settings) -> io::Result<Runtime> {
    let runtime = Builder::new_current_thread().enable_all().build()?;
    let context = runtime.enter();
    let shared = Shared {
        caller: Caller(settings.requests),
        budget: Budget::default(),
    };
    let publisher = grpc::Publisher::start(shared.clone());
    let states = watch::Sender::default();
    if let Some(path) = &settings.console_socket {
        let questions = console::listen(path, shared.budget.clone())?;
        tokio::spawn(console::answer_all(
            questions,
            shared.caller.clone(),
            states.subscribe(),
        ));
    }
    if let Some(path) = &settings.grpc_socket {
        let (listener, file) = console::socket_file::bind(path)?;
        let server = grpc::Server::new(publisher.clone())?;
        tokio::spawn(async move {
            let _file = file;
            listeners::accept(
                || listener.accept(),
                |stream, slot| server.clone().serve(stream, slot),
            )
            .await;
        });
    }
    tokio::spawn(listeners::maintain(
        shared,
        publisher,
        settings.listeners,
        states,
    ));
    drop(context);
    Ok(runtime)
}
