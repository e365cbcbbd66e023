//! A link's metrics in the units of the IGPs (RFC 8570 §4, RFC 7471 §4).

use std::ops::{Index, IndexMut};

pub(crate) use srpm_topology::MAX_DELAY_US;
pub use srpm_topology::{Flagged, LinkLoss, LinkMetrics, Metric, MinMax};

/// In the order of [`Metric::ALL`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PerMetric<T>(pub [T; 4]);

impl<T> PerMetric<T> {
    pub fn from_fn(of: impl FnMut(Metric) -> T) -> Self {
        Self(Metric::ALL.map(of))
    }
}

impl<T> Index<Metric> for PerMetric<T> {
    type Output = T;

    fn index(&self, metric: Metric) -> &T {
        &self.0[metric as usize]
    }
}

impl<T> IndexMut<Metric> for PerMetric<T> {
    fn index_mut(&mut self, metric: Metric) -> &mut T {
        &mut self.0[metric as usize]
    }
}

/// Never zero: a variation of zero means "not measured" (RFC 8570 §4.3), and FRR takes a delay of
/// zero for none.
pub(crate) fn delay_field(micros: f64) -> u32 {
    (micros.round() as u32).clamp(1, MAX_DELAY_US)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_delay_is_at_least_one_and_saturates() {
        assert_eq!([0.2, 4000.5, 2e7].map(delay_field), [1, 4001, 16_777_215]);
    }
}
