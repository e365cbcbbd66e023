//! The Micro-session ID TLV, which ties a session to one member of a bundle (RFC 9534).

use std::num::NonZeroU16;

use super::packet::Layout;
use super::tlv::{self, Verdict, kind};

/// The IDs that the two ends give to the member link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MicroSession {
    pub sender: u16,
    /// `None` until the sender has learnt it.
    pub reflector: Option<NonZeroU16>,
}

impl MicroSession {
    /// Whether a packet has the TLV, unverified and in either mode.
    pub fn is_in(packet: &[u8]) -> bool {
        let tlvs = |layout: Layout| packet.get(layout.length()..).unwrap_or_default();
        // An authenticated packet has zeros where an open one's TLVs start.
        let mut open = tlv::walk(tlvs(Layout::Open)).peekable();
        let is_micro = |tlv: tlv::Tlv| tlv.kind == kind::MICRO_SESSION_ID;
        match open.peek() {
            Some(_) => open.any(is_micro),
            None => tlv::walk(tlvs(Layout::Authenticated)).any(is_micro),
        }
    }

    /// Whether a reply belongs to this micro-session (§3.2). The reflector's ID is learnt from the
    /// first reply.
    pub fn confirm(&mut self, reflected: Self) -> bool {
        let is_ours = reflected.sender == self.sender
            && reflected.reflector.is_some()
            && (self.reflector.is_none() || self.reflector == reflected.reflector);
        if is_ours {
            *self = reflected;
        }
        is_ours
    }

    /// Finds the TLV among those of a request.
    pub(super) fn find(tlvs: &[u8]) -> Option<Self> {
        let tlv = tlv::walk(tlvs).find(|tlv| tlv.kind == kind::MICRO_SESSION_ID)?;
        Self::read(&tlvs[tlv.value?])
    }

    pub(super) fn read(value: &[u8]) -> Option<Self> {
        let [a, b, c, d] = value.try_into().ok()?;
        Some(Self {
            sender: u16::from_be_bytes([a, b]),
            reflector: NonZeroU16::new(u16::from_be_bytes([c, d])),
        })
    }

    pub(super) fn to_bytes(self) -> [u8; 4] {
        let reflector = self.reflector.map_or(0, NonZeroU16::get);
        (u32::from(self.sender) << 16 | u32::from(reflector)).to_be_bytes()
    }
}

/// Fills in the ID of the `member` that the request came in on.
pub(super) fn reflect(value: &mut [u8], member: Option<NonZeroU16>) -> Verdict {
    let Some(mut ids) = MicroSession::read(value) else {
        return Verdict::Malformed;
    };
    if member.is_none() {
        return Verdict::Unrecognised;
    }
    ids.reflector = member;
    value.copy_from_slice(&ids.to_bytes());
    Verdict::Processed
}
