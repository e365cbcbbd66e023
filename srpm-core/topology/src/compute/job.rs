//! All of a headend's dynamic candidates against one graph.

use std::sync::Arc;

use srpm_protocol::mpls::Labels;

use super::advice::{Advice, Request};
use super::computer::Computer;
use super::network::Network;
use super::path::LinkId;
use crate::{Graph, LinkIndex, Walk};

#[derive(Clone, Debug)]
pub struct Job {
    pub graph: Arc<Graph>,
    /// A path that is still allowed is left only for a gain of more than so many percent.
    pub margin: u32,
    pub left_out: Vec<LinkId>,
    pub policies: Vec<Policy>,
}

#[derive(Clone, Debug)]
pub struct Policy {
    /// The most preferred first.
    pub candidates: Vec<Candidate>,
    /// How the others are to differ from the most preferred one that has a path.
    pub standby: Option<Disjoint>,
}

#[derive(Clone, Debug)]
pub enum Candidate {
    Dynamic(Request),
    /// It has these labels from the configuration or a PCE.
    Given(Labels),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Disjoint {
    Link,
    Node,
}

impl Job {
    /// An advice for each dynamic candidate, in order. `None` while no IGP has told of this router,
    /// or once `is_wanted` says no.
    pub fn run(&self, is_wanted: impl Fn() -> bool) -> Option<Vec<Advice>> {
        let network = Network::new(&self.graph, self.graph.this_router?, &self.left_out);
        let (mut computer, mut all) = (Computer::new(&network), Vec::new());
        for policy in &self.policies {
            let mut shared = None::<Vec<_>>;
            for candidate in &policy.candidates {
                if let Candidate::Dynamic(request) = candidate {
                    is_wanted().then_some(())?;
                    let shared = shared.as_deref().unwrap_or_default();
                    all.push(computer.advise(request, shared, self.margin));
                }
                if let Some(disjoint) = policy.standby.filter(|_| shared.is_none()) {
                    let best = self.links_of(candidate, all.last());
                    shared = best.map(|best| touching(&network, &best, disjoint));
                }
            }
        }
        Some(all)
    }

    /// Those that carry its data, or will. `None` if it has no path.
    fn links_of(&self, candidate: &Candidate, advice: Option<&Advice>) -> Option<Vec<LinkIndex>> {
        if let Candidate::Given(labels) = candidate {
            return Some(Walk::new(&self.graph, labels).finished(&self.graph).links);
        }
        let proposed = advice?.proposal.as_ref().map(|it| &it.path);
        let links = advice?.kept.as_ref().or(proposed)?.links.iter();
        links.map(|id| id.find(&self.graph)).collect()
    }
}

/// The links that a disjoint path cannot have, in order.
fn touching(network: &Network<'_>, best: &[LinkIndex], disjoint: Disjoint) -> Vec<LinkIndex> {
    let graph = network.graph;
    let both_ways = best.iter().flat_map(|&it| [Some(it), graph[it].back]);
    let mut links = Vec::from_iter(both_ways.flatten());
    if disjoint == Disjoint::Node {
        let transit = best.iter().map(|&it| graph.start_of(it));
        let transit = transit.filter(|&it| it != network.headend);
        links.extend(
            transit
                .flat_map(|it| &network.arriving[it.index()])
                .map(|it| it.0),
        );
    }
    links.sort_unstable();
    links.dedup();
    links
}
