//! The BGP-LS speaker's settings.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr};

use super::{Secret, room};
use crate::command::CommandError;

const MAX_NEIGHBORS: usize = 32;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct BgpLs {
    pub neighbors: BTreeMap<IpAddr, BgpNeighbor>,
    /// `None` means one of this router's addresses.
    pub router_id: Option<Ipv4Addr>,
    pub instance: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct BgpNeighbor {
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
        if !self.neighbors.contains_key(&address) {
            room(self.neighbors.len(), MAX_NEIGHBORS, "BGP-LS neighbors")?;
        }
        self.neighbors.insert(address, neighbor);
        Ok(())
    }
}
