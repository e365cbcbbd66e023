//! What tells the flows of one session apart.

use std::net::IpAddr;
use std::num::NonZeroU16;

use srpm_protocol::mpls::Label;

/// The SSID in STAMP, and the Session Identifier in RFC 6374.
pub(crate) type FlowId = NonZeroU16;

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
