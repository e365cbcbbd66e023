//! The graph in flat tables. A job searches it a thousand times, and the graph's own lists and
//! petgraph's hash maps are too slow for that.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Add;

use super::measure::{ByMeasure, Measure};
use super::path::LinkId;
use crate::routes::UNUSABLE_METRIC;
use crate::{Graph, Link, LinkIndex, Metric, RouterIndex};

/// What an operator sets to take traffic off a link (RFC 5443 §2, RFC 6987 §2).
const DRAINING_ISIS_METRIC: u32 = UNUSABLE_METRIC - 1;
const DRAINING_OSPF_COST: u32 = 0xffff;

/// A link, and the router at its other end.
pub(super) type Step = (LinkIndex, RouterIndex);

pub(super) struct Network<'a> {
    pub graph: &'a Graph,
    pub headend: RouterIndex,
    /// By link.
    pub edges: Vec<Edge>,
    /// By router.
    pub leaving: Vec<Vec<Step>>,
    pub arriving: Vec<Vec<Step>>,
    pub leaves_some_out: bool,
}

pub(super) struct Edge {
    pub amounts: ByMeasure<Option<u32>>,
    /// The IGP itself may send transit traffic over it.
    pub is_open: bool,
    /// A search has found it at fault.
    pub is_left_out: bool,
    pub warning: Option<Warning>,
}

/// Why a link is taken only where there is no other way.
#[derive(Clone, Copy)]
pub(super) enum Warning {
    Anomalous,
    Drained,
}

impl<'a> Network<'a> {
    pub(super) fn new(graph: &'a Graph, headend: RouterIndex, left_out: &[LinkId]) -> Self {
        let mut leaving = vec![Vec::new(); graph.routers().len()];
        let mut arriving = leaving.clone();
        let edges = graph.links().map(|index| {
            let (link, from, to) = (&graph[index], graph.start_of(index), graph.end_of(index));
            leaving[from.index()].push((index, to));
            arriving[to.index()].push((index, from));
            Edge {
                amounts: Measure::ALL.map(|it| it.of(link)),
                is_open: link.costs.iter().any(|(plane, cost)| {
                    let is_transit = from != headend;
                    *cost < UNUSABLE_METRIC
                        && !(is_transit && graph[from].overloaded_in.contains(plane))
                }),
                is_left_out: false,
                warning: warning(graph, link),
            }
        });
        let mut network = Self {
            graph,
            headend,
            edges: edges.collect(),
            leaving,
            arriving,
            leaves_some_out: !left_out.is_empty(),
        };
        // A looped probe crosses a link both ways, so a search cannot tell which is at fault.
        for link in left_out.iter().filter_map(|id| id.find(graph)) {
            for direction in [Some(link), graph[link].back].into_iter().flatten() {
                network.edges[direction.index()].is_left_out = true;
            }
        }
        network
    }

    pub(super) fn edge(&self, link: LinkIndex) -> &Edge {
        &self.edges[link.index()]
    }

    /// `None` if one of the links does not flood it.
    pub(super) fn sum(&self, links: &[LinkIndex], measure: Measure) -> Option<u64> {
        let amounts = links.iter().map(|&it| self.edge(it).amount(measure));
        amounts.sum()
    }

    /// "r2 to r3".
    pub(super) fn name(&self, link: LinkIndex) -> String {
        let (from, to) = (self.graph.start_of(link), self.graph.end_of(link));
        format!("{} to {}", self.graph[from].name, self.graph[to].name)
    }
}

impl Edge {
    pub(super) fn amount(&self, measure: Measure) -> Option<u64> {
        self.amounts[measure as usize].map(u64::from)
    }
}

fn warning(graph: &Graph, link: &Link) -> Option<Warning> {
    let is_drained = link.costs.iter().all(|&(plane, cost)| {
        cost >= match graph.sources[usize::from(plane.source)].scope.is_ospf() {
            true => DRAINING_OSPF_COST,
            false => DRAINING_ISIS_METRIC,
        }
    });
    let metrics = &link.attributes.metrics;
    let is_anomalous = Metric::ALL.iter().any(|&it| metrics.is_anomalous(it));
    (is_drained.then_some(Warning::Drained)).or(is_anomalous.then_some(Warning::Anomalous))
}

/// Dijkstra's algorithm, along the links or against them. `weight` gets the router that a step is
/// taken from.
pub(super) fn distances<W: Copy + Default + Ord + Add<Output = W>>(
    steps: &[Vec<Step>],
    root: RouterIndex,
    weight: impl Fn(RouterIndex, LinkIndex) -> Option<W>,
) -> Vec<Option<W>> {
    let mut distances = vec![None; steps.len()];
    distances[root.index()] = Some(W::default());
    let mut queue = BinaryHeap::from([Reverse((W::default(), root))]);
    while let Some(Reverse((distance, router))) = queue.pop() {
        if distances[router.index()] != Some(distance) {
            continue;
        }
        for &(link, next) in &steps[router.index()] {
            let known = &mut distances[next.index()];
            if let Some(total) = weight(router, link).map(|weight| distance + weight)
                && known.is_none_or(|known| total < known)
            {
                *known = Some(total);
                queue.push(Reverse((total, next)));
            }
        }
    }
    distances
}
