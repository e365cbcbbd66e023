//! Takes packets from the ports to the sessions and the responder.

use srpm_dataplane::Batch;
use srpm_protocol::rfc6374::Response;

use super::{MOST_BATCHES, Task};
use crate::config::Protocol;
use crate::labels::NotForUs;
use crate::network::{Incoming, Network, PortId, Role, Socket, Tapped, Token};
use crate::responder::Responder;
use crate::session::{Delivery, Sessions};

impl Task {
    pub(super) fn drain(&mut self, port: PortId, most_batches: usize) {
        // A reply must find its probe's T1 already there.
        self.network
            .ports
            .drain_departures(port, |token, left| match token {
                Token::Probe { session, sequence } => {
                    self.sessions.departed(session, sequence, left)
                }
                Token::Reply(token) => self.responder.departed(token, left),
            });
        for _ in 0..most_batches {
            let batch = if matches!(port, PortId::Udp(_)) {
                &mut self.batch
            } else {
                &mut self.frames
            };
            let Some((count, dropped)) = self.network.ports.receive(port, batch) else {
                return;
            };
            match port {
                PortId::Udp(socket) => self.take_datagrams(socket, dropped),
                _ => self.take_frames(port, dropped),
            }
            if count < Batch::CAPACITY {
                return;
            }
        }
    }

    fn take_datagrams(&mut self, socket: Socket, dropped: u64) {
        if socket.vrf.is_some() {
            // Some may be the kernel's copies of labelled packets, whose originals must come first.
            self.drain(PortId::Labels, MOST_BATCHES);
        }
        let Self {
            network,
            sessions,
            responder,
            batch,
            ..
        } = self;
        match socket.role {
            Role::Reflector { .. } => responder.dropped_locally(Protocol::Stamp, dropped),
            Role::Sender { .. } | Role::Querier => sessions.dropped_locally(dropped),
        }
        for datagram in batch.iter_mut() {
            if socket.role == Role::Querier {
                let delivery = Delivery {
                    interface: datagram.interface,
                    timestamp: datagram.timestamp,
                    in_band: None,
                };
                sessions.rfc6374_response(Response::parse_udp(datagram.payload), delivery, network);
            } else if let Some(packet) = network.incoming(datagram, socket) {
                take_stamp(&packet, sessions, responder, network);
            }
        }
    }

    fn take_frames(&mut self, port: PortId, dropped: u64) {
        let Self {
            network,
            sessions,
            responder,
            frames,
            ..
        } = self;
        responder.dropped_locally(Protocol::Rfc6374, dropped);
        sessions.dropped_locally(dropped);
        for frame in frames.frames() {
            match network.tapped(&frame, port) {
                Err(NotForUs::Transit) => {}
                Err(NotForUs::UnknownLabel) => responder.counters.unknown_label += 1,
                Ok(Tapped::Udp(packet)) => take_stamp(&packet, sessions, responder, network),
                Ok(Tapped::Channel(packet)) => match Response::parse(packet.message) {
                    None => responder.rfc6374_query(&packet, network),
                    response => {
                        let delivery = Delivery {
                            interface: packet.interface,
                            timestamp: packet.timestamp,
                            in_band: Some(packet.arrival),
                        };
                        sessions.rfc6374_response(response, delivery, network);
                    }
                },
            }
        }
    }
}

fn take_stamp(
    packet: &Incoming<'_>,
    sessions: &mut Sessions,
    responder: &mut Responder,
    network: &mut Network,
) {
    match packet.socket.role {
        Role::Sender { .. } => sessions.stamp_reply(packet, network),
        Role::Reflector { .. } => responder.stamp_request(packet, network),
        Role::Querier => {}
    }
}
