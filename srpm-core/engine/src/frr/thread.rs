//! The thread that serves the modules and the BGP-LS neighbours. An IGP's database can take
//! megabytes, so it is read here, and the probing thread gets only a pointer to the result.

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use srpm_dataplane::routing_socket;
use srpm_igp_export::bgp_ls::Speaker;
use srpm_plan::Reports;
use srpm_topology::Graph;
use tokio::runtime::Builder;
use tokio::sync::{Notify, watch};

use super::bgp_ls::RemoteSpeaker;
use super::messages::Orders;
use super::server::{self, Channels};
use super::topology;
use crate::panics;

pub(crate) enum News {
    Reports(Arc<Reports>),
    Graph(Arc<Graph>),
}

/// Dropping it closes every connection.
pub(crate) struct FrrThread {
    orders: watch::Sender<Option<Arc<Orders>>>,
    reports: watch::Receiver<Arc<Reports>>,
    graph: watch::Receiver<Arc<Graph>>,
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
            graph: watch::Sender::default(),
        };
        let (reports, graph) = (channels.reports.subscribe(), channels.graph.subscribe());
        let context = runtime.enter();
        tokio::spawn(topology::keep_graph(
            channels.databases.subscribe(),
            channels.clone(),
        ));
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
                graph,
                stop,
                thread,
            },
            speaker,
        ))
    }

    pub(crate) fn order(&self, orders: Arc<Orders>) {
        self.orders.send_replace(Some(orders));
    }

    /// `None` once a panic has ended the thread. Cancel-safe.
    pub(crate) async fn news(&mut self) -> Option<News> {
        tokio::select! {
            changed = self.reports.changed() => {
                changed.ok().map(|()| News::Reports(self.reports.borrow_and_update().clone()))
            }
            changed = self.graph.changed() => {
                changed.ok().map(|()| News::Graph(self.graph.borrow_and_update().clone()))
            }
        }
    }
}

impl Drop for FrrThread {
    fn drop(&mut self) {
        self.stop.notify_one();
        // A panic was logged when it happened.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
