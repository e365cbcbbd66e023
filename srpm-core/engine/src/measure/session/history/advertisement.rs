//! An advertisement that was made, and how it is shown.

use srpm_igp_export::{Cause, LinkMetrics, Metric};
use srpm_protocol::time::Monotonic;
use srpm_view::history::Advertisement;
use srpm_view::interfaces::Metrics;

#[derive(Clone, Copy, Debug)]
pub(crate) struct PastAdvertisement {
    pub at: Monotonic,
    pub metrics: LinkMetrics,
    /// Why each metric changed, in the order of `Metric::ALL`. `None` for one that did not.
    pub causes: [Option<Cause>; 4],
}

impl PastAdvertisement {
    pub(crate) fn view(&self, now: Monotonic) -> Advertisement {
        let causes = ["delay", "minMax", "variation", "loss"]
            .into_iter()
            .zip(self.causes);
        let reasons =
            causes.filter_map(|(metric, cause)| Some((metric.to_owned(), cause?.to_string())));
        Advertisement {
            seconds_ago: now.since(self.at).as_secs(),
            advertised: metrics(self.metrics),
            reasons: reasons.collect(),
            values: self.metrics.to_string(),
        }
    }
}

pub(crate) fn metrics(metrics: LinkMetrics) -> Metrics {
    let a_bit = |metric| metrics.is_anomalous(metric).then_some(true);
    Metrics {
        delay_us: metrics.delay.map(|delay| delay.value),
        min_delay_us: metrics.min_max.map(|range| range.value.min),
        max_delay_us: metrics.min_max.map(|range| range.value.max),
        variation_us: metrics.variation,
        loss_percent: metrics.loss.map(|loss| loss.value.percent()),
        delay_anomalous: a_bit(Metric::Delay),
        min_max_anomalous: a_bit(Metric::MinMax),
        loss_anomalous: a_bit(Metric::Loss),
        te_metric: metrics.te_metric,
    }
}
