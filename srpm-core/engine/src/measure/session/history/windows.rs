//! The last windows of a session. Every session has them, so they are kept as small differences, in
//! as few bytes as each needs.

use std::iter;

use serde::{Deserialize, Serialize};
use srpm_protocol::time::Monotonic;

const WINDOWS: usize = 30;
/// Of a window without loss, on a path whose delay is steady.
const USUAL_BYTES: usize = 10;
/// Room for the first windows, which are not like one before them.
const SPARE_BYTES: usize = 8;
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
enum Packed {
    /// As long as the one before, and with nothing to tell but its two-way delay.
    Usual { steps: [i64; 4], probes: u32 },
    Other {
        millis_after_last: i64,
        delay: PackedDelay,
        probes: u32,
        lost: u32,
        data: Option<PastData>,
        is_interrupted: bool,
    },
}

/// When a window ended, and how long after the one before, in milliseconds.
#[derive(Clone, Copy, Default)]
struct Ending {
    at: i64,
    after_last: i64,
}

impl Ending {
    /// Packs the next window, and moves on to its end.
    fn pack(&mut self, window: &PastWindow) -> Packed {
        let &PastWindow {
            probes,
            lost,
            data,
            is_interrupted,
            ..
        } = window;
        let at = (window.end.as_nanos() / NANOS_PER_MILLI).cast_signed();
        let after_last = at - self.at;
        let is_usual =
            (after_last, lost, data, is_interrupted) == (self.after_last, 0, None, false);
        *self = Self { at, after_last };
        match window.delay.map_or(PackedDelay::None, PackedDelay::of) {
            PackedDelay::TwoWay(steps) if is_usual => Packed::Usual { steps, probes },
            delay => Packed::Other {
                millis_after_last: after_last,
                delay,
                probes,
                lost,
                data,
                is_interrupted,
            },
        }
    }

    /// Unpacks the next window, and moves on to its end.
    fn unpack(&mut self, packed: Packed) -> PastWindow {
        match packed {
            Packed::Usual { steps, probes } => PastWindow {
                end: self.advance(self.after_last),
                delay: PackedDelay::TwoWay(steps).unpack(),
                probes,
                lost: 0,
                data: None,
                is_interrupted: false,
            },
            Packed::Other {
                millis_after_last,
                delay,
                probes,
                lost,
                data,
                is_interrupted,
            } => PastWindow {
                end: self.advance(millis_after_last),
                delay: delay.unpack(),
                probes,
                lost,
                data,
                is_interrupted,
            },
        }
    }

    fn advance(&mut self, millis: i64) -> Monotonic {
        (self.at, self.after_last) = (self.at + millis, millis);
        Monotonic::from_nanos(self.at.cast_unsigned() * NANOS_PER_MILLI)
    }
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
    /// Of the window before the oldest.
    forgotten: Ending,
    newest: Ending,
}

impl PastWindows {
    pub(super) fn push(&mut self, window: &PastWindow) {
        let mut ending = self.newest;
        let packed = ending.pack(window);
        let mut buffer = [0; MOST_BYTES];
        let Ok(newest) = postcard::to_slice(&packed, &mut buffer) else {
            return;
        };
        if self.count == WINDOWS {
            self.forget_oldest();
        }
        // All the room is taken at once, so that a session's memory hardly grows with its age.
        if self.bytes.spare_capacity_mut().len() < newest.len() {
            let rest = (WINDOWS - self.count - 1) * USUAL_BYTES + SPARE_BYTES;
            self.bytes.reserve_exact(newest.len() + rest);
        }
        self.bytes.extend_from_slice(newest);
        (self.count, self.newest) = (self.count + 1, ending);
    }

    fn forget_oldest(&mut self) {
        if let Ok((oldest, rest)) = postcard::take_from_bytes::<Packed>(&self.bytes) {
            self.forgotten.unpack(oldest);
            self.count -= 1;
            self.bytes.drain(..self.bytes.len() - rest.len());
        }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = PastWindow> {
        let (mut bytes, mut ending) = (&self.bytes[..], self.forgotten);
        iter::from_fn(move || {
            let packed;
            (packed, bytes) = postcard::take_from_bytes(bytes).ok()?;
            Some(ending.unpack(packed))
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

    /// Most are without loss, and as long as the one before.
    fn mostly_usual_windows() -> impl Strategy<Value = Vec<PastWindow>> {
        let windows = prop::collection::vec((any_window(), prop::bool::weighted(0.7)), 0..70);
        windows.prop_map(|windows| {
            let made_usual = |((window, is_usual), nth): ((PastWindow, bool), u64)| match is_usual {
                true => PastWindow {
                    end: Monotonic::from_nanos(nth * 30_000 * NANOS_PER_MILLI),
                    lost: 0,
                    data: None,
                    is_interrupted: false,
                    ..window
                },
                false => window,
            };
            windows.into_iter().zip(0..).map(made_usual).collect()
        })
    }

    proptest! {
        #[test]
        fn the_last_thirty_come_back_as_they_were(all in mostly_usual_windows()) {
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
        assert!(rooms.iter().all(|&room| room == rooms[0] && room < 330));
    }
}
