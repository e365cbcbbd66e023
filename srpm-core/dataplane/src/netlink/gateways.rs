//! The next hops that routes use on an interface. These calls block.

use std::collections::BTreeSet;
use std::io;
use std::net::IpAddr;
use std::ops::ControlFlow;

use rtnetlink::packet_core::{DefaultNla, Parseable};
use rtnetlink::packet_route::AddressFamily;
use rtnetlink::packet_route::route::{RouteAddress, RouteAttribute, RouteMessage, RouteVia};

use super::wire;
use crate::IfIndex;

/// Per interface and family. A link with a full table has few gateways, and they recur.
const MAX_ENTRIES: usize = 4096;

// From `linux/nexthop.h`, which the netlink crates do not cover.
const RTM_GETNEXTHOP: u16 = 106;
const NEXTHOP_HEADER: [u8; 8] = [0; 8];
const NHA_OIF: u16 = 5;
const NHA_GATEWAY: u16 = 6;

pub fn find(interface: IfIndex) -> io::Result<Vec<IpAddr>> {
    let mut found = BTreeSet::new();
    let mut incomplete = false;
    for family in [AddressFamily::Inet, AddressFamily::Inet6] {
        let mut filter = RouteMessage::default();
        filter.header.address_family = family;
        filter.attributes = vec![RouteAttribute::Oif(interface.0)];
        let cut_short = visit(libc::RTM_GETROUTE, &wire::encode(&filter), |body| {
            if let Ok(route) = RouteMessage::parse(body) {
                incomplete |= hides_its_next_hops(&route);
                collect(&route, interface, &mut found);
            }
        })?;
        incomplete |= cut_short;
    }
    // Next-hop objects outlive their routes for a while, so they are only the second choice.
    if incomplete {
        let filter = DefaultNla::new(NHA_OIF, interface.0.to_ne_bytes().into());
        let request = [&NEXTHOP_HEADER[..], &wire::encode(&filter)].concat();
        visit(RTM_GETNEXTHOP, &request, |body| {
            let attributes = body.get(NEXTHOP_HEADER.len()..).unwrap_or_default();
            found.extend(wire::attribute(attributes, NHA_GATEWAY).and_then(wire::ip_address));
        })?;
    }
    Ok(found.into_iter().collect())
}

/// Says whether it stopped at the limit.
fn visit(kind: u16, request: &[u8], mut each: impl FnMut(&[u8])) -> io::Result<bool> {
    let mut seen = 0;
    wire::dump(kind, request, |message| {
        each(message.body);
        seen += 1;
        match seen {
            MAX_ENTRIES => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    })?;
    Ok(seen == MAX_ENTRIES)
}

/// With `net.ipv4.nexthop_compat_mode` off, a route only names its next-hop object.
fn hides_its_next_hops(route: &RouteMessage) -> bool {
    let mut attributes = route.attributes.iter();
    !attributes.any(|found| matches!(found, RouteAttribute::Oif(_) | RouteAttribute::MultiPath(_)))
}

fn collect(route: &RouteMessage, interface: IfIndex, found: &mut BTreeSet<IpAddr>) {
    if route.attributes.contains(&RouteAttribute::Oif(interface.0)) {
        found.extend(route.attributes.iter().filter_map(gateway));
    }
    for attribute in &route.attributes {
        if let RouteAttribute::MultiPath(hops) = attribute {
            let ours = hops.iter().filter(|hop| hop.interface_index == interface.0);
            found.extend(ours.flat_map(|hop| &hop.attributes).filter_map(gateway));
        }
    }
}

fn gateway(attribute: &RouteAttribute) -> Option<IpAddr> {
    use RouteAttribute::{Gateway, Via};
    match *attribute {
        Gateway(RouteAddress::Inet(v4)) | Via(RouteVia::Inet(v4)) => Some(v4.into()),
        Gateway(RouteAddress::Inet6(v6)) | Via(RouteVia::Inet6(v6)) => Some(v6.into()),
        _ => None,
    }
}
