//! Small random networks, in which every path and every list of labels can be tried.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::*;
use crate::compute::Measure;
use crate::{LinkLoss, Walk};

const NETWORKS: u64 = 3000;

/// Few different costs, so that there are many equal-cost paths. Some SIDs and values are missing.
fn network(random: &mut Rng) -> Graph {
    let count = random.usize(3..=7);
    let mut graph = routers(count);
    for _ in 0..random.usize(count..=2 * count) {
        let (a, b) = (random.usize(..count), random.usize(..count));
        if a != b {
            join(&mut graph, (a, b), 0, 0);
        }
    }
    for link in graph.network.edge_weights_mut() {
        link.costs[0].1 = random.u32(1..=3);
        link.attributes.admin_group = Some(u32::from(random.u8(..8) == 0));
        let metrics = &mut link.attributes.metrics;
        metrics.delay = (random.u8(..12) > 0).then(|| random.u32(1..=20).into());
        metrics.variation = (random.u8(..12) > 0).then(|| random.u32(1..=20));
        metrics.te_metric = Some(random.u32(1..=20));
        metrics.loss = Some(LinkLoss::from_percent(random.u8(..3).into()).into());
        metrics
            .delay
            .iter_mut()
            .for_each(|it| it.anomalous = random.u8(..10) == 0);
        if random.u8(..8) == 0 {
            link.adjacency_sids.clear();
        }
    }
    for router in graph.network.node_weights_mut() {
        match random.u8(..16) {
            0 | 1 => router.prefixes[0].1.sids.clear(),
            2 => router.overloaded_in.push(PLANE),
            3 => router.srgb.0[0].0 = label(20_000),
            _ => {}
        }
    }
    graph
}

/// A demand, in plain numbers.
struct Demand {
    to: RouterIndex,
    objective: Measure,
    bounds: Vec<(Measure, u32)>,
    labels: usize,
    excludes: bool,
}

impl Demand {
    fn random(graph: &Graph, random: &mut Rng) -> Self {
        let bounded = [
            (Measure::Delay, 40),
            (Measure::Variation, 40),
            (Measure::Te, 40),
            (Measure::Hops, 4),
        ];
        let bounds =
            bounded.map(|(it, most)| (random.u8(..3) == 0).then(|| (it, random.u32(1..=most))));
        Self {
            to: RouterIndex::new(random.usize(1..graph.routers().len())),
            objective: random.choice(Measure::ALL).unwrap(),
            bounds: bounds.into_iter().flatten().collect(),
            labels: random.usize(1..=4),
            excludes: random.bool(),
        }
    }

    fn request(&self) -> Request {
        let mut constraints = Constraints::default();
        constraints.minimise(self.objective.keyword(), false);
        constraints.bound("msd", self.labels as f64, true);
        for &(measure, limit) in &self.bounds {
            constraints.bound(measure.keyword(), limit.into(), true);
        }
        constraints.links.exclude_any = self.excludes.into();
        request(self.to.index(), constraints)
    }

    /// The links with the A bit, and then the objective. `None` if the path will not do.
    fn score(&self, graph: &Graph, path: &[LinkIndex]) -> Option<(usize, u32)> {
        let sum = |measure: Measure| {
            path.iter()
                .map(|&it| measure.of(&graph[it]))
                .sum::<Option<u32>>()
        };
        let is_excluded =
            |&it: &LinkIndex| self.excludes && graph[it].attributes.admin_group == Some(1);
        let is_overloaded = |&it: &LinkIndex| !graph[graph.start_of(it)].overloaded_in.is_empty();
        let will_do = !path.iter().any(is_excluded)
            && !path[1..].iter().any(is_overloaded)
            && (self.bounds.iter()).all(|&(it, limit)| sum(it).is_some_and(|sum| sum <= limit))
            && fewest_labels(graph, path, true)? <= self.labels;
        let delays = path
            .iter()
            .filter_map(|&it| graph[it].attributes.metrics.delay);
        will_do.then_some((
            delays.filter(|it| it.anomalous).count(),
            sum(self.objective)?,
        ))
    }
}

/// All that visit no router twice.
fn paths(graph: &Graph, from: RouterIndex, to: RouterIndex) -> Vec<Vec<LinkIndex>> {
    let (mut open, mut whole) = (vec![(from, Vec::new())], Vec::new());
    while let Some((router, path)) = open.pop() {
        if router == to {
            whole.push(path);
            continue;
        }
        for link in graph.links_from(router) {
            let next = graph.end_of(link);
            if next != from && !path.iter().any(|&it| graph.end_of(it) == next) {
                open.push((next, [&path[..], &[link]].concat()));
            }
        }
    }
    whole
}

/// The IGP's equal-cost paths, by trying them all.
fn shortest(graph: &Graph, from: RouterIndex, to: RouterIndex) -> Vec<Vec<LinkIndex>> {
    let mut all = paths(graph, from, to);
    all.retain(|path| {
        path[1..]
            .iter()
            .all(|&it| graph[graph.start_of(it)].overloaded_in.is_empty())
    });
    let cost = |path: &[LinkIndex]| path.iter().map(|&it| graph[it].costs[0].1).sum::<u32>();
    let least = all.iter().map(|it| cost(it)).min();
    all.retain(|it| Some(cost(it)) == least);
    all
}

/// By trying every way to cut the path into segments.
fn fewest_labels(graph: &Graph, path: &[LinkIndex], is_first: bool) -> Option<usize> {
    let cut = |length: usize| {
        let (segment, rest) = path.split_at(length);
        let (from, to) = (
            graph.start_of(segment[0]),
            graph.end_of(segment[length - 1]),
        );
        let by_adjacency = length == 1 && !graph[segment[0]].adjacency_sids.is_empty();
        let by_prefix = graph[to].prefixes[0].1.sid().is_some()
            && (!is_first || graph[from].srgb == graph[graph.end_of(segment[0])].srgb)
            && shortest(graph, from, to) == [segment];
        (by_adjacency || by_prefix).then(|| Some(1 + fewest_labels(graph, rest, false)?))?
    };
    (1..=path.len())
        .filter_map(cut)
        .min()
        .or(path.is_empty().then_some(0))
}

/// Every way that a packet with these labels can take, as each router reads them.
fn forward(graph: &Graph, from: RouterIndex, labels: &[Label]) -> BTreeSet<Vec<LinkIndex>> {
    let Some((&top, rest)) = labels.split_first() else {
        return BTreeSet::from([Vec::new()]);
    };
    let ways = match top.get().checked_sub(graph[from].srgb.0[0].0.get()) {
        Some(owner) => shortest(graph, from, RouterIndex::new(owner as usize)),
        None => vec![vec![LinkIndex::new(top.get() as usize - 15_000)]],
    };
    let onward = ways.into_iter().flat_map(|way| {
        assert_eq!(graph.start_of(way[0]), from);
        let rests = forward(graph, graph.end_of(*way.last().unwrap()), rest);
        rests
            .into_iter()
            .map(move |rest| [&way[..], &rest].concat())
    });
    onward.collect()
}

#[test]
fn the_path_is_the_best_of_all_and_its_labels_are_the_fewest_that_hold_traffic_to_it() {
    let (mut found, mut constrained, mut refused) = (0, 0, 0);
    for seed in 0..NETWORKS {
        let random = &mut Rng::with_seed(seed);
        let graph = network(random);
        let (from, demand) = (RouterIndex::new(0), Demand::random(&graph, random));
        let all = paths(&graph, from, demand.to);
        let best = all.iter().filter_map(|it| demand.score(&graph, it)).min();
        let advice = advise(&graph, demand.request());
        let Some(path) = advice.proposal.as_ref().map(|it| &it.path) else {
            assert_eq!(best, None, "seed {seed}: {advice:?}");
            assert!(advice.no_path.is_some(), "seed {seed}");
            refused += 1;
            continue;
        };
        let links = Vec::from_iter(path.links.iter().map(|it| it.find(&graph).unwrap()));
        let score = demand.score(&graph, &links);
        // Where SIDs are missing, a path that passes a router twice can beat all that do not.
        match all.contains(&links) {
            true => assert_eq!(score, best, "seed {seed}"),
            false => assert!(
                score.is_some() && best.is_none_or(|it| score <= Some(it)),
                "seed {seed}"
            ),
        }
        assert_eq!(
            Some(path.labels.len()),
            fewest_labels(&graph, &links, true),
            "seed {seed}"
        );
        assert_eq!(
            forward(&graph, from, &path.labels),
            BTreeSet::from([links.clone()]),
            "seed {seed}"
        );
        let walked = Walk::new(&graph, &path.labels).finished(&graph).links;
        assert_eq!(
            BTreeSet::from_iter(&walked),
            BTreeSet::from_iter(&links),
            "seed {seed}"
        );
        if let Some(way_back) = &path.way_back {
            let back = Vec::from_iter(links.iter().rev().map(|&it| graph[it].back.unwrap()));
            assert_eq!(
                forward(&graph, demand.to, way_back),
                BTreeSet::from([back]),
                "seed {seed}"
            );
        }
        let free = Demand {
            bounds: Vec::new(),
            labels: 16,
            ..demand
        };
        found += 1;
        constrained += u64::from(all.iter().filter_map(|it| free.score(&graph, it)).min() < score);
    }
    assert!(
        found > NETWORKS / 4 && refused > NETWORKS / 10 && constrained > NETWORKS / 100,
        "{found} {refused} {constrained}"
    );
}
