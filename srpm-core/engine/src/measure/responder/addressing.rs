//! What a STAMP probe's addresses say: whether its sender is a neighbour, and where its reply may go.
//!
//! Some routers measure a link without knowing their neighbour's address. They send to 127/8, to its
//! image in IPv6, or to all routers. Such a probe is *unaddressed*.

use std::net::IpAddr;

use ipnet::IpNet;
use srpm_dataplane::{Interface, Topology};
use srpm_plan::address::{ALL_ROUTERS, is_any_router, is_link_local, is_on_link};
use srpm_view::Refusal;

use super::admission::{Admission, Origin, Service};
use crate::host::Incoming;

/// Where a reply may go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    Anywhere,
    /// Over the probe's link, unless the probe asks for another way that its sender is allowed.
    LinkByDefault,
    /// Only to a station on the probe's link that has the probe's source address.
    LinkOnly,
}

/// A probe to 127/8 may also be a policy's, whose last label the neighbour has popped. The
/// `responder` lines decide about those, as about any other.
pub(super) fn reach(
    packet: &Incoming<'_>,
    (origin, service): (&Origin, Service),
    admission: &Admission,
    topology: &Topology,
) -> Result<Reach, Refusal> {
    if !is_unaddressed(packet) {
        Ok(Reach::Anywhere)
    } else if !admission.is_neighbour(origin) {
        (!packet.multicast)
            .then_some(Reach::Anywhere)
            .ok_or(Refusal::NotEnabled)
    } else if packet.multicast || admission.check_stranger(origin, service).is_err() {
        Ok(Reach::LinkOnly)
    } else if has_source_on_link(packet, topology) {
        Ok(Reach::LinkByDefault)
    } else {
        Ok(Reach::Anywhere)
    }
}

pub(super) fn is_unaddressed(packet: &Incoming<'_>) -> bool {
    let to = packet.headers.destination.ip();
    // What a UDP socket gets for 127/8 is from this host.
    let is_from_a_link = packet.from.is_some();
    packet.arrival.is_none() && (ALL_ROUTERS.contains(&to) || (is_any_router(to) && is_from_a_link))
}

/// Whether the sender is on the link that the probe came in on.
pub(super) fn is_adjacent(packet: &Incoming<'_>, topology: &Topology) -> bool {
    let Some(link) = (topology.interface(packet.interface)).filter(|it| !it.loopback) else {
        return false;
    };
    let source = packet.headers.source.ip();
    if packet.arrival.is_some() {
        // Under labels the TTL proves nothing.
        return is_on_link(source, link);
    }
    // The kernel checks the source only of the unicast packets that it delivers itself.
    if (packet.from.is_some() || packet.multicast) && is_impossible_on(link, source, topology) {
        return false;
    }
    // No router forwards a packet with TTL 255 (RFC 5082), or one to all routers. So each proves a
    // neighbour even on an unnumbered link.
    packet.ttl == u8::MAX
        || packet.multicast
        || is_on_link(source, link)
        || (is_unaddressed(packet) && topology.neighbour(link.index, source).is_some())
}

/// Whether the source address itself is known to lie on the probe's link.
fn has_source_on_link(packet: &Incoming<'_>, topology: &Topology) -> bool {
    let source = packet.headers.source.ip();
    (topology.interface(packet.interface)).is_some_and(|link| is_on_link(source, link))
        || topology.neighbour(packet.interface, source).is_some()
}

/// Our address on the subnet of `neighbour`.
pub(super) fn address_towards(neighbour: IpAddr, link: &Interface) -> Option<IpAddr> {
    let mut ours = link.addresses.iter();
    ours.find(|it| it.peer == Some(neighbour) || it.local.contains(&neighbour))
        .map(|it| it.local.addr())
}

/// Whether it is this router's own address, or the broadcast address of the link's subnet.
fn is_impossible_on(link: &Interface, source: IpAddr, topology: &Topology) -> bool {
    let is_own_or_broadcast = |subnet: IpNet| {
        let has_broadcast = source.is_ipv4() && subnet.prefix_len() < 31;
        subnet.addr() == source || (has_broadcast && subnet.broadcast() == source)
    };
    // A neighbour may have the link-local address that we have on another link.
    (!is_link_local(source) && topology.is_local_in(source, link.vrf))
        || (link.addresses.iter()).any(|it| is_own_or_broadcast(it.local))
}
