//! Gives pathd's dynamic candidates their segment lists.
//!
//! Another thread works out the advice, from a [`Job`]. A list that it proposes is first put on
//! trial, and goes to pathd only once its probes have come back.

mod backoff;
mod candidate;
mod doubts;
mod left_out;
mod rejections;
mod trial;
mod wanted;

use std::collections::BTreeMap;
use std::mem;
use std::sync::Arc;
use std::time::Duration;

use srpm_config::{Config, PolicyKey};
use srpm_plan::{FarEnd, HeadendPolicy};
use srpm_protocol::time::Monotonic;
use srpm_topology::Graph;
use srpm_topology::compute::{Advice, Job};
use srpm_view::EventKind;

use crate::measure::locate::{Searched, Suspect};
use crate::measure::session::Sessions;
use crate::policies::ComputedList;
use left_out::LeftOut;
use wanted::Wanted;

pub(crate) use candidate::Computed;

/// Each has up to six sessions, of 50 probes a second.
const MAX_TRIALS: usize = 64;
const TRIAL_POLL: Duration = Duration::from_millis(20);
const IDLE_POLL: Duration = Duration::from_secs(1);

/// A policy and a preference.
type Key = (PolicyKey, u32);

#[derive(Default)]
pub(crate) struct Computing {
    wanted: Wanted,
    candidates: BTreeMap<Key, Computed>,
    far_ends: BTreeMap<PolicyKey, FarEnd>,
    left_out: LeftOut,
    /// Something has changed since the last job was made.
    is_stale: bool,
    /// The candidates of the job that is running, each with its revision at the time.
    asked: Option<Vec<(Key, u64)>>,
    visit_at: Option<Monotonic>,
    changes: Changes,
}

/// What the node must act on.
#[derive(Clone, Copy, Default)]
pub(crate) struct Changes {
    pub sessions: bool,
    pub lists: bool,
}

impl Computing {
    /// Takes up the candidates that are to be computed, and forgets all others.
    pub(crate) fn follow(
        &mut self,
        config: &Config,
        policies: &BTreeMap<PolicyKey, HeadendPolicy>,
        now: Monotonic,
    ) {
        let wanted = Wanted::new(config, policies);
        if wanted == self.wanted {
            return;
        }
        let mut before = mem::take(&mut self.candidates);
        for key @ (policy, preference) in wanted.keys() {
            let mut known = before.remove(&key);
            known.iter_mut().for_each(Computed::forget_advice);
            let path = policies
                .get(&policy)
                .and_then(|it| it.candidate(preference));
            let new = || Some(Computed::new(path?.session.clone(), now));
            self.candidates
                .extend(known.or_else(new).map(|it| (key, it)));
        }
        self.far_ends.retain(|&policy, _| wanted.has_policy(policy));
        self.changes.lists |= !before.is_empty();
        self.changes.sessions |= before.values().any(|it| it.trial.is_some());
        self.visit_at = (!self.candidates.is_empty()).then_some(now);
        (self.wanted, self.is_stale) = (wanted, true);
    }

    /// Tells the plan how the computed paths are to be probed.
    pub(crate) fn mark(&self, policies: &mut BTreeMap<PolicyKey, HeadendPolicy>) {
        for (&(key, preference), computed) in &self.candidates {
            let paths = policies
                .get_mut(&key)
                .into_iter()
                .flat_map(|it| &mut it.candidates);
            for path in paths.filter(|it| it.preference == preference && it.constraints.is_some()) {
                let far_end = self.far_ends.get(&key).copied().unwrap_or_default();
                path.computed = Some(Box::new(computed.for_plan(far_end)));
            }
        }
    }

    pub(crate) fn graph_changed(&mut self) {
        self.is_stale = true;
    }

    /// For a new node, whose thread has lost the job, and whose pathd may have missed a list.
    pub(crate) fn resumed(mut self) -> Self {
        (self.asked, self.is_stale, self.changes.lists) = (None, true, true);
        self
    }

    /// `None` unless one is due. There is never more than one.
    pub(crate) fn next_job(&mut self, graph: &Arc<Graph>) -> Option<Job> {
        if !self.is_stale || self.asked.is_some() || self.candidates.is_empty() {
            return None;
        }
        let revision = |key| Some((key, self.candidates.get(&key)?.revision));
        self.asked = Some(self.wanted.keys().filter_map(revision).collect());
        self.is_stale = false;
        Some(
            self.wanted
                .job(graph, self.left_out.links(), &self.candidates),
        )
    }

    /// `None` if the job had no topology. The lists then stay as they are.
    pub(crate) fn take_advice(&mut self, advice: Option<Vec<Advice>>, now: Monotonic) {
        let asked = self.asked.take().unwrap_or_default();
        if advice.is_none() {
            let trials = self
                .candidates
                .values_mut()
                .filter_map(|it| it.trial.take());
            self.changes.sessions |= trials.count() > 0;
        }
        for ((key, revision), advice) in asked.into_iter().zip(advice.unwrap_or_default()) {
            if let Some(computed) = self.candidates.get_mut(&key)
                && computed.revision == revision
            {
                self.changes.sessions |= computed.take_advice(advice, now);
            }
        }
        self.visit_at = self.visit_at.map(|_| now);
    }

    pub(crate) fn deadline(&self) -> Option<Monotonic> {
        self.visit_at
    }

    /// Starts and judges trials, and moves the paths.
    pub(crate) fn run_due(&mut self, sessions: &mut Sessions, now: Monotonic) {
        if self.visit_at.is_none_or(|at| now < at) {
            return;
        }
        self.is_stale |= self.left_out.expire(now);
        for (&(policy, preference), computed) in &mut self.candidates {
            let (had_trial, revision) = (computed.trial.is_some(), computed.revision);
            let margin = self.wanted.margin;
            let (moved, seen) = computed.advance(sessions, margin, now);
            self.changes.sessions |= had_trial != computed.trial.is_some();
            self.is_stale |= revision != computed.revision;
            if let Some(seen) = seen {
                let known = self.far_ends.entry(policy).or_default();
                // One that restarts will be as it was.
                known.takes_way_back =
                    seen.takes_way_back || (seen.is_silent && known.takes_way_back);
                known.is_silent = seen.is_silent;
            }
            if let Some(moved) = moved {
                let event = EventKind::PathMoved(Box::new(moved.event(policy, preference)));
                sessions.event_log.record(&computed.session, event, now);
                (self.changes.sessions, self.changes.lists) = (true, true);
            }
        }
        let is_busy = self.start_trials(sessions, now);
        self.visit_at = Some(now + if is_busy { TRIAL_POLL } else { IDLE_POLL });
    }

    /// True while any runs or waits. Those for data that has no good path go first.
    fn start_trials(&mut self, sessions: &Sessions, now: Monotonic) -> bool {
        let running = self
            .candidates
            .values()
            .filter(|it| it.trial.is_some())
            .count();
        let due = self
            .candidates
            .iter_mut()
            .filter_map(|((policy, _), computed)| {
                let is_silent = self.far_ends.get(policy).is_some_and(|it| it.is_silent);
                let trial = computed.due_trial(sessions, is_silent, now)?;
                Some((computed, trial))
            });
        let mut due = Vec::from_iter(due);
        let is_busy = running + due.len() > 0;
        // The sessions of the last trial must have gone, or their results would count again.
        due.retain(|(computed, _)| !trial::has_sessions(&computed.session, sessions));
        due.sort_by_key(|(_, trial)| trial.purpose);
        for (computed, trial) in due.into_iter().take(MAX_TRIALS - running) {
            computed.trial = Some(trial);
            self.changes.sessions = true;
        }
        is_busy
    }

    pub(crate) fn take_changes(&mut self) -> Changes {
        mem::take(&mut self.changes)
    }

    pub(crate) fn lists(&self) -> Vec<ComputedList> {
        let list = |(&(policy, preference), computed): (&Key, &Computed)| {
            let labels = computed.in_use.as_ref()?.labels.iter();
            Some(ComputedList {
                policy,
                preference,
                labels: labels.map(|it| it.get()).collect(),
            })
        };
        self.candidates.iter().filter_map(list).collect()
    }

    /// A list whose trial has failed, for a search to find the link at fault.
    pub(crate) fn suspect(&self) -> Option<&Suspect> {
        self.candidates.values().find_map(|it| it.suspect.as_ref())
    }

    /// An automatic search has ended, for whichever path.
    pub(crate) fn searched(&mut self, Searched { labels, at_fault }: &Searched, now: Monotonic) {
        for computed in self.candidates.values_mut() {
            computed.suspect.take_if(|it| it.labels == *labels);
        }
        if !self.candidates.is_empty() {
            at_fault.iter().for_each(|&it| self.left_out.add(it, now));
            self.is_stale |= !at_fault.is_empty();
        }
    }

    pub(crate) fn get(&self, policy: PolicyKey, preference: u32) -> Option<&Computed> {
        self.candidates.get(&(policy, preference))
    }
}
