//! SR Policies as pathd has them.

use std::net::IpAddr;
use std::sync::Arc;

use srpm_config::PolicyKey;
use srpm_topology::compute::Constraints;

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Policy {
    pub key: PolicyKey,
    pub name: String,
    pub binding_sid: Option<u32>,
    pub candidates: Vec<CandidatePath>,
}

impl Policy {
    pub fn new(key: PolicyKey) -> Self {
        Self {
            key,
            name: String::new(),
            binding_sid: None,
            candidates: Vec::new(),
        }
    }
}

/// pathd has one segment list for each candidate path, and one candidate for each preference.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CandidatePath {
    pub preference: u32,
    pub name: String,
    /// pathd has chosen it to carry the data.
    pub best: bool,
    /// `None` while it has no segment list, or one that is not resolved to labels.
    pub labels: Option<Vec<u32>>,
    /// `None` for a configured path, even if a PCE computes its segment list.
    pub origin: Option<Origin>,
    /// Only for a dynamic candidate that no PCE holds.
    pub constraints: Option<Arc<Constraints>>,
}

/// What names a candidate path that a controller made (RFC 9256 §2.6). pathd knows no ASN.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Origin {
    /// As RFC 9857 §8.4 numbers it.
    pub protocol: u8,
    pub originator_address: Option<IpAddr>,
    pub discriminator: u32,
}
