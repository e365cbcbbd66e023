//! A policy as its customer sees it: the figures of whichever path has carried its data.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use srpm_config::PolicyKey;
use srpm_plan::{HeadendPolicy, Idle};
use srpm_protocol::measure::{FineHistogram, Traced};
use srpm_protocol::time::Monotonic;
use srpm_view::State;

use super::Sessions;
use crate::measure::session::{Session, Slot};

#[derive(Default)]
pub(crate) struct ServiceLevel {
    /// `None` while its probes cannot tell.
    pub is_up: Option<bool>,
    pub delays: FineHistogram,
    /// The probes whose fate is known, and those of them that are not known to have arrived.
    pub probes: u64,
    pub lost: u64,
    /// Down and then up, until `counted_until`.
    times: [Duration; 2],
    counted_until: Monotonic,
    /// The session of the path that has the data, and since when.
    carrier: Option<(Slot, Monotonic)>,
    /// The last probes of a path that has failed are given up only after the data has left it.
    former_carrier: Option<(Slot, Range<Monotonic>)>,
}

impl ServiceLevel {
    /// How long it has been up, or down.
    pub(crate) fn time(&self, is_up: bool, now: Monotonic) -> Duration {
        let is_running = !is_up && self.is_up == Some(false);
        let running = is_running.then(|| now.since(self.counted_until));
        self.times[usize::from(is_up)] + running.unwrap_or_default()
    }

    /// Time counts as up only once a probe has arrived. An outage therefore begins with the last
    /// probe that did, and not when the session has noticed.
    fn set_up(&mut self, is_up: Option<bool>, now: Monotonic) {
        match (std::mem::replace(&mut self.is_up, is_up), is_up) {
            (Some(true), Some(true)) => {}
            (Some(true), None) => self.count(true, now),
            (Some(_), _) => self.count(false, now),
            (None, _) => self.counted_until = now,
        }
    }

    fn count(&mut self, was_up: bool, until: Monotonic) {
        self.times[usize::from(was_up)] += until.since(self.counted_until);
        self.counted_until = self.counted_until.max(until);
    }

    fn is_carried_by(&self, slot: Slot) -> bool {
        self.carrier.is_some_and(|it| it.0 == slot)
    }

    fn hand_to(&mut self, slot: Option<Slot>, now: Monotonic) {
        if self.carrier.map(|it| it.0) != slot {
            let former = std::mem::replace(&mut self.carrier, slot.map(|it| (it, now)));
            self.former_carrier = former.map(|(slot, since)| (slot, since..now));
        }
    }

    /// Its slot may now go to another session.
    pub(super) fn forget(&mut self, slot: Slot) {
        self.carrier.take_if(|it| it.0 == slot);
        self.former_carrier.take_if(|it| it.0 == slot);
    }

    fn add(&mut self, slot: Slot, traced: Traced) {
        match traced {
            Traced::Answered { two_way, forward } if self.is_carried_by(slot) => {
                self.delays.add(two_way, forward)
            }
            Traced::Answered { .. } => {}
            Traced::Settled { sent_at, is_lost } => {
                let former = self.former_carrier.as_ref();
                let counts = (self.carrier).is_some_and(|it| it.0 == slot && it.1 <= sent_at)
                    || former.is_some_and(|it| it.0 == slot && it.1.contains(&sent_at));
                self.probes += u64::from(counts);
                self.lost += u64::from(counts && is_lost);
                if counts && !is_lost && self.is_up == Some(true) {
                    self.count(true, sent_at);
                }
            }
        }
    }

    pub(super) fn clear(&mut self, now: Monotonic) {
        (self.delays, self.probes, self.lost) = Default::default();
        (self.times, self.counted_until) = (Default::default(), now);
    }
}

impl Session {
    /// Whether data on its path arrives. `None` if its probes cannot tell.
    fn delivers(&self) -> Option<bool> {
        if let Err(why) = &self.plan.path {
            return matches!(why, Idle::Unroutable(_)).then_some(false);
        }
        let is_answered = !self.probing.as_ref()?.setup.is_unanswered();
        let state = self.state();
        (is_answered && state != State::Idle).then_some(state == State::Active)
    }
}

impl Sessions {
    /// `None` for a policy that is not measured.
    pub(crate) fn service_level(&self, policy: PolicyKey) -> Option<&ServiceLevel> {
        self.service_levels.get(&policy)
    }

    /// Call it whenever the active paths have been chosen.
    pub(crate) fn follow_active_paths(
        &mut self,
        policies: &BTreeMap<PolicyKey, HeadendPolicy>,
        now: Monotonic,
    ) {
        let mut levels = std::mem::take(&mut self.service_levels);
        levels.retain(|key, _| policies.contains_key(key) && self.paths_of(*key).next().is_some());
        for (&key, policy) in policies {
            if self.paths_of(key).next().is_some() {
                let slot =
                    (policy.active()).and_then(|it| self.by_name.get(it.session.as_str()).copied());
                let level = levels.entry(key).or_default();
                level.hand_to(slot, now);
                level.set_up(
                    slot.map_or(Some(false), |it| self.sessions[it].delivers()),
                    now,
                );
            }
        }
        self.service_levels = levels;
    }

    /// Adds what has become of a session's probes to its policy's figures.
    pub(super) fn update_service_level(&mut self, slot: Slot, now: Monotonic) {
        let session = &mut self.sessions[slot];
        let Some(policy) = session.plan.subject.policy() else {
            return;
        };
        let mut level = self.service_levels.get_mut(&policy);
        if let Some(probing) = &mut session.probing {
            let selected = probing.selected().id;
            for flow in &mut probing.ranked_flows {
                let traces = flow.meter.trace();
                if let Some(level) = level.as_mut().filter(|_| flow.id == selected) {
                    traces.for_each(|it| level.add(slot, it));
                }
            }
        }
        if let Some(level) = level.filter(|it| it.is_carried_by(slot)) {
            level.set_up(session.delivers(), now);
        }
    }
}
