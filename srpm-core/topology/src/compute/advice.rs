//! Sets the best path beside the one that a candidate has, and says whether it should move.

use std::net::IpAddr;
use std::sync::Arc;

use super::computer::{Best, Computer, Goal};
use super::constraints::{Bound, Bounded, Constraints};
use super::measure::Measure;
use super::network::Warning;
use super::path::{LinkId, Path};
use super::terrain::{Barrier, Rank, Terms};
use crate::LinkIndex;

/// One dynamic candidate path.
#[derive(Clone, Debug)]
pub struct Request {
    pub endpoint: IpAddr,
    pub constraints: Arc<Constraints>,
    /// A PSID will go under its labels.
    pub has_psid: bool,
    pub in_use: Option<Arc<Path>>,
    /// The links of its paths that lost their probes, where no search has named the cause.
    pub doubted: Vec<LinkId>,
}

#[derive(Clone, Debug, Default)]
pub struct Advice {
    /// The path in use, with today's values and labels. `None` if it may not be kept.
    pub kept: Option<Arc<Path>>,
    /// Nothing is wrong with the path in use but a link that is left out.
    pub is_in_use_left_out: bool,
    pub proposal: Option<Proposal>,
    /// Why no path keeps the constraints. There may still be a proposal, with links that are left
    /// out, since those may have healed.
    pub no_path: Option<String>,
    pub notes: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Proposal {
    pub path: Arc<Path>,
    pub reason: String,
    /// The objective, if a lower value of that is its only merit.
    pub gains_in: Option<Measure>,
}

/// Why a path may not be kept.
enum Flaw {
    LeftOut(String),
    Other(String),
}

impl Computer<'_> {
    /// `shared` has the links that a standby should not have, in order.
    pub(super) fn advise(
        &mut self,
        request: &Request,
        shared: &[LinkIndex],
        margin: u32,
    ) -> Advice {
        let goal = match self.goal(request, shared) {
            Ok(goal) => goal,
            Err(why) => {
                return Advice {
                    no_path: Some(why),
                    ..Advice::default()
                };
            }
        };
        let ignored = request.constraints.unsupported.iter();
        let ignored = ignored.map(|(line, _)| format!("`{line}` is not supported, and is ignored"));
        let in_use = request.in_use.as_ref().map(|it| self.check(it, &goal));
        let mut advice = Advice {
            is_in_use_left_out: matches!(in_use, Some(Err(Flaw::LeftOut(_)))),
            notes: ignored.collect(),
            ..Advice::default()
        };
        let proposed = match self.best(&goal) {
            Ok(mut best) => {
                advice.notes.append(&mut best.notes);
                let reason = match &in_use {
                    None => Some(("it had no path".to_owned(), None)),
                    Some(Err(Flaw::LeftOut(why) | Flaw::Other(why))) => Some((why.clone(), None)),
                    Some(Ok(kept)) => self.reason_to_leave(kept, &best, &goal, margin),
                };
                reason.map(|reason| (best.links, reason))
            }
            Err(why) if matches!(in_use, Some(Ok(_))) => {
                advice.notes.push(why);
                None
            }
            Err(why) => {
                advice.no_path = Some(why);
                let reason = "only a path with a link that was at fault is left".to_owned();
                self.last_resort(&goal).map(|links| (links, (reason, None)))
            }
        };
        let mut advised = None;
        if let Some((links, (reason, gains_in))) = proposed {
            advice.proposal = self.path(&links, goal.is_ipv6).map(|path| Proposal {
                path: path.into(),
                reason,
                gains_in,
            });
            advised = Some(links);
        }
        if let Some(Ok((links, path))) = in_use {
            advice.kept = Some(path.into());
            advised.get_or_insert(links);
        }
        let warnings = advised.iter().flatten();
        let warnings = warnings.filter_map(|&it| self.warning(it, &goal));
        (advice.notes).extend(warnings.map(|it| format!("{it}, and no other way will do")));
        advice
    }

    fn last_resort(&mut self, goal: &Goal<'_>) -> Option<Vec<LinkIndex>> {
        let goal = self.network.leaves_some_out.then(|| Goal {
            ends: goal.ends.clone(),
            doubted: goal.doubted.clone(),
            takes_left_out: true,
            ..*goal
        })?;
        self.best(&goal).ok().map(|best| best.links)
    }

    fn goal<'a>(&self, request: &'a Request, shared: &'a [LinkIndex]) -> Result<Goal<'a>, String> {
        let (endpoint, constraints) = (request.endpoint, &*request.constraints);
        let ends = self.forwarding.owners(endpoint);
        let doubted = request.doubted.iter();
        if let Some((line, _)) = constraints.unsupported.iter().find(|it| it.1) {
            Err(format!("`{line}` is required, and is not supported"))
        } else if endpoint.is_unspecified() {
            Err("a policy without an endpoint has nowhere to compute a path to".into())
        } else if ends.contains(&self.network.headend) {
            Err(format!("{endpoint} is an address of this router"))
        } else if ends.is_empty() {
            Err(format!("no router in this router's areas has {endpoint}"))
        } else {
            Ok(Goal {
                ends,
                is_ipv6: endpoint.is_ipv6(),
                constraints,
                has_psid: request.has_psid,
                shared,
                doubted: (doubted.filter_map(|it| it.find(self.network.graph))).collect(),
                takes_left_out: false,
            })
        }
    }

    /// The path's links and the path itself in today's graph, if it keeps all that is required.
    fn check(&mut self, path: &Path, goal: &Goal<'_>) -> Result<(Vec<LinkIndex>, Path), Flaw> {
        let network = self.network;
        let found = path
            .links
            .iter()
            .zip(path.routers.windows(2))
            .map(|(id, ends)| {
                let gone =
                    || Flaw::Other(format!("the link from {} to {} has gone", ends[0], ends[1]));
                id.find(network.graph).ok_or_else(gone)
            });
        let links = Result::<Vec<_>, _>::from_iter(found)?;
        if !links
            .last()
            .is_some_and(|&it| goal.ends.contains(&network.graph.end_of(it)))
        {
            return Err(Flaw::Other("another router has the endpoint now".into()));
        }
        let mut required = self.bounds(goal.constraints);
        required.retain(|it| it.is_required);
        let terms = Terms {
            carries_the_data: true,
            ..goal.terms(&required)
        };
        let barriers = links
            .iter()
            .filter_map(|&it| Some((terms.barrier(network, it)?, it)));
        let barred = barriers.min().map(|(barrier, link)| {
            let why = format!(
                "the link from {} {}",
                network.name(link),
                barrier.in_words()
            );
            match barrier {
                Barrier::LeftOut => Flaw::LeftOut(why),
                _ => Flaw::Other(why),
            }
        });
        if let Some(Flaw::Other(why)) = barred {
            return Err(Flaw::Other(why));
        }
        let no_labels = || Flaw::Other("no labels hold traffic to the old path any more".into());
        let path = self.path(&links, goal.is_ipv6).ok_or_else(no_labels)?;
        let breach = breach(&path, &required, goal).map(Flaw::Other);
        breach.or(barred).map_or(Ok((links, path)), Err)
    }

    /// With the objective, if the reason is a gain in that.
    fn reason_to_leave(
        &self,
        (links, path): &(Vec<LinkIndex>, Path),
        best: &Best,
        goal: &Goal<'_>,
        margin: u32,
    ) -> Option<(String, Option<Measure>)> {
        if let Some(why) = breach(path, &best.bounds, goal) {
            return Some((why, None));
        }
        let terms = Terms {
            carries_the_data: true,
            ..goal.terms(&best.bounds)
        };
        let avoided = |links: &[LinkIndex]| {
            let ranks = links.iter().filter_map(|&it| terms.rank(self.network, it));
            ranks.fold(Rank::default(), |sum, it| sum + it).avoided()
        };
        if avoided(&best.links) < avoided(links) {
            let mut left = links.iter().filter(|it| !best.links.contains(it));
            return Some((left.find_map(|&it| self.warning(it, goal))?, None));
        }
        let objective = terms.objective;
        let old = self.network.sum(links, objective)?;
        let new = self.network.sum(&best.links, objective)?;
        let is_enough = new * 100 < old * u64::from(100 - margin.min(100));
        (is_enough && avoided(&best.links) == avoided(links)).then(|| {
            let [old, new] = [old, new].map(|it| objective.with_unit(objective.value(it)));
            (
                format!("its {} is {new}, against {old}", objective.name()),
                Some(objective),
            )
        })
    }

    fn warning(&self, link: LinkIndex, goal: &Goal<'_>) -> Option<String> {
        let what = match self.network.edge(link).warning {
            _ if goal.doubted.contains(&link) => "is on a path that has lost its probes",
            _ if goal.shared.binary_search(&link).is_ok() => "is not disjoint from the best path",
            Some(Warning::Anomalous) => "has the A bit",
            Some(Warning::Drained) => "has the maximum metric",
            None => return None,
        };
        Some(format!("the link from {} {what}", self.network.name(link)))
    }
}

fn breach(path: &Path, bounds: &[Bound], goal: &Goal<'_>) -> Option<String> {
    bounds.iter().find_map(|bound| {
        let amount = match bound.on {
            Bounded::Sum(measure) => path.sums[measure as usize],
            _ => Some(path.labels.len() as u64 + u64::from(goal.has_psid)),
        };
        match amount {
            None => Some(format!("the old path is not known to keep {bound}")),
            Some(amount) if amount <= bound.limit => None,
            Some(amount) => Some(format!("the old path misses {}", bound.missed_by(amount))),
        }
    })
}
