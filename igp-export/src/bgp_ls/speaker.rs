//! The engine's handle on the neighbours' tasks, and the task that keeps their table.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use srpm_topology::Databases;
use tokio::sync::watch;

use super::neighbor::{OpenSocket, Status, Task};
use super::nlri::Table;
use super::session::Counters;
use super::settings::Neighbor;
use super::table::{OwnLink, Source, build_table};

/// Lets a burst of changes become one table.
const REST: Duration = Duration::from_millis(100);

/// The BGP-LS speaker. None of its calls blocks, and dropping it ends every session.
pub struct Speaker {
    neighbors: BTreeMap<IpAddr, Handle>,
    /// `None` while there is no neighbour, so that no table is built.
    own_links: watch::Sender<Option<Vec<OwnLink>>>,
    table: watch::Receiver<Arc<Table>>,
    sources: watch::Receiver<Vec<Source>>,
    open_socket: OpenSocket,
}

struct Handle {
    settings: watch::Sender<Neighbor>,
    status: watch::Sender<Status>,
}

impl Speaker {
    /// Its tasks run on the current runtime.
    pub fn new(databases: watch::Receiver<Databases>, open_socket: OpenSocket) -> Self {
        let own_links = watch::Sender::default();
        let (table_sender, table) = watch::channel(Arc::default());
        let (sources_sender, sources) = watch::channel(Vec::new());
        let own = own_links.subscribe();
        tokio::spawn(keep_table(databases, own, table_sender, sources_sender));
        Self {
            neighbors: BTreeMap::new(),
            own_links,
            table,
            sources,
            open_socket,
        }
    }

    /// A neighbour whose settings are the same keeps its session.
    pub fn set_neighbors(&mut self, wanted: impl Iterator<Item = Neighbor>) {
        let mut old = std::mem::take(&mut self.neighbors);
        for neighbor in wanted {
            let address = neighbor.address.ip();
            let handle = match old.remove(&address) {
                Some(handle) => {
                    send_if_new(&handle.settings, neighbor);
                    handle
                }
                None => self.start(neighbor),
            };
            self.neighbors.insert(address, handle);
        }
        let is_building = self.own_links.borrow().is_some();
        if is_building == self.neighbors.is_empty() {
            self.own_links.send_replace((!is_building).then(Vec::new));
        }
    }

    pub fn set_own_links(&self, links: Vec<OwnLink>) {
        send_if_new(&self.own_links, Some(links));
    }

    pub fn status(&self, neighbor: IpAddr) -> Option<Status> {
        Some(self.neighbors.get(&neighbor)?.status.borrow().clone())
    }

    pub fn sources(&self) -> Vec<Source> {
        self.sources.borrow().clone()
    }

    pub fn clear_counters(&self) {
        for Handle { status, .. } in self.neighbors.values() {
            status.send_modify(|status| status.counters = Counters::default());
        }
    }

    fn start(&self, neighbor: Neighbor) -> Handle {
        let (settings, status) = (watch::Sender::new(neighbor), watch::Sender::default());
        let task = Task {
            settings: settings.subscribe(),
            table: self.table.clone(),
            status: status.clone(),
            open_socket: self.open_socket,
        };
        tokio::spawn(task.run());
        Handle { settings, status }
    }
}

fn send_if_new<T: PartialEq>(channel: &watch::Sender<T>, value: T) {
    if *channel.borrow() != value {
        channel.send_replace(value);
    }
}

async fn keep_table(
    mut databases: watch::Receiver<Databases>,
    mut own_links: watch::Receiver<Option<Vec<OwnLink>>>,
    table: watch::Sender<Arc<Table>>,
    sources: watch::Sender<Vec<Source>>,
) {
    loop {
        tokio::select! {
            Ok(()) = databases.changed() => {}
            changed = own_links.changed() => if changed.is_err() { return },
        }
        let igp = databases.borrow_and_update().clone();
        let own = own_links.borrow_and_update().clone();
        let build = move || own.map(|own| build_table(&igp, &own)).unwrap_or_default();
        // On another thread, since a large area would hold up this one's keepalives and orders.
        if let Ok(built) = tokio::task::spawn_blocking(build).await {
            table.send_replace(Arc::new(built.0));
            sources.send_replace(built.1);
        }
        tokio::time::sleep(REST).await;
    }
}
