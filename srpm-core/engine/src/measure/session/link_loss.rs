//! The loss that a link advertises: an estimate from many windows, with its outages.

use std::time::Duration;

use srpm_protocol::measure::{
    LossEstimator, LossRuns, LossSample, MAX_COUNTED_OUTAGE, OUTAGE_RECURRENCE, Outage, ProbeLoss,
};
use srpm_protocol::time::Monotonic;

/// On a link that loses in bursts, a failure is an outage only once it has lasted this many.
const BURSTS_IN_AN_OUTAGE: f64 = 6.0;
/// A responder that numbers its answers leaves a few losses undirected each time that it restarts.
/// Up to this percentage they are taken for that.
const MAX_UNDIRECTED_PERCENT: f64 = 1.0;

#[derive(Default)]
pub(crate) struct LinkLoss {
    forward: LossEstimator,
    undirected: LossEstimator,
    /// Of counted data, or of a bundle's members. It stands in for the probes' while it is fed.
    other: Option<LossEstimator>,
    is_responder_stateful: bool,
    last_outage: Option<Monotonic>,
}

impl LinkLoss {
    /// `None` before the first window, and while losses have no known direction, unless they may
    /// all be taken for forward ones.
    pub(crate) fn estimate(&self, may_be_upper_bound: bool) -> Option<LossSample> {
        if let Some(other) = &self.other {
            return other.estimate();
        }
        let (forward, undirected) = (self.forward.estimate()?, self.undirected.estimate()?);
        match self.has_undirected() {
            false => Some(forward),
            true if may_be_upper_bound => Some(undirected.with_losses_of(forward)),
            true => None,
        }
    }

    /// Whether so many losses have no direction that the forward loss is not known.
    pub(crate) fn has_undirected(&self) -> bool {
        let allowed = if self.is_responder_stateful {
            MAX_UNDIRECTED_PERCENT
        } else {
            0.0
        };
        self.other.is_none()
            && self
                .undirected
                .estimate()
                .is_some_and(|it| it.percent() > allowed)
    }

    /// Call it at every turn, before [`Self::window_closed`].
    pub(super) fn follow_outages(
        &mut self,
        runs: &mut LossRuns,
        interval: Duration,
        now: Monotonic,
    ) {
        let Some(Outage { length, loss, .. }) = runs.take_outage() else {
            return;
        };
        let is_lossy = self.estimate(true).is_some_and(|it| it.lost > 0);
        let recurs = self
            .last_outage
            .is_some_and(|at| now.since(at) <= OUTAGE_RECURRENCE);
        let is_short = length.is_some_and(|it| it <= MAX_COUNTED_OUTAGE);
        if is_short && (is_lossy || recurs) {
            self.add_probes(loss, now);
        } else {
            *self = Self::default();
        }
        self.last_outage = is_short.then_some(now);
        self.set_patience(runs, interval);
    }

    /// `is_stateful` is `None` for a window without an answer.
    pub(super) fn window_closed(
        &mut self,
        runs: &mut LossRuns,
        is_stateful: Option<bool>,
        interval: Duration,
        now: Monotonic,
    ) {
        self.is_responder_stateful = is_stateful.unwrap_or(self.is_responder_stateful);
        self.add_probes(runs.take(), now);
        self.set_patience(runs, interval);
    }

    /// `None` goes back to the link's own probes.
    pub(super) fn add_other(&mut self, sample: Option<LossSample>, now: Monotonic) {
        match sample {
            Some(sample) => self.other.get_or_insert_default().add(sample, now),
            None => self.other = None,
        }
    }

    fn add_probes(&mut self, loss: ProbeLoss, now: Monotonic) {
        let add = match loss.has_failure {
            true => LossEstimator::add_with_outage,
            false => LossEstimator::add,
        };
        add(&mut self.forward, loss.forward, now);
        add(&mut self.undirected, loss.undirected, now);
    }

    /// Without this, a link that keeps failing for a moment would be withdrawn each time.
    fn set_patience(&self, runs: &mut LossRuns, interval: Duration) {
        let burst = (self.forward.burst_length()).max(self.undirected.burst_length());
        let seconds = BURSTS_IN_AN_OUTAGE * (burst - 1.0) * interval.as_secs_f64();
        let more = Duration::from_secs_f64(seconds.min(MAX_COUNTED_OUTAGE.as_secs_f64()));
        runs.outage_after = MAX_COUNTED_OUTAGE.min(LossRuns::default().outage_after + more);
    }
}
