//! What tells the flows of one session apart.

use std::net::IpAddr;
use std::num::NonZeroU16;

use srpm_protocol::mpls::Label;

/// What a reply is matched to its flow by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct FlowId {
    /// In STAMP, the socket that a reply comes to gives this.
    pub id_space: u8,
    pub ssid: NonZeroU16,
}

impl FlowId {
    /// Both parts in one. It is the Session Identifier in RFC 6374.
    pub(crate) fn number(self) -> u32 {
        u32::from(self.id_space) << u16::BITS | u32::from(self.ssid.get())
    }

    pub(super) fn of_number(number: u32) -> Option<Self> {
        Some(Self {
            id_space: (number >> u16::BITS).try_into().ok()?,
            ssid: NonZeroU16::new(number as u16)?,
        })
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Variant {
    pub with_psid: bool,
    /// RFC 6374 responses come out of band.
    pub over_udp: bool,
    /// The destination's Prefix SID follows the labels of a looped path that stops short of it.
    pub with_closing_sid: bool,
    pub swept: Option<Swept>,
}

/// What sets one flow of an ECMP sweep apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Swept {
    Entropy(Label),
    Destination(IpAddr),
}
