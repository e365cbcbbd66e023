//! The operator's rules for advertising a link. Delays are in microseconds, and loss in percent.

use std::time::Duration;

use srpm_protocol::measure::Bounds;

use crate::metrics::PerMetric;

/// A change counts only if it reaches both the percentage and the minimum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Threshold {
    /// A percentage of the advertised value.
    pub percent: f64,
    pub minimum_change: f64,
}

impl Threshold {
    pub(super) fn is_crossed(&self, advertised: f64, measured: f64) -> bool {
        let change = (measured - advertised).abs();
        change > 0.0 && change >= self.minimum_change && change * 100.0 >= advertised * self.percent
    }

    /// Below the default minimum change, a loss could never leave zero or return to it. So a
    /// minimum up to that does not hold back a loss that has halved or doubled.
    pub(super) fn is_crossed_by_loss(&self, advertised: f64, measured: f64) -> bool {
        let is_twofold = advertised.max(measured) >= 2.0 * advertised.min(measured);
        let minimum_change = match is_twofold && self.minimum_change <= 0.1 {
            true => 0.0,
            false => self.minimum_change,
        };
        Self {
            minimum_change,
            ..*self
        }
        .is_crossed(advertised, measured)
    }
}

/// A value that crosses the bound is advertised at once. A metric has only one bound, to prevent
/// oscillation (RFC 8570 §5).
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bound {
    /// For min/max delay it applies to the maximum.
    Upper(f64),
    /// For the minimum delay.
    Lower(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MetricPolicy {
    pub enabled: bool,
    /// How many of the session's windows make one of this metric's.
    pub windows: u32,
    pub minimum_samples: u64,
    /// The least time between two periodic advertisements.
    pub interval: Duration,
    pub threshold: Threshold,
    pub accelerated: Option<Threshold>,
    pub bound: Option<Bound>,
    /// The bounds that set and clear the A bit. For min/max delay they apply to the minimum.
    pub anomaly: Option<Bounds<f64>>,
    /// Bounds for the A bit that apply to the maximum delay, in place of `anomaly`.
    pub peak_anomaly: Option<Bounds<f64>>,
    /// Advertised whatever is measured. The second number is the maximum of min/max delay.
    pub fixed: Option<(f64, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnFailure {
    Withdraw,
    Hold,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Policy {
    pub metrics: PerMetric<MetricPolicy>,
    /// Added to the measured delay, minimum and maximum.
    pub offset: f64,
    /// After the offset, delays are rounded to the nearest multiple of this, and are at least one
    /// step.
    pub step: f64,
    pub on_failure: OnFailure,
    pub sets_te_metric: bool,
}

impl Policy {
    pub(super) fn adjusted(&self, delay: f64) -> f64 {
        ((delay + self.offset) / self.step).round().max(1.0) * self.step
    }
}
