//! What kind of address one is, and where it belongs.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use srpm_config::PsidPath;
use srpm_dataplane::{Address, Interface};

/// The groups of all routers on a link, which no router forwards.
pub const ALL_ROUTERS: [IpAddr; 2] = [
    IpAddr::V4(Ipv4Addr::new(224, 0, 0, 2)),
    IpAddr::V6(Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 2)),
];

pub fn is_link_local(address: IpAddr) -> bool {
    matches!(address, IpAddr::V6(address) if address.is_unicast_link_local())
}

pub(super) fn covers(ours: &Address, other: IpAddr) -> bool {
    ours.peer == Some(other) || ours.local.contains(&other)
}

pub fn is_on_link(address: IpAddr, interface: &Interface) -> bool {
    interface.addresses.iter().any(|ours| covers(ours, address))
}

/// Whether `address` can be the source of a probe that is answered from several hops away, and is
/// in the family of `like` if that is given.
pub fn is_source_like(address: IpAddr, like: Option<IpAddr>) -> bool {
    like.is_none_or(|like| like.is_ipv4() == address.is_ipv4())
        && !address.is_loopback()
        && !is_link_local(address)
}

/// Whether it is in 127/8, or that range mapped to IPv6. Such a packet is for whichever router its
/// labels lead to (RFC 8029 §2.1).
pub fn is_any_router(address: IpAddr) -> bool {
    matches!(address.to_canonical(), IpAddr::V4(address) if address.is_loopback())
}

/// What sets an address of 127/8, or its image in IPv6, apart from the others.
pub fn any_router_number(address: IpAddr) -> Option<u32> {
    match address.to_canonical() {
        IpAddr::V4(address) if address.is_loopback() => Some(address.to_bits()),
        _ => None,
    }
}

/// The `nth` address of 127/8, or its image in IPv6 (RFC 8029 §2.1).
pub fn any_router(nth: u32, like: IpAddr) -> IpAddr {
    let address = Ipv4Addr::from_bits(Ipv4Addr::LOCALHOST.to_bits() + nth);
    match like {
        IpAddr::V4(_) => address.into(),
        IpAddr::V6(_) => address.to_ipv6_mapped().into(),
    }
}

/// Where LSP Ping under labels is addressed to (RFC 9570 §4).
pub fn echo_destination(like: IpAddr) -> IpAddr {
    match like {
        IpAddr::V4(_) => Ipv4Addr::LOCALHOST.into(),
        IpAddr::V6(_) => Ipv6Addr::LOCALHOST.into(),
    }
}

/// Whether this router is the path's endpoint. A colour-only policy names none, so every router but
/// the headend may be.
pub fn is_endpoint_of(path: &PsidPath, is_local: impl Fn(IpAddr) -> bool) -> bool {
    match path.endpoint.is_unspecified() {
        true => !is_local(path.headend),
        false => is_local(path.endpoint),
    }
}
