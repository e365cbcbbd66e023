//! The keys under which packets are counted by reason. Each is spelled out, because programs
//! depend on it and a variant's name may change.

use std::collections::BTreeMap;

use srpm_protocol::lsp_ping::Mismatch;
use srpm_protocol::measure::Discard;

use crate::Refusal;

/// A key of `discarded`: replies from the wrong address, or over the wrong link.
pub const WRONG_PATH: &str = "wrongPath";
/// A key of `discarded`: replies that no key verifies.
pub const UNAUTHENTICATED: &str = "unauthenticated";
/// A key of `discarded`: replies that are too short, or cannot be parsed.
pub const MALFORMED: &str = "malformed";
/// A key of `discarded`: RFC 6374 responses of another type, or by another way, than was asked for.
pub const UNEXPECTED: &str = "unexpected";
/// A key of `discarded`: RFC 6374 responses with a control code in place of a measurement.
pub const DECLINED: &str = "declined";
/// A key of `discarded`: replies without an SSID, under `stamp zero-ssid stop`.
pub const ZERO_SSID: &str = "zeroSsid";

pub trait Reason: Copy {
    fn key(self) -> &'static str;
}

pub fn by_reason<R: Reason>(counts: &BTreeMap<R, u64>) -> BTreeMap<String, u64> {
    counts
        .iter()
        .map(|(reason, &count)| (reason.key().to_owned(), count))
        .collect()
}

impl Reason for Refusal {
    fn key(self) -> &'static str {
        self.as_str()
    }
}

impl Reason for Discard {
    fn key(self) -> &'static str {
        match self {
            Self::Unmatched => "unmatched",
            Self::Late => "late",
            Self::Duplicate => "duplicate",
            Self::UnreadableTimestamps => "unreadableTimestamps",
            Self::ImpossibleTimestamps => "impossibleTimestamps",
            Self::ClockStep => "clockStep",
        }
    }
}

impl Reason for Mismatch {
    fn key(self) -> &'static str {
        match self {
            Self::NotProvisioned => "notProvisioned",
            Self::Headend => "headend",
            Self::Color => "color",
            Self::Endpoint => "endpoint",
            Self::Level => "level",
            Self::Originator => "originator",
            Self::Discriminator => "discriminator",
            Self::SegmentListId => "segmentListId",
            Self::ProtocolOrigin => "protocolOrigin",
            Self::UnknownFec => "unknownFec",
            Self::Igp => "igp",
            Self::Label => "label",
            Self::PrefixOwner => "prefixOwner",
            Self::Popped => "popped",
            Self::ReceivingNode => "receivingNode",
            Self::RemoteInterface => "remoteInterface",
            Self::AdvertisingNode => "advertisingNode",
            Self::UnknownLabel => "unknownLabel",
            Self::NoNextHop => "noNextHop",
            Self::DownstreamInterface => "downstreamInterface",
            Self::DownstreamLabels => "downstreamLabels",
        }
    }
}
