//! Where a packet goes next.

use std::net::IpAddr;

use srpm_dataplane::{HardwareAddress, IfIndex, Topology};
use srpm_protocol::mpls::Labels;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NextHop {
    pub interface: IfIndex,
    pub station: Station,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Station {
    Address(IpAddr),
    Hardware(HardwareAddress),
}

impl NextHop {
    pub fn to_address(interface: IfIndex, address: IpAddr) -> Self {
        let station = Station::Address(address);
        Self { interface, station }
    }

    pub fn hardware_address(self, topology: &Topology) -> Option<HardwareAddress> {
        match self.station {
            Station::Hardware(hardware) => Some(hardware),
            Station::Address(address) => match topology.neighbour(self.interface, address) {
                Some(neighbour) => Some(neighbour.hardware),
                None => {
                    (topology.interface(self.interface)?.no_arp).then_some(HardwareAddress::EMPTY)
                }
            },
        }
    }
}

/// A next hop, and the labels as they are on the wire. With implicit null there may be none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hop {
    pub next_hop: NextHop,
    pub labels: Labels,
}
