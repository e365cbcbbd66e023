//! Which devices hand their packets to which others.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::ops::ControlFlow;

use libc::{
    IFLA_INFO_DATA, IFLA_INFO_KIND, IFLA_INFO_SLAVE_KIND, IFLA_LINK, IFLA_LINK_NETNSID,
    IFLA_LINKINFO, IFLA_MASTER, RTM_GETLINK,
};
use rtnetlink::packet_core::Emitable;
use rtnetlink::packet_route::link::{InfoKind, LinkAttribute, LinkHeader, LinkInfo, LinkMessage};

use super::wire;
use crate::IfIndex;

// From `linux/if_link.h`.
const IFLA_MACVLAN_MODE: u16 = 1;
const MACVLAN_MODE_PASSTHRU: u32 = 8;

/// The device under a macvlan or an ipvlan. It sees the same frames, with nothing to mark them.
#[derive(Clone, Copy)]
pub struct Parent {
    pub interface: IfIndex,
    /// Every frame that it receives goes to the device above.
    pub is_taken_over: bool,
}

/// `attributes` are those of the upper device.
pub fn parent(attributes: &[u8]) -> Option<Parent> {
    let is_taken_over = match info(attributes, IFLA_INFO_KIND)? {
        b"macvlan\0" | b"macvtap\0" => info(attributes, IFLA_INFO_DATA)
            .and_then(|data| wire::number(wire::attribute(data, IFLA_MACVLAN_MODE)?))
            .is_some_and(|mode| mode == MACVLAN_MODE_PASSTHRU),
        b"ipvlan\0" | b"ipvtap\0" => false,
        _ => return None,
    };
    Some(Parent {
        interface: lower(attributes)?,
        is_taken_over,
    })
}

pub fn ifbs() -> io::Result<BTreeSet<IfIndex>> {
    let mut request = LinkMessage::default();
    let kind = LinkInfo::Kind(InfoKind::Ifb);
    request.attributes.push(LinkAttribute::LinkInfo(vec![kind]));
    let mut found = BTreeSet::new();
    list(&request, |interface, attributes| {
        // A kernel that has not loaded the driver ignores the filter, and has no ifb.
        if info(attributes, IFLA_INFO_KIND) != Some(b"ifb\0") {
            return ControlFlow::Break(());
        }
        found.insert(interface);
        ControlFlow::Continue(())
    })?;
    Ok(found)
}

/// For each device that sends through others, those others: a VLAN's parent, or a bond's members.
pub fn lower_devices() -> io::Result<BTreeMap<IfIndex, Vec<IfIndex>>> {
    let mut lowers = BTreeMap::<_, Vec<_>>::new();
    list(&LinkMessage::default(), |interface, attributes| {
        if let Some(lower) = lower(attributes).filter(|&it| it != interface) {
            lowers.entry(interface).or_default().push(lower);
        }
        let is_port = info(attributes, IFLA_INFO_SLAVE_KIND).is_some_and(|it| it != b"vrf\0");
        if let Some(master) = index(attributes, IFLA_MASTER).filter(|_| is_port) {
            lowers.entry(master).or_default().push(interface);
        }
        ControlFlow::Continue(())
    })?;
    Ok(lowers)
}

fn lower(attributes: &[u8]) -> Option<IfIndex> {
    // The same attribute names a veth's other end, or a device of another namespace.
    let is_pair = matches!(
        info(attributes, IFLA_INFO_KIND),
        Some(b"veth\0" | b"netkit\0")
    );
    let is_here = wire::attribute(attributes, IFLA_LINK_NETNSID).is_none();
    index(attributes, IFLA_LINK).filter(|_| is_here && !is_pair)
}

fn index(attributes: &[u8], kind: u16) -> Option<IfIndex> {
    wire::number(wire::attribute(attributes, kind)?).map(IfIndex)
}

fn info(attributes: &[u8], kind: u16) -> Option<&[u8]> {
    wire::attribute(wire::attribute(attributes, IFLA_LINKINFO)?, kind)
}

fn list(
    request: &LinkMessage,
    mut each: impl FnMut(IfIndex, &[u8]) -> ControlFlow<()>,
) -> io::Result<()> {
    let dumped = wire::dump(RTM_GETLINK, &wire::encode(request), |message| {
        let Ok(header) = LinkHeader::parse(message.body) else {
            return ControlFlow::Continue(());
        };
        let attributes = message.body.get(header.buffer_len()..).unwrap_or_default();
        each(IfIndex(header.index), attributes)
    });
    dumped.map(drop)
}
