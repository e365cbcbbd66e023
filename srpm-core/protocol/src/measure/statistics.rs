//! The statistics of a set of delays.

use crate::time::Nanos;

/// Up to this many delays, the percentiles are exact. Beyond it they come from an evenly spaced
/// sample.
const MAX_SAMPLES: usize = 8192;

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
    sum: i128,
    extremes: Option<(Nanos, Nanos)>,
    /// Each as its distance from `first`, in nanoseconds. That is exact up to 16 ms, and beyond it
    /// wrong by less than one part in ten million.
    kept: Vec<f32>,
    first: Nanos,
    /// One in every `2^thinning` delays is kept.
    thinning: u32,
}

impl DelayStatistics {
    pub(super) fn add(&mut self, delay: Nanos) {
        if self.count == 0 {
            self.first = delay;
        }
        let (min, max) = self.extremes.unwrap_or((delay, delay));
        self.extremes = Some((min.min(delay), max.max(delay)));
        if self.count.trailing_zeros() >= self.thinning {
            if self.kept.len() == MAX_SAMPLES {
                let mut keep = false;
                self.kept.retain(|_| {
                    keep = !keep;
                    keep
                });
                self.thinning += 1;
            }
            self.kept.push(delay.0.saturating_sub(self.first.0) as f32);
        }
        self.count += 1;
        self.sum += i128::from(delay.0);
    }

    /// Summarises and starts again, keeping the allocation.
    pub(super) fn take(&mut self) -> Option<DelaySummary> {
        let (min, max) = self.extremes.take()?;
        self.kept.sort_unstable_by(f32::total_cmp);
        let nearest_rank = |percent: usize| {
            let distance = self.kept[(self.kept.len() * percent).div_ceil(100) - 1];
            Nanos(self.first.0.saturating_add(distance as i64)).clamp(min, max)
        };
        let summary = DelaySummary {
            samples: self.count,
            min,
            average: Nanos((self.sum / i128::from(self.count)) as i64),
            max,
            median: nearest_rank(50),
            p99: nearest_rank(99),
        };
        self.kept.clear();
        (self.count, self.sum, self.thinning) = (0, 0, 0);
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
