//! Follows a label stack through the graph, as the routers on the way would read it (RFC 8660).

use std::collections::{BTreeSet, VecDeque};

use srpm_protocol::mpls::Label;

use crate::{Graph, LinkIndex, Prefix, RouterIndex};

/// Shortest Path First, and its strict form. The others have paths of their own.
const IGP_ALGORITHMS: [u8; 2] = [0, 1];

/// Why a stack cannot be followed to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// The IGP floods no such SID for this router. It may be a Binding SID or a service's label.
    UnknownLabel(Label, RouterIndex),
    /// The label is a SID of this Flexible Algorithm.
    Algorithm(Label, u8),
    /// The path goes on from this router into an area that this one is not in.
    LeavesArea(RouterIndex),
}

/// A step takes one search for shortest paths, so a caller can do other work in between.
#[derive(Clone, Debug)]
pub struct Walk {
    labels: Vec<Label>,
    /// Routers that have yet to read a label, each with its place in the stack.
    waiting: VecDeque<(RouterIndex, usize)>,
    queued: BTreeSet<(RouterIndex, usize)>,
    crossed: BTreeSet<LinkIndex>,
    /// Those of all equal-cost branches, each once, in the order of the path.
    pub links: Vec<LinkIndex>,
    /// The first that was met.
    pub obstacle: Option<Obstacle>,
}

impl Walk {
    /// The top label is one that this router reads.
    pub fn new(graph: &Graph, labels: &[Label]) -> Self {
        Self {
            labels: labels.to_vec(),
            waiting: graph.this_router.map(|it| (it, 0)).into_iter().collect(),
            queued: BTreeSet::new(),
            crossed: BTreeSet::new(),
            links: Vec::new(),
            obstacle: None,
        }
    }

    /// Takes all steps at once.
    pub fn finished(mut self, graph: &Graph) -> Self {
        while self.step(graph) {}
        self
    }

    /// False once there is nothing left to do.
    pub fn step(&mut self, graph: &Graph) -> bool {
        let Some((router, depth)) = self.waiting.pop_front() else {
            return false;
        };
        let Some(&label) = self.labels.get(depth) else {
            return true;
        };
        let (links, ends) = match read(graph, router, label) {
            Ok(segment) => segment,
            Err((links, obstacle)) => {
                self.obstacle.get_or_insert(obstacle);
                (links, Vec::new())
            }
        };
        let new_links = links.into_iter().filter(|&link| self.crossed.insert(link));
        self.links.extend(new_links);
        let next = ends.into_iter().map(|end| (end, depth + 1));
        self.waiting
            .extend(next.filter(|&it| self.queued.insert(it)));
        true
    }
}

type Links = Vec<LinkIndex>;

/// The links that the label takes a packet over, and the routers at which it is popped.
fn read(
    graph: &Graph,
    router: RouterIndex,
    label: Label,
) -> Result<(Links, Vec<RouterIndex>), (Links, Obstacle)> {
    if label.is_explicit_null() {
        return Ok((Vec::new(), vec![router]));
    }
    let leaving = graph.links_from(router);
    let named = leaving.filter(|&link| graph.adjacency_labels(link).any(|it| it.1 == label));
    let links = Vec::from_iter(named);
    if !links.is_empty() {
        let ends = links.iter().map(|&link| graph.end_of(link)).collect();
        return Ok((links, ends));
    }

    let algorithm_of = |prefix: &Prefix| {
        let mut sids = prefix.sids.iter();
        let sid = sids.find(|sid| graph[router].srgb.label(sid.value) == Some(label));
        sid.map(|sid| sid.algorithm)
    };
    let is_by_igp =
        |prefix: &Prefix| algorithm_of(prefix).is_some_and(|it| IGP_ALGORITHMS.contains(&it));
    match graph.route_to_prefix(router, is_by_igp) {
        Some(route) if route.leaves_area => Err((route.links, Obstacle::LeavesArea(route.ends[0]))),
        Some(route) => Ok((route.links, route.ends)),
        None => {
            let mut prefixes = graph.routers().flat_map(|it| &graph[it].prefixes);
            let obstacle = match prefixes.find_map(|(_, prefix)| algorithm_of(prefix)) {
                Some(algorithm) if IGP_ALGORITHMS.contains(&algorithm) => {
                    Obstacle::LeavesArea(router)
                }
                Some(algorithm) => Obstacle::Algorithm(label, algorithm),
                None => Obstacle::UnknownLabel(label, router),
            };
            Err((Vec::new(), obstacle))
        }
    }
}
