//! Moves a policy's data off a candidate path whose session has failed or is anomalous. pathd's own
//! choice stays as it is; zebra is given another segment list in its place.

mod choice;
mod fastest;
mod health;
mod own_share;
mod policy_state;
mod restored;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use srpm_config::PolicyKey;
use srpm_plan::{Candidate, HeadendPolicy};
use srpm_protocol::time::Monotonic;
use srpm_view::{self as view, State};

use crate::measure::session::{Session, Sessions};
use crate::policies::Steering;
use crate::saved_state::SavedPolicy;
use fastest::Speed;
use health::Report;
use own_share::RoundTrip;
use policy_state::PolicyState;
use restored::Restored;

pub(crate) use choice::Suspension;
pub(crate) use policy_state::Move;

#[derive(Default)]
pub(crate) struct Failover {
    states: BTreeMap<PolicyKey, PolicyState>,
    restored: Restored,
    deadline: Option<Monotonic>,
    /// The moves that nobody has been told of, each with the session of its new path.
    pub moves: Vec<(String, view::Failover)>,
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
            let profile = (policy.candidates.iter().find_map(session))
                .map(|session| &session.plan.profile)
                .filter(|profile| profile.failover.is_on());
            match profile {
                Some(profile) => {
                    let known = self.restored.take(key, policy).or(before.remove(&key));
                    let mut state = known.unwrap_or_default();
                    let reports = reports(&policy.candidates, sessions);
                    let timed = (policy.candidates.iter())
                        .filter(|_| profile.failover.to_fastest.is_some());
                    let speeds = Vec::from_iter(timed.map(|it| Speed::of(session(it)?)));
                    let has_moved = state.steer(policy, (&reports, &speeds), profile, now);
                    state.mark(policy);
                    let moved = state.last_move.as_ref().filter(|_| has_moved);
                    self.moves
                        .extend(moved.and_then(|it| event(key, policy, it)));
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

fn event(key: PolicyKey, policy: &HeadendPolicy, moved: &Move) -> Option<(String, view::Failover)> {
    let event = view::Failover {
        policy: key,
        from: moved.from,
        to: moved.to,
        reason: moved.reason.clone(),
    };
    Some((policy.candidate(moved.to)?.session.clone(), event))
}

fn reports(paths: &[Candidate], sessions: &Sessions) -> Vec<Report> {
    let sessions = Vec::from_iter(paths.iter().map(|path| (path, sessions.get(&path.session))));
    let round_trips = Vec::from_iter(sessions.iter().map(|&(path, it)| RoundTrip::of(path, it)));
    let report = |nth: usize| {
        let ((path, session), (before, rest)) = (sessions[nth], round_trips.split_at(nth));
        let others = before.iter().chain(&rest[1..]).flatten();
        report(path, session.zip(rest[0].as_ref()), others)
    };
    (0..paths.len()).map(report).collect()
}

fn report<'a>(
    path: &Candidate,
    own: Option<(&Session, &RoundTrip)>,
    others: impl Iterator<Item = &'a RoundTrip> + Clone,
) -> Report {
    if let Err(why) = &path.hops {
        return Report::Unusable(why.to_string());
    }
    let probing = own.and_then(|(session, _)| session.probing.as_ref());
    // One-way probes get no replies, so they say nothing about the path's health.
    let Some(((session, round_trip), probing)) =
        own.zip(probing.filter(|it| !it.setup.is_unanswered()))
    else {
        return Report::Nothing;
    };
    let is_lossy = round_trip.is_lossy(others.clone());
    match (session.state(), probing.timing) {
        (State::Failed, _) => Report::Failed {
            reason: session.reason().unwrap_or_default(),
            is_lossy,
            timing: probing.timing_of_failure(),
            survivor: probing.timing_of_survivor(),
        },
        (State::Active, Some(timing)) => Report::Active {
            delay: round_trip.own_delay(others),
            is_lossy,
            has_window: probing.selected().meter.last_window().is_some(),
            timing,
        },
        _ => Report::Nothing,
    }
}
