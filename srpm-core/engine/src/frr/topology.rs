//! Builds the graph again whenever an IGP's database has changed.

use std::sync::Arc;
use std::time::Instant;

use srpm_topology::{Databases, Directory, Graph};
use tokio::sync::watch;

use super::server::Channels;

/// After building a graph, the thread rests so many times as long as that took. A lone change is
/// then taken at once, and a storm of them takes a quarter of a core.
const REST_FACTOR: u32 = 3;

pub(super) async fn keep_graph(mut databases: watch::Receiver<Databases>, channels: Channels) {
    let mut malformed = 0;
    while databases.changed().await.is_ok() {
        let (began, latest) = (Instant::now(), databases.borrow_and_update().clone());
        let graph = Arc::new(Graph::new(latest.iter()));
        channels.graph.send_replace(graph.clone());
        let directory = Directory::new(&graph);
        if channels.reports.borrow().directory.as_ref() != &directory {
            channels.edit_reports(|reports| reports.directory = Arc::new(directory));
        }
        let before = std::mem::replace(
            &mut malformed,
            graph.sources.iter().map(|it| it.malformed).sum(),
        );
        if before == 0 && malformed > 0 {
            tracing::warn!("the topology leaves out LSPs or LSAs that are malformed");
        }
        tokio::time::sleep(REST_FACTOR * began.elapsed()).await;
    }
}
