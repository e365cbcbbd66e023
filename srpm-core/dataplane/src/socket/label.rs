//! Receiving the probes that the kernel drops before any other socket sees them.

use std::io::{self, ErrorKind};
use std::task::{Context, Poll};

use socket2::{Domain, SockAddr, SockAddrStorage, Socket, Type};
use srpm_protocol::mpls;

use super::batch::Batch;
use super::label_filter;
use super::stamped::StampedSocket;
use super::udp::Family;
use crate::IfIndex;

/// A non-blocking packet socket for the MPLS frames that are sent to this host on any interface but
/// loopback, and that have the GAL at the bottom or carry UDP to a chosen port.
///
/// It gets a copy, after tc's ingress hook: the kernel still forwards or delivers the frame, so
/// probes that only pass through this router arrive here too. Opening it needs `CAP_NET_RAW`.
pub struct LabelPort {
    socket: StampedSocket,
    /// `None` for MPLS.
    family: Option<Family>,
}

impl LabelPort {
    pub const MAX_UDP_PORTS: usize = label_filter::MAX_PORTS;

    /// It starts with no UDP ports.
    pub fn open() -> io::Result<Self> {
        Self::bound_to(mpls::ETHER_TYPE, None)
    }

    /// The same for unlabelled UDP that IP input refuses: to 127.0.0.0/8 or ::ffff:127.0.0.0/104,
    /// or over IPv4 from its own destination. Nothing has checked the checksums, nor that the
    /// destination is ours.
    pub fn open_for(family: Family) -> io::Result<Self> {
        let ether_type = match family {
            Family::V4 => libc::ETH_P_IP,
            Family::V6 => libc::ETH_P_IPV6,
        };
        Self::bound_to(ether_type as u16, Some(family))
    }

    fn bound_to(ether_type: u16, family: Option<Family>) -> io::Result<Self> {
        // It receives nothing until it is bound, and by then has its filter.
        let socket = Socket::new(Domain::PACKET, Type::DGRAM, None)?;
        let port = Self {
            socket: StampedSocket::receiver(socket)?,
            family,
        };
        port.set_udp_ports(&[])?;
        port.socket.socket().bind(&link_address(ether_type, None))?;
        Ok(port)
    }

    /// Replaces the destination ports, unless it fails. Fragments, and IPv6 packets with
    /// extension headers, never match.
    pub fn set_udp_ports(&self, ports: &[u16]) -> io::Result<()> {
        check_port_count(ports)?;
        let program = label_filter::program(self.family, ports);
        self.socket.socket().attach_filter(&program)
    }

    /// Replaces the contents of `batch`, and says how many [frames](Batch::frames) it now holds.
    /// The port stays ready while more may wait.
    pub fn receive(&self, batch: &mut Batch) -> usize {
        self.socket.receive(batch)
    }

    /// Ready when frames may wait, until [`Self::receive`] finds none.
    pub fn poll_ready(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.socket.poll_packets(cx)
    }

    /// Frames that passed the filter and were dropped for lack of room, up to this moment.
    pub fn dropped(&self) -> u64 {
        self.socket.dropped()
    }
}

pub(super) fn check_port_count(ports: &[u16]) -> io::Result<()> {
    let most = LabelPort::MAX_UDP_PORTS;
    if ports.len() > most {
        let cause = format!("labelled probes can be received on at most {most} UDP ports");
        return Err(io::Error::new(ErrorKind::InvalidInput, cause));
    }
    Ok(())
}

/// Without an `interface`, the address matches all interfaces.
pub(super) fn link_address(ether_type: u16, interface: Option<IfIndex>) -> SockAddr {
    let mut storage = SockAddrStorage::zeroed();
    // SAFETY: `sockaddr_ll` is a socket address of integers, and smaller than the storage.
    let address = unsafe { storage.view_as::<libc::sockaddr_ll>() };
    address.sll_family = libc::AF_PACKET as u16;
    address.sll_protocol = ether_type.to_be();
    address.sll_ifindex = interface.map_or(0, |index| index.0 as _);
    // SAFETY: the storage holds an `AF_PACKET` address of that length.
    unsafe { SockAddr::new(storage, size_of::<libc::sockaddr_ll>() as _) }
}
