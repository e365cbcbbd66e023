//! How a link's results are advertised. Delays are in microseconds, and loss in percent.

use std::time::Duration;

use srpm_igp_export::{Bound, Metric, MetricPolicy, OnFailure, PerMetric, Policy, Threshold};
use srpm_protocol::measure::Bounds;

use super::Profile;

/// Without `minimum-samples`, a window needs one in so many of its probes.
const PROBES_PER_REQUIRED_SAMPLE: u128 = 10;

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
        peak_anomaly: None,
    };
}

impl Profile {
    /// A link is measured in the shortest of its metrics' windows, and the others are pooled.
    pub fn shorten_window_for_metrics(&mut self) {
        let usual = self.window;
        for settings in &mut self.advertising.metrics.0 {
            self.window = self.window.min(*settings.window.get_or_insert(usual));
        }
    }

    pub fn advertising_policy(&self) -> Policy {
        let advertising = &self.advertising;
        Policy {
            metrics: PerMetric::from_fn(|metric| self.metric_policy(metric)),
            offset: advertising.offset.as_micros() as f64,
            step: advertising.step.as_micros() as f64,
            on_failure: advertising.on_failure,
            sets_te_metric: advertising.te_metric,
        }
    }

    fn metric_policy(&self, metric: Metric) -> MetricPolicy {
        let (all, own) = (&self.advertising, &self.advertising.metrics[metric]);
        let (threshold, accelerated, anomaly) = match metric {
            Metric::Delay | Metric::MinMax => (
                all.delay_threshold,
                all.delay_accelerated,
                self.delay_anomaly,
            ),
            Metric::Variation => (all.delay_threshold, all.delay_accelerated, None),
            Metric::Loss => (all.loss_threshold, None, self.loss_anomaly),
        };
        let window = own.window.unwrap_or(self.window).as_nanos();
        let usual_samples = window / self.interval.as_nanos() / PROBES_PER_REQUIRED_SAMPLE;
        // A window without a probe is never reported, so with a long interval each spans several.
        let span = self.window.max(self.interval).as_nanos();
        MetricPolicy {
            enabled: !own.disabled,
            windows: window.div_ceil(span) as u32,
            minimum_samples: all.minimum_samples.map_or(usual_samples as u64, u64::from),
            interval: own.interval.unwrap_or(all.interval),
            threshold: own.threshold.unwrap_or(threshold),
            accelerated: own.accelerated.or(accelerated),
            bound: own.bound,
            anomaly,
            peak_anomaly: all.peak_anomaly.filter(|_| metric == Metric::MinMax),
            fixed: own.fixed,
        }
    }
}
