//! Reads gateways from the kernel's routes and next-hop objects.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::ops::ControlFlow;
use std::{fs, io, iter};

use rtnetlink::packet_core::DefaultNla;

use crate::IfIndex;
use crate::netlink::wire::{self, Message, attribute};

/// Up to this many interfaces, the kernel is asked about each separately. It then walks every route
/// each time, but skipping a route costs about a tenth of listing it.
const MAX_SEPARATE_WALKS: usize = 8;

/// `struct rtmsg` and `struct rtnexthop`.
const ROUTE_HEADER_LEN: usize = 12;
const HOP_HEADER_LEN: usize = 8;
// From `linux/rtnetlink.h` and `linux/nexthop.h`.
const RTA_VIA: u16 = 18;
const RTM_NEWNEXTHOP: u16 = 104;
const RTM_DELNEXTHOP: u16 = 105;
const RTM_GETNEXTHOP: u16 = 106;
const NEXTHOP_HEADER: [u8; 8] = [0; 8];
const NHA_OIF: u16 = 5;
const NHA_GATEWAY: u16 = 6;

pub type Found = BTreeMap<IfIndex, BTreeSet<IpAddr>>;

/// Finds the gateways in every routing table. Blocks.
pub fn find(interfaces: &BTreeSet<IfIndex>) -> io::Result<Found> {
    let mut found = Found::from_iter(interfaces.iter().map(|&it| (it, BTreeSet::new())));
    let mut read = |kind, request: &[u8]| {
        let dump = wire::dump(kind, request, |message| {
            for (interface, gateway) in gateways(message) {
                found.get_mut(&interface).map(|all| all.insert(gateway));
            }
            ControlFlow::Continue(())
        });
        match dump {
            Err(error) if error.raw_os_error() != Some(libc::ENODEV) => Err(error),
            _ => Ok(()),
        }
    };
    let over = |index: &IfIndex| DefaultNla::new(libc::RTA_OIF, index.0.to_ne_bytes().into());
    let filters = match interfaces.len() {
        ..=MAX_SEPARATE_WALKS => {
            Vec::from_iter(interfaces.iter().map(|it| wire::encode(&over(it))))
        }
        _ => vec![Vec::new()],
    };
    for filter in filters {
        for family in [libc::AF_INET, libc::AF_INET6] {
            let mut header = [0; ROUTE_HEADER_LEN];
            header[0] = family as u8;
            read(libc::RTM_GETROUTE, &[&header[..], &filter].concat())?;
        }
    }
    // Next-hop objects outlive their routes for a while, so they are only the second choice.
    if routes_hide_their_next_hops() {
        read(RTM_GETNEXTHOP, &NEXTHOP_HEADER)?;
    }
    Ok(found)
}

fn routes_hide_their_next_hops() -> bool {
    fs::read("/proc/sys/net/ipv4/nexthop_compat_mode").is_ok_and(|mode| mode.starts_with(b"0"))
}

pub fn is_removal(message: Message<'_>) -> bool {
    matches!(message.kind, libc::RTM_DELROUTE | RTM_DELNEXTHOP)
}

/// The gateways of a route or a next-hop object, each with its interface.
pub fn gateways(message: Message<'_>) -> impl Iterator<Item = (IfIndex, IpAddr)> {
    let after = |header| message.body.get(header..).unwrap_or_default();
    let (single, multipath) = match message.kind {
        RTM_NEWNEXTHOP | RTM_DELNEXTHOP => (of_object(after(NEXTHOP_HEADER.len())), None),
        _ => {
            let attributes = after(ROUTE_HEADER_LEN);
            let interface = attribute(attributes, libc::RTA_OIF).and_then(wire::number);
            let single = interface.and_then(|interface| of_hop(interface, attributes));
            (single, attribute(attributes, libc::RTA_MULTIPATH))
        }
    };
    single
        .into_iter()
        .chain(of_hops(multipath.unwrap_or_default()))
}

fn of_object(attributes: &[u8]) -> Option<(IfIndex, IpAddr)> {
    let interface = wire::number(attribute(attributes, NHA_OIF)?)?;
    let gateway = wire::ip_address(attribute(attributes, NHA_GATEWAY)?)?;
    Some((IfIndex(interface), gateway))
}

fn of_hops(mut list: &[u8]) -> impl Iterator<Item = (IfIndex, IpAddr)> {
    let each = iter::from_fn(move || {
        let header = list.first_chunk::<HOP_HEADER_LEN>()?;
        let len = usize::from(u16::from_ne_bytes(*header.first_chunk()?));
        let attributes = list.get(HOP_HEADER_LEN..len)?;
        list = list.get(len.next_multiple_of(4)..).unwrap_or_default();
        Some(of_hop(
            u32::from_ne_bytes(*header.last_chunk()?),
            attributes,
        ))
    });
    each.flatten()
}

fn of_hop(interface: u32, attributes: &[u8]) -> Option<(IfIndex, IpAddr)> {
    // A gateway of the other family follows its family's number.
    let via = || attribute(attributes, RTA_VIA)?.get(size_of::<u16>()..);
    let gateway = attribute(attributes, libc::RTA_GATEWAY).or_else(via)?;
    Some((IfIndex(interface), wire::ip_address(gateway)?))
}
