//! Moves a policy's data off a candidate path whose session has failed or is anomalous. pathd's own
//! choice stays as it is; zebra is given another segment list in its place.

mod choice;
mod health;
mod policy_state;
mod restored;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use srpm_config::PolicyKey;
use srpm_plan::{Candidate, HeadendPolicy};
use srpm_protocol::measure::Anomaly;
use srpm_protocol::time::Monotonic;
use srpm_view::State;

use crate::measure::session::{Session, Sessions};
use crate::policies::Steering;
use crate::saved_state::SavedPolicy;
use health::Report;
use policy_state::PolicyState;
use restored::Restored;

pub(crate) use choice::Suspension;
pub(crate) use policy_state::Move;

#[derive(Default)]
pub(crate) struct Failover {
    states: BTreeMap<PolicyKey, PolicyState>,
    restored: Restored,
    deadline: Option<Monotonic>,
}

impl Failover {
    /// Continues from the state that an earlier run saved.
    pub(crate) fn resume(saved: Vec<SavedPolicy>, now: Monotonic) -> Self {
        Self {
            restored: Restored::new(saved, now),
            ..Self::default()
        }
    }

    /// Marks the detours in policies that are fresh from pathd.
    pub(crate) fn mark_detours(&self, policies: &mut BTreeMap<PolicyKey, HeadendPolicy>) {
        for (key, state) in &self.states {
            if let Some(policy) = policies.get_mut(key) {
                state.mark(policy);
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
        self.restored.expire(policies, now);
        let mut before = std::mem::take(&mut self.states);
        let mut has_changed = false;
        for (&key, policy) in policies {
            let was_active = policy.active().map(|active| active.preference);
            let session = |path: &Candidate| sessions.get(&path.session);
            let profile = (policy.candidates.first().and_then(session))
                .map(|session| &session.plan.profile)
                .filter(|profile| profile.failover.is_on());
            match profile {
                Some(profile) => {
                    let known = self.restored.take(key, policy).or(before.remove(&key));
                    let mut state = known.unwrap_or_default();
                    let paths = policy.candidates.iter();
                    let reports = Vec::from_iter(paths.map(|path| report(path, session(path))));
                    state.steer(key, policy, &reports, profile, now);
                    state.mark(policy);
                    self.states.insert(key, state);
                }
                None => PolicyState::default().mark(policy),
            }
            has_changed |= policy.active().map(|active| active.preference) != was_active;
        }
        let deadlines = self.states.values().filter_map(|state| state.deadline);
        self.deadline = deadlines.chain(self.restored.deadline()).min();
        has_changed
    }

    /// When `steer` must run again even if nothing changes.
    pub(crate) fn deadline(&self) -> Option<Monotonic> {
        self.deadline
    }

    /// The detours from before a restart, for policies whose lines have not all been read again.
    pub(crate) fn restored_detours(&self) -> impl Iterator<Item = Steering> {
        self.restored.detours()
    }

    pub(crate) fn save(&self, policies: &BTreeMap<PolicyKey, HeadendPolicy>) -> Vec<SavedPolicy> {
        let save = |(&key, state)| restored::save(key, state, policies.get(&key)?);
        let current = self.states.iter().filter_map(save);
        // If a policy has two entries, the later one wins when the file is read.
        self.restored.saved().cloned().chain(current).collect()
    }

    pub(crate) fn suspension(&self, key: PolicyKey, preference: u32) -> Option<&Suspension> {
        let (_, suspension) = self.states.get(&key)?.suspended.get(&preference)?;
        Some(suspension)
    }

    pub(crate) fn last_move(&self, key: PolicyKey) -> Option<&Move> {
        self.states.get(&key)?.last_move.as_ref()
    }
}

fn report(path: &Candidate, session: Option<&Session>) -> Report {
    if let Err(why) = &path.hops {
        return Report::Unusable(why.to_string());
    }
    let probing = session.and_then(|session| session.probing.as_ref());
    // One-way probes get no replies, so they say nothing about the path's health.
    let Some((session, probing)) = session.zip(probing.filter(|it| !it.setup.is_unanswered()))
    else {
        return Report::Nothing;
    };
    let anomalies = session.anomalies;
    let is_raised = |anomaly: Anomaly| anomaly.is_raised() && !anomalies.are_of_earlier_path;
    match (session.state(), probing.timing) {
        (State::Failed, timing) => Report::Failed {
            reason: session.reason().unwrap_or_default(),
            is_lossy: is_raised(anomalies.loss),
            timing,
        },
        (State::Active, Some(timing)) => Report::Active {
            is_slow: is_raised(anomalies.delay),
            is_lossy: is_raised(anomalies.loss),
            has_window: probing.selected().meter.last_window().is_some(),
            timing,
        },
        _ => Report::Nothing,
    }
}
