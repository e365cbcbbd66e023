//! All of this router's areas and levels as one graph of routers and links.

mod build;
mod names;

use std::net::{IpAddr, Ipv4Addr};
use std::ops::Index;

use arrayvec::ArrayVec;
use petgraph::graph::{DiGraph, EdgeIndex, NodeIndex};
use petgraph::visit::EdgeRef;
use srpm_protocol::mpls::Label;

use crate::{AdjacencySid, Attributes, Database, Ends, LabelBlocks, NodeId, Prefix, Scope};

pub type RouterIndex = NodeIndex;
pub type LinkIndex = EdgeIndex;

/// A LAN is a link between each two of its routers.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub(crate) network: DiGraph<Router, Link>,
    /// `None` until an IGP has a record of this router.
    pub this_router: Option<RouterIndex>,
    /// In the order in which their routes are preferred.
    pub sources: Vec<Source>,
}

/// What one database gives to the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Source {
    pub scope: Scope,
    pub routers: usize,
    pub links: usize,
    /// How many LSPs or LSAs were skipped.
    pub malformed: usize,
    /// Some of its records or links are left out.
    pub is_partial: bool,
}

/// What the IGP computes one set of shortest paths in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Plane {
    /// The place of its area among the graph's sources.
    pub source: u16,
    /// Its IS-IS topology. 0 is the default one.
    pub topology: u16,
}

#[derive(Clone, Debug, Default)]
pub struct Router {
    /// No two routers have the same, and it is safe to print.
    pub name: String,
    pub router_id: Option<Ipv4Addr>,
    /// If it runs IS-IS.
    pub system_id: Option<NodeId>,
    /// All that it names as its own, those of its links included.
    pub addresses: Vec<IpAddr>,
    pub prefixes: Vec<(Plane, Prefix)>,
    pub srgb: LabelBlocks,
    /// How many labels it can push.
    pub max_label_depth: Option<u8>,
    /// Where it takes no transit traffic.
    pub overloaded_in: Vec<Plane>,
}

/// One direction of a link. It owns no memory, so that a graph is quick to drop.
#[derive(Clone, Debug, Default)]
pub struct Link {
    pub ends: Ends,
    pub attributes: Attributes,
    /// The most preferred first.
    pub costs: ArrayVec<(Plane, u32), 6>,
    pub adjacency_sids: ArrayVec<AdjacencySid, 8>,
    /// The other direction.
    pub back: Option<LinkIndex>,
    /// `back` is one of several parallel links, which the IGP does not tell apart.
    pub is_back_a_guess: bool,
}

impl Link {
    pub fn cost(&self) -> Option<u32> {
        self.costs.first().map(|&(_, cost)| cost)
    }

    pub fn cost_in(&self, plane: Plane) -> Option<u32> {
        let found = self.costs.iter().find(|(other, _)| *other == plane);
        found.map(|&(_, cost)| cost)
    }

    /// The minimum, which load does not move, or else the average.
    pub fn least_delay_us(&self) -> Option<u32> {
        let metrics = &self.attributes.metrics;
        (metrics.min_max.map(|it| it.value.min)).or(metrics.delay.map(|it| it.value))
    }
}

impl Graph {
    /// The databases come in the order in which their routes are preferred.
    pub fn new<'a>(databases: impl IntoIterator<Item = &'a Database>) -> Self {
        let mut graph = Self::default();
        let mut builder = build::Builder::new(&mut graph);
        databases.into_iter().for_each(|it| builder.add(it));
        builder.finish();
        graph
    }

    pub fn routers(&self) -> impl ExactSizeIterator<Item = RouterIndex> + Clone + use<> {
        self.network.node_indices()
    }

    pub fn links(&self) -> impl ExactSizeIterator<Item = LinkIndex> + use<> {
        self.network.edge_indices()
    }

    pub(crate) fn links_from(&self, router: RouterIndex) -> impl Iterator<Item = LinkIndex> {
        self.network.edges(router).map(|link| link.id())
    }

    pub fn start_of(&self, link: LinkIndex) -> RouterIndex {
        self.network.raw_edges()[link.index()].source()
    }

    pub fn end_of(&self, link: LinkIndex) -> RouterIndex {
        self.network.raw_edges()[link.index()].target()
    }

    /// Each Adjacency SID of the link, with the label that the link's router reads as it.
    pub fn adjacency_labels(&self, link: LinkIndex) -> impl Iterator<Item = (AdjacencySid, Label)> {
        let srgb = &self[self.start_of(link)].srgb;
        let sids = self[link].adjacency_sids.iter();
        sids.filter_map(|&sid| Some((sid, srgb.label(sid.value)?)))
    }

    /// The Adjacency SID that holds a packet to this link best, if one is for the link alone.
    pub(crate) fn own_adjacency_label(&self, link: LinkIndex, is_ipv6: bool) -> Option<Label> {
        let own = self.adjacency_labels(link).filter(|it| !it.0.is_shared);
        let best = own.min_by_key(|(sid, _)| (sid.is_ipv6 != is_ipv6, sid.is_protected));
        best.map(|(_, label)| label)
    }
}

impl Index<RouterIndex> for Graph {
    type Output = Router;

    fn index(&self, router: RouterIndex) -> &Router {
        &self.network[router]
    }
}

impl Index<LinkIndex> for Graph {
    type Output = Link;

    fn index(&self, link: LinkIndex) -> &Link {
        &self.network[link]
    }
}
