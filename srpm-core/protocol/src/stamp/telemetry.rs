//! The values of the TLVs in which a reflector fills in fixed fields (RFC 8972 §4.3 to §4.7).

use std::fmt;

use zerocopy::network_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

use crate::time::ClockState;

/// What a clock is synchronised to (RFC 8972 §5.4). It displays as a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SyncSource(pub u8);

impl SyncSource {
    const NTP: Self = Self(1);
    const FREE_RUNNING: Self = Self(5);
}

impl fmt::Display for SyncSource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        name(
            f,
            self.0,
            &["ntp", "ptp", "ssu-bits", "gnss", "free-running"],
        )
    }
}

/// How a timestamp is taken (RFC 8972 §5.5). It displays as a word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimestampMethod(pub u8);

impl TimestampMethod {
    pub(super) const SOFTWARE: Self = Self(2);
}

impl fmt::Display for TimestampMethod {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        name(f, self.0, &["hardware", "software", "control-plane"])
    }
}

/// The IANA registries number their entries from 1.
fn name(f: &mut fmt::Formatter<'_>, code: u8, names: &[&str]) -> fmt::Result {
    match names.get(usize::from(code).wrapping_sub(1)) {
        Some(name) => f.write_str(name),
        None => write!(f, "unknown-{code}"),
    }
}

/// RFC 8972 §4.3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimestampInformation {
    pub sync_in: SyncSource,
    pub method_in: TimestampMethod,
    pub sync_out: SyncSource,
    pub method_out: TimestampMethod,
}

impl TimestampInformation {
    pub(super) const LENGTH: usize = 4;

    pub(super) fn read(value: &[u8]) -> Option<Self> {
        let &[sync_in, method_in, sync_out, method_out] = value.first_chunk()?;
        Some(Self {
            sync_in: SyncSource(sync_in),
            method_in: TimestampMethod(method_in),
            sync_out: SyncSource(sync_out),
            method_out: TimestampMethod(method_out),
        })
    }

    /// The kernel does not say what steers its clock, only whether its NTP discipline is
    /// synchronised.
    pub(super) fn of_this_host(clock: &ClockState) -> [u8; Self::LENGTH] {
        let SyncSource(sync) = match clock.synchronised {
            true => SyncSource::NTP,
            false => SyncSource::FREE_RUNNING,
        };
        let TimestampMethod(method) = TimestampMethod::SOFTWARE;
        [sync, method, sync, method]
    }
}

/// RFC 8972 §4.4.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ClassOfService {
    /// The DSCP asked for the reply.
    pub requested_dscp: u8,
    /// The DSCP with which the probe arrived.
    pub received_dscp: u8,
    pub received_ecn: u8,
    /// The reply has `received_dscp` instead of the one asked for.
    pub refused: bool,
}

impl ClassOfService {
    pub(super) fn read(value: &[u8]) -> Option<Self> {
        let [first, second, _, _] = value.try_into().ok()?;
        Some(Self {
            requested_dscp: first >> 2,
            received_dscp: (first & 3) << 4 | second >> 4,
            received_ecn: second >> 2 & 3,
            refused: second & 3 != 0,
        })
    }

    pub(super) fn to_bytes(self) -> [u8; 4] {
        let first = self.requested_dscp << 2 | self.received_dscp >> 4;
        let second = self.received_dscp << 4 | self.received_ecn << 2 | u8::from(self.refused);
        [first, second, 0, 0]
    }
}

/// The Direct Measurement TLV (RFC 8972 §4.5).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DirectCounters {
    /// S_TxC.
    pub sender_sent: u32,
    /// R_RxC.
    pub reflector_received: u32,
    /// R_TxC.
    pub reflector_sent: u32,
}

impl DirectCounters {
    pub(super) fn read(value: &[u8]) -> Option<Self> {
        let counters = <[U32; 3]>::read_from_bytes(value).ok()?;
        let [sender_sent, reflector_received, reflector_sent] = counters.map(U32::get);
        Some(Self {
            sender_sent,
            reflector_received,
            reflector_sent,
        })
    }

    pub(super) fn to_bytes(self) -> [u8; 12] {
        let counters = [
            self.sender_sent,
            self.reflector_received,
            self.reflector_sent,
        ];
        zerocopy::transmute!(counters.map(U32::new))
    }
}

/// RFC 8972 §4.7.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub(super) struct FollowUpTelemetry {
    pub sequence: U32,
    pub timestamp: U64,
    pub method: u8,
    pub reserved: [u8; 3],
}
