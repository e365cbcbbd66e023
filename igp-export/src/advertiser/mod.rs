//! Decides when a link's measurements are advertised (RFC 8570 §5 to §9, RFC 7471 §5 to §9).

mod policy;
#[cfg(test)]
mod tests;
mod track;

use std::time::Duration;

use srpm_protocol::time::Monotonic;

use crate::metrics::{Flagged, LinkLoss, LinkMetrics, Metric, MinMax, PerMetric, delay_field};
use crate::observation::Observation;
pub use policy::{Bound, MetricPolicy, OnFailure, Policy, Threshold};
pub use track::{Advertisement, Cause, MeasuredValue};
use track::{Figure, Track};

/// RFC 8570 §7: at most one announcement a second.
const MIN_GAP: Duration = Duration::from_secs(1);
const DELAY_METRICS: [Metric; 3] = [Metric::Delay, Metric::MinMax, Metric::Variation];

/// What one link advertises, beside what it last measured.
#[derive(Debug)]
pub struct Advertiser {
    policy: Policy,
    tracks: PerMetric<Track>,
    announced: LinkMetrics,
    /// The last change of each metric in `announced`.
    changes: PerMetric<Option<Advertisement>>,
    quiet_until: Monotonic,
}

impl Advertiser {
    pub fn new(policy: Policy) -> Self {
        Self {
            policy,
            tracks: PerMetric::default(),
            announced: LinkMetrics::default(),
            changes: PerMetric::default(),
            quiet_until: Monotonic::default(),
        }
    }

    pub fn set_policy(&mut self, policy: Policy, now: Monotonic) {
        if std::mem::replace(&mut self.policy, policy) != policy {
            for metric in Metric::ALL {
                self.tracks[metric].judge(now, &policy.metrics[metric]);
            }
        }
    }

    /// Takes the result of one of the session's windows.
    pub fn measured(&mut self, observation: Observation, now: Monotonic) {
        for metric in Metric::ALL {
            self.tracks[metric].observe(metric, observation, now, &self.policy.metrics[metric]);
        }
    }

    /// Call it when the session has failed or stopped.
    pub fn session_down(&mut self) {
        self.tracks.0.iter_mut().for_each(Track::interrupt);
        if self.policy.on_failure == OnFailure::Withdraw {
            self.tracks.0.iter_mut().for_each(Track::withdraw);
        }
    }

    /// Call it when the session stays up, but will give no more windows.
    pub fn no_longer_measured(&mut self) {
        self.tracks.0.iter_mut().for_each(Track::forget);
    }

    /// Makes the advertisements that are due. True if what is advertised has changed.
    pub fn advance(&mut self, now: Monotonic) -> bool {
        if now < self.quiet_until {
            return false;
        }
        let causes = self.causes(now);
        for metric in Metric::ALL {
            if let Some(cause) = causes[metric] {
                self.tracks[metric].advertise(now, cause);
            }
        }
        let before = self.announced;
        self.announced = self.wanted();
        if self.announced == before {
            return false;
        }
        let after = self.announced;
        let has_changed = PerMetric([
            after.delay != before.delay,
            after.min_max != before.min_max,
            after.variation != before.variation,
            after.loss != before.loss,
        ]);
        for metric in Metric::ALL.into_iter().filter(|&it| has_changed[it]) {
            let is_measured = self.policy.metrics[metric].fixed.is_none();
            let cause = causes[metric].filter(|_| is_measured);
            let cause = cause.unwrap_or(Cause::Configured);
            self.changes[metric] = Some(Advertisement { at: now, cause });
        }
        self.quiet_until = now + MIN_GAP;
        true
    }

    /// When `advance` next has work to do.
    pub fn deadline(&self) -> Option<Monotonic> {
        let pending = Metric::ALL.into_iter().filter_map(|it| self.pending(it));
        let reconfigured = (self.wanted() != self.announced).then_some(Monotonic::default());
        let earliest = pending.map(|due| due.at).chain(reconfigured).min()?;
        Some(earliest.max(self.quiet_until))
    }

    pub fn advertised(&self) -> LinkMetrics {
        self.announced
    }

    /// What [`Self::resume`] takes after a restart.
    pub fn measured_values(&self) -> PerMetric<Option<MeasuredValue>> {
        PerMetric::from_fn(|metric| self.tracks[metric].measured_value())
    }

    /// Goes on advertising an earlier run's values, for the metrics that have none of their own.
    pub fn resume(&mut self, earlier: PerMetric<Option<MeasuredValue>>) {
        for metric in Metric::ALL {
            earlier[metric].inspect(|&value| self.tracks[metric].resume(value));
        }
        self.announced = self.wanted();
    }

    pub fn last_advertisement(&self, metric: Metric) -> Option<Advertisement> {
        self.changes[metric]
    }

    fn pending(&self, metric: Metric) -> Option<Advertisement> {
        self.tracks[metric].pending(metric, &self.policy.metrics[metric])
    }

    /// The delay metrics are advertised together where their intervals allow. Otherwise the
    /// advertised average could lie outside the advertised minimum and maximum.
    fn causes(&self, now: Monotonic) -> PerMetric<Option<Cause>> {
        let due = |metric| Some(self.pending(metric).filter(|due| due.at <= now)?.cause);
        let policies = &self.policy.metrics;
        let is_heard = |&other: &Metric| policies[other].enabled && policies[other].fixed.is_none();
        let mut causes = PerMetric::from_fn(due);
        for metric in DELAY_METRICS {
            let (track, policy) = (&self.tracks[metric], &policies[metric]);
            let follows = |other: Metric| {
                due(other).is_some()
                    && (policies[other].interval == policy.interval
                        || track.next_turn(policy) <= now)
            };
            if track.is_behind() && DELAY_METRICS.into_iter().filter(is_heard).any(follows) {
                causes[metric].get_or_insert(Cause::Alongside);
            }
        }
        causes
    }

    fn wanted(&self) -> LinkMetrics {
        let policy = &self.policy;
        let figure = |metric| {
            if let Some((value, peak)) = policy.metrics[metric].fixed {
                return Some((Figure { value, peak }, false));
            }
            let Track {
                advertised, a_bit, ..
            } = self.tracks[metric];
            let adjusted = |Figure { value, peak }| match metric {
                Metric::Delay | Metric::MinMax => Figure {
                    value: policy.adjusted(value),
                    peak: policy.adjusted(peak),
                },
                Metric::Variation | Metric::Loss => Figure { value, peak },
            };
            Some((adjusted(advertised?), a_bit))
        };
        let enabled = |metric| figure(metric).filter(|_| policy.metrics[metric].enabled);
        let delay = |figure: Figure| delay_field(figure.value);
        let range = |figure: Figure| MinMax {
            min: delay_field(figure.value),
            max: delay_field(figure.peak),
        };
        let loss = |figure: Figure| LinkLoss::from_percent(figure.value);
        let minimum = figure(Metric::MinMax).filter(|_| policy.sets_te_metric);
        LinkMetrics {
            delay: flagged(enabled(Metric::Delay), delay),
            min_max: flagged(enabled(Metric::MinMax), range),
            variation: enabled(Metric::Variation).map(|(figure, _)| delay(figure)),
            loss: flagged(enabled(Metric::Loss), loss),
            te_metric: minimum.map(|(figure, _)| delay(figure)),
        }
    }
}

fn flagged<T>(figure: Option<(Figure, bool)>, field: impl Fn(Figure) -> T) -> Option<Flagged<T>> {
    figure.map(|(figure, anomalous)| Flagged {
        value: field(figure),
        anomalous,
    })
}
