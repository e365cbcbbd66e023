//! Receiving on one member of a bond. Other sockets see only the bond as the interface, and get
//! nothing from a standby member.

use std::io::{self, ErrorKind};
use std::task::{Context, Poll};

use socket2::{Domain, Socket, Type};
use srpm_protocol::time::Departure;

use super::batch::{Batch, ReceivedFrame};
use super::control::Control;
use super::frame::{Frame, PACKET_TX_TIMESTAMP};
use super::label::{check_port_count, link_address};
use super::label_filter;
use super::stamped::StampedSocket;
use crate::IfIndex;
use crate::socket_option;

/// A non-blocking packet socket for the untagged frames of an Ethernet interface that have the GAL
/// alone, or carry UDP to a chosen port.
///
/// It gets a copy before the bond and its tc hook do. It is bound to all protocols, because a
/// socket bound to one comes after IP input, which would then have to copy every data packet.
pub struct MemberPort {
    socket: StampedSocket,
    alias: Option<[u8; 6]>,
}

impl MemberPort {
    /// It starts with no UDP ports. It sends from the hardware address `alias`, and receives at
    /// that as well as at the member's own.
    pub fn open(member: IfIndex, alias: Option<[u8; 6]>) -> io::Result<Self> {
        let socket = Socket::new(Domain::PACKET, Type::RAW, None)?;
        socket_option::set(&socket, libc::SOL_PACKET, libc::PACKET_IGNORE_OUTGOING, 1)?;
        if let Some(alias) = alias {
            socket_option::add_unicast_address(&socket, member, alias)?;
        }
        let socket = StampedSocket::new(socket, (libc::SOL_PACKET, PACKET_TX_TIMESTAMP), true)?;
        let port = Self { socket, alias };
        port.set_udp_ports(&[])?;
        let address = link_address(libc::ETH_P_ALL as u16, Some(member));
        port.socket.socket().bind(&address)?;
        Ok(port)
    }

    /// As [`LabelPort::set_udp_ports`](crate::LabelPort::set_udp_ports).
    pub fn set_udp_ports(&self, ports: &[u16]) -> io::Result<()> {
        check_port_count(ports)?;
        let program = label_filter::member_program(self.alias, ports);
        self.socket.socket().attach_filter(&program)
    }

    /// As [`FramePort::send`](crate::FramePort::send), from the alias and with no counter.
    pub fn send(&self, frame: &Frame<'_>, token: Option<u64>) -> io::Result<()> {
        let from = self.alias.ok_or(ErrorKind::AddrNotAvailable)?;
        let ether_type = frame.ether_type.to_be_bytes();
        let bytes = [frame.to.as_bytes(), &from, &ether_type, frame.payload].concat();
        let to = link_address(frame.ether_type, Some(frame.interface));
        (self.socket).send_known_by(frame.payload, &bytes, &to, Control::new(), token, None)
    }

    /// Replaces the contents of `batch`, and says how many frames it now holds. Pass each to
    /// [`Self::unwrapped`].
    pub fn receive(&self, batch: &mut Batch) -> usize {
        self.socket.receive(batch)
    }

    /// The frame's EtherType, and the frame without its Ethernet header.
    pub fn unwrapped<'a>(frame: &ReceivedFrame<'a>) -> Option<(u16, ReceivedFrame<'a>)> {
        let ([.., high, low], packet) = frame.packet.split_first_chunk::<14>()?;
        let ether_type = u16::from_be_bytes([*high, *low]);
        Some((ether_type, ReceivedFrame { packet, ..*frame }))
    }

    /// Reports each token at most once.
    pub fn drain_departures(&self, departed: impl FnMut(u64, Departure)) {
        self.socket.drain_departures(departed);
    }

    /// Ready when frames or departures may wait.
    pub fn poll_ready(&self, cx: &mut Context<'_>) -> Poll<()> {
        self.socket.poll_ready(cx)
    }

    /// Frames that passed the filter and were dropped for lack of room, up to this moment.
    pub fn dropped(&self) -> u64 {
        self.socket.dropped()
    }
}
