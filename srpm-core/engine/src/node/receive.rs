//! Takes each packet to the session, the responder or the ping that it is for.

use srpm_dataplane::{IfIndex, Received, ReceivedFrame};
use srpm_plan::labels::NotForUs;
use srpm_plan::{PortId, Role, Socket};
use srpm_protocol::rfc6374::Response;
use srpm_protocol::time::{Departure, Timestamp};

use super::Node;
use crate::host::{ChannelMessage, Echo, Incoming, Kernel, Tapped, TappedReply, Token};
use crate::measure::session::Delivery;

impl<K: Kernel> Node<K> {
    /// A packet has left at this time. Call it before giving the node that packet's reply.
    pub fn departed(&mut self, token: Token, left: Departure) {
        match token {
            Token::Probe {
                session, sequence, ..
            } => self.sessions.departed(session, sequence, left),
            Token::Reply(token) => self.responder.departed(token, left),
        }
    }

    /// The port's socket has overflowed. This host's own drops must not count as the network's.
    pub fn dropped(&mut self, port: PortId, packets: u64) {
        let now = self.host.kernel.now();
        match port {
            PortId::Udp(socket) => match socket.role {
                Role::Reflector { .. } => self.responder.stamp_dropped_locally(packets, now),
                Role::Sender { .. } | Role::Querier | Role::Icmp => {
                    self.sessions.dropped_locally(packets)
                }
                Role::LspPing => self.responder.counters.lsp_ping.local_drops += packets,
                Role::Pinger => {}
            },
            PortId::Replies(_) => self.sessions.dropped_locally(packets),
            PortId::Witness(_) => {}
            _ => {
                self.responder.frames_dropped_locally(packets, now);
                self.sessions.dropped_locally(packets);
            }
        }
    }

    /// From a UDP socket.
    pub fn receive_datagram(&mut self, socket: Socket, datagram: Received<'_>) {
        if socket.role == Role::Querier {
            if self.host.is_new_response(&datagram) {
                self.udp_response(datagram.payload, datagram.interface, datagram.timestamp);
            }
        } else if socket.role == Role::Icmp {
            self.sessions
                .icmp_reply(socket, &datagram, self.host.kernel.now());
        } else if let Some(packet) = self.host.incoming(datagram, socket) {
            self.udp(&packet);
        }
    }

    /// From a packet socket.
    pub fn receive_frame(&mut self, port: PortId, frame: &ReceivedFrame<'_>) {
        if let PortId::Replies(_) = port {
            return match self.host.tapped_reply(frame) {
                Some(TappedReply::Echo(packet)) => self.echo(Role::Pinger, &packet),
                Some(TappedReply::Response(payload)) => {
                    self.udp_response(payload, frame.interface, frame.timestamp)
                }
                None => {}
            };
        }
        match self.host.tapped(frame, port) {
            Err(NotForUs::Transit) => {}
            Err(NotForUs::UnknownLabel) => self.responder.counters.unknown_label += 1,
            Ok(Tapped::Udp(packet)) => self.udp(&packet),
            Ok(Tapped::Channel(packet)) => self.channel(&packet),
            Ok(Tapped::Echo(role, packet)) => self.echo(role, &packet),
        }
    }

    fn udp(&mut self, packet: &Incoming<'_>) {
        let now = self.host.kernel.now();
        match packet.socket.role {
            Role::Sender { .. } => self.sessions.stamp_reply(packet, now, &mut self.host),
            Role::Reflector { .. } => self.responder.stamp_request(packet, now, &mut self.host),
            role @ (Role::LspPing | Role::Pinger) => self.echo(role, &packet.into()),
            Role::Querier | Role::Icmp => {}
        }
    }

    fn udp_response(&mut self, payload: &[u8], interface: IfIndex, timestamp: Timestamp) {
        let delivery = Delivery {
            interface,
            timestamp,
            member: None,
            in_band: None,
        };
        let (response, now) = (Response::parse_udp(payload), self.host.kernel.now());
        self.sessions
            .rfc6374_response(response, delivery, now, &mut self.host);
    }

    fn channel(&mut self, packet: &ChannelMessage<'_>) {
        let Some(response) = Response::parse(packet.message) else {
            return self
                .responder
                .rfc6374_query(packet, self.now(), &mut self.host);
        };
        let delivery = Delivery {
            interface: packet.interface,
            timestamp: packet.timestamp,
            member: packet.member.map(|member| member.index),
            in_band: Some(packet.arrival),
        };
        let now = self.host.kernel.now();
        self.sessions
            .rfc6374_response(Some(response), delivery, now, &mut self.host);
    }

    fn echo(&mut self, role: Role, packet: &Echo<'_>) {
        let (now, host) = (self.now(), &mut self.host);
        match role {
            Role::Pinger => {
                self.pings.reply(packet, now, host);
                self.searches.came_back(packet);
            }
            _ => self
                .responder
                .lsp_ping_request(packet, &self.policies, now, host),
        }
    }
}
