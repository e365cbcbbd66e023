//! Says why there is no path, in the words that the operator reads.

use super::measure::Measure;
use super::network::{Network, distances};
use super::search::MAX_PARTIAL_PATHS;
use super::terrain::{Barrier, Terms};
use crate::{LinkIndex, RouterIndex};

impl Barrier {
    /// What is so of a link.
    pub(super) fn in_words(self) -> String {
        match self {
            Self::Closed => "is closed to transit traffic".into(),
            Self::Affinity => "is ruled out by `affinity`".into(),
            Self::Bandwidth => "floods less free bandwidth than `bandwidth`, or none".into(),
            Self::Lacks(nth) => format!("floods no {}", Measure::ALL[nth].name()),
            Self::LeftOut => "is left out, since a search found that it loses packets".into(),
        }
    }
}

pub(super) fn search_limit() -> String {
    format!("the search hit its limit of {MAX_PARTIAL_PATHS} partial paths")
}

/// For terms under which no path was found, whatever the bounds. It names the barriers on the way
/// that has the fewest.
pub(super) fn unreachable(network: &Network<'_>, terms: &Terms, ends: &[RouterIndex]) -> String {
    const BARRED: u64 = 1 << 32;
    let weight = |link: LinkIndex| 1 + terms.barrier(network, link).map_or(0, |_| BARRED);
    let distances = distances(&network.leaving, network.headend, |_, it| Some(weight(it)));
    let reached = ends
        .iter()
        .filter_map(|&it| Some((distances[it.index()]?, it)));
    let Some((_, mut router)) = reached.min() else {
        return "no links lead to the endpoint".into();
    };
    let last_step = |to: RouterIndex| {
        network.arriving[to.index()].iter().find(|&&(link, from)| {
            distances[from.index()].map(|before| before + weight(link)) == distances[to.index()]
        })
    };
    let mut barred = Vec::new();
    while let Some(&(link, from)) = last_step(router) {
        barred.extend(terms.barrier(network, link).map(|barrier| (link, barrier)));
        router = from;
    }
    match barred.pop() {
        Some((link, barrier)) => format!(
            "every way has a link that cannot be used; on the one with the fewest, {} {}",
            network.name(link),
            barrier.in_words()
        ),
        None => "the routers on the way flood no SIDs that hold traffic to one path".into(),
    }
}
