//! How delays are distributed, closely enough to check a contract's percentile against.

use crate::time::Nanos;

/// The bounds of one decade, in tenths. None is more than a quarter above the one before.
const STEPS: [u32; 15] = [10, 12, 15, 18, 20, 25, 30, 35, 40, 45, 50, 60, 70, 80, 90];
const BELOW_A_MILLISECOND: [u32; 6] = [10, 20, 50, 100, 200, 500];
const FROM_A_SECOND: [u32; 2] = [1_000_000, 2_000_000];
const BOUNDED: usize = BELOW_A_MILLISECOND.len() + 3 * STEPS.len() + FROM_A_SECOND.len();

/// In microseconds, and inclusive.
const BOUNDS_US: [u32; BOUNDED] = {
    let (mut bounds, mut nth) = ([0; BOUNDED], 0);
    while nth < BOUNDED {
        bounds[nth] = match nth.checked_sub(BELOW_A_MILLISECOND.len()) {
            None => BELOW_A_MILLISECOND[nth],
            Some(step) if step < 3 * STEPS.len() => {
                STEPS[step % STEPS.len()] * 100 * 10_u32.pow((step / STEPS.len()) as u32)
            }
            Some(step) => FROM_A_SECOND[step - 3 * STEPS.len()],
        };
        nth += 1;
    }
    bounds
};

/// It has every bound of a [`Histogram`](super::Histogram), and stores only the buckets in use.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FineHistogram {
    /// In the order of the buckets. The one after the last bound counts the delays above all.
    in_use: Vec<Bucket>,
    sum_nanos: u64,
    pub is_one_way: bool,
}

/// Its count, with its number in the lowest byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Bucket(u64);

impl Bucket {
    const ONE: u64 = 1 << u8::BITS;

    fn number(&self) -> u8 {
        self.0 as u8
    }

    fn count(&self) -> u64 {
        self.0 / Self::ONE
    }
}

impl FineHistogram {
    /// Adds the two-way delay or, if there is none, the forward one.
    pub fn add(&mut self, two_way: Option<Nanos>, forward: Option<Nanos>) {
        // Only clocks that disagree give a negative delay.
        let Some(nanos) = two_way.or(forward).and_then(|it| u64::try_from(it.0).ok()) else {
            return;
        };
        let number = BOUNDS_US.partition_point(|&bound| u64::from(bound) * 1000 < nanos) as u8;
        match self.in_use.binary_search_by_key(&number, Bucket::number) {
            Ok(at) => self.in_use[at].0 += Bucket::ONE,
            Err(at) => (self.in_use).insert(at, Bucket(Bucket::ONE + u64::from(number))),
        }
        self.sum_nanos = self.sum_nanos.saturating_add(nanos);
        self.is_one_way = two_way.is_none();
    }

    /// Each bucket's bound in microseconds, and its count. The last has no bound.
    pub fn buckets(&self) -> impl Iterator<Item = (Option<u32>, u64)> {
        let mut in_use = self.in_use.iter().peekable();
        let bounds = BOUNDS_US.into_iter().map(Some).chain([None]);
        bounds.zip(0..).map(move |(bound, nth)| {
            let bucket = in_use.next_if(|it| it.number() == nth);
            (bound, bucket.map_or(0, Bucket::count))
        })
    }

    pub fn is_empty(&self) -> bool {
        self.in_use.is_empty()
    }

    pub fn sum_seconds(&self) -> f64 {
        self.sum_nanos as f64 / 1e9
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::measure::Histogram;

    #[test]
    fn it_keeps_the_coarse_bounds_and_is_close_from_a_millisecond_to_a_second() {
        assert!(Histogram::BOUNDS_US.iter().all(|it| BOUNDS_US.contains(it)));
        assert!(BOUNDS_US.is_sorted_by(|a, b| a < b));
        let mut close = (BOUNDS_US.windows(2)).filter(|it| (1000..1_000_000).contains(&it[0]));
        assert!(close.all(|it| 4 * it[1] <= 5 * it[0]));
    }

    #[test]
    fn a_bound_belongs_to_its_own_bucket() {
        let mut histogram = FineHistogram::default();
        for nanos in [3_000_000_000, 25_000_001, -1, 25_000_000, 20_000_001] {
            histogram.add(Some(Nanos(nanos)), None);
        }
        let filled = Vec::from_iter(histogram.buckets().filter(|&(_, count)| count > 0));
        assert_eq!(filled, [(Some(25_000), 2), (Some(30_000), 1), (None, 1)]);
        assert_eq!(histogram.sum_seconds(), 3.070_000_002);
    }
}
