//! Return codes.

use std::fmt;

/// RFC 8029 §3.1 and RFC 8287 §9.5.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Code(pub u8);

impl Code {
    pub const MALFORMED: Self = Self(1);
    pub const TLV_NOT_UNDERSTOOD: Self = Self(2);
    pub const EGRESS: Self = Self(3);
    pub const NO_MAPPING: Self = Self(4);
    pub const DOWNSTREAM_MISMATCH: Self = Self(5);
    pub const UPSTREAM_UNKNOWN: Self = Self(6);
    pub const SWITCHED: Self = Self(8);
    pub const NOT_FORWARDED: Self = Self(9);
    pub const WRONG_LABEL: Self = Self(10);
    pub const NO_LABEL_ENTRY: Self = Self(11);
    pub const SEE_DOWNSTREAM: Self = Self(14);
    pub const SWITCHED_WITH_FEC_CHANGE: Self = Self(15);
    pub const WRONG_INTERFACE: Self = Self(35);

    /// Whether the router would have forwarded the request.
    pub fn is_transit(self) -> bool {
        matches!(
            self,
            Self::SWITCHED | Self::SWITCHED_WITH_FEC_CHANGE | Self::UPSTREAM_UNKNOWN
        )
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0 {
            0 => "no return code",
            1 => "malformed echo request",
            2 => "a TLV was not understood",
            3 => "egress for the FEC",
            4 => "no mapping for the FEC",
            5 => "downstream mapping mismatch",
            6 => "upstream interface index unknown",
            8 => "label switched",
            9 => "label switched but no MPLS forwarding",
            10 => "mapping for the FEC is not the given label",
            11 => "no label entry",
            12 => "protocol not associated with the interface",
            13 => "premature termination",
            14 => "see the downstream mapping",
            15 => "label switched with FEC change",
            35 => "mapping for the FEC is not associated with the incoming interface",
            _ => "unknown return code",
        })
    }
}

/// What became of a Reply Path TLV (RFC 7110 §4.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReplyPathCode(pub u16);

impl ReplyPathCode {
    pub const MALFORMED: Self = Self(1);
    pub const NOT_UNDERSTOOD: Self = Self(2);
    pub const FOLLOWED: Self = Self(3);
    pub const SENT_OVER_IP: Self = Self(5);
}

impl fmt::Display for ReplyPathCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0 {
            1 => "malformed reply path",
            2 => "reply path not understood",
            3 => "sent on the reply path",
            4 => "reply path not found, sent on another LSP",
            5 => "reply path not found, sent over IP",
            _ => "unknown reply path code",
        })
    }
}
