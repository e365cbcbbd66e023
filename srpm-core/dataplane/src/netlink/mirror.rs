//! Turns the kernel's messages into edits of a [`Topology`].

use std::io;
use std::ops::ControlFlow;

use ipnet::IpNet;
use rtnetlink::packet_core::Emitable;
use rtnetlink::packet_route::AddressFamily;
use rtnetlink::packet_route::address::{AddressHeader, AddressHeaderFlags};
use rtnetlink::packet_route::link::{LinkFlags, LinkHeader};
use rtnetlink::packet_route::neighbour::{
    NeighbourFlags, NeighbourHeader, NeighbourState as KernelState,
};
use rtnetlink::packet_route::route::RouteType;

use super::wire::{self, Dump, Message, attribute};
use super::{Change, labels, psid_device};
use crate::{
    Address, HardwareAddress, IfIndex, Interface, Membership, Neighbour, NeighbourState, Topology,
};

// From `linux/if_link.h` and `linux/if_bonding.h`.
const IFLA_BOND_SLAVE_STATE: u16 = 1;
const IFLA_BOND_SLAVE_MII_STATUS: u16 = 2;
const BOND_STATE_ACTIVE: u8 = 0;
const BOND_LINK_UP: u8 = 0;
// From `linux/rtnetlink.h` and `linux/netconf.h`.
const RTM_DELNETCONF: u16 = 81;
const NETCONFA_IFINDEX: u16 = 1;
const NETCONFA_INPUT: u16 = 7;
/// A `netconfmsg`, padded.
const MPLS_NETCONF: [u8; 4] = [libc::AF_MPLS as u8, 0, 0, 0];

/// Reads every table. Blocks.
pub fn load() -> io::Result<(Topology, Dump)> {
    let mut topology = Topology::default();
    let mut outcome = Dump::Consistent;
    for (kind, header) in [
        (libc::RTM_GETLINK, wire::encode(&LinkHeader::default())),
        (libc::RTM_GETADDR, wire::encode(&AddressHeader::default())),
        (
            libc::RTM_GETNEIGH,
            wire::encode(&NeighbourHeader::default()),
        ),
        (libc::RTM_GETNETCONF, MPLS_NETCONF.to_vec()),
    ] {
        let dump = wire::dump(kind, &header, |message| {
            apply(&mut topology, message, &mut Change::default());
            ControlFlow::Continue(())
        })?;
        if dump == Dump::Interrupted {
            outcome = dump;
        }
    }
    let dump = labels::dump(|message| apply(&mut topology, message, &mut Change::default()))?;
    if dump == Dump::Interrupted {
        outcome = dump;
    }
    Ok((topology, outcome))
}

pub fn apply(topology: &mut Topology, message: Message<'_>, change: &mut Change) {
    let Message { kind, body, .. } = message;
    let (flag, changed) = match kind {
        libc::RTM_NEWLINK | libc::RTM_DELLINK => (
            &mut change.interfaces,
            link(
                topology,
                body,
                kind == libc::RTM_NEWLINK,
                &mut change.labels,
            ),
        ),
        libc::RTM_NEWADDR | libc::RTM_DELADDR => (
            &mut change.interfaces,
            address(topology, body, kind == libc::RTM_NEWADDR),
        ),
        libc::RTM_NEWNEIGH | libc::RTM_DELNEIGH => (
            &mut change.neighbours,
            neighbour(topology, body, kind == libc::RTM_NEWNEIGH),
        ),
        libc::RTM_NEWROUTE | libc::RTM_DELROUTE => (
            &mut change.labels,
            label_route(topology, body, kind == libc::RTM_NEWROUTE),
        ),
        libc::RTM_NEWNETCONF | RTM_DELNETCONF => (
            &mut change.labels,
            mpls_input(topology, body, kind == libc::RTM_NEWNETCONF),
        ),
        _ => return,
    };
    *flag |= changed == Some(true);
}

fn label_route(topology: &mut Topology, body: &[u8], exists: bool) -> Option<bool> {
    let (label, route) = labels::parse(body)?;
    Some(match exists {
        true => topology.insert_label_route(label, route),
        false => topology.remove_label_route(label),
    })
}

fn mpls_input(topology: &mut Topology, body: &[u8], exists: bool) -> Option<bool> {
    // Without MPLS routing, the kernel answers a dump with the settings of the other families.
    let (header, attributes) = body.split_first_chunk::<4>()?;
    (header[0] == MPLS_NETCONF[0]).then_some(())?;
    let read = |kind| wire::number(attribute(attributes, kind)?);
    let drops = exists && read(NETCONFA_INPUT)? == 0;
    Some(topology.set_drops_labelled_packets(IfIndex(read(NETCONFA_IFINDEX)?), drops))
}

fn link(
    topology: &mut Topology,
    body: &[u8],
    exists: bool,
    labels_changed: &mut bool,
) -> Option<bool> {
    let header = LinkHeader::parse(body).ok()?;
    // A bridge reports its ports with these messages too, and "deletes" one that leaves it.
    if header.interface_family != AddressFamily::Unspec {
        return None;
    }
    let index = IfIndex(header.index);
    let up = header.flags.contains(LinkFlags::Up | LinkFlags::LowerUp);
    if topology.interface(index).map(|known| known.up) != exists.then_some(up) {
        *labels_changed |= topology.label_routes().next().is_some();
    }
    if !exists {
        return Some(topology.remove_interface(index));
    }
    let attributes = body.get(header.buffer_len()..)?;
    let name = attribute(attributes, libc::IFLA_IFNAME)?;
    let name = String::from_utf8_lossy(name.strip_suffix(&[0])?).into_owned();
    let info = attribute(attributes, libc::IFLA_LINKINFO).unwrap_or_default();
    let says_vrf = |kind| attribute(info, kind) == Some(b"vrf\0");
    let is_vrf = says_vrf(libc::IFLA_INFO_KIND);
    let master = attribute(attributes, libc::IFLA_MASTER).and_then(wire::number);
    let enslaved_to = master.filter(|_| says_vrf(libc::IFLA_INFO_SLAVE_KIND));
    let known = topology.interface(index);
    Some(
        topology.insert_interface(Interface {
            index,
            name,
            up,
            loopback: header.flags.contains(LinkFlags::Loopback)
                || psid_device::is_an_end(attributes),
            point_to_point: header.flags.contains(LinkFlags::Pointopoint),
            no_arp: header.flags.contains(LinkFlags::Noarp),
            mtu: wire::number(attribute(attributes, libc::IFLA_MTU)?)?,
            is_vrf,
            vrf: is_vrf.then_some(index).or(enslaved_to.map(IfIndex)),
            membership: master.and_then(|master| membership(IfIndex(master), info)),
            addresses: known
                .map(|known| known.addresses.clone())
                .unwrap_or_default(),
        }),
    )
}

fn membership(bundle: IfIndex, info: &[u8]) -> Option<Membership> {
    attribute(info, libc::IFLA_INFO_SLAVE_KIND).filter(|kind| kind == b"bond\0")?;
    let details = attribute(info, libc::IFLA_INFO_SLAVE_DATA)?;
    let is = |kind, value| attribute(details, kind) == Some(&[value]);
    let carries_data = is(IFLA_BOND_SLAVE_STATE, BOND_STATE_ACTIVE)
        && is(IFLA_BOND_SLAVE_MII_STATUS, BOND_LINK_UP);
    Some(Membership {
        bundle,
        standby: !carries_data,
    })
}

fn address(topology: &mut Topology, body: &[u8], exists: bool) -> Option<bool> {
    let header = AddressHeader::parse(body).ok()?;
    let attributes = body.get(header.buffer_len()..)?;
    let read = |kind| wire::ip_address(attribute(attributes, kind)?);
    // IFA_ADDRESS is the peer if there is one. If there is none, IPv6 omits IFA_LOCAL.
    let far = read(libc::IFA_ADDRESS);
    let local = read(libc::IFA_LOCAL).or(far)?;
    let address = Address {
        local: IpNet::new(local, header.prefix_len).ok()?,
        peer: far.filter(|&far| far != local),
    };
    let unready = AddressHeaderFlags::Tentative | AddressHeaderFlags::Dadfailed;
    let usable = exists && !header.flags.intersects(unready);

    let mut interface = topology.interface(IfIndex(header.index))?.clone();
    // IPv4 can hold one address with several prefixes or peers. IPv6 changes it in place.
    let same =
        |known: &Address| *known == address || local.is_ipv6() && known.local.addr() == local;
    match (interface.addresses.iter().position(same), usable) {
        (Some(position), true) => interface.addresses[position] = address,
        (Some(position), false) => drop(interface.addresses.remove(position)),
        (None, true) => interface.addresses.push(address),
        (None, false) => {}
    }
    Some(topology.insert_interface(interface))
}

fn neighbour(topology: &mut Topology, body: &[u8], exists: bool) -> Option<bool> {
    let header = NeighbourHeader::parse(body).ok()?;
    if !matches!(header.family, AddressFamily::Inet | AddressFamily::Inet6)
        || matches!(
            header.kind,
            RouteType::Multicast | RouteType::Broadcast | RouteType::Local
        )
        || header.flags.contains(NeighbourFlags::Proxy)
    {
        return None;
    }
    let attributes = body.get(header.buffer_len()..)?;
    let interface = IfIndex(header.ifindex);
    let address = wire::ip_address(attribute(attributes, libc::NDA_DST)?)?;
    // Loopback and point-to-point devices keep one entry for every IPv4 destination.
    if address.is_unspecified() {
        return None;
    }
    let state = match header.state {
        _ if !exists => None,
        KernelState::Reachable | KernelState::Permanent | KernelState::Noarp => {
            Some(NeighbourState::Confirmed)
        }
        KernelState::Stale | KernelState::Delay | KernelState::Probe => {
            Some(NeighbourState::Usable)
        }
        _ => None,
    };
    let hardware = attribute(attributes, libc::NDA_LLADDR).and_then(HardwareAddress::new);
    Some(match state.zip(hardware) {
        Some((state, hardware)) => topology.insert_neighbour(Neighbour {
            interface,
            address,
            hardware,
            state,
            router: header.flags.contains(NeighbourFlags::Router),
        }),
        None => topology.remove_neighbour(interface, address),
    })
}
