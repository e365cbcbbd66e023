//! Turns a profile's `advertise` settings into the rules that a link's advertiser follows.

use srpm_igp_export::{Metric, MetricPolicy, PerMetric, Policy};

use super::Profile;

/// Without `minimum-samples`, a window needs one in so many of its probes.
const PROBES_PER_REQUIRED_SAMPLE: u128 = 10;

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
        // A window without a probe is never reported, so an interval longer than the window
        // stretches the window.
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
