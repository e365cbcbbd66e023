//! The statistics of a set of delays.

use crate::time::Nanos;

/// Up to this many delays, the percentiles are exact. Beyond it they come from an evenly spaced
/// sample.
const MAX_SAMPLES: usize = 8192;
/// Enough for the default window, which then never moves its samples.
const FIRST_ROOM: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DelaySummary {
    pub samples: u64,
    pub min: Nanos,
    pub average: Nanos,
    pub max: Nanos,
    pub median: Nanos,
    pub p99: Nanos,
}

impl DelaySummary {
    /// The mean packet delay variation: each delay less the smallest (RFC 5481 §4.2).
    pub fn variation(&self) -> Nanos {
        self.average - self.min
    }
}

#[derive(Debug, Default)]
pub(super) struct DelayStatistics {
    count: u64,
    min: Nanos,
    max: Nanos,
    first: Nanos,
    /// Of the distances from `first`.
    sum: i64,
    /// Each as its distance from `first`, in nanoseconds. That is exact up to 16 ms, and beyond it
    /// wrong by less than one part in ten million.
    kept: Vec<f32>,
}

impl DelayStatistics {
    pub(super) fn add(&mut self, delay: Nanos) {
        if self.count == 0 {
            (self.first, self.min, self.max) = (delay, delay, delay);
            self.kept.reserve_exact(FIRST_ROOM);
        }
        (self.min, self.max) = (self.min.min(delay), self.max.max(delay));
        let distance = delay.0.saturating_sub(self.first.0);
        if self.count.is_multiple_of(self.stride()) {
            if self.kept.len() == MAX_SAMPLES {
                let mut keep = false;
                self.kept.retain(|_| {
                    keep = !keep;
                    keep
                });
            }
            self.kept.push(distance as f32);
        }
        self.count += 1;
        self.sum = self.sum.saturating_add(distance);
    }

    /// One delay in so many is kept.
    fn stride(&self) -> u64 {
        self.count.div_ceil(MAX_SAMPLES as u64).next_power_of_two()
    }

    /// Summarises and starts again, keeping the allocation.
    pub(super) fn take(&mut self) -> Option<DelaySummary> {
        let mean = self.sum.checked_div_euclid(self.count.cast_signed())?;
        let (min, max) = (self.min, self.max);
        let at = |distance: i64| Nanos(self.first.0.saturating_add(distance)).clamp(min, max);
        self.kept.sort_unstable_by(f32::total_cmp);
        let nearest_rank =
            |percent: usize| at(self.kept[(self.kept.len() * percent).div_ceil(100) - 1] as i64);
        let summary = DelaySummary {
            samples: self.count,
            min,
            average: at(mean),
            max,
            median: nearest_rank(50),
            p99: nearest_rank(99),
        };
        self.kept.clear();
        (self.count, self.sum) = (0, 0);
        Some(summary)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn summarise(delays: impl IntoIterator<Item = i64>) -> DelaySummary {
        let mut statistics = DelayStatistics::default();
        delays.into_iter().for_each(|d| statistics.add(Nanos(d)));
        assert!(statistics.kept.len() <= MAX_SAMPLES);
        statistics.take().unwrap()
    }

    #[test]
    fn a_hundred_delays_give_the_textbook_figures() {
        let summary = summarise((1..=100).rev().map(|n| n * 10));
        let figures = [
            summary.min,
            summary.average,
            summary.max,
            summary.median,
            summary.p99,
        ];
        assert_eq!(figures, [10, 505, 1000, 500, 990].map(Nanos));
        assert_eq!(summary.variation(), Nanos(495));
    }

    #[test]
    fn a_million_delays_keep_exact_extremes_and_close_percentiles() {
        let summary = summarise(1..=1_000_000);
        assert_eq!((summary.min, summary.max), (Nanos(1), Nanos(1_000_000)));
        assert_eq!(summary.average, Nanos(500_000));
        assert!((summary.median.0 - 500_000).abs() < 500);
        assert!((summary.p99.0 - 990_000).abs() < 500);
    }

    #[test]
    fn no_delays_give_no_summary() {
        assert_eq!(DelayStatistics::default().take(), None);
    }
}
