//! The statistics of a set of delays.

use std::{array, mem};

use super::answer::Delays;
use super::samples::{Percentiles, Samples};
use crate::time::Nanos;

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

/// The two-way, the forward and the backward delays of the same probes.
#[derive(Debug, Default)]
pub(super) struct DelayStatistics {
    series: [Series; 3],
    /// Each delay as its distance from the first of its series, in nanoseconds. That is exact up to
    /// 16 ms, and beyond it wrong by less than one part in ten million.
    samples: Samples,
}

#[derive(Debug, Default)]
struct Series {
    count: u64,
    min: Nanos,
    max: Nanos,
    first: Nanos,
    /// Of the distances from `first`.
    sum: i64,
}

impl DelayStatistics {
    pub(super) fn expecting(probes: usize) -> Self {
        Self {
            series: Default::default(),
            samples: Samples::expecting(probes),
        }
    }

    pub(super) fn add(&mut self, delays: Delays) {
        let delays = [delays.two_way, delays.forward, delays.backward];
        if delays != [None; 3] {
            let distances = array::from_fn(|nth| Some(self.series[nth].add(delays[nth]?)));
            self.samples.add(distances);
        }
    }

    /// Summarises and starts again.
    pub(super) fn take(&mut self) -> [Option<DelaySummary>; 3] {
        let percentiles = self.samples.take();
        array::from_fn(|nth| mem::take(&mut self.series[nth]).summary(percentiles[nth]))
    }
}

impl Series {
    /// Returns its distance from the first.
    fn add(&mut self, delay: Nanos) -> f32 {
        if self.count == 0 {
            (self.first, self.min, self.max) = (delay, delay, delay);
        }
        (self.min, self.max) = (self.min.min(delay), self.max.max(delay));
        let distance = delay.0.saturating_sub(self.first.0);
        self.count += 1;
        self.sum = self.sum.saturating_add(distance);
        distance as f32
    }

    /// It has no percentiles if it is so sparse that none of it was kept.
    fn summary(self, percentiles: Option<Percentiles>) -> Option<DelaySummary> {
        let Self {
            count,
            min,
            max,
            first,
            sum,
        } = self;
        let at = |distance: i64| Nanos(first.0.saturating_add(distance)).clamp(min, max);
        let average = at(sum.checked_div_euclid(count.cast_signed())?);
        Some(DelaySummary {
            samples: count,
            min,
            average,
            max,
            median: percentiles.map_or(average, |it| at(it.median as i64)),
            p99: percentiles.map_or(max, |it| at(it.p99 as i64)),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::samples::MAX_SAMPLES;

    fn probe(delays: [Option<i64>; 3]) -> Delays {
        let [two_way, forward, backward] = delays.map(|it| it.map(Nanos));
        Delays {
            two_way,
            forward,
            backward,
        }
    }

    fn summarise(delays: impl IntoIterator<Item = i64>) -> DelaySummary {
        let mut statistics = DelayStatistics::default();
        for delay in delays {
            statistics.add(probe([Some(delay), None, None]));
        }
        statistics.take()[0].unwrap()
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

    proptest::proptest! {
        #[test]
        fn each_direction_is_summarised_by_its_own_delays_alone(
            probes in proptest::collection::vec(proptest::prelude::any::<[Option<i16>; 3]>(), 0..100),
        ) {
            let mut statistics = DelayStatistics::default();
            for delays in &probes {
                statistics.add(probe(delays.map(|it| it.map(i64::from))));
            }
            for (nth, summary) in statistics.take().into_iter().enumerate() {
                let mut own = Vec::from_iter(probes.iter().filter_map(|it| it[nth]).map(i64::from));
                own.sort();
                let expected = (!own.is_empty()).then(|| {
                    let mean = own.iter().sum::<i64>().div_euclid(own.len() as i64);
                    // There are under a hundred, so the 99th percentile is the highest.
                    let last = own.len() - 1;
                    [own[0], mean, own[last / 2], own[last], own[last]].map(Nanos)
                });
                let figures = summary.map(|it| [it.min, it.average, it.median, it.p99, it.max]);
                assert_eq!(figures, expected);
            }
        }
    }

    #[test]
    fn a_direction_that_the_sample_has_missed_still_has_figures() {
        let mut statistics = DelayStatistics::default();
        for nth in 0..2 * MAX_SAMPLES as i64 {
            statistics.add(probe([Some(9), [1, 3].contains(&nth).then_some(nth), None]));
        }
        let forward = statistics.take()[1].unwrap();
        assert_eq!([forward.median, forward.p99], [2, 3].map(Nanos));
    }

    #[test]
    fn no_delays_give_no_summary() {
        assert_eq!(DelayStatistics::default().take(), [None; 3]);
    }
}
