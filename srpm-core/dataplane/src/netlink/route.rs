//! Where the kernel would send a datagram.

use std::net::IpAddr;

use rtnetlink::packet_core::DefaultNla;
use srpm_protocol::mpls::{Labels, Stack};

use super::wire;
use crate::IfIndex;

/// `struct rtmsg`, and the offsets of its fields.
const HEADER_LEN: usize = 12;
const FAMILY: usize = 0;
const DESTINATION_BITS: usize = 1;
const SOURCE_BITS: usize = 2;
const KIND: usize = 7;

// From `linux/rtnetlink.h`, `linux/lwtunnel.h` and `linux/mpls_iptunnel.h`.
const RTA_VIA: u16 = 18;
const RTA_ENCAP_TYPE: u16 = 21;
const RTA_ENCAP: u16 = 22;
const RTAX_MTU: u16 = 2;
const MPLS_ENCAPSULATION: [u8; 2] = 1_u16.to_ne_bytes();
const MPLS_LABELS: u16 = 1;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    pub interface: IfIndex,
    pub next_hop: IpAddr,
    pub labels: Labels,
    /// The one that was asked for, or else the kernel's choice.
    pub source: IpAddr,
}

impl Route {
    /// Looks up a route in the default VRF. `None` unless it leads straight to a neighbour, with or
    /// without labels, and has the link's own MTU. It blocks, briefly.
    pub fn find(source: IpAddr, destination: IpAddr) -> Option<Self> {
        let answer = wire::request(libc::RTM_GETROUTE, 0, &lookup(source, destination)).ok()?;
        let (header, attributes) = answer.split_at_checked(HEADER_LEN)?;
        let attribute = |kind| wire::attribute(attributes, kind);
        let mtu = attribute(libc::RTA_METRICS).and_then(|all| wire::attribute(all, RTAX_MTU));
        if header[KIND] != libc::RTN_UNICAST || mtu.is_some() {
            return None;
        }
        let labels = match attribute(RTA_ENCAP_TYPE) {
            None => Labels::default(),
            Some(kind) if kind == MPLS_ENCAPSULATION => {
                let (stack, _) =
                    Stack::split(wire::attribute(attribute(RTA_ENCAP)?, MPLS_LABELS)?)?;
                Labels::new(stack.entries().map(|entry| entry.label)).ok()?
            }
            Some(_) => return None,
        };
        // It begins with the address's family.
        let via = attribute(RTA_VIA).and_then(|via| via.get(2..));
        let gateway = attribute(libc::RTA_GATEWAY).or(via);
        Some(Self {
            interface: IfIndex(wire::number(attribute(libc::RTA_OIF)?)?),
            next_hop: gateway.map_or(Some(destination), wire::ip_address)?,
            labels,
            source: match source.is_unspecified() {
                true => wire::ip_address(attribute(libc::RTA_PREFSRC)?)?,
                false => source,
            },
        })
    }
}

fn lookup(source: IpAddr, destination: IpAddr) -> Vec<u8> {
    let mut request = vec![0; HEADER_LEN];
    request[FAMILY] = match destination {
        IpAddr::V4(_) => libc::AF_INET,
        IpAddr::V6(_) => libc::AF_INET6,
    } as u8;
    let ends = [
        (destination, libc::RTA_DST, DESTINATION_BITS),
        (source, libc::RTA_SRC, SOURCE_BITS),
    ];
    for (address, kind, bits) in ends.into_iter().filter(|end| !end.0.is_unspecified()) {
        let octets = match address {
            IpAddr::V4(address) => address.octets().to_vec(),
            IpAddr::V6(address) => address.octets().to_vec(),
        };
        request[bits] = 8 * octets.len() as u8;
        request.extend(wire::encode(&DefaultNla::new(kind, octets)));
    }
    request
}
