//! Why a ping or a traceroute does not start.

use std::net::IpAddr;

use ipnet::IpNet;
use srpm_config::PolicyKey;
use srpm_plan::Unroutable;
use srpm_protocol::mpls::Label;

#[derive(Debug, thiserror::Error)]
pub(crate) enum PingError {
    #[error("{0} searches are running already; wait for one to end")]
    TooManySearches(usize),
    #[error("`locate` needs the topology from isisd or ospfd, with -M srpm")]
    NoTopology,
    #[error("{0} pings are running already; wait for one to end")]
    TooManyRunning(usize),
    #[error("pathd has no policy with color {} and endpoint {}; see `show sr-te policy`", .0.color, .0.endpoint)]
    NoPolicy(PolicyKey),
    #[error("the policy has no candidate path with preference {0}; see `show sr-te policy detail`")]
    NoCandidatePath(u32),
    #[error("the policy has no active candidate path; see `show sr-te policy detail`")]
    NoActivePath,
    #[error("no isisd or ospfd with `-M srpm` knows a Prefix SID for {0}; `labels` needs none")]
    NoPrefixSid(IpNet),
    #[error("label {0} is no Adjacency SID of this router; see `show mpls table`")]
    NoAdjacencySid(Label),
    #[error(transparent)]
    Unroutable(#[from] Unroutable),
    #[error("source {0} is not a routable address of this router")]
    ForeignSource(IpAddr),
    #[error("this router has no address for the replies to come back to; add one on `lo`")]
    NoRouterAddress,
}
