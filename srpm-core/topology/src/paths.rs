//! Shortest paths from one router, by any weight.

use std::collections::BTreeSet;

use petgraph::Direction::Incoming;
use petgraph::algo::dijkstra;
use petgraph::graph::EdgeReference;
use petgraph::visit::{EdgeFiltered, EdgeRef};

use crate::{Graph, Link, LinkIndex, RouterIndex};

pub(crate) struct ShortestPaths<'a, W> {
    graph: &'a Graph,
    /// At least 1, or `None` for a link that is not to be used.
    weight: W,
    distances: Vec<Option<u64>>,
}

impl<'a, W: Fn(LinkIndex) -> Option<u64>> ShortestPaths<'a, W> {
    pub(crate) fn new(graph: &'a Graph, root: RouterIndex, weight: W) -> Self {
        let usable = EdgeFiltered::from_fn(&graph.network, |link| weight(link.id()).is_some());
        let mut distances = vec![None; graph.routers().len()];
        let weigh = |link: EdgeReference<'_, Link>| weight(link.id()).unwrap_or(0);
        for (router, distance) in dijkstra(&usable, root, None, weigh) {
            distances[router.index()] = Some(distance);
        }
        Self {
            graph,
            weight,
            distances,
        }
    }

    pub(crate) fn distance(&self, to: RouterIndex) -> Option<u64> {
        self.distances[to.index()]
    }

    /// One of the shortest paths.
    pub(crate) fn path_to(&self, mut router: RouterIndex) -> Option<Vec<LinkIndex>> {
        self.distance(router)?;
        let mut path = Vec::new();
        while let Some(link) = self.last_links(router).next() {
            path.push(link);
            router = self.graph.start_of(link);
        }
        path.reverse();
        Some(path)
    }

    /// The links of all shortest paths to these routers. Each comes after those that lead to it.
    pub(crate) fn branches_to(&self, ends: &[RouterIndex]) -> Vec<LinkIndex> {
        let mut seen = BTreeSet::from_iter(ends.iter().copied());
        let (mut frontier, mut links) = (Vec::from_iter(seen.iter().copied()), Vec::new());
        while let Some(router) = frontier.pop() {
            for link in self.last_links(router) {
                let before = self.graph.start_of(link);
                frontier.extend(seen.insert(before).then_some(before));
                links.push(link);
            }
        }
        links.sort_by_key(|&link| (self.distance(self.graph.start_of(link)), link));
        links
    }

    fn last_links(&self, to: RouterIndex) -> impl Iterator<Item = LinkIndex> {
        let arriving = self.graph.network.edges_directed(to, Incoming);
        let tight = arriving.filter(move |link| {
            let way = self.distance(link.source()).zip((self.weight)(link.id()));
            way.is_some_and(|(before, weight)| Some(before + weight) == self.distance(to))
        });
        tight.map(|link| link.id())
    }
}
