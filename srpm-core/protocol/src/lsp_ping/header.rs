//! The fixed part of a request and of a reply (RFC 8029 §3).

use zerocopy::network_endian::{U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

pub(super) const VERSION: u16 = 1;
pub(super) const REQUEST: u8 = 1;
pub(super) const REPLY: u8 = 2;

pub(super) const VALIDATE: u16 = 1;
pub(super) const ONLY_IF_EXPIRED: u16 = 2;
pub(super) const VALIDATE_REVERSE: u16 = 4;

#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub(super) struct Header {
    pub version: U16,
    pub flags: U16,
    pub kind: u8,
    pub reply_mode: u8,
    pub code: u8,
    pub subcode: u8,
    pub handle: U32,
    pub sequence: U32,
    pub sent: U64,
    pub received: U64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ReplyMode {
    NoReply = 1,
    #[default]
    Udp = 2,
    /// RFC 9570 deprecates it, and has it answered without the option.
    UdpWithRouterAlert = 3,
    /// RFC 7110 §4.1.
    SpecifiedPath = 5,
}

impl ReplyMode {
    pub(super) fn from_wire(value: u8) -> Option<Self> {
        let modes = [
            Self::NoReply,
            Self::Udp,
            Self::UdpWithRouterAlert,
            Self::SpecifiedPath,
        ];
        modes.into_iter().find(|&mode| mode as u8 == value)
    }
}
