//! The name of an SR Policy.

use std::net::IpAddr;

/// Identifies a policy at its headend (RFC 9256 §2.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PolicyKey {
    pub color: u32,
    pub endpoint: IpAddr,
}
