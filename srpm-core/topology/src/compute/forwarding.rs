//! Where the IGP takes each router's Prefix SID, and from that the fewest labels for a path.

use std::collections::HashMap;
use std::net::IpAddr;
use std::rc::Rc;

use srpm_protocol::mpls::Label;

use super::network::{Network, distances};
use crate::routes::igp_weight_of;
use crate::{Graph, LinkIndex, Plane, Prefix, RouterIndex, SidValue};

/// The trees that are kept have at most so many entries together, of 8 bytes each.
const MAX_KEPT_ENTRIES: usize = 2_000_000;

/// The way of one Prefix SID.
pub(super) struct Tree {
    sid: SidValue,
    /// For each router, the link that it sends the SID over. `None` if it has several, or none.
    only_link: Vec<Option<LinkIndex>>,
}

impl Tree {
    pub(super) fn only_link(&self, router: RouterIndex) -> Option<LinkIndex> {
        self.only_link[router.index()]
    }

    /// The label for a segment that begins with this link. zebra sends the first label of a policy
    /// on as it is, so the next router must read it as this one does.
    pub(super) fn label(&self, graph: &Graph, link: LinkIndex, is_first: bool) -> Option<Label> {
        let read_by = |router: RouterIndex| graph[router].srgb.label(self.sid);
        let label = read_by(graph.start_of(link))?;
        (!is_first || read_by(graph.end_of(link)) == Some(label)).then_some(label)
    }
}

pub(super) struct Forwarding<'a> {
    network: &'a Network<'a>,
    /// The routers that have each host prefix, or name the address as their own.
    owners: HashMap<IpAddr, Vec<RouterIndex>>,
    /// `None` for a SID that several addresses claim.
    claims: HashMap<SidValue, Option<IpAddr>>,
    /// By link.
    weights: HashMap<Plane, Vec<Option<u64>>>,
    /// By router, and whether the SID is for IPv6.
    trees: HashMap<(RouterIndex, bool), Option<Rc<Tree>>>,
}

impl<'a> Forwarding<'a> {
    pub(super) fn new(network: &'a Network<'a>) -> Self {
        let (graph, mut owners, mut claims) = (network.graph, HashMap::new(), HashMap::new());
        for index in graph.routers() {
            let router = &graph[index];
            let hosts = router.prefixes.iter().filter_map(|it| own_host(&it.1));
            let id = router.router_id.map(IpAddr::V4);
            for address in hosts.chain(id).chain(router.addresses.iter().copied()) {
                let known: &mut Vec<_> = owners.entry(address).or_default();
                known.extend((known.last() != Some(&index)).then_some(index));
            }
            for (_, prefix) in &router.prefixes {
                if let Some(sid) = prefix.sid() {
                    let address = Some(prefix.network.addr());
                    let claim = claims.entry(sid).or_insert(address);
                    *claim = claim.filter(|_| *claim == address);
                }
            }
        }
        Self {
            network,
            owners,
            claims,
            weights: HashMap::new(),
            trees: HashMap::new(),
        }
    }

    /// There are several for an anycast address.
    pub(super) fn owners(&self, address: IpAddr) -> Vec<RouterIndex> {
        self.owners.get(&address).cloned().unwrap_or_default()
    }

    /// The Adjacency SID that holds a packet to the link best.
    pub(super) fn adjacency(&self, link: LinkIndex, is_ipv6: bool) -> Option<Label> {
        self.network.graph.own_adjacency_label(link, is_ipv6)
    }

    /// `None` if the router has no Prefix SID that leads to it alone.
    pub(super) fn tree(&mut self, router: RouterIndex, is_ipv6: bool) -> Option<Rc<Tree>> {
        if let Some(known) = self.trees.get(&(router, is_ipv6)) {
            return known.clone();
        }
        if self.trees.len() * self.network.leaving.len() > MAX_KEPT_ENTRIES {
            self.trees.clear();
        }
        let tree = self.grow(router, is_ipv6).map(Rc::new);
        self.trees.insert((router, is_ipv6), tree.clone());
        tree
    }

    /// The fewest labels that keep a packet on these links at every router. Of two lists of one
    /// length, the one with Prefix SIDs is taken, since those still deliver when a link fails.
    pub(super) fn encode(&mut self, links: &[LinkIndex], is_ipv6: bool) -> Option<Vec<Label>> {
        let graph = self.network.graph;
        let is_policy = graph.start_of(*links.first()?) == self.network.headend;
        // For the first n links: the number of labels, where the last segment begins, and its label.
        let mut fewest = vec![Some((0, 0, None))];
        for (last, &link) in links.iter().enumerate() {
            let mut segments = vec![(last, self.adjacency(link, is_ipv6))];
            if let Some(tree) = self.tree(graph.end_of(link), is_ipv6) {
                let is_held =
                    |&nth: &usize| tree.only_link(graph.start_of(links[nth])) == Some(links[nth]);
                let label = |nth: usize| tree.label(graph, links[nth], is_policy && nth == 0);
                segments.extend(
                    (0..=last)
                        .rev()
                        .take_while(is_held)
                        .map(|it| (it, label(it))),
                );
            }
            let lists = segments.into_iter().rev().filter_map(|(begin, label)| {
                let (count, ..) = fewest[begin]?;
                Some((count + 1, begin, Some(label?)))
            });
            fewest.push(lists.min_by_key(|it| it.0));
        }
        let (mut labels, mut end) = (Vec::new(), links.len());
        while end > 0 {
            let (_, begin, label) = fewest[end]?;
            labels.extend(label);
            end = begin;
        }
        labels.reverse();
        Some(labels)
    }

    fn grow(&mut self, owner: RouterIndex, is_ipv6: bool) -> Option<Tree> {
        let (network, graph) = (self.network, self.network.graph);
        let (address, sid) = self.node_sid(owner, is_ipv6)?;
        let with_address =
            (graph[owner].prefixes.iter()).filter(|it| own_host(&it.1) == Some(address));
        let mut planes = Vec::from_iter(with_address.map(|it| it.0));
        planes.sort_unstable();
        planes.dedup();
        let mut only_link = vec![None; network.leaving.len()];
        // Each router routes in the most preferred plane in which it gets there, so that comes last.
        for &plane in planes.iter().rev() {
            let weights = self.weights.entry(plane).or_insert_with(|| {
                Vec::from_iter(graph.links().map(|it| igp_weight_of(&graph[it], plane)))
            });
            let takes_transit = |router: RouterIndex| {
                router == owner || !graph[router].overloaded_in.contains(&plane)
            };
            let takes_transit = Vec::from_iter(graph.routers().map(takes_transit));
            let weight = |to: RouterIndex, link: LinkIndex| {
                weights[link.index()].filter(|_| takes_transit[to.index()])
            };
            let distances = distances(&network.arriving, owner, weight);
            for router in graph.routers().filter(|it| distances[it.index()].is_some()) {
                let mut tight = network.leaving[router.index()]
                    .iter()
                    .filter(|&&(link, to)| {
                        let way = distances[to.index()].zip(weight(to, link));
                        way.map(|(rest, weight)| rest + weight) == distances[router.index()]
                    });
                let reads_sid = graph[router].srgb.label(sid).is_some();
                only_link[router.index()] = match (tight.next(), tight.next()) {
                    (Some(&(link, _)), None) if reads_sid => Some(link),
                    _ => None,
                };
            }
        }
        Some(Tree { sid, only_link })
    }

    fn node_sid(&self, owner: RouterIndex, is_ipv6: bool) -> Option<(IpAddr, SidValue)> {
        let router = &self.network.graph[owner];
        let sids = (router.prefixes.iter()).filter_map(|it| own_host(&it.1).zip(it.1.sid()));
        let own = sids.filter(|(address, sid)| {
            address.is_ipv6() == is_ipv6
                && self.owners[address].len() == 1
                && self.claims[sid].is_some()
        });
        own.min_by_key(|&(address, _)| (router.router_id.map(IpAddr::V4) != Some(address), address))
    }
}

fn own_host(prefix: &Prefix) -> Option<IpAddr> {
    prefix.host().filter(|_| !prefix.is_imported)
}
