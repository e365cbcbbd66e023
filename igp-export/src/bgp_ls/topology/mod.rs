//! From the IGPs' databases and this router's values to the table that is exported.
//!
//! It reads the LSPs and LSAs that FRR's TE database is made from, since that database has lost
//! the level, the pseudonodes and the bundle members.

mod database;
mod isis;
mod ospf;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};

use super::attributes::{
    Attributes, IGP_METRIC, LOCAL_ROUTER_ID_V4, LOCAL_ROUTER_ID_V6, REMOTE_ROUTER_ID_V4,
    REMOTE_ROUTER_ID_V6,
};
use super::nlri::{Descriptors, Nlri, NodeId, Scope, Table};
use crate::LinkMetrics;
use database::Circuit;
pub use database::{Database, Databases};

/// A link is copied for each topology, so a few LSPs could otherwise fill memory.
const MAX_TOPOLOGIES_OF_LINK: usize = 8;

/// What this router advertises of one of its interfaces.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct OwnLink {
    pub index: u32,
    pub metrics: LinkMetrics,
    /// By their link identifiers.
    pub members: Vec<(u32, LinkMetrics)>,
}

/// What one database gives to the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Source {
    pub scope: Scope,
    /// False if the database gives only this router and its links.
    pub is_whole_area: bool,
    pub is_truncated: bool,
    pub nodes: usize,
    pub links: usize,
}

#[derive(Default)]
struct Graph {
    nodes: BTreeMap<NodeId, Attributes>,
    /// By the node that they start from.
    links: BTreeMap<NodeId, Vec<Link>>,
}

#[derive(Clone)]
struct Link {
    to: NodeId,
    descriptors: Descriptors,
    attributes: Attributes,
}

pub fn build_table(databases: &Databases, own_links: &[OwnLink]) -> (Table, Vec<Source>) {
    let own_links = BTreeMap::from_iter(own_links.iter().map(|link| (link.index, link)));
    let (mut table, mut sources) = (Table::new(), Vec::new());
    for database in databases.isis.iter().chain(databases.ospf.iter()) {
        let mut graph = match database.scope {
            Scope::OspfArea(_) => ospf::read(&database.records),
            _ => isis::read(&database.records),
        };
        if database.traffic_engineering {
            graph.keep_two_way_links();
            graph.keep_reachable(database.router);
            graph.update_own_links(database, &own_links);
        } else {
            graph.keep_own_links(database, &own_links);
        }
        let before = table.len();
        table.extend(graph.nodes.iter().map(|(&node, attributes)| {
            (Nlri::Node(database.scope, node), attributes.encode().into())
        }));
        let with_nodes = table.len();
        graph.export_links(database.scope, &mut table);
        sources.push(Source {
            scope: database.scope,
            is_whole_area: database.traffic_engineering,
            is_truncated: database.truncated,
            nodes: with_nodes - before,
            links: table.len() - with_nodes,
        });
    }
    (table, sources)
}

impl Graph {
    /// Drops each link whose far end lists none back in the same topology. A LAN lists its routers
    /// once for all topologies (RFC 5120 §6), so it gets a link in each that a router uses it in.
    fn keep_two_way_links(&mut self) {
        let mut topologies = BTreeMap::<_, BTreeSet<_>>::new();
        for (&from, links) in &self.links {
            for link in links {
                let listed = topologies.entry((from, link.to)).or_default();
                listed.insert(link.descriptors.topology);
            }
        }
        for (&from, links) in &mut self.links {
            for link in std::mem::take(links) {
                let Some(back) = topologies.get(&(link.to, from)) else {
                    continue;
                };
                if from.is_lan() {
                    let topologies = back.iter().take(MAX_TOPOLOGIES_OF_LINK);
                    links.extend(topologies.map(|&topology| link.in_topology(topology)));
                } else if link.to.is_lan() || back.contains(&link.descriptors.topology) {
                    links.push(link);
                }
            }
        }
    }

    /// Drops unreachable nodes, since a router that has gone leaves its LSP or LSA behind until it
    /// ages out (RFC 9552 §5.9).
    fn keep_reachable(&mut self, root: NodeId) {
        let (mut reached, mut frontier) = (BTreeSet::from([root]), vec![root]);
        while let Some(from) = frontier.pop() {
            let links = self.links.entry(from).or_default();
            let ends = links.iter().map(|link| link.to);
            frontier.extend(ends.filter(|&to| reached.insert(to)));
        }
        self.nodes.retain(|node, _| reached.contains(node));
        self.links.retain(|node, _| reached.contains(node));
    }

    /// Gives this router's links their current values, without waiting for the IGP's timers. The
    /// descriptors stay the IGP's, so that every router exports a link under the same name.
    fn update_own_links(&mut self, database: &Database, own_links: &BTreeMap<u32, &OwnLink>) {
        let mut by_neighbor = BTreeMap::<_, Vec<_>>::new();
        for circuit in &database.circuits {
            by_neighbor.entry(circuit.to).or_default().push(circuit);
        }
        for link in self.links.entry(database.router).or_default() {
            let circuit = match by_neighbor.get(&link.to).map(Vec::as_slice) {
                // The IGP may still list a parallel link that has gone down.
                Some([only]) => Some(only).filter(|it| !link.has_other_address_than(it)),
                Some(parallel) => parallel.iter().find(|it| link.is_on(it)),
                None => None,
            };
            if let Some(circuit) = circuit {
                link.set_values(own_links.get(&circuit.index).copied());
            }
        }
    }

    fn keep_own_links(&mut self, database: &Database, own_links: &BTreeMap<u32, &OwnLink>) {
        let metric_length = match database.scope {
            Scope::OspfArea(_) => 2,
            _ => 3,
        };
        let mut flooded = BTreeMap::<_, Vec<_>>::new();
        for link in self.links.remove(&database.router).unwrap_or_default() {
            flooded.entry(link.to).or_default().push(link);
        }
        let links = database.circuits.iter().flat_map(|circuit| {
            let mut link = Link::new(
                circuit.to,
                &circuit.metric.to_be_bytes()[4 - metric_length..],
            );
            link.descriptors = circuit.descriptors();
            link.set_values(own_links.get(&circuit.index).copied());
            let entries = flooded.get(&circuit.to).into_iter().flatten();
            let entries = entries.filter(|it| !it.has_other_address_than(circuit));
            let mut topologies = BTreeSet::from_iter(entries.map(|it| it.descriptors.topology));
            // The IGP may not have flooded the link yet.
            topologies.extend(topologies.is_empty().then_some(0));
            let topologies = topologies.into_iter().take(MAX_TOPOLOGIES_OF_LINK);
            topologies.map(move |topology| link.in_topology(topology))
        });
        self.links = BTreeMap::from([(database.router, links.collect())]);
        self.nodes.retain(|&node, _| node == database.router);
    }

    fn export_links(self, scope: Scope, table: &mut Table) {
        let router_id = |node, code| self.nodes.get(&node)?.get(code);
        for (from, links) in self.links {
            for mut link in links {
                let (to, descriptors) = (link.to, link.descriptors);
                for (code, id) in [
                    (LOCAL_ROUTER_ID_V4, router_id(from, LOCAL_ROUTER_ID_V4)),
                    (LOCAL_ROUTER_ID_V6, router_id(from, LOCAL_ROUTER_ID_V6)),
                    (REMOTE_ROUTER_ID_V4, router_id(to, LOCAL_ROUTER_ID_V4)),
                    (REMOTE_ROUTER_ID_V6, router_id(to, LOCAL_ROUTER_ID_V6)),
                ] {
                    link.attributes.add(code, id.unwrap_or_default());
                }
                let nlri = Nlri::Link {
                    scope,
                    from,
                    to,
                    descriptors: descriptors.canonical(),
                };
                let encode = || link.attributes.encode().into();
                table.entry(nlri).or_insert_with(encode);
            }
        }
    }
}

impl Link {
    fn new(to: NodeId, igp_metric: &[u8]) -> Self {
        let mut attributes = Attributes::default();
        attributes.add(IGP_METRIC, igp_metric);
        Self {
            to,
            descriptors: Descriptors::default(),
            attributes,
        }
    }

    fn in_topology(&self, topology: u16) -> Self {
        let mut link = self.clone();
        link.descriptors.topology = topology;
        link
    }

    fn is_on(&self, circuit: &Circuit) -> bool {
        let ours = circuit.descriptors();
        let local_id = |of: &Descriptors| of.identifiers.map(|ids| u64::from_be_bytes(ids) >> 32);
        (ours.local_v4.is_some() && ours.local_v4 == self.descriptors.local_v4)
            || (ours.local_v6.is_some() && ours.local_v6 == self.descriptors.local_v6)
            || local_id(&ours) == local_id(&self.descriptors)
    }

    fn has_other_address_than(&self, circuit: &Circuit) -> bool {
        let (ours, flooded) = (circuit.descriptors(), &self.descriptors);
        let v4 = ours.local_v4.zip(flooded.local_v4).map(|(a, b)| a != b);
        let v6 = ours.local_v6.zip(flooded.local_v6).map(|(a, b)| a != b);
        v4.or(v6).unwrap_or(false) && !self.is_on(circuit)
    }

    fn set_values(&mut self, own: Option<&OwnLink>) {
        let nothing = OwnLink::default();
        let own = own.unwrap_or(&nothing);
        self.attributes.set_metrics(&own.metrics);
        self.attributes.members.clear();
        for (identifier, metrics) in &own.members {
            let member = self.attributes.members.entry(*identifier).or_default();
            member.set_metrics(metrics);
        }
    }
}
