//! What `ping mpls` and `traceroute mpls` ask for.

use std::net::IpAddr;
use std::time::Duration;

use ipnet::IpNet;
use srpm_protocol::mpls::{Label, Labels};

use crate::settings::PolicyKey;

/// An option that the command lacks has its default.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ping {
    /// `traceroute`, not `ping`.
    pub trace: bool,
    pub target: PingTarget,
    pub count: u32,
    pub interval: Duration,
    pub timeout: Duration,
    /// Of the request's IP packet, in bytes.
    pub size: Option<u16>,
    pub traffic_class: u8,
    pub source: Option<IpAddr>,
    pub reply_mode: PingReplyMode,
    /// Only for a policy, and never with `PingReplyMode::None`.
    pub reverse: Option<Reverse>,
    /// In percent. A ping that loses more fails.
    pub max_loss: Option<u8>,
    pub max_ttl: u8,
    /// Trace every equal-cost path.
    pub multipath: bool,
    /// Measure each link of the path, in place of listing its routers.
    pub locate: bool,
    pub json: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PingTarget {
    Policy {
        key: PolicyKey,
        preference: Option<u32>,
    },
    Prefix(IpNet),
    /// One of this router's Adjacency SIDs. Never traced.
    Adjacency(Label),
    /// Sent with the Nil FEC.
    Labels(Labels),
}

/// RFC 8029 §3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PingReplyMode {
    Udp,
    RouterAlert,
    None,
}

/// How the way back is checked too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reverse {
    /// The Reverse-Path Target FEC Stack TLV (16) of RFC 6426.
    ReverseFec,
    /// The Reply Path TLV (21) of RFC 7110, which has a reply mode of its own.
    ReplyPath,
}
