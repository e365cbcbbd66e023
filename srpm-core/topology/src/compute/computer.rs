//! Finds the best path for one candidate, and drops the bounds that may be dropped.

use std::collections::HashMap;
use std::rc::Rc;

use srpm_protocol::mpls::{Labels, MAX_LABELS};

use super::constraints::{Bound, Bounded, Constraints};
use super::forwarding::Forwarding;
use super::measure::Measure;
use super::network::Network;
use super::no_path;
use super::path::{LinkId, Path};
use super::search::{Limits, Outcome, search};
use super::terrain::{Terms, Terrain};
use crate::{LinkIndex, RouterIndex};

/// Each takes 32 bytes for each link.
const MAX_KEPT_TERRAINS: usize = 16;

/// Keeps what the candidates of one job share.
pub(super) struct Computer<'a> {
    pub network: &'a Network<'a>,
    pub forwarding: Forwarding<'a>,
    terrains: HashMap<Terms, Rc<Terrain>>,
}

pub(super) struct Goal<'a> {
    pub ends: Vec<RouterIndex>,
    pub is_ipv6: bool,
    pub constraints: &'a Constraints,
    pub has_psid: bool,
    /// In order.
    pub shared: &'a [LinkIndex],
    pub doubted: Vec<LinkIndex>,
    pub takes_left_out: bool,
}

pub(super) struct Best {
    pub links: Vec<LinkIndex>,
    /// The bounds that it keeps.
    pub bounds: Vec<Bound>,
    pub notes: Vec<String>,
}

impl Goal<'_> {
    pub(super) fn terms(&self, bounds: &[Bound]) -> Terms {
        let objective = self.constraints.objective();
        let is_bounded = |it| bounds.iter().any(|bound| bound.on == Bounded::Sum(it));
        let mut shunned = [self.shared, &self.doubted].concat();
        shunned.sort_unstable();
        Terms {
            objective,
            needs: Measure::ALL.map(|it| it == objective || is_bounded(it)),
            rules: self.constraints.links,
            carries_the_data: false,
            shunned,
            avoids: true,
            takes_left_out: self.takes_left_out,
        }
    }
}

impl<'a> Computer<'a> {
    pub(super) fn new(network: &'a Network<'a>) -> Self {
        Self {
            network,
            forwarding: Forwarding::new(network),
            terrains: HashMap::new(),
        }
    }

    /// The required ones come first.
    pub(super) fn bounds(&self, constraints: &Constraints) -> Vec<Bound> {
        let flooded = self.network.graph[self.network.headend].max_label_depth;
        let depth = flooded.map(usize::from).filter(|&it| it > 0);
        let mut bounds = vec![Bound {
            on: Bounded::LabelDepth,
            limit: depth.map_or(MAX_LABELS, |it| it.min(MAX_LABELS)) as u64,
            is_required: true,
        }];
        bounds.extend(&constraints.bounds);
        bounds.sort_by_key(|it| !it.is_required);
        bounds
    }

    /// Or why there is none.
    pub(super) fn best(&mut self, goal: &Goal<'_>) -> Result<Best, String> {
        let mut bounds = self.bounds(goal.constraints);
        let (mut outcome, mut notes) = (self.within(goal, &bounds), Vec::new());
        if outcome.links.is_none() {
            outcome = self.within(goal, &[]);
            let wanted = std::mem::take(&mut bounds);
            for bound in outcome.links.as_ref().map_or(Vec::new(), |_| wanted) {
                let stricter = self.within(goal, &[&bounds[..], &[bound]].concat());
                if stricter.links.is_some() {
                    outcome = stricter;
                    bounds.push(bound);
                    continue;
                }
                let why = match stricter.is_cut_short {
                    true => format!("{}, and found none within {bound}", no_path::search_limit()),
                    false => self.miss(goal, &bounds, bound),
                };
                match bound.is_required {
                    true => return Err(why),
                    false => notes.push(format!("{why}; that bound is dropped")),
                }
            }
        }
        let Some(links) = outcome.links else {
            return Err(match outcome.is_cut_short {
                true => no_path::search_limit(),
                false => no_path::unreachable(self.network, &goal.terms(&[]), &goal.ends),
            });
        };
        if outcome.is_cut_short {
            notes.push(format!(
                "{}, so there may be a better path",
                no_path::search_limit()
            ));
        }
        Ok(Best {
            links,
            bounds,
            notes,
        })
    }

    /// `None` if no list of labels holds traffic to the links.
    pub(super) fn path(&mut self, links: &[LinkIndex], is_ipv6: bool) -> Option<Path> {
        let (network, graph) = (self.network, self.network.graph);
        let mut encode = |links: &[_]| Labels::new(self.forwarding.encode(links, is_ipv6)?).ok();
        let back = Option::<Vec<_>>::from_iter(links.iter().rev().map(|&it| graph[it].back));
        let routers = [network.headend].into_iter();
        let routers = routers.chain(links.iter().map(|&it| graph.end_of(it)));
        Some(Path {
            labels: encode(links)?,
            way_back: back.as_deref().and_then(encode),
            delay_back_us: back.and_then(|back| network.sum(&back, Measure::Delay)),
            links: links.iter().map(|&it| LinkId::of(graph, it)).collect(),
            routers: routers.map(|it| graph[it].name.clone()).collect(),
            sums: Measure::ALL.map(|it| network.sum(links, it)),
        })
    }

    fn within(&mut self, goal: &Goal<'_>, bounds: &[Bound]) -> Outcome {
        self.find(goal, goal.terms(bounds), bounds)
    }

    fn find(&mut self, goal: &Goal<'_>, terms: Terms, bounds: &[Bound]) -> Outcome {
        let (terrain, limits) = (self.terrain(terms), limits(bounds, goal.has_psid));
        let reached = (goal.ends.iter()).filter_map(|&it| Some((terrain.best_rank(it)?, it)));
        let Some((_, end)) = reached.min() else {
            return Outcome::default();
        };
        // The best path of all is usually within the limits too.
        let links = terrain.best_path(self.network, end);
        let keeps = |&(measure, limit): &_| self.network.sum(&links, measure) <= Some(limit);
        if limits.sums.iter().all(keeps)
            && let Some(labels) = self.forwarding.encode(&links, goal.is_ipv6)
            && labels.len() <= limits.segments
        {
            return Outcome {
                links: Some(links),
                is_cut_short: false,
            };
        }
        let known = (self.network, &mut self.forwarding);
        search(known, &terrain, (&goal.ends, goal.is_ipv6), &limits)
    }

    fn terrain(&mut self, terms: Terms) -> Rc<Terrain> {
        if self.terrains.len() >= MAX_KEPT_TERRAINS && !self.terrains.contains_key(&terms) {
            self.terrains.clear();
        }
        let new = |terms: &Terms| Rc::new(Terrain::new(self.network, terms));
        self.terrains.entry(terms).or_insert_with_key(new).clone()
    }

    /// How near a path can come to the bound, while it keeps the others.
    fn miss(&mut self, goal: &Goal<'_>, kept: &[Bound], bound: Bound) -> String {
        let terms = goal.terms(&[kept, &[bound]].concat());
        let least = match bound.on {
            Bounded::Sum(objective) => {
                let terms = Terms {
                    objective,
                    avoids: false,
                    shunned: Vec::new(),
                    ..terms.clone()
                };
                let links = self.find(goal, terms, kept).links;
                links.and_then(|links| self.network.sum(&links, objective))
            }
            Bounded::Labels | Bounded::LabelDepth => {
                (bound.limit.saturating_add(1)..=MAX_LABELS as u64).find(|&limit| {
                    let bounds = [kept, &[Bound { limit, ..bound }]].concat();
                    self.within(goal, &bounds).links.is_some()
                })
            }
        };
        let others = match kept.iter().any(|it| it.on != Bounded::LabelDepth) {
            true => " within the other bounds",
            false => "",
        };
        match least.filter(|&least| least > bound.limit) {
            Some(least) => format!("the nearest path{others} misses {}", bound.missed_by(least)),
            None if self.terrain(terms.clone()).reaches_none(&goal.ends) => {
                let why = no_path::unreachable(self.network, &terms, &goal.ends);
                format!("{bound} cannot be checked: {why}")
            }
            None => format!("no path{others} is known to keep {bound}"),
        }
    }
}

fn limits(bounds: &[Bound], has_psid: bool) -> Limits {
    let mut limits = Limits {
        sums: Default::default(),
        segments: MAX_LABELS,
    };
    for bound in bounds {
        match bound.on {
            Bounded::Sum(measure) => limits.sums.push((measure, bound.limit)),
            _ => limits.segments = limits.segments.min(bound.limit as usize),
        }
    }
    limits.segments = limits.segments.saturating_sub(has_psid.into());
    limits
}
