//! The device that PSIDs are popped to. These calls block.
//!
//! A label route must name a device, and what is under the label comes in again on it. With `lo`,
//! that data would depend on settings of `lo`, and pass firewall rules that are meant for local
//! traffic. So it goes through a veth pair, whose settings are ours.

use std::io;
use std::net::Ipv4Addr;

use rtnetlink::packet_core::{Emitable, NLM_F_CREATE, NLM_F_EXCL};
use rtnetlink::packet_route::AddressFamily;
use rtnetlink::packet_route::address::{AddressAttribute, AddressMessage, AddressScope};
use rtnetlink::packet_route::link::{InfoData, InfoVeth, LinkFlags, LinkHeader};
use rtnetlink::{LinkMessageBuilder, LinkUnspec, LinkVeth};

use super::wire;
use crate::{IfIndex, PSID_DEVICE_ENTRANCE as ENTRANCE, PSID_DEVICE_EXIT as EXIT, sysctl};

/// Both ends have this address, since a route without a next hop sends to its own device's address.
const HARDWARE_ADDRESS: [u8; 6] = [0x02, b's', b'r', b'p', b'm', 0];
const MAX_MTU: u32 = 65_535;
/// Even loose reverse-path filtering drops all that comes in on a device without an address.
/// Routing daemons and the choice of source addresses ignore this one.
const ADDRESS: Ipv4Addr = Ipv4Addr::new(127, 0, 0, 214);

/// Whether a link with these netlink `attributes` is an end of the PSID device.
pub fn is_an_end(attributes: &[u8]) -> bool {
    let name = wire::attribute(attributes, libc::IFLA_IFNAME).and_then(|it| it.strip_suffix(&[0]));
    [ENTRANCE, EXIT]
        .iter()
        .any(|end| name == Some(end.as_bytes()))
        && wire::attribute(attributes, libc::IFLA_ADDRESS) == Some(&HARDWARE_ADDRESS)
}

pub fn entrance() -> Option<IfIndex> {
    find(ENTRANCE).map(|header| IfIndex(header.index))
}

/// Makes the device, or puts right what others have changed. One that cannot be made to work is
/// not left behind.
pub fn prepare() -> io::Result<()> {
    if find(ENTRANCE).is_some() {
        return set_up();
    }
    // A container may forbid this, and the device would then come and go at each attempt.
    sysctl::check_writable("mpls/conf/lo/input")?;
    create()?;
    set_up().inspect_err(|_| drop(remove()))
}

/// Removes the device, and with it its routes.
pub fn remove() -> io::Result<()> {
    let Some(LinkHeader { index, .. }) = find(ENTRANCE) else {
        return Ok(());
    };
    let link = LinkUnspec::new_with_index(index).build();
    wire::request(libc::RTM_DELLINK, 0, &wire::encode(&link)).map(drop)
}

/// Returns `None` also for somebody else's device of that name.
fn find(name: &str) -> Option<LinkHeader> {
    let request = wire::encode(&LinkUnspec::new_with_name(name).build());
    let answer = wire::request(libc::RTM_GETLINK, 0, &request).ok()?;
    let header = LinkHeader::parse(&answer).ok()?;
    is_an_end(answer.get(header.buffer_len()..)?).then_some(header)
}

fn create() -> io::Result<()> {
    fn shaped<T>(end: LinkMessageBuilder<T>) -> LinkMessageBuilder<T> {
        let end = end.address(HARDWARE_ADDRESS.into()).mtu(MAX_MTU);
        end.arp(false).multicast(false)
    }
    let exit = shaped(LinkUnspec::new_with_name(EXIT)).build();
    let pair = shaped(LinkVeth::new(ENTRANCE, EXIT));
    let pair = pair.set_info_data(InfoData::Veth(InfoVeth::Peer(exit)));
    let request = wire::encode(&pair.build());
    wire::request(libc::RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL, &request).map(drop)
}

fn set_up() -> io::Result<()> {
    sysctl::ensure(&format!("mpls/conf/{EXIT}/input"), 1)?;
    // The kernel applies the higher of `all` and the device's setting. 1 is strict, and 2 loose.
    let is_filtered = sysctl::read("ipv4/conf/all/rp_filter") != Some(0);
    let filtering = if is_filtered { 2 } else { 0 };
    sysctl::ensure(&format!("ipv4/conf/{EXIT}/rp_filter"), filtering)?;
    let forwards = sysctl::any_labelled_link_forwards(EXIT);
    sysctl::ensure(&format!("ipv4/conf/{EXIT}/forwarding"), forwards.into())?;
    // A kernel without IPv6 has none of these. Neither end needs an address or a router.
    for (end, setting, value) in [
        (ENTRANCE, "disable_ipv6", 1),
        (EXIT, "addr_gen_mode", 1),
        (EXIT, "accept_ra", 0),
        (EXIT, "disable_ipv6", 0),
    ] {
        let _ = sysctl::ensure(&format!("ipv6/conf/{end}/{setting}"), value);
    }
    for name in [EXIT, ENTRANCE] {
        let end = find(name).ok_or(io::ErrorKind::NotFound)?;
        if name == EXIT {
            add_address(end.index)?;
        }
        if !end.flags.contains(LinkFlags::Up) {
            let up = LinkUnspec::new_with_index(end.index).up().build();
            wire::request(libc::RTM_SETLINK, 0, &wire::encode(&up))?;
        }
    }
    Ok(())
}

fn add_address(index: u32) -> io::Result<()> {
    let mut message = AddressMessage::default();
    message.header.family = AddressFamily::Inet;
    message.header.prefix_len = 32;
    message.header.scope = AddressScope::Host;
    message.header.index = index;
    message.attributes = vec![AddressAttribute::Local(ADDRESS.into())];
    let flags = NLM_F_CREATE | NLM_F_EXCL;
    match wire::request(libc::RTM_NEWADDR, flags, &wire::encode(&message)) {
        Err(error) if error.kind() != io::ErrorKind::AlreadyExists => Err(error),
        _ => Ok(()),
    }
}
