//! Joins areas into a graph. A router or a link that is in several of them appears once.

use std::collections::HashMap;
use std::mem;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;

use super::{Graph, Link, LinkIndex, Plane, Router, RouterIndex, Source, names};
use crate::area::{self, Area, Node};
use crate::wire::keep_first;
use crate::{Attributes, Database, Ends, NodeId, Prefix, Scope};

/// A LAN of n routers has n × (n − 1) links, so a few LSPs could otherwise fill memory.
const MAX_LINKS: usize = 200_000;
/// Each new link is compared with those that already join its two routers.
const MAX_PARALLEL_LINKS: usize = 128;
const IPV6_UNICAST: u16 = 2;
const TOPOLOGY_IS_OVERLOADED: u16 = 0x8000;

pub(super) struct Builder<'a> {
    graph: &'a mut Graph,
    by_id: HashMap<NodeId, RouterIndex>,
    /// For each router, where each of its links leads, in the order of those routers.
    leaving: Vec<Vec<(RouterIndex, LinkIndex)>>,
}

impl<'a> Builder<'a> {
    pub(super) fn new(graph: &'a mut Graph) -> Self {
        Self {
            graph,
            by_id: HashMap::new(),
            leaving: Vec::new(),
        }
    }

    pub(super) fn add(&mut self, database: &Database) {
        let mut area = Area::in_use(database);
        add_own_addresses(&mut area, database);
        let source = self.graph.sources.len() as u16;
        let mut summary = Source {
            scope: database.scope,
            routers: 0,
            links: 0,
            malformed: area.malformed,
            is_partial: database.truncated,
        };
        for (id, node) in mem::take(&mut area.nodes) {
            if !id.is_lan() {
                summary.routers += 1;
                self.add_router(id, node, (source, database));
            }
        }
        (self.graph.network).reserve_edges(area.links.values().map(Vec::len).sum());
        'areas: for (id, links) in &area.links {
            let Some(&from) = self.by_id.get(id) else {
                continue;
            };
            for (onto, off) in links.iter().flat_map(|link| crossings(*id, link, &area)) {
                let Some(&to) = self.by_id.get(&off.unwrap_or(onto).to) else {
                    continue;
                };
                summary.links += 1;
                summary.is_partial |= !self.add_link((from, to), link(onto, off, source));
                if summary.links > MAX_LINKS {
                    summary.is_partial = true;
                    break 'areas;
                }
            }
        }
        self.graph.sources.push(summary);
    }

    pub(super) fn finish(self) {
        for from in self.graph.routers() {
            for parallel in self.leaving[from.index()].chunk_by(|a, b| a.0 == b.0) {
                let back = between(&self.leaving, parallel[0].0, from);
                pair(self.graph, parallel, back);
            }
        }
        for link in self.graph.links() {
            let (ends, router) = (self.graph[link].ends, self.graph.start_of(link));
            let addresses = &mut self.graph.network[router].addresses;
            addresses.extend(ends.local_v4.map(IpAddr::V4));
            addresses.extend(ends.local_v6.map(IpAddr::V6));
        }
        names::make_unique(self.graph.network.node_weights_mut().collect());
    }

    fn add_router(&mut self, id: NodeId, node: Node, (source, database): (u16, &Database)) {
        let router_id = router_id(id, &node);
        let index = self.index_of(id, router_id, id == database.router);
        let router = &mut self.graph.network[index];
        if let Some(name) = node.name.as_ref().filter(|_| router.name.is_empty()) {
            router.name = names::printable(name);
        }
        keep_first(&mut router.router_id, router_id);
        keep_first(
            &mut router.system_id,
            (!database.scope.is_ospf()).then_some(id),
        );
        keep_first(&mut router.max_label_depth, node.max_label_depth);
        if router.srgb.0.is_empty() {
            router.srgb = node.srgb;
        }
        router.addresses.extend(node.te_address_v4.map(IpAddr::V4));
        router.addresses.extend(node.te_address_v6.map(IpAddr::V6));
        router.addresses.extend(node.addresses);

        let plane = |topology| Plane { source, topology };
        let ipv6_flags = node.topologies.get(&IPV6_UNICAST);
        (router.overloaded_in).extend(node.is_overloaded.then(|| plane(0)));
        if ipv6_flags.is_some_and(|flags| flags & TOPOLOGY_IS_OVERLOADED != 0) {
            router.overloaded_in.push(plane(IPV6_UNICAST));
        }
        let mut prefixes = node.prefixes;
        if node.is_attached && database.scope == Scope::IsisLevel1 && id != database.router {
            prefixes.extend(default_routes(ipv6_flags.map_or(0, |_| IPV6_UNICAST)));
        }
        (router.prefixes).extend(prefixes.into_iter().map(|it| (plane(it.topology), it)));
    }

    /// A router that runs both IGPs is known by its router ID.
    fn index_of(&mut self, id: NodeId, router_id: Option<Ipv4Addr>, is_own: bool) -> RouterIndex {
        let in_ospf = router_id.and_then(|it| self.by_id.get(&NodeId::Ospf(it)).copied());
        let known = (self.by_id.get(&id).copied())
            .or(self.graph.this_router.filter(|_| is_own))
            .or(in_ospf.filter(|&it| self.graph[it].system_id.is_none()));
        let index = known.unwrap_or_else(|| {
            self.leaving.push(Vec::new());
            self.graph.network.add_node(Router::default())
        });
        self.by_id.insert(id, index);
        keep_first(&mut self.graph.this_router, is_own.then_some(index));
        index
    }

    /// False if there is no room for it.
    fn add_link(&mut self, (from, to): (RouterIndex, RouterIndex), new: Link) -> bool {
        let (parallel, (plane, _)) = (between(&self.leaving, from, to), new.costs[0]);
        let same = parallel.iter().find(|&&(_, known)| {
            let known = &self.graph[known];
            known.cost_in(plane).is_none() && known.ends.agree_with(&new.ends) != Some(false)
        });
        if let Some(&(_, known)) = same {
            absorb(&mut self.graph.network[known], new);
            return true;
        }
        if parallel.len() >= MAX_PARALLEL_LINKS || self.graph.links().len() >= MAX_LINKS {
            return false;
        }
        let (link, leaving) = (
            self.graph.network.add_edge(from, to, new),
            &mut self.leaving[from.index()],
        );
        leaving.insert(leaving.partition_point(|it| it.0 <= to), (to, link));
        true
    }
}

fn between(
    leaving: &[Vec<(RouterIndex, LinkIndex)>],
    from: RouterIndex,
    to: RouterIndex,
) -> &[(RouterIndex, LinkIndex)] {
    let all = &leaving[from.index()];
    &all[all.partition_point(|it| it.0 < to)..all.partition_point(|it| it.0 <= to)]
}

fn router_id(id: NodeId, node: &Node) -> Option<Ipv4Addr> {
    let mut addresses = node.addresses.iter().filter_map(|address| match address {
        IpAddr::V4(address) => Some(*address),
        IpAddr::V6(_) => None,
    });
    match id {
        NodeId::Ospf(id) => Some(id),
        _ => node.te_address_v4.or_else(|| addresses.next()),
    }
}

/// What a level-1 router takes from another's attached bit.
fn default_routes(topology_of_ipv6: u16) -> [Prefix; 2] {
    let anywhere = [
        (Ipv4Addr::UNSPECIFIED.into(), 0),
        (Ipv6Addr::UNSPECIFIED.into(), topology_of_ipv6),
    ];
    anywhere.map(|(address, topology)| Prefix {
        topology,
        is_imported: true,
        ..Prefix::new(IpNet::new_assert(address, 0), 0)
    })
}

/// IS-IS floods a link's addresses only for traffic engineering, but this router knows its own.
fn add_own_addresses(area: &mut Area, database: &Database) {
    let mut circuits = HashMap::<_, Vec<_>>::new();
    for circuit in &database.circuits {
        circuits.entry(circuit.to).or_default().push(circuit);
    }
    for link in area.links.get_mut(&database.router).into_iter().flatten() {
        if let Some([only]) = circuits.get(&link.to).map(Vec::as_slice)
            && link.ends.agree_with(&only.ends()) != Some(false)
        {
            link.ends.complete_from(&only.ends());
        }
    }
}

/// A link to a router, or else the link onto a LAN with each link off it to another router.
fn crossings<'a>(
    from: NodeId,
    onto: &'a area::Link,
    area: &'a Area,
) -> impl Iterator<Item = (&'a area::Link, Option<&'a area::Link>)> {
    let is_unicast = matches!(onto.topology, 0 | IPV6_UNICAST);
    let of_lan = (is_unicast && onto.to.is_lan()).then(|| area.links.get(&onto.to));
    let offs = of_lan.into_iter().flatten().flatten();
    let offs = offs.filter(move |off| off.to != from && off.topology == onto.topology);
    let direct = (is_unicast && !onto.to.is_lan() && onto.to != from).then_some(None);
    offs.map(Some).chain(direct).map(move |off| (onto, off))
}

fn link(onto: &area::Link, off: Option<&area::Link>, source: u16) -> Link {
    let mut link = Link {
        ends: onto.ends,
        attributes: onto.attributes,
        ..Link::default()
    };
    // A variation of zero means "not measured" (RFC 8570 §4.3).
    link.attributes.metrics.variation.take_if(|it| *it == 0);
    let (topology, mut cost) = (onto.topology, onto.metric);
    if let Some(off) = off {
        (link.ends.remote_v4, link.ends.remote_v6) = (off.ends.remote_v4, off.ends.remote_v6);
        cost += off.metric;
    }
    link.costs.push((Plane { source, topology }, cost));
    let sids = onto.adjacency_sids.iter();
    let sids = sids.filter(|(neighbor, _)| *neighbor == off.map(|off| off.to));
    let room = link.adjacency_sids.capacity();
    (link.adjacency_sids).extend(sids.map(|&(_, sid)| sid).take(room));
    link
}

/// Adds what another area or topology says of the same link.
fn absorb(known: &mut Link, other: Link) {
    known.ends.complete_from(&other.ends);
    let has_nothing = known.attributes == Attributes::default();
    if has_nothing || (known.least_delay_us().is_none() && other.least_delay_us().is_some()) {
        known.attributes = other.attributes;
    }
    let room = known.costs.remaining_capacity();
    known.costs.extend(other.costs.into_iter().take(room));
    for sid in other.adjacency_sids {
        if !known.adjacency_sids.contains(&sid) && !known.adjacency_sids.is_full() {
            known.adjacency_sids.push(sid);
        }
    }
}

/// Finds the other direction of each of the parallel links, and takes its addresses from it.
fn pair(graph: &mut Graph, there: &[(RouterIndex, LinkIndex)], back: &[(RouterIndex, LinkIndex)]) {
    for (nth, &(_, link)) in there.iter().enumerate() {
        let ends = graph[link].ends;
        let others = back.iter().map(|&(_, it)| (it, graph[it].ends.reversed()));
        let named = (others.clone()).find(|(_, other)| ends.agree_with(other) == Some(true));
        let only = others
            .clone()
            .next()
            .filter(|_| there.len() + back.len() == 2);
        let known = named.or(only).or_else(|| nearest(&ends, others));
        let guess = back.get(nth).or(back.first()).map(|it| it.1);
        let link = &mut graph.network[link];
        (link.back, link.is_back_a_guess) = (known.map(|it| it.0).or(guess), known.is_none());
        if let Some((_, other)) = known {
            link.ends.complete_from(&other);
        }
    }
}

/// Where each end floods only its own address, the far end is the one that shares most of it.
fn nearest(
    ends: &Ends,
    others: impl Iterator<Item = (LinkIndex, Ends)>,
) -> Option<(LinkIndex, Ends)> {
    let distance = |other: &Ends| {
        let v4 =
            (ends.local_v4.zip(other.remote_v4)).map(|(a, b)| (a.to_bits() ^ b.to_bits()).into());
        v4.or((ends.local_v6.zip(other.remote_v6)).map(|(a, b)| a.to_bits() ^ b.to_bits()))
    };
    let possible = others.filter(|(_, other)| ends.agree_with(other).is_none());
    let ranked = possible.filter_map(|it| Some((distance(&it.1)?, it)));
    ranked.min_by_key(|it| it.0).map(|it| it.1)
}
