//! How a link's results are advertised. Delays are in microseconds, and loss in percent.

use std::time::Duration;

use srpm_igp_export::{Bound, OnFailure, PerMetric, Threshold};
use srpm_protocol::measure::Bounds;

#[derive(Clone, Debug, PartialEq)]
pub struct Advertising {
    pub interval: Duration,
    pub delay_threshold: Threshold,
    pub delay_accelerated: Option<Threshold>,
    pub loss_threshold: Threshold,
    pub metrics: PerMetric<MetricSettings>,
    pub offset: Duration,
    pub step: Duration,
    pub minimum_samples: Option<u32>,
    pub on_failure: OnFailure,
    pub one_way: Option<Clocks>,
    pub te_metric: bool,
    /// Each window's own loss is advertised, in place of the estimate.
    pub loss_per_window: bool,
    /// Loss of unknown direction is advertised as if it were forward.
    pub round_trip_loss: bool,
    /// For the maximum delay.
    pub peak_anomaly: Option<Bounds<f64>>,
}

/// What is set for one metric alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MetricSettings {
    pub disabled: bool,
    pub window: Option<Duration>,
    pub interval: Option<Duration>,
    pub threshold: Option<Threshold>,
    pub accelerated: Option<Threshold>,
    pub bound: Option<Bound>,
    pub fixed: Option<(f64, f64)>,
}

/// When the clocks are good enough for one-way delay.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clocks {
    IfSynchronised,
    Trusted,
}

impl Advertising {
    pub const BUILT_IN: Self = Self {
        interval: Duration::from_secs(120),
        delay_threshold: Threshold {
            percent: 10.0,
            minimum_change: 500.0,
        },
        delay_accelerated: None,
        loss_threshold: Threshold {
            percent: 10.0,
            minimum_change: 0.1,
        },
        metrics: PerMetric(
            [MetricSettings {
                disabled: false,
                window: None,
                interval: None,
                threshold: None,
                accelerated: None,
                bound: None,
                fixed: None,
            }; 4],
        ),
        offset: Duration::ZERO,
        step: Duration::from_micros(1),
        minimum_samples: None,
        on_failure: OnFailure::Withdraw,
        one_way: None,
        te_metric: false,
        loss_per_window: false,
        round_trip_loss: false,
        peak_anomaly: None,
    };
}
