//! Why a flow gets no usable reply, where that is known.

use srpm_protocol::measure::Discard;
use srpm_protocol::rfc6374::{BadResponse, Code};
use srpm_view::reasons;

use crate::host::SendError;

pub(super) enum FlowFault {
    Sending(SendError),
    /// Replies reach this host, and not the socket with this port.
    RepliesFiltered(u16),
    /// The meter has discarded a reply, and counted it.
    Discarded(Discard),
    Rejected(Rejection),
}

/// Why a reply was not given to the meter.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rejection {
    Declined(Code),
    Elsewhere,
    Unauthenticated,
    /// With its length.
    TooShort(usize),
    Unreadable(BadResponse),
    WrongNode,
    NoMicroSessions,
    WrongMember,
    ZeroSsid,
}

impl FlowFault {
    /// Whether it rests on one reply, and so says nothing once such replies have stopped.
    pub(super) fn lapses(&self) -> bool {
        match self {
            Self::Discarded(_) => true,
            Self::Rejected(why) => *why != Rejection::ZeroSsid,
            Self::Sending(_) | Self::RepliesFiltered(_) => false,
        }
    }
}

impl Rejection {
    /// Its key in `discarded`.
    pub(super) fn key(self) -> &'static str {
        match self {
            Self::Declined(_) => reasons::DECLINED,
            Self::Unauthenticated => reasons::UNAUTHENTICATED,
            Self::TooShort(_) | Self::Unreadable(BadResponse::Malformed) => reasons::MALFORMED,
            Self::Unreadable(BadResponse::Unexpected) => reasons::UNEXPECTED,
            Self::ZeroSsid => reasons::ZERO_SSID,
            Self::Elsewhere | Self::WrongNode | Self::NoMicroSessions | Self::WrongMember => {
                reasons::WRONG_PATH
            }
        }
    }
}
