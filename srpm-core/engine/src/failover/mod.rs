//! Takes a policy's data off a candidate path that its session has found wanting. pathd's own
//! choice stays as it is; zebra is given another segment list in its place.

mod choice;

use std::collections::BTreeMap;

use srpm_protocol::measure::Anomaly;
use srpm_protocol::mpls::Labels;
use srpm_protocol::time::Monotonic;

use crate::config;
use crate::plan::{Candidate, HeadendPolicy};
use crate::policies::PolicyKey;
use crate::session::{Session, Sessions, State};
pub(crate) use choice::Suspension;
use choice::{Health, Standing, Watch};

#[derive(Clone, Debug)]
pub(crate) struct Move {
    pub at: Monotonic,
    pub from: u32,
    pub to: u32,
    pub reason: String,
}

#[derive(Default)]
struct Guarded {
    /// By preference. Other labels are another path, of which nothing is known.
    paths: BTreeMap<u32, (Labels, Watch)>,
    /// The preference that carries the data in place of pathd's best.
    detour: Option<u32>,
    last_move: Option<Move>,
}

#[derive(Default)]
pub(crate) struct Failover {
    policies: BTreeMap<PolicyKey, Guarded>,
    next_return: Option<Monotonic>,
}

impl Failover {
    /// Marks the detours in policies that are fresh from pathd.
    pub(crate) fn restore(&self, policies: &mut BTreeMap<PolicyKey, HeadendPolicy>) {
        for (key, guarded) in &self.policies {
            if let Some(policy) = policies.get_mut(key) {
                guarded.mark(policy);
            }
        }
    }

    /// Chooses the active paths. True if any has changed.
    pub(crate) fn steer(
        &mut self,
        policies: &mut BTreeMap<PolicyKey, HeadendPolicy>,
        sessions: &Sessions,
        now: Monotonic,
    ) -> bool {
        let mut before = std::mem::take(&mut self.policies);
        let mut has_changed = false;
        for (&key, policy) in policies {
            let was_active = policy.active().map(|active| active.preference);
            let session = policy
                .candidates
                .first()
                .and_then(|first| sessions.get(&first.session));
            match session
                .map(|it| it.plan.profile.failover)
                .filter(|it| it.is_on())
            {
                Some(rules) => {
                    let mut guarded = before.remove(&key).unwrap_or_default();
                    guarded.steer(key, policy, sessions, rules, now);
                    guarded.mark(policy);
                    self.policies.insert(key, guarded);
                }
                None => Guarded::default().mark(policy),
            }
            has_changed |= policy.active().map(|active| active.preference) != was_active;
        }
        let paths = self.policies.values().flat_map(|it| it.paths.values());
        let returns = paths.filter_map(|(_, watch)| watch.suspension.as_ref()?.returns_at);
        self.next_return = returns.min();
        has_changed
    }

    /// When time alone next gives `steer` something to do.
    pub(crate) fn deadline(&self) -> Option<Monotonic> {
        self.next_return
    }

    pub(crate) fn suspension(&self, key: PolicyKey, preference: u32) -> Option<&Suspension> {
        let (_, watch) = self.policies.get(&key)?.paths.get(&preference)?;
        watch.suspension.as_ref()
    }

    pub(crate) fn last_move(&self, key: PolicyKey) -> Option<&Move> {
        self.policies.get(&key)?.last_move.as_ref()
    }
}

impl Guarded {
    fn steer(
        &mut self,
        key: PolicyKey,
        policy: &HeadendPolicy,
        sessions: &Sessions,
        rules: config::Failover,
        now: Monotonic,
    ) {
        let mut before = std::mem::take(&mut self.paths);
        let mut standings = Vec::new();
        for path in &policy.candidates {
            let known = before
                .remove(&path.preference)
                .filter(|(labels, _)| *labels == path.labels);
            let (labels, mut watch) = known.unwrap_or((path.labels.clone(), Watch::default()));
            let health = health(path, sessions.get(&path.session));
            watch.update(&health, rules, now);
            standings.extend((!labels.is_empty()).then_some(Standing {
                preference: path.preference,
                is_answered: health.is_answered(),
                is_suspended: watch.suspension.is_some(),
            }));
            self.paths.insert(path.preference, (labels, watch));
        }
        let Some(best) = policy.best().map(|best| best.preference) else {
            self.detour = None;
            return;
        };
        let from = self.detour.unwrap_or(best);
        let to = choice::carrier(&standings, best, from);
        self.detour = Some(to).filter(|&to| to != best);
        if to == from {
            return;
        }
        let suspension = self
            .paths
            .get(&from)
            .and_then(|(_, watch)| watch.suspension.as_ref());
        let reason = match suspension {
            Some(suspension) => suspension.reason.clone(),
            None => format!("preference {to} is fit to carry it"),
        };
        let PolicyKey { color, endpoint } = key;
        tracing::warn!(
            "policy color {color} endpoint {endpoint}: data moves from preference {from} to {to}: {reason}"
        );
        self.last_move = Some(Move {
            at: now,
            from,
            to,
            reason,
        });
    }

    fn mark(&self, policy: &mut HeadendPolicy) {
        let exists = |detour: &u32| {
            policy
                .candidates
                .iter()
                .any(|path| path.preference == *detour)
        };
        let detour = self.detour.filter(exists);
        for path in &mut policy.candidates {
            path.active = detour.map_or(path.best, |detour| detour == path.preference);
        }
    }
}

fn health(path: &Candidate, session: Option<&Session>) -> Health {
    let Some(session) = session else {
        return Health::Unknown;
    };
    // Its probes can leave, which says nothing of the path.
    let is_blind = (session.probing.as_ref()).is_some_and(|it| it.setup.is_unanswered());
    let anomalies = session.anomalies;
    let is_raised = |anomaly: Anomaly| anomaly.is_raised() && !anomalies.are_of_earlier_path;
    let reason = || session.reason().unwrap_or_default();
    match (session.state(), &path.hops) {
        (_, Err(why)) => Health::Down(why.clone()),
        _ if is_blind => Health::Unknown,
        (State::Failed, _) if is_raised(anomalies.loss) => Health::DownAndAnomalous(reason()),
        (State::Failed, _) => Health::Down(reason()),
        (State::Idle, _) => Health::Unknown,
        _ if is_raised(anomalies.delay) => Health::Anomalous("delay"),
        _ if is_raised(anomalies.loss) => Health::Anomalous("loss"),
        (State::Active, _) => Health::Up,
    }
}
