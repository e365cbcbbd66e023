//! Joining a multicast group on many links.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::net::IpAddr;

use socket2::{Domain, InterfaceIndexOrAddress, Socket, Type};

use crate::IfIndex;

/// Linux's default for `net.ipv4.igmp_max_memberships`, which holds for each socket.
const LINKS_PER_SOCKET: usize = 20;
/// FRR's daemons may have only 1,024 descriptors.
const MAX_SOCKETS: usize = 64;

#[derive(Debug, thiserror::Error)]
pub enum JoinError {
    #[error("a group is joined on at most {} links", MAX_SOCKETS * LINKS_PER_SOCKET)]
    TooManyLinks,
    #[error(transparent)]
    Refused(#[from] io::Error),
}

/// This host's membership of one group. Its sockets receive nothing, but Linux gives a group's
/// datagrams to every UDP socket that has their port. Dropping it leaves the group.
pub struct Group {
    address: IpAddr,
    /// Each with the links on which it has joined.
    sockets: Vec<(Socket, BTreeSet<IfIndex>)>,
}

impl Group {
    pub fn new(address: IpAddr) -> Self {
        let sockets = Vec::new();
        Self { address, sockets }
    }

    pub fn address(&self) -> IpAddr {
        self.address
    }

    /// Joins the group on these links, and leaves it on all others. The next call tries those that
    /// failed again.
    pub fn keep_joined(&mut self, wanted: &BTreeSet<IfIndex>) -> BTreeMap<IfIndex, JoinError> {
        let mut missing = wanted.clone();
        for (socket, links) in &mut self.sockets {
            links.retain(|&link| {
                let is_wanted = missing.remove(&link);
                if !is_wanted {
                    // It fails only if the membership has gone with its link.
                    let _ = leave(socket, self.address, link);
                }
                is_wanted
            });
        }
        let failure = |link| Some((link, self.add(link).err()?));
        let failures = missing.into_iter().filter_map(failure).collect();
        self.sockets.retain(|(_, links)| !links.is_empty());
        failures
    }

    fn add(&mut self, link: IfIndex) -> Result<(), JoinError> {
        let mut with_room = (self.sockets.iter_mut()).filter(|it| it.1.len() < LINKS_PER_SOCKET);
        if let Some((socket, links)) = with_room.next() {
            join(socket, self.address, link)?;
            links.insert(link);
        } else if self.sockets.len() < MAX_SOCKETS {
            let domain = Domain::for_address((self.address, 0).into());
            let socket = Socket::new(domain, Type::DGRAM, None)?;
            join(&socket, self.address, link)?;
            self.sockets.push((socket, [link].into()));
        } else {
            return Err(JoinError::TooManyLinks);
        }
        Ok(())
    }
}

fn join(socket: &Socket, group: IpAddr, IfIndex(link): IfIndex) -> io::Result<()> {
    match group {
        IpAddr::V4(it) => socket.join_multicast_v4_n(&it, &InterfaceIndexOrAddress::Index(link)),
        IpAddr::V6(it) => socket.join_multicast_v6(&it, link),
    }
}

fn leave(socket: &Socket, group: IpAddr, IfIndex(link): IfIndex) -> io::Result<()> {
    match group {
        IpAddr::V4(it) => socket.leave_multicast_v4_n(&it, &InterfaceIndexOrAddress::Index(link)),
        IpAddr::V6(it) => socket.leave_multicast_v6(&it, link),
    }
}
