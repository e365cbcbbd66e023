//! One level or area as typed nodes and links.
//!
//! It is read from the LSPs and LSAs themselves, since FRR's TE database exists only with
//! `mpls-te on`, and has lost the level, the pseudonodes and the bundle members.

mod isis;
mod ospf;

use std::collections::{BTreeMap, HashSet};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use crate::{AdjacencySid, Attributes, Database, Ends, LabelBlocks, NodeId, Prefix};

/// A LAN's link is copied for each topology, so a few LSPs could otherwise fill memory.
pub const MAX_TOPOLOGIES_OF_LINK: usize = 8;

#[derive(Clone, Debug, Default)]
pub struct Area {
    pub nodes: BTreeMap<NodeId, Node>,
    /// By the node that they start from.
    pub links: BTreeMap<NodeId, Vec<Link>>,
    /// How many LSPs or LSAs were skipped.
    pub malformed: usize,
}

/// A router, or the pseudonode of a LAN.
#[derive(Clone, Debug, Default)]
pub struct Node {
    /// Any bytes.
    pub name: Option<Vec<u8>>,
    /// The router ID for traffic engineering.
    pub te_address_v4: Option<Ipv4Addr>,
    pub te_address_v6: Option<Ipv6Addr>,
    /// Addresses that it names as its own, beside those of its links.
    pub addresses: Vec<IpAddr>,
    pub prefixes: Vec<Prefix>,
    pub srgb: LabelBlocks,
    /// How many labels it can push (RFC 8491, RFC 8476).
    pub max_label_depth: Option<u8>,
    /// It takes no transit traffic.
    pub is_overloaded: bool,
    /// It leads out of an IS-IS area.
    pub is_attached: bool,
    pub isis_areas: Vec<Vec<u8>>,
    /// The overload and attach bits of each IS-IS topology, in their places (RFC 5120 §7.1).
    pub topologies: BTreeMap<u16, u16>,
}

/// One direction of a link, as the node that it starts from floods it.
#[derive(Clone, Debug)]
pub struct Link {
    pub to: NodeId,
    /// Its IS-IS topology. 0 is the default one.
    pub topology: u16,
    pub metric: u32,
    /// The metric is one of IS-IS's narrow ones.
    pub is_narrow: bool,
    pub ends: Ends,
    pub attributes: Attributes,
    /// On a LAN, each has the router that it leads to.
    pub adjacency_sids: Vec<(Option<NodeId>, AdjacencySid)>,
    /// A bundle's members, by their link identifiers.
    pub members: BTreeMap<u32, Attributes>,
}

impl Link {
    pub fn new(to: NodeId, metric: u32) -> Self {
        Self {
            to,
            topology: 0,
            metric,
            is_narrow: false,
            ends: Ends::default(),
            attributes: Attributes::default(),
            adjacency_sids: Vec::new(),
            members: BTreeMap::new(),
        }
    }

    pub fn in_topology(&self, topology: u16) -> Self {
        Self {
            topology,
            ..self.clone()
        }
    }
}

impl Area {
    /// All that is flooded, whether or not the IGP can use it.
    pub fn read(database: &Database) -> Self {
        match database.scope.is_ospf() {
            true => ospf::read(&database.records),
            false => isis::read(&database.records),
        }
    }

    /// Only the links that both ends list, and the nodes that this router reaches over them.
    pub fn in_use(database: &Database) -> Self {
        let mut area = Self::read(database);
        area.keep_two_way_links();
        area.keep_reachable(database.router);
        area
    }

    /// Drops each link whose far end lists none back in the same topology. A LAN lists its routers
    /// once for all topologies (RFC 5120 §6), so it gets a link in each that a router uses it in.
    fn keep_two_way_links(&mut self) {
        let listed = BTreeMap::from_iter(self.links.iter().map(|(&from, links)| {
            let mut ends = Vec::from_iter(links.iter().map(|link| (link.to, link.topology)));
            ends.sort_unstable();
            ends.dedup();
            (from, ends)
        }));
        for (&from, links) in &mut self.links {
            let topologies_back = |link: &Link| {
                let ends = listed.get(&link.to).map_or(&[][..], Vec::as_slice);
                let ends = ends[ends.partition_point(|end| end.0 < from)..].iter();
                ends.map_while(move |&(to, topology)| (to == from).then_some(topology))
            };
            if from.is_lan() {
                let copies = links.iter().flat_map(|link| {
                    let topologies = topologies_back(link).take(MAX_TOPOLOGIES_OF_LINK);
                    topologies.map(|topology| link.in_topology(topology))
                });
                *links = copies.collect();
            } else {
                links.retain(|link| {
                    topologies_back(link).any(|back| link.to.is_lan() || back == link.topology)
                });
            }
        }
    }

    /// A router that has gone leaves its LSP or LSA behind until it ages out (RFC 9552 §5.9).
    fn keep_reachable(&mut self, root: NodeId) {
        let (mut reached, mut frontier) = (HashSet::from([root]), vec![root]);
        while let Some(from) = frontier.pop() {
            let links = self.links.entry(from).or_default();
            let ends = links.iter().map(|link| link.to);
            frontier.extend(ends.filter(|&to| reached.insert(to)));
        }
        self.nodes.retain(|node, _| reached.contains(node));
        self.links.retain(|node, _| reached.contains(node));
    }
}
