//! A link's metrics in the units of the IGPs (RFC 8570 §4, RFC 7471 §4).

use std::fmt;

use srpm_protocol::measure::{DelaySummary, WindowResult};
use srpm_protocol::time::Nanos;

/// "At least this much", in every 24-bit delay field.
const LARGEST_DELAY_US: u32 = (1 << 24) - 1;
const LOSS_UNIT_PERCENT: f64 = 0.000_003;
/// 50.331642 %.
const LARGEST_LOSS: u32 = (1 << 24) - 2;

/// One way, in microseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkDelay {
    pub average: u32,
    pub min: u32,
    pub max: u32,
    pub variation: u32,
}

impl LinkDelay {
    /// Halving the two-way delay needs no synchronised clocks.
    fn half_of(two_way: &DelaySummary) -> Self {
        // Never zero: a variation of zero means "not measured" (RFC 8570 §4.3), and FRR takes
        // a delay of zero for none.
        let half =
            |delay: Nanos| ((delay.as_micros() / 2.0).round() as u32).clamp(1, LARGEST_DELAY_US);
        Self {
            average: half(two_way.average),
            min: half(two_way.min),
            max: half(two_way.max),
            variation: half(two_way.variation()),
        }
    }
}

/// The share of packets lost from here to the neighbour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LinkLoss(u32);

impl LinkLoss {
    pub fn from_percent(percent: f64) -> Self {
        Self(((percent / LOSS_UNIT_PERCENT).round() as u32).min(LARGEST_LOSS))
    }

    pub fn from_units(units: u32) -> Self {
        Self(units.min(LARGEST_LOSS))
    }

    pub fn percent(self) -> f64 {
        f64::from(self.0 * 3) / 1e6
    }

    /// The value of the 24-bit field.
    pub const fn units(self) -> u32 {
        self.0
    }
}

/// What was not measured is absent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LinkMetrics {
    pub delay: Option<LinkDelay>,
    pub loss: Option<LinkLoss>,
}

impl fmt::Display for LinkMetrics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.delay {
            Some(LinkDelay {
                average,
                min,
                max,
                variation,
            }) => {
                write!(
                    f,
                    "delay {average} us (min {min}, max {max}, variation {variation})"
                )?;
            }
            None => write!(f, "no delay value")?,
        }
        match self.loss {
            Some(loss) => write!(f, ", loss {} %", loss.percent()),
            None => write!(f, ", no loss value"),
        }
    }
}

impl From<&WindowResult> for LinkMetrics {
    fn from(window: &WindowResult) -> Self {
        Self {
            delay: window.two_way.as_ref().map(LinkDelay::half_of),
            loss: window.losses.forward_percent().map(LinkLoss::from_percent),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn two_way(min: i64, average: i64, max: i64) -> DelaySummary {
        let [min, average, max] = [min, average, max].map(Nanos::from_micros);
        DelaySummary {
            samples: 30,
            min,
            average,
            max,
            median: average,
            p99: max,
        }
    }

    #[test]
    fn link_delay_is_half_the_two_way_delay() {
        let delay = LinkDelay::half_of(&two_way(8000, 8100, 9000));
        let figures = [delay.min, delay.average, delay.max, delay.variation];
        assert_eq!(figures, [4000, 4050, 4500, 50]);
    }

    #[test]
    fn a_steady_link_has_a_variation_of_one_and_a_slow_one_saturates() {
        let delay = LinkDelay::half_of(&two_way(40_000_000, 40_000_000, 40_000_000));
        assert_eq!((delay.variation, delay.average), (1, 16_777_215));
    }

    #[test]
    fn loss_is_in_units_of_three_millionths_of_a_percent() {
        assert_eq!(LinkLoss::from_percent(1.5).units(), 500_000);
        assert_eq!(LinkLoss::from_percent(100.0).percent(), 50.331642);
    }
}
