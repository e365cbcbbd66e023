//! MPLS routes: reading the kernel's, and adding and removing our own. The requests block.

use std::io;
use std::iter;
use std::net::IpAddr;
use std::ops::ControlFlow;

use rtnetlink::packet_core::{DefaultNla, NLM_F_CREATE, NLM_F_EXCL, NLM_F_REPLACE};
use srpm_protocol::mpls::{ENTRY_LENGTH, Entry, Label, Labels};

use super::psid_device;
use super::wire::{self, Dump, Message, attribute};
use crate::{IfIndex, LabelHop, LabelRoute, RouteProtocol};

// `struct rtmsg`, and the places of its fields.
const HEADER_LEN: usize = 12;
const FAMILY: usize = 0;
const DESTINATION_BITS: usize = 1;
const TABLE: usize = 4;
const PROTOCOL: usize = 5;
const KIND: usize = 7;
/// `struct rtnexthop`: length, flags, weight and interface.
const HOP_HEADER_LEN: usize = 8;

// From `linux/rtnetlink.h`.
const RTA_VIA: u16 = 18;
const RTA_NEWDST: u16 = 19;
const RTA_TTL_PROPAGATE: u16 = 26;

const MPLS: u8 = libc::AF_MPLS as u8;
const LABEL_BITS: u8 = 20;
/// The same in every network namespace.
const LOOPBACK: IfIndex = IfIndex(1);

pub fn dump(mut each: impl FnMut(Message<'_>)) -> io::Result<Dump> {
    let mut header = [0; HEADER_LEN];
    header[FAMILY] = MPLS;
    wire::dump(libc::RTM_GETROUTE, &header, |message| {
        // A kernel without MPLS lists the routes of every other family instead.
        if message.body.get(FAMILY) != Some(&MPLS) {
            return ControlFlow::Break(());
        }
        each(message);
        ControlFlow::Continue(())
    })
}

/// Returns `None` also for the kernel's own explicit-null routes, which change without events.
pub fn parse(body: &[u8]) -> Option<(Label, LabelRoute)> {
    let (header, attributes) = body.split_first_chunk::<HEADER_LEN>()?;
    if header[FAMILY] != MPLS {
        return None;
    }
    let label = *stack(attribute(attributes, libc::RTA_DST)?)?.first()?;
    let next_hops = match attribute(attributes, libc::RTA_MULTIPATH) {
        Some(list) => hops(list).collect(),
        None => {
            let interface = attribute(attributes, libc::RTA_OIF).and_then(wire::number);
            Vec::from_iter(interface.and_then(|interface| hop(interface, attributes)))
        }
    };
    let route = LabelRoute::new(RouteProtocol(header[PROTOCOL]), next_hops);
    (label >= Label::FIRST_UNRESERVED).then_some((label, route))
}

fn hops(mut list: &[u8]) -> impl Iterator<Item = LabelHop> {
    // A hop that we cannot hold still takes its share of the packets. It stays as one that is down.
    let unusable = || LabelHop {
        interface: IfIndex(0),
        via: None,
        labels: Labels::default(),
    };
    iter::from_fn(move || {
        let header = list.first_chunk::<HOP_HEADER_LEN>()?;
        let len = usize::from(u16::from_ne_bytes(*header.first_chunk()?));
        let interface = u32::from_ne_bytes(*header.last_chunk()?);
        let attributes = list.get(HOP_HEADER_LEN..len)?;
        list = list.get(len.next_multiple_of(4)..).unwrap_or_default();
        Some(hop(interface, attributes).unwrap_or_else(unusable))
    })
}

/// `None` if it pushes more labels than a path can have.
fn hop(interface: u32, attributes: &[u8]) -> Option<LabelHop> {
    // The address follows its family.
    let via = attribute(attributes, RTA_VIA).and_then(|via| via.get(size_of::<u16>()..));
    Some(LabelHop {
        interface: IfIndex(interface),
        via: via.and_then(wire::ip_address),
        labels: stack(attribute(attributes, RTA_NEWDST).unwrap_or_default())?,
    })
}

fn stack(bytes: &[u8]) -> Option<Labels> {
    let (entries, _) = bytes.as_chunks::<ENTRY_LENGTH>();
    Labels::new(entries.iter().map(|&entry| Entry::from_bytes(entry).label)).ok()
}

/// Why a pop route was not installed. The text tells the operator what to do about it.
#[derive(Debug, thiserror::Error)]
pub enum PopRouteError {
    #[error("label {0} is held by {1}; choose another label")]
    HeldBy(Label, RouteProtocol),
    #[error("label {0} has a route already; choose another label")]
    Taken(Label),
    #[error("the kernel has no MPLS routing; load it with \"modprobe mpls_router\"")]
    NoMpls,
    #[error(
        "label {0} is beyond the kernel's label table; \
         raise the sysctl net.mpls.platform_labels above {0}"
    )]
    BeyondTable(Label),
    #[error("a route for label {0} takes CAP_NET_ADMIN; run as root")]
    NotPermitted(Label),
    #[error("the kernel refused a route for label {0}: {1}")]
    Refused(Label, io::Error),
}

pub fn install_pop_route(label: Label) -> Result<(), PopRouteError> {
    let device = psid_device::entrance().unwrap_or(LOOPBACK);
    let mut request = change_of(label, RouteProtocol::SRPM);
    request.extend(nla(libc::RTA_OIF, &device.0.to_ne_bytes()));
    // The label's TTL says nothing about the path that the payload took.
    request.extend(nla(RTA_TTL_PROPAGATE, &[0]));
    let Err(error) = install(label, RouteProtocol::SRPM, &request) else {
        return Ok(());
    };
    Err(match error.raw_os_error() {
        Some(libc::EEXIST) => match owner(label) {
            Ok(owner) => PopRouteError::HeldBy(label, owner),
            Err(_) => PopRouteError::Taken(label),
        },
        Some(libc::EOPNOTSUPP | libc::EAFNOSUPPORT) => PopRouteError::NoMpls,
        Some(libc::EINVAL) if label >= Label::FIRST_UNRESERVED => PopRouteError::BeyondTable(label),
        Some(libc::EPERM) => PopRouteError::NotPermitted(label),
        _ => PopRouteError::Refused(label, error),
    })
}

pub fn remove_pop_route(label: Label) -> io::Result<()> {
    remove(label, RouteProtocol::SRPM)
}

/// With no hops, the route is removed.
pub fn set_bypass_route(label: Label, hops: &[LabelHop]) -> io::Result<()> {
    if hops.is_empty() {
        return remove(label, RouteProtocol::SRPM_BYPASS);
    }
    let mut request = change_of(label, RouteProtocol::SRPM_BYPASS);
    let hops: Vec<u8> = hops.iter().flat_map(encode_hop).collect();
    request.extend(nla(libc::RTA_MULTIPATH, &hops));
    install(label, RouteProtocol::SRPM_BYPASS, &request)
}

fn encode_hop(hop: &LabelHop) -> Vec<u8> {
    let mut attributes = Vec::new();
    if let Some(via) = hop.via {
        let (family, address) = match via {
            IpAddr::V4(address) => (libc::AF_INET, address.octets().to_vec()),
            IpAddr::V6(address) => (libc::AF_INET6, address.octets().to_vec()),
        };
        let via = [&(family as u16).to_ne_bytes()[..], &address].concat();
        attributes.extend(nla(RTA_VIA, &via));
    }
    if !hop.labels.is_empty() {
        attributes.extend(nla(RTA_NEWDST, &encode_stack(&hop.labels)));
    }
    let length = (HOP_HEADER_LEN + attributes.len()) as u16;
    let interface = hop.interface.0.to_ne_bytes();
    [&length.to_ne_bytes()[..], &[0, 0], &interface, &attributes].concat()
}

fn encode_stack(labels: &[Label]) -> Vec<u8> {
    let entries = labels.iter().enumerate().map(|(depth, &label)| Entry {
        label,
        traffic_class: 0,
        bottom: depth + 1 == labels.len(),
        ttl: 0,
    });
    entries.flat_map(|entry| entry.to_bytes()).collect()
}

/// Replaces only a route of the same protocol.
fn install(label: Label, protocol: RouteProtocol, request: &[u8]) -> io::Result<()> {
    let add = |flag| wire::request(libc::RTM_NEWROUTE, NLM_F_CREATE | flag, request).map(drop);
    match add(NLM_F_EXCL) {
        Err(error) if error.raw_os_error() == Some(libc::EEXIST) => match owner(label) {
            Ok(owner) if owner == protocol => add(NLM_F_REPLACE),
            _ => Err(error),
        },
        outcome => outcome,
    }
}

fn remove(label: Label, protocol: RouteProtocol) -> io::Result<()> {
    // The kernel deletes by label alone, whatever protocol the request names.
    if owner(label)? == protocol {
        wire::request(libc::RTM_DELROUTE, 0, &change_of(label, protocol))?;
    }
    Ok(())
}

fn owner(label: Label) -> io::Result<RouteProtocol> {
    let answer = wire::request(libc::RTM_GETROUTE, 0, &lookup_of(label))?;
    let protocol = answer.get(PROTOCOL).ok_or(io::ErrorKind::InvalidData)?;
    Ok(RouteProtocol(*protocol))
}

fn lookup_of(label: Label) -> Vec<u8> {
    let mut request = vec![0; HEADER_LEN];
    request[FAMILY] = MPLS;
    request[DESTINATION_BITS] = LABEL_BITS;
    request.extend(nla(libc::RTA_DST, &encode_stack(&[label])));
    request
}

fn change_of(label: Label, protocol: RouteProtocol) -> Vec<u8> {
    let mut request = lookup_of(label);
    request[TABLE] = libc::RT_TABLE_MAIN;
    request[PROTOCOL] = protocol.0;
    request[KIND] = libc::RTN_UNICAST;
    request
}

fn nla(kind: u16, value: &[u8]) -> Vec<u8> {
    wire::encode(&DefaultNla::new(kind, value.into()))
}
