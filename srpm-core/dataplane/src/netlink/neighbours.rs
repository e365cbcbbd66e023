//! Makes the kernel learn its neighbours. These calls can block.

use std::io;
use std::net::{IpAddr, Ipv6Addr, SocketAddrV6, UdpSocket};

use rtnetlink::packet_core::{NLM_F_CREATE, NLM_F_EXCL, Parseable};
use rtnetlink::packet_route::AddressFamily;
use rtnetlink::packet_route::neighbour::{
    NeighbourAddress, NeighbourAttribute, NeighbourFlags, NeighbourHeader, NeighbourMessage,
    NeighbourState,
};
use socket2::{Domain, Protocol, Socket, Type};

use super::wire;
use crate::IfIndex;

const ALL_NODES: Ipv6Addr = Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 1);
/// RFC 4443 §4.1. The kernel fills in the checksum.
const ECHO_REQUEST: [u8; 8] = [128, 0, 0, 0, 0, 0, 0, 0];
const ECHO_REPLY: u8 = 129;
const MAX_ANSWERS: usize = 64;

pub fn resolve(interface: IfIndex, address: IpAddr) -> io::Result<()> {
    let (family, destination) = match address {
        IpAddr::V4(v4) => (AddressFamily::Inet, NeighbourAddress::Inet(v4)),
        IpAddr::V6(v6) => (AddressFamily::Inet6, NeighbourAddress::Inet6(v6)),
    };
    let mut message = NeighbourMessage::default();
    message.header.family = family;
    message.header.ifindex = interface.0;
    message.attributes = vec![NeighbourAttribute::Destination(destination)];

    // `NTF_USE` strips an entry of being permanent, managed or externally learned. The mirror
    // may lag, so the kernel itself is asked what is there.
    let flags = match wire::request(libc::RTM_GETNEIGH, 0, &wire::encode(&message)) {
        Ok(entry) if is_dynamic(&entry) => 0,
        Ok(_) => return Ok(()),
        Err(error) if error.kind() == io::ErrorKind::NotFound => NLM_F_CREATE | NLM_F_EXCL,
        Err(error) => return Err(error),
    };
    message.header.flags = NeighbourFlags::Use;
    wire::request(libc::RTM_NEWNEIGH, flags, &wire::encode(&message)).map(drop)
}

/// The interface that a neighbour message is about. `None` for any other message.
pub fn link_of(message: wire::Message<'_>) -> Option<IfIndex> {
    Some(IfIndex(NeighbourHeader::parse(message.body).ok()?.ifindex))
}

fn is_dynamic(entry: &[u8]) -> bool {
    let Ok(entry) = NeighbourMessage::parse(entry) else {
        return false;
    };
    let is_marked = |attribute: &NeighbourAttribute| matches!(attribute, NeighbourAttribute::ExtFlags(flags) if !flags.is_empty());
    !matches!(
        entry.header.state,
        NeighbourState::Permanent | NeighbourState::Noarp
    ) && !entry.header.flags.contains(NeighbourFlags::ExtLearned)
        && !entry.attributes.iter().any(is_marked)
}

/// Pings every node on a link, and listens for a moment.
///
/// A node that must solicit `from` before it answers thereby enters our neighbour table. One that
/// already knows us does not, so every node that answers is resolved as well.
pub struct Solicitation {
    socket: UdpSocket,
    interface: IfIndex,
}

impl Solicitation {
    pub fn send(interface: IfIndex, from: Ipv6Addr) -> io::Result<Self> {
        let socket = Socket::new(Domain::IPV6, Type::RAW, Some(Protocol::ICMPV6))?;
        socket.set_nonblocking(true)?;
        socket.set_multicast_loop_v6(false)?;
        socket.bind(&SocketAddrV6::new(from, 0, 0, interface.0).into())?;
        let all_nodes = SocketAddrV6::new(ALL_NODES, 0, 0, interface.0);
        socket.send_to(&ECHO_REQUEST, &all_nodes.into())?;
        // Only for its `recv_from`, which suits any datagram socket.
        let socket = socket.into();
        Ok(Self { socket, interface })
    }

    pub fn resolve_answers(self) -> io::Result<()> {
        for _ in 0..MAX_ANSWERS {
            let mut kind = [0];
            let Ok((_, source)) = self.socket.recv_from(&mut kind) else {
                break;
            };
            if kind == [ECHO_REPLY] {
                resolve(self.interface, source.ip())?;
            }
        }
        Ok(())
    }
}
