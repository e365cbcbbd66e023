//! How a session's delays are distributed.

use crate::time::Nanos;

const BOUNDED: usize = 17;

/// A histogram of the two-way delays or, if a session has none, of the forward ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Histogram {
    /// The last bucket counts the delays above every bound.
    counts: [u64; BOUNDED + 1],
    sum_nanos: u64,
    pub is_one_way: bool,
}

impl Histogram {
    /// The upper bound of each bucket, inclusive.
    pub const BOUNDS_US: [u32; BOUNDED] = [
        10, 20, 50, 100, 200, 500, 1_000, 2_000, 5_000, 10_000, 20_000, 50_000, 100_000, 200_000,
        500_000, 1_000_000, 2_000_000,
    ];

    pub(super) fn add(&mut self, delay: Nanos, is_one_way: bool) {
        // Only clocks that disagree give a negative delay.
        if delay < Nanos::ZERO {
            return;
        }
        let bucket = Self::BOUNDS_US.partition_point(|&bound| i64::from(bound) * 1000 < delay.0);
        self.counts[bucket] += 1;
        self.sum_nanos = self.sum_nanos.saturating_add(delay.0.unsigned_abs());
        self.is_one_way = is_one_way;
    }

    /// Each bucket's bound and count. The last has no bound.
    pub fn buckets(&self) -> impl Iterator<Item = (Option<u32>, u64)> {
        let bounds = Self::BOUNDS_US.into_iter().map(Some).chain([None]);
        bounds.zip(self.counts)
    }

    pub fn count(&self) -> u64 {
        self.counts.iter().sum()
    }

    pub fn sum_seconds(&self) -> f64 {
        self.sum_nanos as f64 / 1e9
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bound_belongs_to_its_own_bucket() {
        let mut histogram = Histogram::default();
        for nanos in [-1, 0, 10_000, 10_001, 3_000_000_000] {
            histogram.add(Nanos(nanos), false);
        }
        let filled = Vec::from_iter(histogram.buckets().filter(|&(_, count)| count > 0));
        assert_eq!(filled, [(Some(10), 2), (Some(20), 1), (None, 1)]);
        assert_eq!(histogram.sum_seconds(), 3.000_020_001);
    }
}
