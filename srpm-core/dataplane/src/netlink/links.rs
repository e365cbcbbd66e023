//! Asking the kernel about its interfaces. These calls block.

use std::collections::BTreeSet;
use std::io;
use std::ops::ControlFlow;

use libc::{IFLA_ADDRESS, IFLA_MTU, RTM_GETLINK};
use rtnetlink::packet_core::Emitable;
use rtnetlink::packet_route::link::{LinkHeader, LinkLayerType};

use super::wire;
use crate::IfIndex;

#[derive(Clone, Copy, Debug)]
pub struct Ethernet {
    pub address: [u8; 6],
    pub mtu: u32,
}

pub fn all() -> io::Result<BTreeSet<IfIndex>> {
    let (request, mut interfaces) = (wire::encode(&LinkHeader::default()), BTreeSet::new());
    wire::dump(RTM_GETLINK, &request, |message| {
        interfaces.extend(LinkHeader::parse(message.body).map(|header| IfIndex(header.index)));
        ControlFlow::Continue(())
    })?;
    Ok(interfaces)
}

/// An interface's kind of link, and its attributes.
pub fn get(interface: IfIndex) -> io::Result<(LinkLayerType, Vec<u8>)> {
    let request = LinkHeader {
        index: interface.0,
        ..LinkHeader::default()
    };
    let answer = wire::request(RTM_GETLINK, 0, &wire::encode(&request))?;
    let header = LinkHeader::parse(&answer).map_err(io::Error::other)?;
    let attributes = answer.get(header.buffer_len()..).unwrap_or_default();
    Ok((header.link_layer_type, attributes.to_vec()))
}

pub fn ethernet(interface: IfIndex) -> io::Result<Option<Ethernet>> {
    let (kind, attributes) = get(interface)?;
    let address = wire::attribute(&attributes, IFLA_ADDRESS).and_then(|it| it.try_into().ok());
    let mtu = wire::attribute(&attributes, IFLA_MTU).and_then(wire::number);
    let both = address.zip(mtu).filter(|_| kind == LinkLayerType::Ether);
    Ok(both.map(|(address, mtu)| Ethernet { address, mtu }))
}
