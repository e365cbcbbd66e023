//! The last windows of a session. Every session has them, so they are kept as small differences, in
//! as few bytes as each needs.

use std::iter;

use serde::{Deserialize, Serialize};
use srpm_protocol::time::Monotonic;

const WINDOWS: usize = 30;
/// Of a window without loss, on a path whose delay is steady.
const USUAL_BYTES: usize = 16;
const MOST_BYTES: usize = 80;
const NANOS_PER_MILLI: u64 = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PastWindow {
    /// It is kept to the millisecond.
    pub end: Monotonic,
    pub delay: Option<PastDelay>,
    pub probes: u32,
    pub lost: u32,
    pub data: Option<PastData>,
    /// An outage has ended it early.
    pub is_interrupted: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PastData {
    pub loss_percent: f32,
    pub lost: u32,
}

/// In tenths of a microsecond, which is as closely as delays are shown.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PastDelay {
    pub is_one_way: bool,
    pub min: i64,
    pub average: i64,
    pub max: i64,
    pub p99: i64,
}

#[derive(Serialize, Deserialize)]
struct Packed {
    millis_after_last: i64,
    delay: PackedDelay,
    probes: u32,
    lost: u32,
    data: Option<PastData>,
    is_interrupted: bool,
}

/// The minimum, and then the steps to the average, the 99th percentile and the maximum.
#[derive(Serialize, Deserialize)]
enum PackedDelay {
    None,
    TwoWay([i64; 4]),
    OneWay([i64; 4]),
}

impl PackedDelay {
    fn of(delay: PastDelay) -> Self {
        let PastDelay {
            min,
            average,
            p99,
            max,
            ..
        } = delay;
        let steps = [min, average - min, p99 - average, max - p99];
        match delay.is_one_way {
            true => Self::OneWay(steps),
            false => Self::TwoWay(steps),
        }
    }

    fn unpack(self) -> Option<PastDelay> {
        let (is_one_way, [min, to_average, to_p99, to_max]) = match self {
            Self::None => return None,
            Self::TwoWay(steps) => (false, steps),
            Self::OneWay(steps) => (true, steps),
        };
        Some(PastDelay {
            is_one_way,
            min,
            average: min + to_average,
            p99: min + to_average + to_p99,
            max: min + to_average + to_p99 + to_max,
        })
    }
}

#[derive(Default)]
pub(super) struct PastWindows {
    /// Oldest first.
    bytes: Vec<u8>,
    count: usize,
    /// The end of the window before the oldest, and that of the newest.
    forgotten_millis: i64,
    newest_millis: i64,
}

impl PastWindows {
    pub(super) fn push(&mut self, window: &PastWindow) {
        let end_millis = (window.end.as_nanos() / NANOS_PER_MILLI).cast_signed();
        let packed = Packed {
            millis_after_last: end_millis - self.newest_millis,
            delay: window.delay.map_or(PackedDelay::None, PackedDelay::of),
            probes: window.probes,
            lost: window.lost,
            data: window.data,
            is_interrupted: window.is_interrupted,
        };
        let mut buffer = [0; MOST_BYTES];
        let Ok(newest) = postcard::to_slice(&packed, &mut buffer) else {
            return;
        };
        if self.count == WINDOWS {
            self.forget_oldest();
        }
        // All the room is taken at once, so that a session's memory hardly grows with its age.
        if self.bytes.spare_capacity_mut().len() < newest.len() {
            let rest = (WINDOWS - self.count - 1) * USUAL_BYTES;
            self.bytes.reserve_exact(newest.len() + rest);
        }
        self.bytes.extend_from_slice(newest);
        (self.count, self.newest_millis) = (self.count + 1, end_millis);
    }

    fn forget_oldest(&mut self) {
        if let Ok((oldest, rest)) = postcard::take_from_bytes::<Packed>(&self.bytes) {
            self.forgotten_millis += oldest.millis_after_last;
            self.count -= 1;
            self.bytes.drain(..self.bytes.len() - rest.len());
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = PastWindow> {
        let (mut bytes, mut end_millis) = (&self.bytes[..], self.forgotten_millis);
        iter::from_fn(move || {
            let packed: Packed;
            (packed, bytes) = postcard::take_from_bytes(bytes).ok()?;
            end_millis += packed.millis_after_last;
            Some(PastWindow {
                end: Monotonic::from_nanos(end_millis.cast_unsigned() * NANOS_PER_MILLI),
                delay: packed.delay.unpack(),
                probes: packed.probes,
                lost: packed.lost,
                data: packed.data,
                is_interrupted: packed.is_interrupted,
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// As far as a delay in nanoseconds can go.
    const TENTHS: std::ops::Range<i64> = i64::MIN / 100..i64::MAX / 100;

    prop_compose! {
        fn any_window()(
            millis in 0..u64::MAX / NANOS_PER_MILLI,
            delay in prop::option::of((any::<bool>(), [TENTHS, TENTHS, TENTHS, TENTHS])),
            data in prop::option::of((0.0..100_f32, any::<u32>())),
            (probes, lost, is_interrupted) in any::<(u32, u32, bool)>(),
        ) -> PastWindow {
            PastWindow {
                end: Monotonic::from_nanos(millis * NANOS_PER_MILLI),
                delay: delay.map(|(is_one_way, [min, average, max, p99])| {
                    PastDelay { is_one_way, min, average, max, p99 }
                }),
                probes,
                lost,
                data: data.map(|(loss_percent, lost)| PastData { loss_percent, lost }),
                is_interrupted,
            }
        }
    }

    proptest! {
        #[test]
        fn the_last_thirty_come_back_as_they_were(all in prop::collection::vec(any_window(), 0..70)) {
            let mut kept = PastWindows::default();
            all.iter().for_each(|window| kept.push(window));
            prop_assert_eq!(Vec::from_iter(kept.iter()), &all[all.len().saturating_sub(30)..]);
        }
    }

    #[test]
    fn a_steady_path_of_twenty_milliseconds_needs_no_more_room_than_is_taken_at_first() {
        let mut kept = PastWindows::default();
        let rooms = Vec::from_iter((0..100).map(|nth| {
            kept.push(&PastWindow {
                end: Monotonic::from_nanos((1_000_000 + 30 * nth) * 1_000_000_000),
                delay: Some(PastDelay {
                    is_one_way: false,
                    min: 200_000,
                    average: 201_000,
                    max: 208_000,
                    p99: 208_000,
                }),
                probes: 30,
                lost: 0,
                data: None,
                is_interrupted: false,
            });
            kept.bytes.capacity()
        }));
        assert!(rooms.iter().all(|&room| room == rooms[0] && room < 500));
    }
}
