//! The best path within bounds and a number of labels.
//!
//! It grows paths backwards from the endpoint, a segment at a time, in the order of the best rank
//! that each could still reach (A*). At each router it keeps every path that no other beats in all
//! of rank, bounded sums and segments. The problem is NP-hard, so the search has a limit.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use arrayvec::ArrayVec;

use super::forwarding::{Forwarding, Tree};
use super::measure::{ByMeasure, Measure};
use super::network::Network;
use super::terrain::{Rank, Terrain};
use crate::{LinkIndex, RouterIndex};

/// How many partial paths one search looks at.
pub const MAX_PARTIAL_PATHS: usize = 50_000;

pub(super) struct Limits {
    pub sums: ArrayVec<(Measure, u64), { Measure::ALL.len() }>,
    pub segments: usize,
}

#[derive(Default)]
pub(super) struct Outcome {
    pub links: Option<Vec<LinkIndex>>,
    /// The limit was hit, so there may be a path, or a better one.
    pub is_cut_short: bool,
}

/// The end of a path, from `router` to the endpoint.
#[derive(Clone, Copy)]
struct Tail {
    router: RouterIndex,
    rank: Rank,
    /// In the order of the limits.
    sums: ByMeasure<u64>,
    segments: usize,
    /// What follows its first segment.
    rest: Option<usize>,
    /// The first segment, unless that is the Prefix SID of the router at which the rest begins.
    adjacency: Option<LinkIndex>,
}

impl Tail {
    fn is_as_good_as(&self, other: &Self) -> bool {
        self.rank <= other.rank
            && self.segments <= other.segments
            && self.sums.iter().zip(&other.sums).all(|(a, b)| a <= b)
    }
}

struct Search<'a> {
    network: &'a Network<'a>,
    terrain: &'a Terrain,
    limits: &'a Limits,
    /// For each limit.
    least: Vec<&'a [Option<u64>]>,
    is_ipv6: bool,
    tails: Vec<Tail>,
    queue: BinaryHeap<Reverse<(Rank, usize, usize)>>,
    /// By router, the tails that have been grown from it.
    grown: Vec<Vec<usize>>,
    /// The best one so far that begins at the headend.
    whole: Option<Tail>,
    looked_at: usize,
}

pub(super) fn search(
    (network, forwarding): (&Network<'_>, &mut Forwarding<'_>),
    terrain: &Terrain,
    (ends, is_ipv6): (&[RouterIndex], bool),
    limits: &Limits,
) -> Outcome {
    let least = limits.sums.iter().map(|it| terrain.least(network, it.0));
    let mut search = Search {
        network,
        terrain,
        limits,
        least: least.collect(),
        is_ipv6,
        tails: Vec::new(),
        queue: BinaryHeap::new(),
        grown: vec![Vec::new(); network.leaving.len()],
        whole: None,
        looked_at: 0,
    };
    for &router in ends {
        search.offer(Tail {
            router,
            rank: Rank::default(),
            sums: ByMeasure::default(),
            segments: 0,
            rest: None,
            adjacency: None,
        });
    }
    let is_cut_short = !search.run(forwarding);
    Outcome {
        links: search.links(forwarding),
        is_cut_short,
    }
}

impl Search<'_> {
    /// False if it hit its limit.
    fn run(&mut self, forwarding: &mut Forwarding<'_>) -> bool {
        while let Some(Reverse((prospect, _, index))) = self.queue.pop() {
            let tail = self.tails[index];
            if self.whole.is_some_and(|whole| whole.rank <= prospect) {
                break;
            }
            if self.looked_at >= MAX_PARTIAL_PATHS {
                return false;
            }
            if !self.is_beaten(&tail) {
                self.grown[tail.router.index()].push(index);
                self.grow(index, forwarding);
            }
        }
        true
    }

    fn grow(&mut self, index: usize, forwarding: &mut Forwarding<'_>) {
        let tail = Tail {
            segments: self.tails[index].segments + 1,
            rest: Some(index),
            adjacency: None,
            ..self.tails[index]
        };
        if let Some(tree) = forwarding.tree(tail.router, self.is_ipv6) {
            // A whole path prunes the others, and the last segment can give nothing else.
            self.offer_from_headend(tail, &tree);
            if tail.segments < self.limits.segments {
                self.offer_branches(tail, &tree);
            }
        }
        for &(link, _) in &self.network.arriving[tail.router.index()] {
            if let Some(longer) = self.lengthened(tail, link)
                && self.prospect(&longer).is_some()
                && forwarding.adjacency(link, self.is_ipv6).is_some()
            {
                let adjacency = Some(link);
                self.offer(Tail {
                    adjacency,
                    ..longer
                });
            }
        }
    }

    fn offer_from_headend(&mut self, tail: Tail, tree: &Tree) -> Option<()> {
        let (graph, headend) = (self.network.graph, self.network.headend);
        let links = self.follow(tree, headend, tail.router)?;
        tree.label(graph, *links.first()?, true)?;
        let whole = (links.iter().rev()).try_fold(tail, |it, &link| self.lengthened(it, link))?;
        self.offer(whole);
        Some(())
    }

    /// Offers a tail from each other router whose only way for the SID is to the tree's root.
    fn offer_branches(&mut self, root: Tail, tree: &Tree) {
        let mut branches = vec![root];
        while let Some(tail) = branches.pop() {
            for &(link, from) in &self.network.arriving[tail.router.index()] {
                if tree.only_link(from) == Some(link)
                    && from != self.network.headend
                    && let Some(longer) = self.lengthened(tail, link)
                    && self.offer(longer)
                {
                    branches.push(longer);
                }
            }
        }
    }

    /// The links by which the SID takes a packet to its owner, if there is just one way.
    fn follow(
        &self,
        tree: &Tree,
        mut from: RouterIndex,
        to: RouterIndex,
    ) -> Option<Vec<LinkIndex>> {
        let mut links = Vec::new();
        while from != to {
            // Routers in different areas could send it in a circle.
            let link = (tree.only_link(from)).filter(|_| links.len() < self.grown.len())?;
            links.push(link);
            from = self.network.graph.end_of(link);
        }
        Some(links)
    }

    fn lengthened(&self, mut tail: Tail, link: LinkIndex) -> Option<Tail> {
        tail.rank = tail.rank + self.terrain.rank(link)?;
        tail.router = self.network.graph.start_of(link);
        for (sum, &(measure, _)) in tail.sums.iter_mut().zip(&self.limits.sums) {
            *sum += self.network.edge(link).amount(measure)?;
        }
        Some(tail)
    }

    /// The best rank that a whole path with this tail could have. `None` if none is of any use.
    fn prospect(&self, tail: &Tail) -> Option<Rank> {
        let segments = tail.segments + usize::from(tail.router != self.network.headend);
        let mut sums = (tail.sums.iter().zip(&self.least)).zip(&self.limits.sums);
        let can_keep_limits = sums.all(|((sum, least), &(_, limit))| {
            least[tail.router.index()].is_some_and(|least| sum + least <= limit)
        });
        let prospect = tail.rank + self.terrain.best_rank(tail.router)?;
        let can_win = self.whole.is_none_or(|whole| prospect < whole.rank);
        (segments <= self.limits.segments && can_keep_limits && can_win).then_some(prospect)
    }

    /// False if no longer tail can be of use either.
    fn offer(&mut self, tail: Tail) -> bool {
        let Some(prospect) = self.prospect(&tail) else {
            return false;
        };
        self.looked_at += 1;
        if tail.router == self.network.headend {
            self.whole = Some(tail);
        } else if !self.is_beaten(&tail) {
            (self.queue).push(Reverse((prospect, tail.segments, self.tails.len())));
            self.tails.push(tail);
        }
        true
    }

    fn is_beaten(&self, tail: &Tail) -> bool {
        let mut others = self.grown[tail.router.index()].iter();
        others.any(|&other| self.tails[other].is_as_good_as(tail))
    }

    fn links(&self, forwarding: &mut Forwarding<'_>) -> Option<Vec<LinkIndex>> {
        let (mut tail, mut links) = (self.whole?, Vec::new());
        while let Some(rest) = tail.rest.map(|index| self.tails[index]) {
            match tail.adjacency {
                Some(link) => links.push(link),
                None => {
                    let tree = forwarding.tree(rest.router, self.is_ipv6)?;
                    links.extend(self.follow(&tree, tail.router, rest.router)?);
                }
            }
            tail = rest;
        }
        Some(links)
    }
}
