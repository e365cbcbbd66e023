//! Places routers so that their distance on the page follows the number of links between them.
//!
//! This is stress minimisation by stochastic gradient descent (Zheng, Pawar and Goodman, 2018). A
//! layout in ranks, as Graphviz's `dot` and its ports make, suits trees and not meshes.

use fastrand::Rng;
use petgraph::algo::dijkstra;
use petgraph::graph::{NodeIndex, UnGraph};

use super::geometry::Point;

const PASSES: i32 = 30;
/// A small network is laid out several times, since the descent may end in a folded layout.
const MAX_ATTEMPTS: usize = 12;
const PAIRS_FOR_ATTEMPTS: usize = 60_000;
/// The least distance between two routers, as a share of a link's length.
pub const CLEARANCE: f64 = 0.85;

/// Two routers, and how far apart they should be.
type Pair = (usize, usize, f64);

/// In lengths of a link. The same network always gets the same places.
pub fn place(routers: usize, links: impl Iterator<Item = (usize, usize)>) -> Vec<Point> {
    let (mut pairs, mut random) = (distances(routers, links), Rng::with_seed(0));
    let attempts = (PAIRS_FOR_ATTEMPTS / pairs.len().max(1)).clamp(1, MAX_ATTEMPTS);
    let layouts = (0..attempts).map(|_| {
        let places = descend(routers, &mut pairs, &mut random);
        (stress(&places, &pairs), places)
    });
    let best = layouts.min_by(|a, b| a.0.total_cmp(&b.0));
    let mut places = best.map(|(_, places)| places).unwrap_or_default();
    spread(&mut places, &pairs);
    turn_widest_across(&mut places);
    places
}

fn distances(routers: usize, links: impl Iterator<Item = (usize, usize)>) -> Vec<Pair> {
    let mut graph = UnGraph::<(), ()>::default();
    let nodes = Vec::from_iter((0..routers).map(|_| graph.add_node(())));
    graph.extend_with_edges(links.map(|(a, b)| (nodes[a], nodes[b])));
    let mut pairs = Vec::new();
    for (a, &node) in nodes.iter().enumerate() {
        let hops = dijkstra(&graph, node, None, |_| 1_u32);
        // What is not connected goes just beyond the rest.
        let beyond = hops.values().max().map_or(0, |most| most + 1);
        let hops = |b| *hops.get(&NodeIndex::new(b)).unwrap_or(&beyond);
        pairs.extend((0..a).map(|b| (a, b, f64::from(hops(b)))));
    }
    pairs
}

fn descend(routers: usize, pairs: &mut [Pair], random: &mut Rng) -> Vec<Point> {
    let mut places = Vec::from_iter((0..routers).map(|_| Point::new(random.f64(), random.f64())));
    let longest = pairs.iter().map(|pair| pair.2).fold(1.0, f64::max);
    // The step shrinks from one that moves any pair all the way, to a hundredth of a link.
    let (first_step, last_step) = (longest * longest, 0.01);
    for pass in 0..PASSES {
        let step =
            first_step * (last_step / first_step).powf(f64::from(pass) / f64::from(PASSES - 1));
        random.shuffle(pairs);
        for &pair @ (.., wanted) in &*pairs {
            pull(&mut places, pair, (step / (wanted * wanted)).min(1.0));
        }
    }
    places
}

/// Moves the two this share of the way to their distance.
fn pull(places: &mut [Point], (a, b, wanted): Pair, share: f64) {
    let apart = places[a] - places[b];
    let shift = apart * (share * (apart.length() - wanted) / (2.0 * apart.length()));
    (places[a], places[b]) = (places[a] - shift, places[b] + shift);
}

fn stress(places: &[Point], pairs: &[Pair]) -> f64 {
    let strain = |&(a, b, wanted): &Pair| ((places[a] - places[b]).length() / wanted - 1.0).powi(2);
    pairs.iter().map(strain).sum()
}

/// In a dense mesh every router is a few links from every other, so they crowd.
fn spread(places: &mut [Point], pairs: &[Pair]) {
    let squares: f64 = (pairs
        .iter()
        .map(|&(a, b, _)| (places[a] - places[b]).length().powi(2)))
    .sum();
    // Evenly over a disc, the mean square of the distances is the area over π.
    let area = std::f64::consts::PI * squares / pairs.len().max(1) as f64;
    let scale = (places.len() as f64 / area.max(1.0)).sqrt().max(1.0);
    places.iter_mut().for_each(|place| *place = *place * scale);
    for _ in 0..PASSES {
        for &(a, b, _) in pairs {
            if (places[a] - places[b]).length() < CLEARANCE {
                pull(places, (a, b, CLEARANCE), 1.0);
            }
        }
    }
}

/// Screens are wider than they are high.
fn turn_widest_across(places: &mut [Point]) {
    let sum = places.iter().fold(Point::default(), |sum, &it| sum + it);
    let centre = sum * (1.0 / places.len().max(1) as f64);
    let moment = |of: fn(Point) -> f64| places.iter().map(|&it| of(it - centre)).sum::<f64>();
    let angle = 0.5 * moment(|it| 2.0 * it.x * it.y).atan2(moment(|it| it.x * it.x - it.y * it.y));
    places
        .iter_mut()
        .for_each(|place| *place = (*place - centre).rotated(-angle));
}
