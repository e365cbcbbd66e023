//! What a window says of a link in one direction, in a form that can be pooled.

use srpm_protocol::measure::{DataLoss, DelaySummary, Losses};

use crate::metrics::{LinkLoss, LinkMetrics, MinMax, delay_field};

/// One way, in microseconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Delays {
    /// At least one.
    pub samples: u64,
    pub min: f64,
    pub average: f64,
    pub max: f64,
}

impl Delays {
    pub fn one_way(summary: &DelaySummary) -> Self {
        Self::scaled(summary, 1.0)
    }

    /// Half of a two-way delay, which needs no synchronised clocks.
    pub fn half_of(two_way: &DelaySummary) -> Self {
        Self::scaled(two_way, 0.5)
    }

    fn scaled(summary: &DelaySummary, factor: f64) -> Self {
        Self {
            samples: summary.samples,
            min: summary.min.as_micros() * factor,
            average: summary.average.as_micros() * factor,
            max: summary.max.as_micros() * factor,
        }
    }

    /// RFC 5481 §4.2.
    pub(crate) fn variation(&self) -> f64 {
        self.average - self.min
    }

    fn pooled(self, other: Self) -> Self {
        let samples = self.samples + other.samples;
        let share = other.samples as f64 / samples as f64;
        Self {
            samples,
            min: self.min.min(other.min),
            average: self.average + (other.average - self.average) * share,
            max: self.max.max(other.max),
        }
    }
}

/// The packets sent towards the neighbour, and how many of them were lost.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Packets {
    pub sent: u64,
    pub lost: u64,
}

impl Packets {
    /// `None` unless the direction of every loss is known.
    pub fn of_probes(losses: &Losses) -> Option<Self> {
        (losses.round_trip == 0 || losses.forward_percent().is_some()).then_some(Self {
            sent: losses.probes,
            lost: losses.forward,
        })
    }

    pub fn of_data(DataLoss { sent, lost, .. }: DataLoss) -> Self {
        Self { sent, lost }
    }

    pub fn percent_lost(self) -> Option<f64> {
        (self.sent > 0).then(|| self.lost as f64 * 100.0 / self.sent as f64)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Observation {
    pub delays: Option<Delays>,
    /// `None` if the forward loss is not known.
    pub packets: Option<Packets>,
}

impl Observation {
    /// Merges two observations, as if all their samples came from one window.
    pub fn pooled(self, other: Self) -> Self {
        let both = self.delays.zip(other.delays);
        Self {
            delays: (both.map(|(one, other)| one.pooled(other)))
                .or(self.delays)
                .or(other.delays),
            // Leaving out the part whose losses had no direction would understate the loss.
            packets: self.packets.zip(other.packets).map(|(one, other)| Packets {
                sent: one.sent.saturating_add(other.sent),
                lost: one.lost.saturating_add(other.lost),
            }),
        }
    }
}

/// As measured: with no offset, rounding or A bit.
impl From<Observation> for LinkMetrics {
    fn from(Observation { delays, packets }: Observation) -> Self {
        let range = |delays: Delays| MinMax {
            min: delay_field(delays.min),
            max: delay_field(delays.max),
        };
        let percent = packets.and_then(Packets::percent_lost);
        Self {
            delay: delays.map(|delays| delay_field(delays.average).into()),
            min_max: delays.map(|delays| range(delays).into()),
            variation: delays.map(|delays| delay_field(delays.variation())),
            loss: percent.map(|percent| LinkLoss::from_percent(percent).into()),
            te_metric: None,
        }
    }
}
