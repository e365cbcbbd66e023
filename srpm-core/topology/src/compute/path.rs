//! A computed path, in terms that outlast the graph that it was computed in.

use srpm_protocol::mpls::Labels;

use super::measure::{ByMeasure, Measure};
use crate::{Ends, Graph, LinkIndex, NodeId, RouterIndex};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Path {
    pub links: Vec<LinkId>,
    /// From this router to the endpoint.
    pub routers: Vec<String>,
    pub labels: Labels,
    /// What takes a packet from the endpoint back over the same links.
    pub way_back: Option<Labels>,
    pub delay_back_us: Option<u64>,
    pub(super) sums: ByMeasure<Option<u64>>,
}

impl Path {
    /// From the flooded values, in microseconds, percent or a count. `None` if a link floods none.
    pub fn predicted(&self, measure: Measure) -> Option<f64> {
        self.sums[measure as usize].map(|sum| measure.value(sum))
    }

    pub fn has_links_of(&self, other: &Self) -> bool {
        let mut pairs = self.links.iter().zip(&other.links);
        self.links.len() == other.links.len() && pairs.all(|(a, b)| a.is_same(b))
    }
}

/// One direction of a link. An index would mean another link in the next graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct LinkId {
    from: Option<NodeId>,
    to: Option<NodeId>,
    ends: Ends,
    /// Where it was last seen, and usually still is.
    near: RouterIndex,
}

impl LinkId {
    pub fn of(graph: &Graph, link: LinkIndex) -> Self {
        Self {
            from: router_id(graph, graph.start_of(link)),
            to: router_id(graph, graph.end_of(link)),
            ends: graph[link].ends,
            near: graph.start_of(link),
        }
    }

    /// Whether both are of one link, perhaps in two graphs.
    pub fn is_same(&self, other: &Self) -> bool {
        (self.from, self.to) == (other.from, other.to)
            && self.ends.agree_with(&other.ends) != Some(false)
    }

    pub(super) fn find(&self, graph: &Graph) -> Option<LinkIndex> {
        let last_seen = Some(self.near).filter(|it| it.index() < graph.routers().len());
        let mut routers = last_seen.into_iter().chain(graph.routers());
        let from = routers.find(|&it| router_id(graph, it) == self.from)?;
        let parallel = graph.links_from(from);
        let same = parallel.filter(|&it| self.is_same(&Self::of(graph, it)));
        same.min_by_key(|&it| (self.ends.agree_with(&graph[it].ends).is_none(), it))
    }
}

fn router_id(graph: &Graph, router: RouterIndex) -> Option<NodeId> {
    (graph[router].system_id).or(graph[router].router_id.map(NodeId::Ospf))
}
