//! The base packets in unauthenticated mode (RFC 8972 §3, Figures 1 and 2).

use zerocopy::network_endian::{U16, U32, U64};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::error_estimate::ErrorEstimate;

pub(super) const BASE_LENGTH: usize = size_of::<Packet>();
/// A TWAMP Light request has no SSID and needs no padding (RFC 5357 §4.1.2).
pub(super) const SHORTEST_REQUEST: usize = 14;
/// A TWAMP Light reply ends with the sender's TTL (RFC 5357 §4.2.1).
pub(super) const SHORTEST_REPLY: usize = 41;

/// A reflector's packet. A sender's is the same with everything after the SSID zero.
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

impl Packet {
    /// The base packet, with zeros where `bytes` ends early, and what follows it.
    pub(super) fn split(bytes: &[u8]) -> (Self, &[u8]) {
        let (base, extensions) = bytes.split_at(bytes.len().min(BASE_LENGTH));
        let mut packet = Self::new_zeroed();
        packet.as_mut_bytes()[..base.len()].copy_from_slice(base);
        (packet, extensions)
    }
}
