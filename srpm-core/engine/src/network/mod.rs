//! The host's network as sessions and responders use it: its tables, and a way to send.

mod ports;

use std::io;
use std::net::IpAddr;

use srpm_dataplane::{
    Datagram, Family, Frame, HardwareAddress, IfIndex, NeighbourState, Netlink, Topology, clock,
};
use srpm_protocol::time::{ClockState, Now};
use srpm_protocol::udp::{UdpHeaders, Unsendable};

pub(crate) use ports::{PortId, Ports, Role, Token};

/// How a packet leaves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Egress {
    /// Wherever the kernel routes it.
    Routed,
    /// Straight to a neighbour, whatever routing would prefer.
    Link(NextHop),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct NextHop {
    pub interface: IfIndex,
    pub address: IpAddr,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum SendError {
    #[error("{0} does not answer ARP or neighbor discovery")]
    Unresolved(IpAddr),
    #[error(transparent)]
    Unsendable(#[from] Unsendable),
    #[error(transparent)]
    Io(#[from] io::Error),
}

pub(crate) struct Network {
    pub netlink: Netlink,
    pub ports: Ports,
    pub clock: ClockState,
    frame: Vec<u8>,
}

pub(crate) fn now() -> Now {
    Now {
        monotonic: clock::monotonic(),
        wall: clock::wall(),
    }
}

impl Network {
    pub(crate) fn new(netlink: Netlink) -> Self {
        Self {
            netlink,
            ports: Ports::default(),
            clock: clock::state(),
            frame: Vec::new(),
        }
    }

    pub(crate) fn topology(&self) -> &Topology {
        self.netlink.topology()
    }

    /// An unspecified source address in `headers` lets the kernel choose, for a routed packet.
    pub(crate) fn send_udp(
        &mut self,
        role: Role,
        egress: Egress,
        headers: &UdpHeaders,
        payload: &[u8],
        token: Option<Token>,
    ) -> Result<(), SendError> {
        let token = token.map(u64::from);
        match egress {
            Egress::Routed => {
                let datagram = Datagram {
                    payload,
                    from: Some(headers.source.ip()).filter(|from| !from.is_unspecified()),
                    to: headers.destination,
                    interface: None,
                    dscp: headers.dscp,
                };
                let family = Family::of(headers.destination.ip());
                self.ports.udp(role, family)?.send(&datagram, token)?;
            }
            Egress::Link(next_hop) => {
                let to = self.hardware_address(next_hop);
                self.frame.clear();
                headers.write(payload, &mut self.frame)?;
                let frame = Frame {
                    interface: next_hop.interface,
                    to: to.ok_or(SendError::Unresolved(next_hop.address))?,
                    ether_type: headers.ether_type(),
                    payload: &self.frame,
                };
                self.ports.frames()?.send(&frame, token)?;
            }
        }
        Ok(())
    }

    pub(crate) fn hardware_address(&self, next_hop: NextHop) -> Option<HardwareAddress> {
        let topology = self.topology();
        match topology.neighbour(next_hop.interface, next_hop.address) {
            Some(neighbour) => Some(neighbour.hardware),
            None => {
                (topology.interface(next_hop.interface)?.no_arp).then_some(HardwareAddress::EMPTY)
            }
        }
    }

    /// Our frames bypass the kernel's neighbour table, so it must be told that an entry is in use.
    pub(crate) fn keep_fresh(&self, NextHop { interface, address }: NextHop) {
        let topology = self.topology();
        let state = topology
            .neighbour(interface, address)
            .map(|found| found.state);
        let needs_arp = topology
            .interface(interface)
            .is_some_and(|found| !found.no_arp);
        if needs_arp && state != Some(NeighbourState::Confirmed) {
            self.netlink.resolve(interface, address);
        }
    }
}
