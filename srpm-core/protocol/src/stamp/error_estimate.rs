//! The Error Estimate field (RFC 8762 §4.2.1, RFC 4656 §4.1.2).

use std::time::Duration;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::time::{ClockState, TimestampFormat};

const SYNCHRONISED: u8 = 0x80;
const PTP: u8 = 0x40;
const MAX_SCALE: u8 = 0x3F;

/// The error is `multiplier × 2^(scale - 32)` seconds.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub(super) struct ErrorEstimate {
    flags_and_scale: u8,
    multiplier: u8,
}

impl ErrorEstimate {
    pub(super) fn new(clock: &ClockState, format: TimestampFormat) -> Self {
        let exact = (clock.error.as_nanos() << 32).div_ceil(1_000_000_000);
        let scaled = |scale: u8| (exact + (1 << scale) - 1) >> scale;
        // Rounding up can take one bit more than the value's own length suggests.
        let least = (u128::BITS - exact.leading_zeros()).saturating_sub(u8::BITS) as u8;
        let scale = (least + u8::from(scaled(least) > u8::MAX.into())).min(MAX_SCALE);
        let units = scaled(scale);
        let synchronised = if clock.synchronised { SYNCHRONISED } else { 0 };
        let ptp = if format == TimestampFormat::Ptp {
            PTP
        } else {
            0
        };
        Self {
            flags_and_scale: synchronised | ptp | scale,
            // A multiplier of zero marks the packet as corrupt.
            multiplier: units.clamp(1, u8::MAX.into()) as u8,
        }
    }

    pub(super) fn synchronised(self) -> bool {
        self.flags_and_scale & SYNCHRONISED != 0
    }

    pub(super) fn error(self) -> Duration {
        let units = u128::from(self.multiplier) << (self.flags_and_scale & MAX_SCALE);
        Duration::from_nanos(u64::try_from((units * 1_000_000_000) >> 32).unwrap_or(u64::MAX))
    }

    pub(super) fn format(self) -> TimestampFormat {
        match self.flags_and_scale & PTP {
            0 => TimestampFormat::Ntp,
            _ => TimestampFormat::Ptp,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #[test]
        fn it_is_the_closest_estimate_that_is_not_too_low(bits: u64, shift in 0..64_u32) {
            let nanos = bits >> shift;
            let clock = ClockState { error: Duration::from_nanos(nanos), ..ClockState::default() };
            let exact = (u128::from(nanos) << 32).div_ceil(1_000_000_000);
            let mut ways = (0..=MAX_SCALE).map(|scale| (scale, exact.div_ceil(1 << scale).max(1)));
            let closest = ways.find(|&(_, multiplier)| multiplier <= 255).unwrap();
            let estimate = ErrorEstimate::new(&clock, TimestampFormat::Ntp);
            assert_eq!((estimate.flags_and_scale, estimate.multiplier.into()), closest);
        }
    }
}
