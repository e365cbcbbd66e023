//! Values that are one of a few words. Each word is spelled out, because programs depend on it and
//! a variant's name may change.

use std::fmt;

use serde::{Deserialize, Serialize};
use srpm_protocol::measure::Liveness;

macro_rules! keywords {
    ($(
        $(#[$about:meta])*
        $name:ident { $($(#[$detail:meta])* $variant:ident = $word:literal,)+ }
    )+) => {$(
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        pub enum $name {
            $($(#[$detail])* #[serde(rename = $word)] $variant,)+
        }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// As JSON, gRPC and Prometheus have it.
            pub const fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.as_str())
            }
        }
    )+};
}

keywords! {
    /// Whether a session's probes are answered.
    #[derive(Default)]
    State {
        Active = "active",
        #[default]
        Idle = "idle",
        Failed = "failed",
    }

    /// What has changed a link's cost.
    CostCause {
        Delay = "delay",
        Loss = "loss",
        /// Replies have stopped, or come back.
        Liveness = "liveness",
        Unmeasured = "unmeasured",
        Configuration = "configuration",
    }

    /// What `locate` has made of a link.
    HopState {
        Healthy = "healthy",
        Lossy = "lossy",
        Unknown = "unknown",
    }

    /// How much a reason or a note matters.
    Severity {
        Fault = "fault",
        /// Measuring works with a limitation, or has not begun yet.
        Warning = "warning",
        /// Nothing is wrong.
        Info = "info",
    }

    /// What a session measures.
    #[derive(Default)]
    SessionKind {
        Link = "link",
        Member = "member",
        #[default]
        Static = "static",
        Policy = "policy",
        Endpoint = "endpoint",
        Tree = "tree",
        Receiver = "receiver",
    }

    /// Whether the endpoint answers probes that carry the PSID.
    #[derive(Default)]
    PsidVerdict {
        /// Nothing has been answered yet.
        #[default]
        Untried = "untried",
        Answered = "answered",
        /// Only probes without it are answered.
        Unanswered = "unanswered",
    }

    /// How a session's replies come back.
    ReturnPath {
        Link = "link",
        /// Under the labels that the session asked for.
        Labels = "labels",
        /// Under one of this router's PSIDs.
        ReversePolicy = "reversePolicy",
        /// As the far end chooses: by IP, or under this router's Prefix SID.
        Routed = "routed",
        /// Out of band, so that they give no two-way delay.
        Udp = "udp",
    }

    /// What a session's HMAC covers.
    Authenticated {
        Packets = "packets",
        Tlvs = "tlvs",
    }

    /// Where a window's least exact timestamp was taken.
    Timestamps {
        Hardware = "hardware",
        Kernel = "kernel",
        UserSpace = "user-space",
    }

    /// What data is counted in.
    #[derive(Default)]
    DataUnit {
        #[default]
        Packets = "packets",
        Octets = "octets",
    }

    /// What this router is to the path of a PSID.
    PsidRole {
        Headend = "headend",
        Endpoint = "endpoint",
        None = "none",
    }

    /// The first three are an endpoint's states, and the others a headend's.
    PsidState {
        Installed = "installed",
        Pending = "pending",
        Refused = "refused",
        Pushed = "pushed",
        Withheld = "withheld",
        Standby = "standby",
        Unused = "unused",
    }

    /// What an `anomaly` bound applies to.
    Quantity {
        Delay = "delay",
        Loss = "loss",
    }

    /// A BGP session's state (RFC 4271 §8.2.2).
    #[derive(Default)]
    BgpState {
        #[default]
        Idle = "idle",
        Connect = "connect",
        OpenSent = "openSent",
        OpenConfirm = "openConfirm",
        Established = "established",
    }

    /// Why a request did not get the reply that it asked for.
    Refusal {
        NotEnabled = "notEnabled",
        NotAllowed = "notAllowed",
        RateLimited = "rateLimited",
        BadAddress = "badAddress",
        Malformed = "malformed",
        IsReply = "isReply",
        /// LSP Ping's T flag asked for no reply in that case.
        TtlNotExpired = "ttlNotExpired",
        Unauthenticated = "unauthenticated",
        TlvsUnauthenticated = "tlvsUnauthenticated",
        /// Its Micro-session ID TLV names another member than it came in on.
        WrongMember = "wrongMember",
        TooManySenders = "tooManySenders",
        ReturnPathNotAllowed = "returnPathNotAllowed",
        NoReturnPath = "noReturnPath",
        NeighborUnresolved = "neighborUnresolved",
        SendFailed = "sendFailed",
    }
}

impl From<Liveness> for State {
    fn from(liveness: Liveness) -> Self {
        match liveness {
            Liveness::Starting => Self::Idle,
            Liveness::Active => Self::Active,
            Liveness::Failed { .. } => Self::Failed,
        }
    }
}
