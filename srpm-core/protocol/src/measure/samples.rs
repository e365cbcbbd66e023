//! The delays that a window keeps for its percentiles.

/// Up to this many probes, all delays are kept. Beyond it, those of evenly spaced probes are.
pub(super) const MAX_SAMPLES: usize = 8192;
/// A window that expects no more takes its room at once. Thousands of sessions that started together
/// would otherwise grow together, and be late for their probes.
const FIRST_ROOM: usize = 512;
/// It sorts after every delay.
const ABSENT: f32 = f32::INFINITY;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Percentiles {
    pub median: f32,
    pub p99: f32,
}

impl Percentiles {
    /// By nearest rank. `None` if none of them has this delay. Sessions that started together close
    /// their windows together, so a full sort would make them late for their probes.
    fn of<T>(samples: &mut [T], delay: impl Fn(&T) -> f32) -> Option<Self> {
        let present = samples.iter().filter(|it| delay(it) != ABSENT).count();
        let index = |percent: usize| (present * percent).div_ceil(100).checked_sub(1);
        let order = |a: &T, b: &T| delay(a).total_cmp(&delay(b));
        let (median, p99) = (index(50)?, index(99)?);
        samples.select_nth_unstable_by(median, order);
        let upper_half = &mut samples[median..];
        Some(Self {
            median: delay(&upper_half[0]),
            p99: delay(upper_half.select_nth_unstable_by(p99 - median, order).1),
        })
    }
}

#[derive(Debug, Default)]
pub(super) struct Samples {
    probes: u64,
    expected: usize,
    /// The two-way and the forward delay of each.
    pairs: Vec<[f32; 2]>,
    /// Empty while each follows from its pair, as it does unless a NIC has timed the round trip.
    backward: Vec<f32>,
}

impl Samples {
    pub(super) fn expecting(probes: usize) -> Self {
        Self {
            expected: probes,
            ..Self::default()
        }
    }

    /// Takes one probe's two-way, forward and backward delay.
    pub(super) fn add(&mut self, delays: [Option<f32>; 3]) {
        let stride = self.probes.div_ceil(MAX_SAMPLES as u64).next_power_of_two();
        if self.probes.is_multiple_of(stride) {
            self.keep(delays.map(|it| it.unwrap_or(ABSENT)));
        }
        self.probes += 1;
    }

    fn keep(&mut self, [pair @ .., backward]: [f32; 3]) {
        let kept = self.pairs.len();
        if kept == MAX_SAMPLES {
            drop_every_other(&mut self.pairs);
            drop_every_other(&mut self.backward);
        } else if kept == self.pairs.capacity() && kept < self.expected {
            let room = (2 * kept).clamp(FIRST_ROOM, MAX_SAMPLES).min(self.expected);
            self.pairs.reserve_exact(room - kept);
        }
        if !self.backward.is_empty() || backward != usual_backward(&pair) {
            let implied = &self.pairs[self.backward.len()..];
            self.backward.extend(implied.iter().map(usual_backward));
            self.backward.push(backward);
        }
        self.pairs.push(pair);
    }

    /// Summarises each of the three and starts again, keeping the allocations.
    pub(super) fn take(&mut self) -> [Option<Percentiles>; 3] {
        let [two_way, forward] = [0, 1].map(|nth| Percentiles::of(&mut self.pairs, |it| it[nth]));
        let backward = match self.backward.is_empty() {
            true => Percentiles::of(&mut self.pairs, usual_backward),
            false => Percentiles::of(&mut self.backward, |&it| it),
        };
        self.probes = 0;
        self.pairs.clear();
        self.backward.clear();
        [two_way, forward, backward]
    }
}

fn usual_backward(&[two_way, forward]: &[f32; 2]) -> f32 {
    match two_way == ABSENT || forward == ABSENT {
        true => ABSENT,
        false => two_way - forward,
    }
}

fn drop_every_other<T>(all: &mut Vec<T>) {
    let mut keep = false;
    all.retain(|_| {
        keep = !keep;
        keep
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_backward_delay_takes_no_room_until_one_does_not_add_up() {
        let mut samples = Samples::default();
        samples.add([Some(5.0), Some(2.0), Some(3.0)]);
        samples.add([None, Some(1.0), None]);
        assert_eq!(samples.backward.capacity(), 0);
        samples.add([Some(4.0), Some(3.0), Some(9.0)]);
        samples.add([Some(7.0), Some(6.0), Some(1.0)]);
        let figures = samples.take().map(|it| it.map(|it| (it.median, it.p99)));
        assert_eq!(figures, [(5.0, 7.0), (2.0, 6.0), (3.0, 9.0)].map(Some));
    }

    #[test]
    fn a_short_window_takes_its_room_at_once_and_none_takes_more_than_it_expects() {
        for (probes, expected) in [(301, &[301][..]), (3001, &[512, 1024, 2048, 3001])] {
            let mut samples = Samples::expecting(probes);
            let mut rooms = Vec::from_iter((0..probes).map(|_| {
                samples.add([Some(1.0), None, None]);
                samples.pairs.capacity()
            }));
            rooms.dedup();
            assert_eq!(rooms, expected);
        }
    }

    #[test]
    fn a_million_probes_never_keep_more_than_the_limit() {
        let mut samples = Samples::default();
        for _ in 0..1_000_000 {
            samples.add([Some(1.0); 3]);
            assert!(samples.pairs.len().max(samples.backward.len()) <= MAX_SAMPLES);
        }
    }

    #[test]
    fn a_long_window_keeps_all_three_delays_of_every_fourth_probe() {
        for first_by_nic in [0, 5, MAX_SAMPLES + 1, usize::MAX] {
            let probe = |nth: usize| {
                let in_host = usize::from(nth >= first_by_nic);
                [3 * nth + 1 - in_host, nth, 2 * nth + 1].map(|it| it as f32)
            };
            let mut samples = Samples::default();
            (0..4 * MAX_SAMPLES).for_each(|nth| samples.add(probe(nth).map(Some)));
            // The 4,096th and the 8,111th of those.
            let [median, p99] = [4 * 4095, 4 * 8110].map(probe);
            let expected = [0, 1, 2].map(|nth| {
                Some(Percentiles {
                    median: median[nth],
                    p99: p99[nth],
                })
            });
            assert_eq!(samples.pairs.len(), MAX_SAMPLES);
            assert_eq!(samples.take(), expected, "{first_by_nic}");
        }
    }
}
