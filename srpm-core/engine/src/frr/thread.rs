//! The thread that serves the modules and the BGP-LS neighbours. An IGP's report can take
//! megabytes, so it is parsed here, and the probing thread gets only a pointer to the result.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use srpm_dataplane::routing_socket;
use srpm_igp_export::bgp_ls::Speaker;
use srpm_plan::Reports;
use tokio::runtime::Builder;
use tokio::sync::{Notify, watch};

use super::bgp_ls::RemoteSpeaker;
use super::messages::Orders;
use super::server::{self, Channels};
use crate::panics;

/// Dropping it closes every connection.
pub(crate) struct FrrThread {
    orders: watch::Sender<Option<Arc<Orders>>>,
    reports: watch::Receiver<Arc<Reports>>,
    stop: Arc<Notify>,
    thread: Option<JoinHandle<()>>,
}

impl FrrThread {
    /// Without a `socket` no module can connect.
    pub(crate) fn start(socket: Option<&Path>) -> io::Result<(Self, RemoteSpeaker)> {
        let stop = Arc::new(Notify::new());
        let (stopped, after_panic) = (stop.clone(), stop.clone());
        let runtime = Builder::new_current_thread()
            .enable_all()
            .on_thread_park(move || {
                if panics::happened_here() {
                    after_panic.notify_one();
                }
            })
            .build()?;

        let orders = watch::Sender::default();
        let channels = Channels {
            orders: orders.subscribe(),
            reports: watch::Sender::default(),
            databases: watch::Sender::default(),
        };
        let reports = channels.reports.subscribe();
        let context = runtime.enter();
        let speaker = RemoteSpeaker {
            speaker: Speaker::new(channels.databases.subscribe(), routing_socket),
            runtime: runtime.handle().clone(),
        };
        if let Some(path) = socket {
            server::listen(path, channels.clone())?;
        }
        drop(context);

        let thread = thread::Builder::new()
            .name("srpm-frr".into())
            .spawn(move || {
                // These channels close when the thread ends, which is how the engine notices.
                let _channels = channels;
                runtime.block_on(stopped.notified());
            })?;
        let thread = Some(thread);
        Ok((
            Self {
                orders,
                reports,
                stop,
                thread,
            },
            speaker,
        ))
    }

    pub(crate) fn order(&self, orders: Arc<Orders>) {
        self.orders.send_replace(Some(orders));
    }

    /// The next reports, or `None` once a panic has ended the thread. Cancel-safe.
    pub(crate) async fn reports(&mut self) -> Option<Arc<Reports>> {
        self.reports.changed().await.ok()?;
        Some(self.reports.borrow_and_update().clone())
    }
}

impl Drop for FrrThread {
    fn drop(&mut self) {
        self.stop.notify_one();
        // A panic was logged when it happened.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
