//! One metric: what was measured, what is advertised, and when the one becomes the other.

use std::fmt;

use srpm_protocol::time::Monotonic;

use super::policy::{Bound, MetricPolicy};
use crate::metrics::Metric;
use crate::observation::{Delays, Observation};

/// After this many windows in a row with too few samples, the last value is stale.
const MAX_STARVED_WINDOWS: u32 = 10;

/// Why an advertisement was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    FirstResult,
    Threshold,
    Accelerated,
    AnomalyRaised,
    AnomalyCleared,
    /// Sent along with another delay metric, so that both describe the same window.
    Alongside,
    Configured,
    NoLongerMeasured,
    SessionDown,
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::FirstResult => "first result",
            Self::Threshold => "threshold crossed",
            Self::Accelerated => "accelerated threshold crossed",
            Self::AnomalyRaised => "A bit set",
            Self::AnomalyCleared => "A bit cleared",
            Self::Alongside => "with another delay metric",
            Self::Configured => "configuration changed",
            Self::NoLongerMeasured => "withdrawn: no longer measured",
            Self::SessionDown => "withdrawn: session not active",
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Advertisement {
    pub at: Monotonic,
    pub cause: Cause,
}

/// A measured value as it is advertised, before any offset or rounding.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MeasuredValue {
    pub value: f64,
    /// The maximum of min/max delay. For the other metrics it is `value`.
    pub peak: f64,
    pub anomalous: bool,
}

impl MeasuredValue {
    pub fn new(value: f64, peak: f64, anomalous: bool) -> Self {
        Self {
            value,
            peak,
            anomalous,
        }
    }
}

/// A metric's value. For min/max delay, `value` is the minimum and `peak` the maximum; for the
/// other metrics they are equal. Thresholds use `value`, since one packet can set the maximum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Figure {
    pub value: f64,
    pub peak: f64,
}

impl Figure {
    fn is_beyond(self, bound: Bound) -> bool {
        match bound {
            Bound::Upper(upper) => self.peak > upper,
            Bound::Lower(lower) => self.value < lower,
        }
    }
}

enum Reading {
    Figure(Figure),
    TooFewSamples,
    Unknowable,
}

impl Reading {
    fn of(metric: Metric, observation: Observation, minimum_samples: u64) -> Self {
        let of_delays = |figures: fn(Delays) -> (f64, f64)| {
            (observation.delays).map(|delays| (delays.samples, figures(delays)))
        };
        let counted = match (metric, observation.packets) {
            (Metric::Delay, _) => of_delays(|delays| (delays.average, delays.average)),
            (Metric::MinMax, _) => of_delays(|delays| (delays.min, delays.max)),
            (Metric::Variation, _) => of_delays(|delays| (delays.variation(), delays.variation())),
            (Metric::Loss, None) => return Self::Unknowable,
            (Metric::Loss, Some(packets)) => {
                (packets.percent_lost()).map(|percent| (packets.sent, (percent, percent)))
            }
        };
        match counted.filter(|&(samples, _)| samples >= minimum_samples) {
            Some((_, (value, peak))) => Self::Figure(Figure { value, peak }),
            None => Self::TooFewSamples,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Health {
    #[default]
    Normal,
    Anomalous,
    /// At or below the lower bound since then.
    Recovering(Monotonic),
}

#[derive(Debug, Default)]
pub(super) struct Track {
    /// The session's windows pooled so far into this metric's window, and their number.
    gathered: Option<(Observation, u32)>,
    starved_windows: u32,
    last_window_end: Monotonic,
    measured: Option<Figure>,
    health: Health,
    is_down: bool,
    pub advertised: Option<Figure>,
    pub a_bit: bool,
    pub last: Option<Advertisement>,
}

impl Track {
    pub(super) fn observe(
        &mut self,
        metric: Metric,
        observation: Observation,
        now: Monotonic,
        policy: &MetricPolicy,
    ) {
        let (pooled, windows) = match self.gathered.take() {
            Some((earlier, windows)) => (earlier.pooled(observation), windows + 1),
            None => (observation, 1),
        };
        if windows < policy.windows {
            self.gathered = Some((pooled, windows));
            return;
        }
        self.is_down = false;
        let reading = Reading::of(metric, pooled, policy.minimum_samples);
        let length = now.since(std::mem::replace(&mut self.last_window_end, now));
        if let Health::Recovering(since) = &mut self.health
            && !matches!(reading, Reading::Figure(_))
        {
            // Unmeasured time does not count towards recovery.
            *since = (*since + length).min(now);
        }
        match reading {
            Reading::Figure(figure) => {
                (self.measured, self.starved_windows) = (Some(figure), 0);
                self.judge(now, policy);
            }
            Reading::TooFewSamples if self.starved_windows + 1 < MAX_STARVED_WINDOWS => {
                self.starved_windows += 1;
            }
            Reading::TooFewSamples | Reading::Unknowable => self.measured = None,
        }
    }

    /// Drops the windows pooled so far, because the session has failed and they do not belong with
    /// later ones.
    pub(super) fn interrupt(&mut self) {
        self.gathered = None;
        if let Health::Recovering(_) = self.health {
            self.health = Health::Anomalous;
        }
    }

    pub(super) fn measured_value(&self) -> Option<MeasuredValue> {
        let Figure { value, peak } = self.advertised?;
        Some(MeasuredValue::new(value, peak, self.a_bit))
    }

    /// Takes an earlier run's value, as if it had been measured and advertised long ago.
    pub(super) fn resume(&mut self, earlier: MeasuredValue) {
        let MeasuredValue {
            value,
            peak,
            anomalous,
        } = earlier;
        if self.measured.is_some() || self.advertised.is_some() {
            return;
        }
        self.measured = Some(Figure { value, peak });
        (self.advertised, self.a_bit) = (self.measured, anomalous);
        if anomalous {
            self.health = Health::Anomalous;
        }
    }

    pub(super) fn forget(&mut self) {
        self.interrupt();
        self.measured = None;
    }

    pub(super) fn withdraw(&mut self) {
        (self.measured, self.is_down) = (None, true);
    }

    pub(super) fn judge(&mut self, now: Monotonic, policy: &MetricPolicy) {
        let Some(bounds) = policy.peak_anomaly.or(policy.anomaly) else {
            self.health = Health::Normal;
            return;
        };
        let Some(Figure { value, peak }) = self.measured else {
            return;
        };
        let value = policy.peak_anomaly.map_or(value, |_| peak);
        self.health = match self.health {
            _ if value > bounds.upper => Health::Anomalous,
            Health::Normal => Health::Normal,
            _ if value > bounds.lower => Health::Anomalous,
            Health::Anomalous => Health::Recovering(now),
            // A whole advertisement interval, as RFC 8570 §5 asks.
            Health::Recovering(since) if now.since(since) >= policy.interval => Health::Normal,
            recovering => recovering,
        };
    }

    /// The advertisement that is called for, at the earliest time it may be made.
    pub(super) fn pending(&self, metric: Metric, policy: &MetricPolicy) -> Option<Advertisement> {
        let (at_once, in_turn) = (Monotonic::default(), self.next_turn(policy));
        // A metric that comes and goes from window to window must not flood at that pace.
        let is_flapping = (self.last).is_some_and(|last| last.cause == Cause::NoLongerMeasured);
        let is_anomalous = self.health != Health::Normal;
        let (at, cause) = match (self.advertised, self.measured) {
            (None, None) => return None,
            (None, Some(_)) if is_flapping => (in_turn, Cause::FirstResult),
            (None, Some(_)) => (at_once, Cause::FirstResult),
            (Some(_), None) if self.is_down => (at_once, Cause::SessionDown),
            (Some(_), None) => (in_turn, Cause::NoLongerMeasured),
            _ if is_anomalous && !self.a_bit => (at_once, Cause::AnomalyRaised),
            _ if self.a_bit && !is_anomalous => (at_once, Cause::AnomalyCleared),
            (Some(old), Some(new)) => {
                let has_moved = match metric {
                    Metric::Loss => policy.threshold.is_crossed_by_loss(old.value, new.value),
                    _ => policy.threshold.is_crossed(old.value, new.value),
                };
                let has_leapt = (policy.accelerated)
                    .is_some_and(|threshold| threshold.is_crossed(old.value, new.value));
                match policy
                    .bound
                    .map(|it| (old.is_beyond(it), new.is_beyond(it)))
                {
                    Some((false, true)) => (at_once, Cause::Accelerated),
                    // A return inside the bound is never accelerated (RFC 8570 §5).
                    Some((true, false)) => (in_turn, Cause::Threshold),
                    _ if has_leapt => (at_once, Cause::Accelerated),
                    _ if has_moved => (in_turn, Cause::Threshold),
                    _ => return None,
                }
            }
        };
        Some(Advertisement { at, cause })
    }

    pub(super) fn next_turn(&self, policy: &MetricPolicy) -> Monotonic {
        (self.last).map_or(Monotonic::default(), |last| last.at + policy.interval)
    }

    /// Whether a value is advertised, and a different one has been measured since.
    pub(super) fn is_behind(&self) -> bool {
        (self.advertised.zip(self.measured)).is_some_and(|(old, new)| old != new)
    }

    pub(super) fn advertise(&mut self, at: Monotonic, cause: Cause) {
        self.advertised = self.measured;
        self.a_bit = self.health != Health::Normal;
        self.last = Some(Advertisement { at, cause });
    }
}
