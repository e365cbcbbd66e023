//! One dynamic candidate: the path that it has, and the one that it may get.

use std::sync::Arc;
use std::time::Duration;

use srpm_config::PolicyKey;
use srpm_plan::FarEnd;
use srpm_protocol::mpls::Labels;
use srpm_protocol::time::Monotonic;
use srpm_topology::compute::{Advice, Measure, Path};
use srpm_view::{PathMove, State};

use super::backoff::Backoff;
use super::doubts::Doubts;
use super::rejections::Rejections;
use super::trial::{Purpose, Trial, Tried, Verdict, one_way_us};
use crate::measure::locate::Suspect;
use crate::measure::session::Sessions;

/// The IGP's news of one change comes in parts, so a moment without a path withdraws nothing.
const GRACE: Duration = Duration::from_secs(2);
/// The first and the longest wait between checks of the path in use.
const CHECKS: (Duration, Duration) = (Duration::from_secs(10), Duration::from_secs(60));
/// A search has had its chance by then.
const FAILED_CHECKS_TO_DOUBT: u32 = 2;
const FAILED_TRIALS_TO_DOUBT: u32 = 4;
const FAILED_CHECKS_TO_WITHDRAW: u32 = 3;
/// Searches run one at a time, so a list that stays dead asks for few.
const FAILURES_FOR_A_SEARCH: u32 = 8;
const NEW_LABELS: &str = "the IGP's costs or SIDs have changed, so the same path has new labels";

pub(crate) struct Computed {
    /// The name of the candidate's own session.
    pub session: String,
    pub in_use: Option<Arc<Path>>,
    pub last_move: Option<Move>,
    /// How often it has left a path, for another or for none.
    pub moves: u64,
    /// `None` until there is some for the path in use and today's constraints.
    pub advice: Option<Advice>,
    pub trial: Option<Trial>,
    /// Counts what makes an advice that is on its way out of date.
    pub(super) revision: u64,
    pub(super) suspect: Option<Suspect>,
    pub(super) doubts: Doubts,
    /// When the advice last had a path.
    had_path_at: Monotonic,
    tried: Option<Tried>,
    rejections: Rejections,
    checks: Option<Backoff>,
    /// How many in a row have lost their probes.
    failed_checks: u32,
    /// Its session was active at the last look.
    was_active: bool,
}

#[derive(Clone)]
pub(crate) struct Move {
    pub at: Monotonic,
    pub from: Option<Arc<Path>>,
    pub to: Option<Arc<Path>>,
    pub reason: String,
}

impl Computed {
    pub(super) fn new(session: String, now: Monotonic) -> Self {
        Self {
            session,
            in_use: None,
            tried: None,
            last_move: None,
            moves: 0,
            advice: None,
            trial: None,
            revision: 0,
            suspect: None,
            had_path_at: now,
            doubts: Doubts::default(),
            rejections: Rejections::default(),
            checks: None,
            failed_checks: 0,
            was_active: false,
        }
    }

    pub(super) fn for_plan(&self, far_end: FarEnd) -> srpm_plan::Computed {
        srpm_plan::Computed {
            way_back: self.in_use.as_ref().and_then(|it| it.way_back.clone()),
            far_end,
            trials: (self.trial.iter().flat_map(|it| it.for_plan(&self.session))).collect(),
        }
    }

    pub(super) fn forget_advice(&mut self) {
        (self.advice, self.revision) = (None, self.revision + 1);
    }

    /// True if the sessions must be planned again.
    pub(super) fn take_advice(&mut self, advice: Advice, now: Monotonic) -> bool {
        if self.advice.as_ref().is_none_or(|it| it.no_path.is_none()) {
            self.had_path_at = now;
        }
        let mut has_changed = false;
        if let Some((old, new)) = self.in_use.as_mut().zip(advice.kept.as_ref())
            && old.labels == new.labels
        {
            has_changed = old.way_back != new.way_back;
            *old = new.clone();
        }
        self.advice = Some(advice);
        let is_wanted = self.trial.as_ref().is_none_or(|trial| match trial.purpose {
            Purpose::Check => self.due_proposal(now).is_none(),
            purpose => {
                (self.proposals()).any(|it| it.0.labels == trial.path.labels && it.1 == purpose)
            }
        });
        has_changed | self.trial.take_if(|_| !is_wanted).is_some()
    }

    /// Why the proposed path's last trial failed.
    pub(crate) fn rejection(&self) -> Option<&str> {
        let proposed = &self.advice.as_ref()?.proposal.as_ref()?.path;
        let (path, purpose, _) = self.proposals().find(|it| it.0 == proposed)?;
        self.rejections.get(path, purpose).map(|it| it.why.as_str())
    }

    /// One way, by its own session or else by its last trial.
    pub(crate) fn measured_delay_us(&self, sessions: &Sessions) -> Option<f64> {
        let session = sessions.get(&self.session)?;
        let by_trial =
            || (self.tried?.still_true(session)).filter(|_| session.state() != State::Failed);
        one_way_us(self.in_use.as_ref()?, session).or_else(by_trial)
    }

    /// The move that it has made, and what a trial has just shown of the endpoint.
    pub(super) fn advance(
        &mut self,
        sessions: &Sessions,
        margin: u32,
        now: Monotonic,
    ) -> (Option<Move>, Option<FarEnd>) {
        self.rejections.forgive(now);
        if self.doubts.expire(now) {
            self.forget_advice();
        }
        let state = self.state(sessions);
        match state {
            Some(State::Active) => self.failed_checks = 0,
            // What the last check showed no longer holds.
            Some(State::Failed) if self.was_active => self.checks = None,
            _ => {}
        }
        self.was_active = state == Some(State::Active);
        let trial = self.trial.as_ref().filter(|_| self.advice.is_some());
        let verdict = trial.and_then(|it| it.verdict(&self.session, sessions, margin, now));
        match verdict.and_then(|it| Some((self.trial.take()?, it))) {
            Some((trial, verdict)) => self.conclude(&trial, verdict, now),
            None => (
                self.adopt(now).or_else(|| self.withdraw(sessions, now)),
                None,
            ),
        }
    }

    pub(super) fn due_trial(
        &self,
        sessions: &Sessions,
        is_endpoint_silent: bool,
        now: Monotonic,
    ) -> Option<Trial> {
        let advice = self.advice.as_ref().filter(|_| self.trial.is_none())?;
        let (path, purpose) = self.due_proposal(now).or_else(|| {
            let path =
                (self.in_use.as_ref()).filter(|_| self.checks.is_none_or(|it| it.is_over(now)))?;
            let is_in_doubt = is_endpoint_silent
                || self.state(sessions) == Some(State::Failed)
                || (self.tried.is_some() && self.measured_delay_us(sessions).is_none());
            // A check would hold up the next trial of a list that is needed.
            let is_leaving = self.proposals().any(|it| it.1 == Purpose::Urgent);
            (is_in_doubt && !is_leaving).then_some((path, Purpose::Check))
        })?;
        Some(Trial {
            purpose,
            path: path.clone(),
            old: advice.kept.clone().filter(|_| purpose >= Purpose::Planned),
            began: now,
        })
    }

    fn due_proposal(&self, now: Monotonic) -> Option<(&Arc<Path>, Purpose)> {
        let mut all = self.proposals().map(|(path, purpose, _)| (path, purpose));
        all.find(|&(path, purpose)| {
            (self.rejections.get(path, purpose)).is_none_or(|it| it.backoff.is_over(now))
        })
    }

    /// The lists that it should have in place of its own, the better first.
    fn proposals(&self) -> impl Iterator<Item = (&Arc<Path>, Purpose, &str)> {
        let advice = self.advice.as_ref();
        let kept = advice.and_then(|it| it.kept.as_ref());
        let better = advice.and_then(|it| it.proposal.as_ref()).map(|proposal| {
            let purpose = match (kept, proposal.gains_in) {
                (None, _) => Purpose::Urgent,
                (_, Some(Measure::Delay)) => Purpose::Faster,
                _ => Purpose::Planned,
            };
            (&proposal.path, purpose, proposal.reason.as_str())
        });
        let all = better
            .into_iter()
            .chain(kept.map(|it| (it, Purpose::Urgent, NEW_LABELS)));
        all.filter(|it| !self.has(&it.0.labels))
    }

    fn has(&self, labels: &Labels) -> bool {
        self.in_use.as_ref().is_some_and(|it| it.labels == *labels)
    }

    fn state(&self, sessions: &Sessions) -> Option<State> {
        sessions.get(&self.session).map(|it| it.state())
    }

    fn conclude(
        &mut self,
        trial: &Trial,
        verdict: Verdict,
        now: Monotonic,
    ) -> (Option<Move>, Option<FarEnd>) {
        let last = self.checks.filter(|it| !it.is_forgiven(now));
        let next_check = Some(Backoff::after(last, CHECKS, now));
        match verdict {
            Verdict::Works(far_end, tried) => {
                self.checks = match (far_end.is_silent, trial.purpose) {
                    (true, _) => next_check,
                    (false, Purpose::Check) => Some(Backoff::after(None, CHECKS, now)),
                    (false, _) => None,
                };
                let proposed = self.proposals().find(|it| it.0.labels == trial.path.labels);
                let moved = proposed.map(|(path, _, reason)| (path.clone(), reason.to_owned()));
                let moved = moved.map(|(path, reason)| self.move_to(Some(path), reason, now));
                if self.has(&trial.path.labels) {
                    (self.tried, self.failed_checks) = (tried, 0);
                }
                return (moved, Some(far_end));
            }
            Verdict::Fails(_, suspect) if trial.purpose == Purpose::Check => {
                self.checks = next_check;
                self.failed_checks += u32::from(suspect.is_some());
                if self.failed_checks == FAILED_CHECKS_TO_DOUBT {
                    self.doubt(&trial.path, now);
                }
                self.suspect = suspect.filter(|_| self.failed_checks % FAILURES_FOR_A_SEARCH == 1);
            }
            Verdict::Fails(why, suspect) => {
                let failures = self.rejections.add(trial, why, now);
                let is_located = self.advice.as_ref().is_some_and(|it| it.no_path.is_some());
                let suspect = suspect.filter(|_| !is_located);
                let is_stuck =
                    trial.purpose == Purpose::Urgent && failures >= FAILED_TRIALS_TO_DOUBT;
                if is_stuck && suspect.is_some() {
                    self.doubt(&trial.path, now);
                }
                // At the first try, routers on the way may not have had their labels yet.
                if failures % FAILURES_FOR_A_SEARCH == 2 {
                    self.suspect = suspect;
                }
            }
            Verdict::NotFaster(why) => drop(self.rejections.add(trial, why, now)),
        }
        (None, None)
    }

    fn doubt(&mut self, path: &Arc<Path>, now: Monotonic) {
        if self.doubts.add(path, now) {
            self.forget_advice();
        }
    }

    /// Follows the IGP where that has taken the labels in use onto the very path that is advised.
    fn adopt(&mut self, now: Monotonic) -> Option<Move> {
        let proposal = self.advice.as_ref()?.proposal.as_ref()?;
        let (old, new) = (self.in_use.as_ref()?, &proposal.path);
        (old.labels == new.labels && !old.has_links_of(new)).then_some(())?;
        Some(self.move_to(Some(new.clone()), proposal.reason.clone(), now))
    }

    /// Leaves the candidate without a list, so that pathd takes the next one.
    fn withdraw(&mut self, sessions: &Sessions, now: Monotonic) -> Option<Move> {
        let reason = self.reason_to_withdraw(sessions, now)?;
        Some(self.move_to(None, reason, now))
    }

    fn reason_to_withdraw(&self, sessions: &Sessions, now: Monotonic) -> Option<String> {
        let (_, advice) = self.in_use.as_ref().zip(self.advice.as_ref())?;
        if self.failed_checks >= FAILED_CHECKS_TO_WITHDRAW {
            return Some("no probe comes back over it".into());
        }
        if let Some(kept) = &advice.kept {
            // The old labels take the data where it was not meant to go.
            let rejected = self.rejections.get(kept, Purpose::Urgent);
            let rejected =
                rejected.filter(|it| it.backoff.failures > 1 && !self.has(&kept.labels))?;
            return Some(format!("{NEW_LABELS}; under those, {}", rejected.why));
        }
        // A path that loses some packets is better than none.
        if advice.is_in_use_left_out && self.state(sessions) != Some(State::Failed) {
            return None;
        }
        match (&advice.no_path, &advice.proposal) {
            (Some(why), _) => Some(why.clone()).filter(|_| now >= self.had_path_at + GRACE),
            (None, proposal) => {
                let (proposal, why) = proposal.as_ref().zip(self.rejection())?;
                Some(format!("{}; on the next best path, {why}", proposal.reason))
            }
        }
    }

    fn move_to(&mut self, to: Option<Arc<Path>>, reason: String, now: Monotonic) -> Move {
        let from = std::mem::replace(&mut self.in_use, to.clone());
        let is_same_path = (from.as_ref().zip(to.as_ref())).is_some_and(|(a, b)| a.has_links_of(b));
        if let Some(to) = &to {
            self.rejections.forget(&to.labels);
            self.doubts.forget(to);
        }
        (self.tried, self.suspect, self.failed_checks) = (None, None, 0);
        self.forget_advice();
        let moved = Move {
            at: now,
            from,
            to,
            reason,
        };
        if !is_same_path {
            self.moves += u64::from(moved.from.is_some());
            self.last_move = Some(moved.clone());
        }
        moved
    }
}

impl Move {
    pub(super) fn event(self, policy: PolicyKey, preference: u32) -> PathMove {
        let routers =
            |path: &Option<Arc<Path>>| path.iter().flat_map(|it| it.routers.clone()).collect();
        let labels = self
            .to
            .iter()
            .flat_map(|it| it.labels.iter().map(|it| it.get()));
        PathMove {
            policy,
            preference,
            previous_routers: routers(&self.from),
            routers: routers(&self.to),
            labels: labels.collect(),
            reason: self.reason,
        }
    }
}
