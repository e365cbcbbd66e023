//! What is configured for one neighbour.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use zeroize::Zeroizing;

/// A change in any of this starts a new session.
#[derive(Clone, PartialEq, Eq)]
pub struct Neighbor {
    pub address: SocketAddr,
    pub source: Option<IpAddr>,
    pub local_as: u32,
    pub remote_as: u32,
    /// No session starts without one.
    pub router_id: Option<Ipv4Addr>,
    pub instance: u64,
    pub hold_seconds: u16,
    pub password: Option<Zeroizing<Vec<u8>>>,
}
