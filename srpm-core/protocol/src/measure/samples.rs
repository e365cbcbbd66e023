//! The delays that a window keeps for its percentiles.

use std::mem;

/// Up to this many probes, all delays are kept. Beyond it, those of evenly spaced probes are.
pub(super) const MAX_SAMPLES: usize = 8192;
/// Enough for the default window and one probe on its edge, so that it never moves its samples.
const FIRST_ROOM: usize = 31;
const ABSENT: f32 = f32::INFINITY;

#[derive(Debug, Default)]
pub(super) struct Samples {
    probes: u64,
    /// The two-way and the forward delay of each.
    pairs: Vec<[f32; 2]>,
    /// Empty while each follows from its pair, as it does unless a NIC has timed the round trip.
    backward: Vec<f32>,
}

impl Samples {
    /// Takes one probe's two-way, forward and backward delay.
    pub(super) fn add(&mut self, delays: [Option<f32>; 3]) {
        let stride = self.probes.div_ceil(MAX_SAMPLES as u64).next_power_of_two();
        if self.probes.is_multiple_of(stride) {
            self.keep(delays.map(|it| it.unwrap_or(ABSENT)));
        }
        self.probes += 1;
    }

    fn keep(&mut self, [pair @ .., backward]: [f32; 3]) {
        match self.pairs.len() {
            0 => self.pairs.reserve_exact(FIRST_ROOM),
            MAX_SAMPLES => {
                drop_every_other(&mut self.pairs);
                drop_every_other(&mut self.backward);
            }
            _ => {}
        }
        if !self.backward.is_empty() || backward != usual_backward(&pair) {
            self.fill_in_backward();
            self.backward.push(backward);
        }
        self.pairs.push(pair);
    }

    fn fill_in_backward(&mut self) {
        let implied = &self.pairs[self.backward.len()..];
        self.backward.extend(implied.iter().map(usual_backward));
    }

    /// Each of the three in ascending order. It starts again, and keeps the room for its pairs.
    pub(super) fn take(&mut self) -> [Vec<f32>; 3] {
        self.fill_in_backward();
        let (two_way, forward) = self.pairs.drain(..).map(<(f32, f32)>::from).unzip();
        self.probes = 0;
        [two_way, forward, mem::take(&mut self.backward)].map(|mut delays| {
            delays.retain(|&it| it != ABSENT);
            delays.sort_unstable_by(f32::total_cmp);
            delays
        })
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
        let expected = [
            &[4.0, 5.0, 7.0][..],
            &[1.0, 2.0, 3.0, 6.0],
            &[1.0, 3.0, 9.0],
        ];
        assert_eq!(samples.take(), expected);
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
            let kept = (0..4 * MAX_SAMPLES).step_by(4).map(probe);
            let expected = [0, 1, 2].map(|nth| Vec::from_iter(kept.clone().map(|it| it[nth])));
            assert!(samples.take() == expected, "{first_by_nic}");
        }
    }
}
