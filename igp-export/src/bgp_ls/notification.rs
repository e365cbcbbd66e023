//! The NOTIFICATION message and its codes (RFC 4271 §4.5, RFC 4486, RFC 6608, RFC 9687).

use std::fmt;

/// An error code and its subcode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Code(pub u8, pub u8);

impl Code {
    pub(super) const NOT_SYNCHRONIZED: Self = Self(1, 1);
    pub(super) const BAD_LENGTH: Self = Self(1, 2);
    pub(super) const BAD_TYPE: Self = Self(1, 3);
    pub(super) const MALFORMED_OPEN: Self = Self(2, 0);
    pub(super) const BAD_VERSION: Self = Self(2, 1);
    pub(super) const BAD_PEER_AS: Self = Self(2, 2);
    pub(super) const BAD_IDENTIFIER: Self = Self(2, 3);
    pub(super) const BAD_PARAMETER: Self = Self(2, 4);
    pub(super) const BAD_HOLD_TIME: Self = Self(2, 6);
    pub(super) const MISSING_CAPABILITY: Self = Self(2, 7);
    pub(super) const MALFORMED_ATTRIBUTES: Self = Self(3, 1);
    pub(super) const UNKNOWN_WELL_KNOWN: Self = Self(3, 2);
    pub(super) const MISSING_WELL_KNOWN: Self = Self(3, 3);
    pub(super) const BAD_ATTRIBUTE_FLAGS: Self = Self(3, 4);
    pub(super) const BAD_ATTRIBUTE_LENGTH: Self = Self(3, 5);
    pub(super) const BAD_ORIGIN: Self = Self(3, 6);
    pub(super) const BAD_OPTIONAL_ATTRIBUTE: Self = Self(3, 9);
    pub(super) const BAD_NETWORK: Self = Self(3, 10);
    pub(super) const MALFORMED_AS_PATH: Self = Self(3, 11);
    pub(super) const HOLD_TIMER: Self = Self(4, 0);
    pub(super) const UNEXPECTED_IN_OPEN_SENT: Self = Self(5, 1);
    pub(super) const UNEXPECTED_IN_OPEN_CONFIRM: Self = Self(5, 2);
    pub(super) const UNEXPECTED_IN_ESTABLISHED: Self = Self(5, 3);
    pub(super) const DECONFIGURED: Self = Self(6, 3);
    pub(super) const RECONFIGURED: Self = Self(6, 6);
    pub(super) const SEND_HOLD_TIMER: Self = Self(8, 0);

    pub(super) fn with(self, data: &[u8]) -> Notification {
        let data = data.to_vec();
        Notification { code: self, data }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Notification {
    pub code: Code,
    pub data: Vec<u8>,
}

impl From<Code> for Notification {
    fn from(code: Code) -> Self {
        code.with(&[])
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let meaning = match *self {
            Self(1, _) => "bad message header",
            Self::BAD_VERSION => "unsupported version",
            Self::BAD_PEER_AS => "wrong AS number",
            Self::BAD_IDENTIFIER => "bad router ID",
            Self::BAD_HOLD_TIME => "unacceptable hold time",
            Self::MISSING_CAPABILITY => "BGP-LS or another capability is missing",
            Self(2, _) => "bad OPEN",
            Self(3, _) => "bad UPDATE",
            Self(4, _) => "hold timer expired",
            Self(5, _) => "unexpected message",
            Self(6, 1) => "too many prefixes",
            Self(6, 2) => "shut down",
            Self::DECONFIGURED => "neighbor removed",
            Self(6, 4) => "reset by the operator",
            Self(6, 5) => "connection rejected",
            Self::RECONFIGURED => "configuration changed",
            Self(6, _) => "cease",
            Self(8, _) => "nothing could be sent for too long",
            _ => "unknown error",
        };
        write!(f, "NOTIFICATION {}/{} ({meaning})", self.0, self.1)
    }
}
