//! The BGP-LS speaker's settings.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr};

use super::{MAX_BGP_NEIGHBORS, Secret, capacity};
use crate::CommandError;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct BgpLs {
    pub neighbors: BTreeMap<IpAddr, BgpNeighbor>,
    /// `None` means one of this router's addresses.
    pub router_id: Option<Ipv4Addr>,
    pub instance: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BgpNeighbor {
    pub local_as: u32,
    pub remote_as: u32,
    pub port: u16,
    /// Of the neighbour's family.
    pub source: Option<IpAddr>,
    pub hold_seconds: u16,
    pub password: Option<Secret>,
}

impl BgpLs {
    pub(crate) fn put_neighbor(
        &mut self,
        address: IpAddr,
        neighbor: BgpNeighbor,
    ) -> Result<(), CommandError> {
        capacity(self.neighbors.len(), MAX_BGP_NEIGHBORS, "BGP-LS neighbors").put(
            &mut self.neighbors,
            address,
            neighbor,
        )
    }
}
