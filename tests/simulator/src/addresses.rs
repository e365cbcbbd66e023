//! The names, addresses and labels of a simulated network. They follow the lab's.
//!
//! Links are numbered from 1 in the order in which they are given.
//!
//! | Thing | Value |
//! | --- | --- |
//! | Router *N* | `192.0.2.N` with Prefix SID 16000 + *N*, and `2001:db8::N` with 16100 + *N* |
//! | Link *L*, given as (1, 2) | `r1-r2` on both; `10.0.L.1/30` and `2001:db8:L::1/64` on the first, `.2` and `::2` on the second |
//! | Its Adjacency SID | 15000 + *L*, at each end |

use std::net::{IpAddr, Ipv6Addr};

use ipnet::IpNet;
use srpm_dataplane::{HardwareAddress, IfIndex};
use srpm_protocol::mpls::{Label, Labels};

pub(crate) const LOOPBACK: IfIndex = IfIndex(1);

pub fn router_v4(router: u8) -> IpAddr {
    [192, 0, 2, router].into()
}

pub fn router_v6(router: u8) -> IpAddr {
    Ipv6Addr::new(0x2001, 0xdb8, 0, 0, 0, 0, 0, router.into()).into()
}

/// Each of the router's addresses, with its Prefix SID.
pub(crate) fn prefix_sids(router: u8) -> [(IpNet, Label); 2] {
    [(router_v4(router), 16_000), (router_v6(router), 16_100)]
        .map(|(address, base)| (address.into(), label(base + u32::from(router))))
}

pub(crate) fn label(number: u32) -> Label {
    Label::new(number).expect("a label has 20 bits")
}

pub(crate) fn labels(numbers: &[u32]) -> Labels {
    Labels::new(numbers.iter().copied().map(label)).expect("a stack has at most 16 labels")
}

/// One router's end of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct End {
    pub link: u8,
    pub router: u8,
    pub neighbour: u8,
    pub is_first: bool,
}

impl End {
    pub(crate) fn other(self) -> Self {
        Self {
            router: self.neighbour,
            neighbour: self.router,
            is_first: !self.is_first,
            ..self
        }
    }

    pub(crate) fn interface(self) -> IfIndex {
        IfIndex(LOOPBACK.0 + u32::from(self.link))
    }

    pub(crate) fn name(self) -> String {
        match self.is_first {
            true => format!("r{}-r{}", self.router, self.neighbour),
            false => self.other().name(),
        }
    }

    /// IPv4, then IPv6.
    pub(crate) fn addresses(self) -> [IpNet; 2] {
        let (link, host) = (self.link, if self.is_first { 1 } else { 2 });
        let v6 = Ipv6Addr::new(0x2001, 0xdb8, link.into(), 0, 0, 0, 0, host.into());
        [
            IpNet::new_assert([10, 0, link, host].into(), 30),
            IpNet::new_assert(v6.into(), 64),
        ]
    }

    pub(crate) fn address_like(self, like: IpAddr) -> IpAddr {
        self.addresses()[usize::from(like.is_ipv6())].addr()
    }

    pub(crate) fn hardware(self) -> HardwareAddress {
        [2, 0, 0, self.link, 0, self.router].into()
    }

    pub(crate) fn adjacency_sid(self) -> Label {
        label(15_000 + u32::from(self.link))
    }
}
