//! The names of the counters of data.

use std::net::IpAddr;

use srpm_config::{PolicyKey, Service};
use srpm_dataplane::IfIndex;
use srpm_protocol::mpls::Label;

/// One direction of a link or a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Counter {
    LinkSent(IfIndex),
    LinkReceived(IfIndex),
    /// By policy, since two endpoints may choose the same label.
    PsidSent(PolicyKey, Label),
    PsidReceived(Label),
    /// By the session's destination, for the same reason.
    ServiceSent(IpAddr, Service),
    ServiceReceived(Service),
}

/// Why a path has no counter of data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Uncounted {
    #[error("a loopback mode has no responder to count data")]
    Looped,
    #[error("data is counted for the bundle, not for each member")]
    Member,
    #[error("direct loss needs a PSID")]
    NoPsid,
    #[error("the active path reports the loss of the PSID that they share")]
    SharedPsid,
    #[error("only a link, a service, or a policy with a PSID has data to count")]
    NoData,
    #[error("TWAMP Light carries no counters")]
    TwampLight,
    #[error("a delay message carries no counters")]
    DelayMessage,
    #[error("an ICMP echo carries no counters")]
    Icmp,
}

impl Uncounted {
    pub fn hint(self) -> &'static str {
        match self {
            Self::Looped => "use `mode two-way`, or `loss inferred`",
            Self::Member => "read the bundle's session",
            Self::NoPsid => "add a `psid` line at both ends",
            Self::SharedPsid => "give each path its own `psid` line, with `preference`",
            Self::NoData | Self::Icmp => "use `loss inferred`",
            Self::TwampLight => "remove `stamp twamp-light`, or use `loss inferred`",
            Self::DelayMessage => "set `rfc6374 message combined`",
        }
    }
}
