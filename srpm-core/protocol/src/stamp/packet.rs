//! The base packets (RFC 8972 §3, Figures 1 to 4).

use std::ops::Range;

use zerocopy::network_endian::{U16, U32, U64};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::error_estimate::ErrorEstimate;

pub(super) const BASE_LENGTH: usize = size_of::<Packet>();
/// What the HMAC of an authenticated packet covers (RFC 8762 §4.4).
pub(super) const SIGNED_LENGTH: usize = 96;
/// A TWAMP Light request has no SSID and needs no padding (RFC 5357 §4.1.2).
pub(super) const MIN_REQUEST_LENGTH: usize = 14;
/// Up to the Sender Timestamp. Some TWAMP Light reflectors leave out what RFC 5357 §4.2.1 has after
/// it, and no delay needs that.
pub(super) const MIN_REPLY_LENGTH: usize = 36;

/// A reflector's unauthenticated packet. A sender's has zeros after the SSID.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(C)]
pub(super) struct Packet {
    pub sequence: U32,
    pub timestamp: U64,
    pub error_estimate: ErrorEstimate,
    pub ssid: U16,
    pub receive_timestamp: U64,
    pub sender_sequence: U32,
    pub sender_timestamp: U64,
    pub sender_error_estimate: ErrorEstimate,
    pub must_be_zero: [u8; 2],
    pub sender_ttl: u8,
    pub trailing_zeros: [u8; 3],
}

/// The offsets of the fields, which are all that differs between the two modes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Layout {
    Open,
    Authenticated,
}

impl Layout {
    pub(super) const fn length(self) -> usize {
        match self {
            Self::Open => BASE_LENGTH,
            Self::Authenticated => 112,
        }
    }

    /// What a sender leaves zero.
    pub(super) const fn unused_by_sender(self) -> Range<usize> {
        match self {
            Self::Open => 16..BASE_LENGTH,
            Self::Authenticated => 28..SIGNED_LENGTH,
        }
    }

    /// Runs of bytes in a [`Packet`], each with its offset on the wire.
    const fn runs(self) -> &'static [(Range<usize>, usize)] {
        match self {
            Self::Open => &[(0..BASE_LENGTH, 0)],
            Self::Authenticated => &[
                (0..4, 0),
                (4..16, 16),
                (16..24, 32),
                (24..28, 48),
                (28..38, 64),
                (40..41, 80),
            ],
        }
    }
}

impl Packet {
    /// The base packet, with zeros where `bytes` ends early.
    pub(super) fn read(bytes: &[u8], layout: Layout) -> Self {
        let mut packet = Self::new_zeroed();
        for (run, offset) in layout.runs() {
            let wire = bytes.get(*offset..).unwrap_or_default();
            let length = wire.len().min(run.len());
            packet.as_mut_bytes()[run.start..][..length].copy_from_slice(&wire[..length]);
        }
        packet
    }

    /// Writes the fields into `bytes`, if it is long enough for a base packet.
    pub(super) fn write(&self, layout: Layout, bytes: &mut [u8]) {
        if let Some(base) = bytes.get_mut(..layout.length()) {
            for (run, offset) in layout.runs() {
                base[*offset..][..run.len()].copy_from_slice(&self.as_bytes()[run.clone()]);
            }
        }
    }

    /// Replaces `out` with the base packet.
    pub(super) fn start(&self, layout: Layout, out: &mut Vec<u8>) {
        out.clear();
        out.resize(layout.length(), 0);
        self.write(layout, out);
    }
}
