//! The cost that each measured link has in the IGPs.

use std::collections::BTreeMap;
use std::net::IpAddr;

use srpm_dataplane::{IfIndex, Topology};
use srpm_igp_export::cost::{Condition, CostCause, CostFormula, Hold};
use srpm_plan::Subject;
use srpm_protocol::time::Monotonic;
use srpm_view::{CostCause as Cause, CostChange, State};

use crate::measure::session::{Session, Sessions};

#[derive(Default)]
pub(crate) struct Costs {
    /// By the link's session.
    links: BTreeMap<String, LinkCost>,
}

#[derive(Clone, Debug)]
pub(crate) struct LinkCost {
    pub index: IfIndex,
    pub value: u32,
    /// The first probes are still out. A module that holds a cost from before a restart keeps that.
    pub is_provisional: bool,
    pub since: Monotonic,
    pub reason: String,
    /// How often it has changed, by cause.
    pub changes: BTreeMap<Cause, u64>,
    formula: CostFormula,
    finding: Finding,
}

/// What a session has to say of its link.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Finding {
    Pending,
    /// It cannot probe, or has never been answered.
    Nothing,
    /// With the neighbour, where the link has several.
    Result(Condition, CostCause, Option<IpAddr>),
}

impl Finding {
    fn of(session: &Session) -> Self {
        let neighbour = match session.plan.subject {
            Subject::Neighbor { address, .. } => Some(address),
            _ => None,
        };
        let may_come = || session.probing.iter().any(|it| it.may_yet_give_delay());
        match session.cost.as_ref().and_then(|it| it.condition()) {
            Some((condition, cause)) => Self::Result(condition, cause, neighbour),
            None if session.state() != State::Failed && may_come() => Self::Pending,
            None => Self::Nothing,
        }
    }

    fn condition(self) -> Option<Condition> {
        match self {
            Self::Result(condition, ..) => Some(condition),
            Self::Pending | Self::Nothing => None,
        }
    }

    fn cause(self) -> Cause {
        match self {
            Self::Pending | Self::Nothing => Cause::Unmeasured,
            Self::Result(_, CostCause::LossRose | CostCause::LossFell, _) => Cause::Loss,
            Self::Result(_, CostCause::Silence | CostCause::Recovery, _) => Cause::Liveness,
            Self::Result(..) => Cause::Delay,
        }
    }

    /// `what` stands in for the finding's own cause.
    fn reason(self, what: Option<&str>) -> String {
        let Self::Result(condition, cause, neighbour) = self else {
            return "the link has no result".to_owned();
        };
        let what = what.map_or_else(|| cause.to_string(), str::to_owned);
        let whose = neighbour.map(|it| format!(" (worst neighbor: {it})"));
        let figures = match condition {
            Condition::Silent => String::new(),
            Condition::Measured {
                delay,
                loss_percent,
            } => format!(
                ": minimum one-way delay {} us, loss {loss_percent:.1} %",
                delay.as_micros()
            ),
        };
        format!("{what}{figures}{}", whose.unwrap_or_default())
    }
}

/// The sessions that the link's cost can follow.
fn sources<'a>(sessions: &'a Sessions, link: &'a Session) -> impl Iterator<Item = &'a Session> {
    [link].into_iter().chain(sessions.neighbours(link))
}

/// An interface has one cost, so on a LAN it is that of the worst neighbour that has been measured.
fn worst(sessions: &Sessions, link: &Session, in_force: u32) -> Finding {
    let rank = |finding: &Finding| match *finding {
        Finding::Nothing => (0, 0),
        Finding::Pending => (1, 0),
        Finding::Result(condition, ..) => (2, link.plan.profile.cost.cost(Some(condition))),
    };
    let findings = || sources(sessions, link).map(Finding::of);
    let worst = findings().max_by_key(rank).unwrap_or(Finding::Nothing);
    // The first neighbour with a result tends to be the best one, so it may only raise the cost.
    let is_too_early = findings().any(|it| it == Finding::Pending) && rank(&worst).1 <= in_force;
    if is_too_early {
        Finding::Pending
    } else {
        worst
    }
}

/// The longest wait of an improvement.
pub(crate) fn hold(sessions: &Sessions, link: &Session) -> Option<Hold> {
    let holds = sources(sessions, link).filter_map(|it| it.cost.as_ref()?.hold());
    holds.max_by_key(|it| it.until)
}

impl Costs {
    pub(crate) fn get(&self, session: &str) -> Option<&LinkCost> {
        self.links.get(session)
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &LinkCost> {
        self.links.values()
    }

    /// Returns each change with its link's session.
    pub(crate) fn decide(
        &mut self,
        sessions: &Sessions,
        topology: &Topology,
        now: Monotonic,
    ) -> Vec<(String, CostChange)> {
        let wanted = sessions.of_interfaces_after("").filter_map(|session| {
            let Subject::Link { interface } = &session.plan.subject else {
                return None;
            };
            let index = topology.interface_named(interface)?.index;
            session.plan.profile.sets_cost.then_some((session, index))
        });
        let wanted = BTreeMap::from_iter(wanted.map(|it| (it.0.name.as_str(), it)));
        let mut changes = Vec::new();
        self.links.retain(|name, cost| {
            let stays = wanted
                .get(name.as_str())
                .is_some_and(|it| it.1 == cost.index);
            if !stays {
                let change = CostChange {
                    previous: Some(cost.value),
                    value: None,
                    reason: "the link's line, its `cost` line or its interface is gone".to_owned(),
                };
                changes.push((name.clone(), change));
            }
            stays
        });
        for (name, (session, index)) in wanted {
            let formula = session.plan.profile.cost;
            let in_force = self.get(name).map_or(u32::MAX, |it| it.value);
            let finding = worst(sessions, session, in_force);
            let change = self.follow(name, index, formula, finding, now);
            changes.extend(change.map(|it| (name.to_owned(), it)));
        }
        changes
    }

    fn follow(
        &mut self,
        name: &str,
        index: IfIndex,
        formula: CostFormula,
        finding: Finding,
        now: Monotonic,
    ) -> Option<CostChange> {
        let before = self.links.get(name);
        // A session that has only started again, as for a new neighbour, must not move traffic.
        let finding = match before {
            Some(before) if finding == Finding::Pending => before.finding,
            _ => finding,
        };
        if before.is_some_and(|it| (it.formula, it.finding) == (formula, finding)) {
            return None;
        }
        let value = self.of_equal_link(index, formula, finding);
        let value = value.unwrap_or_else(|| formula.cost(finding.condition()));
        let (cause, reason) = match before {
            Some(it) if it.formula != formula => (
                Cause::Configuration,
                finding.reason(Some("the `cost` lines changed")),
            ),
            _ => (finding.cause(), finding.reason(None)),
        };
        let previous = before.map(|it| it.value);
        let cost = self.links.entry(name.to_owned()).or_insert(LinkCost {
            index,
            value,
            is_provisional: true,
            since: now,
            reason: String::new(),
            changes: BTreeMap::new(),
            formula,
            finding,
        });
        (cost.formula, cost.finding) = (formula, finding);
        cost.is_provisional = finding == Finding::Pending;
        (previous != Some(value)).then(|| {
            (cost.value, cost.since, cost.reason) = (value, now, reason.clone());
            *cost.changes.entry(cause).or_default() += 1;
            CostChange {
                previous,
                value: Some(value),
                reason,
            }
        })
    }

    /// Rounding could part two links that measure alike, and so end their equal-cost paths. The one
    /// that changes takes the other's cost.
    fn of_equal_link(&self, index: IfIndex, formula: CostFormula, finding: Finding) -> Option<u32> {
        let condition = finding.condition()?;
        let is_alike = |it: &&LinkCost| {
            it.index != index
                && it.formula == formula
                && (it.finding.condition()).is_some_and(|its| formula.is_alike(its, condition))
        };
        let own = formula.cost(Some(condition));
        let values = self.all().filter(is_alike).map(|it| it.value);
        // A row of links that each resemble the next must not drag a cost far from its own.
        let near = values.filter(|it| it.abs_diff(own) <= (own / 10).max(1));
        near.min_by_key(|it| it.abs_diff(own))
    }
}
