//! Received packets, checked once and put in one form whichever socket they came from.

use std::net::SocketAddr;

use srpm_dataplane::{Family, HardwareAddress, IfIndex, MemberPort, Received, ReceivedFrame};
use srpm_plan::address::{ALL_ROUTERS, is_any_router};
use srpm_plan::labels::{Arrival, NotForUs, is_dropped_on_arrival};
use srpm_plan::{PortId, Role, Socket};
use srpm_protocol::mpls::{self, Stack};
use srpm_protocol::rfc6374;
use srpm_protocol::stamp::MicroSession;
use srpm_protocol::time::Timestamp;
use srpm_protocol::udp::UdpHeaders;

use super::copies::Via;
use super::{Host, Kernel, Member};

/// A UDP datagram for this router.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Incoming<'a> {
    pub payload: &'a [u8],
    pub truncated: bool,
    pub headers: UdpHeaders,
    pub ecn: u8,
    pub multicast: bool,
    /// The socket that it reached, or would have.
    pub socket: Socket,
    pub interface: IfIndex,
    /// For a micro-session's packet. `interface` is then the bundle.
    pub member: Option<Member>,
    /// The sender's hardware address, which only a packet socket reports.
    pub from: Option<HardwareAddress>,
    pub ttl: u8,
    pub timestamp: Timestamp,
    /// `None` if it came without labels.
    pub arrival: Option<Arrival>,
    pub stack: Option<Stack<'a>>,
}

/// A message of the associated channel for this router, from its ACH on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ChannelMessage<'a> {
    pub message: &'a [u8],
    pub interface: IfIndex,
    /// Known for a link's message that counts no data. `interface` is then the bundle.
    pub member: Option<Member>,
    pub from: HardwareAddress,
    pub timestamp: Timestamp,
    pub arrival: Arrival,
    pub stack: Option<Stack<'a>>,
}

/// An LSP Ping request or reply. Its labels need not end at this router, since they are what it
/// tests.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Echo<'a> {
    pub payload: &'a [u8],
    pub headers: UdpHeaders,
    pub interface: IfIndex,
    pub timestamp: Timestamp,
    pub stack: Option<Stack<'a>>,
    /// The IP packet under the stack. Empty if it came from a UDP socket.
    pub ip_packet: &'a [u8],
}

impl<'a> From<&Incoming<'a>> for Echo<'a> {
    fn from(packet: &Incoming<'a>) -> Self {
        Self {
            payload: packet.payload,
            headers: packet.headers,
            interface: packet.interface,
            timestamp: packet.timestamp,
            stack: None,
            ip_packet: &[],
        }
    }
}

pub(crate) enum Tapped<'a> {
    Echo(Role, Echo<'a>),
    Udp(Incoming<'a>),
    Channel(ChannelMessage<'a>),
}

impl<K: Kernel + ?Sized> Host<K> {
    /// `None` for the kernel's copy of a packet that a packet socket takes too.
    pub(crate) fn incoming<'a>(
        &mut self,
        datagram: Received<'a>,
        socket: Socket,
    ) -> Option<Incoming<'a>> {
        let headers = UdpHeaders {
            source: datagram.source,
            destination: SocketAddr::new(
                datagram.destination,
                self.kernel.local_port(socket).ok()?,
            ),
            dscp: datagram.tos >> 2,
            flow_label: datagram.flow_label.unwrap_or(0),
            zero_checksum: false,
        };

        let is_copy = match socket.vrf {
            Some(_) => self.copies.take(Via::Tap, headers.source, datagram.payload),
            None => self.is_copy(&headers, datagram.interface, socket.family),
        };
        let packet = Incoming {
            payload: datagram.payload,
            truncated: datagram.truncated,
            headers,
            ecn: datagram.tos & 3,
            multicast: datagram.multicast,
            socket,
            interface: datagram.interface,
            member: None,
            from: None,
            ttl: datagram.ttl,
            timestamp: datagram.timestamp,
            arrival: None,
            stack: None,
        };
        (!is_copy && !self.is_taken_from_member(&Tapped::Udp(packet))).then_some(packet)
    }

    /// Parses a frame from the packet socket `port`. Waiting frames must be read before any
    /// datagram of a VRF, so that the datagram can be recognised as a copy.
    pub(crate) fn tapped<'a>(
        &mut self,
        frame: &ReceivedFrame<'a>,
        port: PortId,
    ) -> Result<Tapped<'a>, NotForUs> {
        let interface = self.topology().interface(frame.interface);
        let packet = match port {
            // This packet was already received on its link, before its PSID was popped.
            _ if interface.is_some_and(|it| it.loopback) => None,
            PortId::Member { index, .. } => self.on_member(frame, index),
            _ => Some(self.parse(frame, port == PortId::Labels)?)
                .filter(|packet| !self.is_taken_from_member(packet)),
        };
        packet.ok_or(NotForUs::Transit)
    }

    /// Whether this packet is one to read from a member's socket, and to ignore on the bundle's.
    fn is_taken_from_member(&self, packet: &Tapped<'_>) -> bool {
        let is_bundle = |interface| self.members.is_bundle(interface);
        match packet {
            Tapped::Udp(packet) => {
                is_bundle(packet.interface)
                    && packet.arrival.is_none()
                    && packet.socket.role.is_stamp()
                    && MicroSession::is_in(packet.payload)
            }
            // Direct loss needs the counters that eBPF writes on the bundle.
            Tapped::Channel(packet) => {
                is_bundle(packet.interface)
                    && packet.arrival.section
                    && !rfc6374::is_direct(packet.message)
            }
            Tapped::Echo(..) => false,
        }
    }

    fn on_member<'a>(&mut self, frame: &ReceivedFrame<'a>, index: IfIndex) -> Option<Tapped<'a>> {
        let member = self.members.get(index)?;
        let (ether_type, mut frame) = MemberPort::unwrapped(frame)?;
        frame.interface = member.bundle;
        let mut packet = self.parse(&frame, ether_type == mpls::ETHER_TYPE).ok()?;
        match &mut packet {
            Tapped::Udp(packet) => packet.member = Some(member),
            Tapped::Channel(packet) => packet.member = Some(member),
            Tapped::Echo(..) => {}
        }
        self.is_taken_from_member(&packet).then_some(packet)
    }

    fn parse<'a>(
        &mut self,
        frame: &ReceivedFrame<'a>,
        is_labelled: bool,
    ) -> Result<Tapped<'a>, NotForUs> {
        let topology = self.topology();
        let (stack, arrival, packet, vrf) = match is_labelled {
            true => {
                let (stack, payload) = Stack::split(frame.packet).ok_or(NotForUs::Transit)?;
                if is_dropped_on_arrival(stack, frame.interface, topology) {
                    return Err(NotForUs::UnknownLabel);
                }
                if let Some(echo) = self.echo(frame, Some(stack), payload) {
                    return Ok(echo);
                }
                let arrival = self.tables.terminations.arrival(stack, topology)?;
                (Some(stack), Some(arrival), payload, arrival.vrf)
            }
            false => {
                let interface = topology.interface(frame.interface);
                let vrf = interface.and_then(|found| found.vrf);
                if let Some(echo) = self
                    .echo(frame, None, frame.packet)
                    .filter(|_| vrf.is_none())
                {
                    return Ok(echo);
                }
                (None, None, frame.packet, vrf)
            }
        };
        if let Some(arrival) = arrival.filter(|arrival| arrival.gal) {
            return Ok(Tapped::Channel(ChannelMessage {
                message: packet,
                interface: frame.interface,
                member: None,
                from: frame.from,
                timestamp: frame.timestamp,
                arrival,
                stack,
            }));
        }
        let (headers, ttl, payload) = UdpHeaders::parse(packet).ok_or(NotForUs::Transit)?;
        let to = headers.destination.ip();
        let multicast = arrival.is_none() && ALL_ROUTERS.contains(&to);
        let is_ours =
            multicast || is_any_router(to) || (topology.is_local_in(to, vrf) && !to.is_loopback());
        let socket = self
            .kernel
            .socket_at(headers.destination, vrf)
            .filter(|_| is_ours);
        if arrival.is_some() && vrf.is_some() {
            self.copies.expect(Via::Tap, headers.source, payload);
        }
        Ok(Tapped::Udp(Incoming {
            payload,
            truncated: frame.truncated,
            headers,
            ecn: UdpHeaders::ecn(packet),
            multicast,
            socket: socket.ok_or(NotForUs::Transit)?,
            interface: frame.interface,
            member: None,
            from: Some(frame.from),
            ttl,
            timestamp: frame.timestamp,
            arrival,
            stack,
        }))
    }

    fn echo<'a>(
        &self,
        frame: &ReceivedFrame<'a>,
        stack: Option<Stack<'a>>,
        packet: &'a [u8],
    ) -> Option<Tapped<'a>> {
        let (headers, _, payload) = UdpHeaders::parse(packet)?;
        let role = self.kernel.socket_at(headers.destination, None)?.role;
        let echo = Echo {
            payload,
            headers,
            interface: frame.interface,
            timestamp: frame.timestamp,
            stack,
            ip_packet: packet,
        };
        let to = headers.destination.ip();
        let is_ours = is_any_router(to) || to.is_loopback() || self.topology().is_local(to);
        (is_ours && matches!(role, Role::LspPing | Role::Pinger))
            .then_some(Tapped::Echo(role, echo))
    }

    /// Whether a datagram is the kernel's copy of a packet that a packet socket has received. A
    /// labelled packet comes in again on the loopback device once its labels are popped, and a host
    /// that accepts its own source addresses delivers a looped probe. One with `route_localnet`
    /// delivers a neighbour's probe to 127/8.
    pub(super) fn is_copy(&self, headers: &UdpHeaders, interface: IfIndex, family: Family) -> bool {
        let topology = self.topology();
        let source = headers.source.ip();
        let is_looped = (source, headers.source.port())
            == (headers.destination.ip(), headers.destination.port());
        if !topology
            .interface(interface)
            .is_some_and(|found| found.loopback)
        {
            let is_martian = is_any_router(headers.destination.ip())
                && self.kernel.is_open(PortId::Martians(family));
            return is_martian || (is_looped && family == Family::V4);
        }
        let is_from_here = (source.is_loopback() || topology.is_local(source)) && !is_looped;
        !is_from_here && self.kernel.is_open(PortId::Labels)
    }
}
