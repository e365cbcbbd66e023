//! Receiving the replies that a firewall may drop, because it saw no request leave.

use std::io;
use std::net::IpAddr;
use std::task::{Context, Poll};

use socket2::{Domain, Socket, Type};

use super::batch::Batch;
use super::label::{check_port_count, link_address};
use super::label_filter;
use super::stamped::StampedSocket;
use super::udp::Family;

/// A non-blocking packet socket for unlabelled UDP to chosen ports of this host.
///
/// It gets a copy, after tc's ingress hook and before netfilter's IP hooks. Nothing has checked the
/// checksums. Opening it needs `CAP_NET_RAW`, and closing it blocks for some milliseconds.
pub struct ReplyPort {
    socket: StampedSocket,
    family: Family,
}

impl ReplyPort {
    /// It starts with no UDP ports.
    pub fn open(family: Family) -> io::Result<Self> {
        // It receives nothing until it is bound, and by then has its filter.
        let socket = StampedSocket::receiver(Socket::new(Domain::PACKET, Type::DGRAM, None)?)?;
        let port = Self { socket, family };
        port.set_destinations(&[], None)?;
        let ether_type = match family {
            Family::V4 => libc::ETH_P_IP,
            Family::V6 => libc::ETH_P_IPV6,
        };
        let address = link_address(ether_type as u16, None);
        port.socket.socket().bind(&address)?;
        Ok(port)
    }

    /// Filtering by the host's `addresses` keeps out most forwarded data, but not all. Fragments
    /// never match.
    pub fn set_destinations(&self, ports: &[u16], addresses: Option<&[IpAddr]>) -> io::Result<()> {
        check_port_count(ports)?;
        let program = label_filter::reply_program(self.family, ports, addresses);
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
