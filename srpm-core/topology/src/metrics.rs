//! A link's metrics in the units of the IGPs (RFC 8570 §4, RFC 7471 §4).

use std::fmt;

/// The largest value of a 24-bit delay field. It means "at least this much".
pub const MAX_DELAY_US: u32 = (1 << 24) - 1;
const LOSS_UNIT_PERCENT: f64 = 0.000_003;
/// 50.331642 %.
const MAX_LOSS: u32 = (1 << 24) - 2;

/// One sub-TLV.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Metric {
    Delay,
    MinMax,
    Variation,
    Loss,
}

impl Metric {
    pub const ALL: [Self; 4] = [Self::Delay, Self::MinMax, Self::Variation, Self::Loss];
}

impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Delay => "delay",
            Self::MinMax => "min/max delay",
            Self::Variation => "delay variation",
            Self::Loss => "loss",
        })
    }
}

/// A value and its A bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flagged<T> {
    pub value: T,
    pub anomalous: bool,
}

impl<T> From<T> for Flagged<T> {
    fn from(value: T) -> Self {
        let anomalous = false;
        Self { value, anomalous }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MinMax {
    pub min: u32,
    pub max: u32,
}

/// The share of packets lost from here to the neighbour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkLoss(u32);

impl LinkLoss {
    pub fn from_percent(percent: f64) -> Self {
        Self(((percent / LOSS_UNIT_PERCENT).round() as u32).min(MAX_LOSS))
    }

    pub fn from_units(units: u32) -> Self {
        Self(units.min(MAX_LOSS))
    }

    pub fn percent(self) -> f64 {
        f64::from(self.0 * 3) / 1e6
    }

    /// The value of the 24-bit field.
    pub const fn units(self) -> u32 {
        self.0
    }
}

/// One way, with delays in microseconds. What was not measured is absent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LinkMetrics {
    pub delay: Option<Flagged<u32>>,
    pub min_max: Option<Flagged<MinMax>>,
    pub variation: Option<u32>,
    pub loss: Option<Flagged<LinkLoss>>,
    /// Set if the operator has made the TE metric follow the minimum delay.
    pub te_metric: Option<u32>,
}

impl LinkMetrics {
    pub fn is_anomalous(&self, metric: Metric) -> bool {
        match metric {
            Metric::Delay => self.delay.is_some_and(|delay| delay.anomalous),
            Metric::MinMax => self.min_max.is_some_and(|range| range.anomalous),
            Metric::Variation => false,
            Metric::Loss => self.loss.is_some_and(|loss| loss.anomalous),
        }
    }
}

impl fmt::Display for LinkMetrics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let min_max = |MinMax { min, max }| format!("min {min} us, max {max} us");
        let parts = [
            (self.delay).map(|delay| format!("delay {} us", delay.value)),
            self.min_max.map(|range| min_max(range.value)),
            (self.variation).map(|variation| format!("variation {variation} us")),
            (self.loss).map(|loss| format!("loss {} %", loss.value.percent())),
            self.te_metric.map(|metric| format!("TE metric {metric}")),
        ];
        match &Vec::from_iter(parts.into_iter().flatten())[..] {
            [] => f.write_str("nothing"),
            parts => f.write_str(&parts.join(", ")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loss_is_in_units_of_three_millionths_of_a_percent() {
        assert_eq!(LinkLoss::from_percent(1.5).units(), 500_000);
        assert_eq!(LinkLoss::from_percent(100.0).percent(), 50.331642);
    }
}
