//! The command table: one row for each command, one file for each section of the manual.
//!
//! The running configuration is printed in the order of the rows, so that what restricts a
//! feature is loaded before the line that turns it on.

mod advertise;
mod bgp_ls;
mod compute;
mod cost;
mod key_chain;
mod listeners;
mod measure;
mod method;
mod ping;
mod profile;
mod psid;
mod responder;
mod show;
mod stamp;

use srpm_protocol::mpls::Label;

use super::KEYWORD;
use super::line::Line;
use super::syntax::{Node, Sequence, defaulted, value, word};
use super::value::{Type, Unit};

pub(super) const SECTIONS: [(&str, &[Line]); 14] = [
    ("Profiles", profile::LINES),
    ("Profiles: protocol and method", method::LINES),
    ("Profiles: STAMP", stamp::LINES),
    ("Profiles: advertising", advertise::LINES),
    ("Profiles: cost", cost::LINES),
    ("Keys", key_chain::LINES),
    ("Answering", responder::LINES),
    ("Path Segment IDs", psid::LINES),
    ("What to measure", measure::LINES),
    ("Computed paths", compute::LINES),
    ("BGP-LS", bgp_ls::LINES),
    ("Prometheus and gRPC", listeners::LINES),
    ("Looking", show::LINES),
    ("LSP Ping", ping::LINES),
];

pub(super) fn lines() -> impl Iterator<Item = &'static Line> {
    SECTIONS.iter().flat_map(|(_, lines)| *lines)
}

const PM: Node = word(KEYWORD, "Delay and loss measurement");
const PROFILE: Node = word("profile", "Named settings for sessions");
const PROFILE_NAME: Node = value("NAME", Type::Name, "Profile name");
const VRF_NAME: Node = value("NAME", Type::InterfaceName, "VRF name");
/// FRR's name for what is in no VRF.
const DEFAULT_VRF: &str = "default";
const PORT: Node = number(1, 65535, "UDP port");
const LABEL: Node = value(
    "LABEL",
    Type::Integer(Label::FIRST_UNRESERVED.get(), Label::MAX.get(), Unit::Count),
    "MPLS label",
);
const COLOR: Node = word("color", "The policy's color");
const COLOR_VALUE: Node = number(0, u32::MAX, "Color");
const ENDPOINT: Node = word("endpoint", "Where the policy ends");
const ENDPOINT_ADDRESS: Node = value("ADDRESS", Type::PolicyEndpoint, "Endpoint's address");
const MARGIN: Sequence = &[
    defaulted("margin", "10", "The least gain that data moves for"),
    value("PERCENT", Type::Integer(0, 99, Unit::Count), "Percent"),
];
const JSON: Node = Node::Optional(&[word("json", "JavaScript Object Notation")]);

const TIMESTAMP_FORMATS: Node = Node::Choice(&[
    &[word("ntp", "64-bit NTP")],
    &[word("ptp", "Truncated IEEE 1588 PTP")],
]);

const fn number(min: u32, max: u32, help: &'static str) -> Node {
    value("N", Type::Integer(min, max, Unit::Count), help)
}

const fn seconds(max: u32) -> Node {
    value("SECONDS", Type::Integer(1, max, Unit::Seconds), "Seconds")
}
