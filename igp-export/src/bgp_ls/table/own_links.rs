//! This router's links, with the values that it has now and not those that the IGP last flooded.

use std::collections::{BTreeMap, BTreeSet};

use srpm_topology::area::{Link, MAX_TOPOLOGIES_OF_LINK};
use srpm_topology::{Area, Attributes, Circuit, Database, Ends};

use crate::LinkMetrics;

/// What this router advertises of one of its interfaces.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct OwnLink {
    pub index: u32,
    pub metrics: LinkMetrics,
    /// By their link identifiers.
    pub members: Vec<(u32, LinkMetrics)>,
}

type ByIndex<'a> = BTreeMap<u32, &'a OwnLink>;

/// The ends stay the IGP's, so that every router exports a link under the same name.
pub(super) fn updated(mut area: Area, database: &Database, own_links: &ByIndex<'_>) -> Area {
    let mut by_neighbor = BTreeMap::<_, Vec<_>>::new();
    for circuit in &database.circuits {
        by_neighbor.entry(circuit.to).or_default().push(circuit);
    }
    for link in area.links.entry(database.router).or_default() {
        let circuit = match by_neighbor.get(&link.to).map(Vec::as_slice) {
            // The IGP may still list a parallel link that has gone down.
            Some([only]) => Some(only).filter(|it| !has_other_address(link, it)),
            Some(parallel) => parallel.iter().find(|it| is_on(link, it)),
            None => None,
        };
        if let Some(circuit) = circuit {
            set_values(link, own_links.get(&circuit.index).copied());
        }
    }
    area
}

/// Only this router, with a link for each of its circuits.
pub(super) fn alone(mut area: Area, database: &Database, own_links: &ByIndex<'_>) -> Area {
    let mut flooded = BTreeMap::<_, Vec<_>>::new();
    for link in area.links.remove(&database.router).unwrap_or_default() {
        flooded.entry(link.to).or_default().push(link);
    }
    let links = database.circuits.iter().flat_map(|circuit| {
        let mut link = Link::new(circuit.to, circuit.metric);
        link.ends = circuit.ends();
        set_values(&mut link, own_links.get(&circuit.index).copied());
        let entries = flooded.get(&circuit.to).into_iter().flatten();
        let entries = entries.filter(|it| !has_other_address(it, circuit));
        let mut topologies = BTreeSet::from_iter(entries.map(|it| it.topology));
        // The IGP may not have flooded the link yet.
        topologies.extend(topologies.is_empty().then_some(0));
        let topologies = topologies.into_iter().take(MAX_TOPOLOGIES_OF_LINK);
        topologies.map(move |topology| link.in_topology(topology))
    });
    area.links = BTreeMap::from([(database.router, links.collect())]);
    area.nodes.retain(|&node, _| node == database.router);
    area
}

fn is_on(link: &Link, circuit: &Circuit) -> bool {
    let ours = circuit.ends();
    let local_id = |of: &Ends| of.identifiers.map(|(local, _)| local);
    (ours.local_v4.is_some() && ours.local_v4 == link.ends.local_v4)
        || (ours.local_v6.is_some() && ours.local_v6 == link.ends.local_v6)
        || local_id(&ours) == local_id(&link.ends)
}

fn has_other_address(link: &Link, circuit: &Circuit) -> bool {
    let v4 = circuit
        .local_v4
        .zip(link.ends.local_v4)
        .map(|(a, b)| a != b);
    let v6 = circuit
        .local_v6
        .zip(link.ends.local_v6)
        .map(|(a, b)| a != b);
    v4.or(v6).unwrap_or(false) && !is_on(link, circuit)
}

fn set_values(link: &mut Link, own: Option<&OwnLink>) {
    let nothing = OwnLink::default();
    let own = own.unwrap_or(&nothing);
    let flooded = &mut link.attributes.metrics;
    *flooded = LinkMetrics {
        te_metric: own.metrics.te_metric.or(flooded.te_metric),
        ..own.metrics
    };
    let member = |&(identifier, metrics)| {
        let attributes = Attributes::default();
        (
            identifier,
            Attributes {
                metrics,
                ..attributes
            },
        )
    };
    link.members = own.members.iter().map(member).collect();
}
