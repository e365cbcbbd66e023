//! The three kinds of time, kept apart: monotonic, wall-clock and wire.

use std::ops::{Add, Neg, Sub};
use std::time::Duration;

const NANOS_PER_SECOND: i64 = 1_000_000_000;
/// From 1900, where NTP counts from, to 1970.
const NTP_TO_UNIX_SECONDS: i64 = 2_208_988_800;

/// A reading of the monotonic clock. It schedules, and never measures a path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Monotonic(u64);

impl Monotonic {
    pub const fn from_nanos(nanos: u64) -> Self {
        Self(nanos)
    }

    pub const fn as_nanos(self) -> u64 {
        self.0
    }

    /// Zero if `earlier` is in fact later.
    pub const fn since(self, earlier: Self) -> Duration {
        Duration::from_nanos(self.0.saturating_sub(earlier.0))
    }
}

impl Add<Duration> for Monotonic {
    type Output = Self;

    fn add(self, span: Duration) -> Self {
        let nanos = u64::try_from(span.as_nanos()).unwrap_or(u64::MAX);
        Self(self.0.saturating_add(nanos))
    }
}

/// A reading of a wall clock, in UTC since 1970. It may step either way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct WallTime(i64);

impl WallTime {
    pub const fn from_unix_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    pub const fn as_unix_nanos(self) -> i64 {
        self.0
    }

    const fn split(self) -> (i64, u32) {
        let nanos = self.0.rem_euclid(NANOS_PER_SECOND) as u32;
        (self.0.div_euclid(NANOS_PER_SECOND), nanos)
    }
}

impl Sub for WallTime {
    type Output = Nanos;

    fn sub(self, earlier: Self) -> Nanos {
        Nanos(self.0.saturating_sub(earlier.0))
    }
}

impl Add<Nanos> for WallTime {
    type Output = Self;

    fn add(self, span: Nanos) -> Self {
        Self(self.0.saturating_add(span.0))
    }
}

/// The difference of two wall-clock readings. Between two clocks it can be negative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Nanos(pub i64);

impl Nanos {
    pub const ZERO: Self = Self(0);

    pub const fn from_micros(micros: i64) -> Self {
        Self(micros * 1_000)
    }

    pub const fn from_millis(millis: i64) -> Self {
        Self(millis * 1_000_000)
    }

    pub const fn from_seconds(seconds: i64) -> Self {
        Self(seconds * NANOS_PER_SECOND)
    }

    pub fn as_micros(self) -> f64 {
        self.0 as f64 / 1e3
    }

    pub const fn abs(self) -> Self {
        Self(self.0.saturating_abs())
    }
}

impl From<Duration> for Nanos {
    fn from(span: Duration) -> Self {
        Self(i64::try_from(span.as_nanos()).unwrap_or(i64::MAX))
    }
}

impl Add for Nanos {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sub for Nanos {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Neg for Nanos {
    type Output = Self;

    fn neg(self) -> Self {
        Self(self.0.saturating_neg())
    }
}

/// Both clocks, read together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Now {
    pub monotonic: Monotonic,
    pub wall: WallTime,
}

impl Now {
    /// Whether the wall clock was set since `earlier`. Slewing moves both clocks alike.
    pub(crate) fn stepped_since(self, earlier: Self) -> bool {
        /// Allows for the two clocks not being read in the same instant.
        const TOLERANCE: Nanos = Nanos::from_micros(500);
        let elapsed = Nanos::from(self.monotonic.since(earlier.monotonic));
        (self.wall - earlier.wall - elapsed).abs() > TOLERANCE
    }
}

/// What the kernel knows about its wall clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ClockState {
    /// Something disciplines the clock to UTC.
    pub synchronised: bool,
    /// The estimated distance from UTC.
    pub error: Duration,
    /// Seconds that TAI is ahead of UTC; zero where nothing has told the kernel.
    pub tai_offset: i32,
}

impl ClockState {
    /// The offset in force since 2017, for a kernel that has not been told one.
    const USUAL_TAI_OFFSET: i32 = 37;

    pub const fn tai_ahead_of_utc(&self) -> Nanos {
        Nanos::from_seconds(match self.tai_offset {
            0 => Self::USUAL_TAI_OFFSET,
            known => known,
        } as i64)
    }
}

/// How a timestamp is laid out in a packet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TimestampFormat {
    /// Seconds since 1900 in UTC, and a binary fraction (RFC 5905).
    #[default]
    Ntp,
    /// Seconds since 1970 in TAI, and nanoseconds (IEEE 1588, truncated).
    Ptp,
}

/// The 64 bits of a timestamp field. They mean nothing without a [`TimestampFormat`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct WireTime(pub u64);

impl WireTime {
    pub fn encode(time: WallTime, format: TimestampFormat, clock: &ClockState) -> Self {
        let (seconds, low) = match format {
            TimestampFormat::Ntp => {
                let (seconds, nanos) = time.split();
                // Rounded up, so that decoding, which rounds down, gives the same nanosecond.
                let fraction = (u64::from(nanos) << 32).div_ceil(NANOS_PER_SECOND as u64);
                (seconds + NTP_TO_UNIX_SECONDS, fraction as u32)
            }
            TimestampFormat::Ptp => (time + clock.tai_ahead_of_utc()).split(),
        };
        Self(u64::from(seconds as u32) << 32 | u64::from(low))
    }

    /// The seconds wrap every 136 years, so this picks the reading closest to `near`. `None` for a
    /// field left zero, and for PTP nanoseconds of a second or more.
    pub fn decode(
        self,
        format: TimestampFormat,
        clock: &ClockState,
        near: WallTime,
    ) -> Option<WallTime> {
        if self.0 == 0 {
            return None;
        }
        let (seconds, low) = ((self.0 >> 32) as u32, i64::from(self.0 as u32));
        let (epoch, nanos) = match format {
            TimestampFormat::Ntp => (NTP_TO_UNIX_SECONDS, (low * NANOS_PER_SECOND) >> 32),
            TimestampFormat::Ptp if low < NANOS_PER_SECOND => {
                (clock.tai_ahead_of_utc().0 / NANOS_PER_SECOND, low)
            }
            TimestampFormat::Ptp => return None,
        };
        let near_seconds = near.split().0;
        let ahead = seconds.wrapping_sub((near_seconds + epoch) as u32) as i32;
        let whole = (near_seconds + i64::from(ahead)).checked_mul(NANOS_PER_SECOND)?;
        whole.checked_add(nanos).map(WallTime)
    }

    /// Some peers declare one format and write the other. The two epochs are 70 years apart, so the
    /// real format is the one that gives a time within a day of `now`.
    pub(crate) fn apparent_format(
        self,
        named: TimestampFormat,
        clock: &ClockState,
        now: WallTime,
    ) -> TimestampFormat {
        let whole_seconds = Self(self.0 >> 32 << 32);
        let is_today = |format: &TimestampFormat| {
            let time = whole_seconds.decode(*format, clock, now);
            time.is_some_and(|time| (time - now).abs() < Nanos::from_seconds(86_400))
        };
        let formats = [TimestampFormat::Ntp, TimestampFormat::Ptp];
        formats.into_iter().find(is_today).unwrap_or(named)
    }
}

/// Where a packet's timestamp was taken, from the least accurate to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TimestampSource {
    UserSpace,
    Kernel,
    /// Used only for a delay: a [`Timestamp`]'s own time always comes from the host's clock.
    Hardware,
}

/// When a packet passed, and where that time was taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timestamp {
    pub time: WallTime,
    pub source: TimestampSource,
    pub nic: Option<NicTime>,
}

/// A reading of a NIC's own clock. It can be compared only with another reading of the same NIC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NicTime {
    /// The kernel's index of the NIC.
    pub interface: u32,
    pub nanos: i64,
}

impl NicTime {
    /// `None` for a reading of another NIC.
    pub fn since(self, earlier: Self) -> Option<Nanos> {
        let nanos = self.nanos.checked_sub(earlier.nanos).map(Nanos);
        nanos.filter(|_| self.interface == earlier.interface)
    }
}

/// When a packet left. The driver and the NIC report separately, and in either order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Departure {
    Driver(WallTime),
    Nic(NicTime),
}

#[cfg(test)]
mod tests {
    use super::TimestampFormat::{Ntp, Ptp};
    use super::*;
    use proptest::prelude::*;

    const CLOCK: ClockState = ClockState {
        synchronised: true,
        error: Duration::ZERO,
        tai_offset: 37,
    };

    fn unix(seconds: i64, nanos: i64) -> WallTime {
        WallTime(seconds * NANOS_PER_SECOND + nanos)
    }

    #[test]
    fn the_top_bit_of_an_ntp_fraction_is_half_a_second() {
        let wire = WireTime(0x83AA_7E81_8000_0000);
        let time = unix(1, 500_000_000);
        assert_eq!(wire.decode(Ntp, &CLOCK, unix(0, 0)), Some(time));
        assert_eq!(WireTime::encode(time, Ntp, &CLOCK), wire);
    }

    #[test]
    fn the_ntp_era_of_2036_makes_no_jump() {
        let era_ends = (1 << 32) - NTP_TO_UNIX_SECONDS;
        let before = WireTime(0xFFFF_FFFF_0000_0000).decode(Ntp, &CLOCK, unix(era_ends + 5, 0));
        let after = WireTime(0x0000_0001_0000_0000).decode(Ntp, &CLOCK, unix(era_ends - 5, 0));
        assert_eq!(after.unwrap() - before.unwrap(), Nanos::from_seconds(2));
    }

    #[test]
    fn ptp_counts_in_tai_even_where_the_kernel_knows_no_offset() {
        for clock in [CLOCK, ClockState::default()] {
            let wire = WireTime::encode(unix(1000, 7), Ptp, &clock);
            assert_eq!(wire, WireTime(1037 << 32 | 7));
        }
    }

    #[test]
    fn an_empty_field_and_impossible_nanoseconds_are_no_time() {
        assert_eq!(WireTime(0).decode(Ntp, &CLOCK, unix(0, 0)), None);
        let overfull = WireTime(5 << 32 | 1_000_000_000);
        assert_eq!(overfull.decode(Ptp, &CLOCK, unix(0, 0)), None);
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(1000))]

        #[test]
        fn every_nanosecond_survives_both_formats(nanos in 1..5_000_000_000 * NANOS_PER_SECOND) {
            let time = WallTime(nanos);
            for format in [Ntp, Ptp] {
                let wire = WireTime::encode(time, format, &CLOCK);
                prop_assert_eq!(wire.decode(format, &CLOCK, time), Some(time));
            }
        }
    }
}
