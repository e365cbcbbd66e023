//! The loss in force. One percent of it costs as much as a long link, so chance must not move it.

use std::mem;
use std::time::Duration;

use srpm_protocol::measure::{LossEstimator, LossSample};
use srpm_protocol::time::Monotonic;

use super::{Damping, Verdict};

/// The estimator gets the probes in portions of this many, or of this long.
const PORTION: u64 = 20;
const PORTION_TIME: Duration = Duration::from_secs(4);
/// A new rate must be three standard errors from the one in force, and this many times more or less.
const ERRORS: f64 = 1.5;
const MIN_RATIO: f64 = 1.5;
/// A rise rests on at least so many separate losses. One burst is an event, and no rate.
const MIN_BURSTS: f64 = 4.0;
/// How long extra probes follow a loss that is a surprise.
const DOUBT: Duration = Duration::from_secs(3);
/// From these percentages on, the loss of an ordinary or of an extra probe is none.
const SURPRISE_BELOW: [f64; 2] = [5.0, 0.5];

#[derive(Debug, Default)]
pub(super) struct Loss {
    in_force: f64,
    estimator: LossEstimator,
    portion: LossSample,
    portion_start: Monotonic,
    /// The lost probes since the last answered one, among the ordinary and the extra probes.
    runs: [u64; 2],
    has_new_estimate: bool,
    doubt_until: Monotonic,
    falling_since: Option<Monotonic>,
    ignored_before: Monotonic,
}

impl Loss {
    pub(super) fn in_force(&self) -> f64 {
        self.in_force
    }

    pub(super) fn falling_since(&self) -> Option<Monotonic> {
        self.falling_since
    }

    pub(super) fn is_in_doubt(&self, now: Monotonic) -> bool {
        now < self.doubt_until
    }

    /// The probes of an outage have had their effect.
    pub(super) fn ignore_probes_before(&mut self, now: Monotonic) {
        (self.ignored_before, self.runs) = (now, [0; 2]);
    }

    pub(super) fn add(
        &mut self,
        sent_at: Monotonic,
        is_lost: bool,
        is_extra: bool,
        now: Monotonic,
    ) {
        if sent_at < self.ignored_before {
            return;
        }
        let kind = usize::from(is_extra);
        if is_lost {
            self.runs[kind] += 1;
            if self.in_force < SURPRISE_BELOW[kind] {
                self.doubt_until = now + DOUBT;
            }
            return;
        }
        let run = mem::take(&mut self.runs[kind]);
        self.portion = self.portion + LossSample::burst(run + 1, run);
        if self.portion.sent >= PORTION || now.since(self.portion_start) >= PORTION_TIME {
            self.estimator.add(mem::take(&mut self.portion), now);
            (self.portion_start, self.has_new_estimate) = (now, true);
        }
    }

    pub(super) fn judge(&mut self, damping: &Damping, now: Monotonic) -> Option<Verdict> {
        mem::take(&mut self.has_new_estimate).then_some(())?;
        let sample = self.estimator.since_change();
        let percent = sample.percent();
        let is_clear = (percent - self.in_force).abs() > ERRORS * sample.error_percent();
        let is_rate = sample.lost as f64 >= MIN_BURSTS * sample.burst_length();
        let is_fall = is_clear && percent * MIN_RATIO < self.in_force;
        self.falling_since = self.falling_since.or(Some(now)).filter(|_| is_fall);
        let verdict = match self.falling_since {
            Some(since) if damping.hold_ends(since) <= now => Verdict::Fell,
            None if is_clear && is_rate && percent > MIN_RATIO * self.in_force => Verdict::Rose,
            _ => return None,
        };
        self.in_force = if is_rate { percent } else { 0.0 };
        self.falling_since = None;
        Some(verdict)
    }
}
