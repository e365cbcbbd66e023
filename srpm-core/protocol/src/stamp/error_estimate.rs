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
        let mut units = (clock.error.as_nanos() << 32).div_ceil(1_000_000_000);
        let mut scale = 0;
        while units > u128::from(u8::MAX) && scale < MAX_SCALE {
            units = units.div_ceil(2);
            scale += 1;
        }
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
