//! The cost of a given delay and loss.

use std::time::Duration;

use super::Condition;

/// The highest IS-IS metric that is not one for draining a link. OSPF's modules cap it further.
pub const MAX_COST: u32 = 0xff_fffd;
const UNMEASURED_DELAY: Duration = Duration::from_millis(500);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CostFormula {
    pub base: u32,
    /// The delay that adds one to the cost. It is not zero.
    pub step: Duration,
    /// For each percent of loss.
    pub loss_penalty: Duration,
    /// `None` is the cost of 500 ms.
    pub unmeasured: Option<u32>,
}

impl CostFormula {
    pub const DEFAULT: Self = Self {
        base: 10,
        step: Duration::from_micros(100),
        loss_penalty: Duration::from_millis(10),
        unmeasured: None,
    };

    /// `None` stands for a link that has no result.
    pub fn cost(&self, condition: Option<Condition>) -> u32 {
        match condition {
            None => (self.unmeasured).unwrap_or_else(|| self.of(UNMEASURED_DELAY, 0.0)),
            Some(Condition::Silent) => self.of(UNMEASURED_DELAY, 100.0).max(self.cost(None)),
            Some(Condition::Measured {
                delay,
                loss_percent,
            }) => self.of(delay, loss_percent),
        }
    }

    pub(super) fn of(&self, delay: Duration, loss_percent: f64) -> u32 {
        let penalty = self.loss_penalty.mul_f64(loss_percent);
        let steps = rounded((delay + penalty).div_duration_f64(self.step));
        self.base.saturating_add(steps).clamp(1, MAX_COST)
    }

    /// Whether measuring can hardly tell these two apart.
    pub fn is_alike(&self, a: Condition, b: Condition) -> bool {
        let steps = |condition| match condition {
            Condition::Measured {
                delay,
                loss_percent,
            } => {
                Some((delay + self.loss_penalty.mul_f64(loss_percent)).div_duration_f64(self.step))
            }
            Condition::Silent => None,
        };
        (steps(a).zip(steps(b))).is_some_and(|(a, b)| (a - b).abs() <= (0.04 * a.min(b)).max(0.75))
    }
}

/// To a multiple of 1, 2, 5, 10, 20… that is at most a tenth of the number, so that links which
/// measure almost alike cost the same. It mostly rounds down, since measuring only adds delay.
fn rounded(steps: f64) -> u32 {
    let decade = 10_f64.powf((steps / 10.0).max(1.0).log10().floor());
    let fits = |unit: &f64| *unit <= steps / 10.0;
    let unit = [5.0 * decade, 2.0 * decade].into_iter().find(fits);
    let unit = unit.unwrap_or(decade);
    ((steps / unit + 0.25).floor() * unit) as u32
}
