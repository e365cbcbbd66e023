//! `show performance-measurement topology`.

mod link;
mod network;
mod paths;

use std::fmt;
use std::net::IpAddr;

use serde::Serialize;
use srpm_config::PolicyKey;

pub use link::{Health, Link};
pub use network::{LabelRange, Network, PrefixSid, Router, Source};
pub use paths::{Path, Paths, PolicyPath};

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum TopologyView {
    Network(Network),
    Paths(Paths),
    Policy(PolicyPath),
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unanswerable {
    #[error("there is no topology: it needs isisd or ospfd, with -M srpm")]
    NoTopology,
    #[error("the IGP has no route to {0}")]
    NoRoute(IpAddr),
    #[error("pathd has no policy with color {} and endpoint {}; see `show sr-te policy`", .0.color, .0.endpoint)]
    NoPolicy(PolicyKey),
    #[error("the policy has no active candidate path; see `show sr-te policy detail`")]
    NoActivePath,
}

impl fmt::Display for TopologyView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Network(network) => network.fmt(f),
            Self::Paths(paths) => paths.fmt(f),
            Self::Policy(path) => path.fmt(f),
        }
    }
}
