//! Takes packets from the ports to the sessions and the responder.

use srpm_dataplane::Batch;
use srpm_protocol::rfc6374::Response;

use super::Task;
use crate::config::Protocol;
use crate::labels::NotForUs;
use crate::network::{Labelled, PortId, Role, Token};
use crate::session::Delivery;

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
            let Some((count, dropped)) = self.network.ports.receive(port, &mut self.batch) else {
                return;
            };
            match port {
                PortId::Udp(role, _) => self.take_datagrams(port, role, dropped),
                _ => self.take_frames(dropped),
            }
            if count < Batch::CAPACITY {
                return;
            }
        }
    }

    fn take_datagrams(&mut self, port: PortId, role: Role, dropped: u64) {
        let Self {
            network,
            sessions,
            responder,
            batch,
            ..
        } = self;
        match role {
            Role::Reflector { .. } => responder.dropped_locally(Protocol::Stamp, dropped),
            Role::Sender | Role::Querier => sessions.dropped_locally(dropped),
        }
        let number = network.ports.number(port);
        for datagram in batch.iter_mut() {
            if role == Role::Querier {
                let delivery = Delivery {
                    interface: datagram.interface,
                    timestamp: datagram.timestamp,
                    in_band: None,
                };
                sessions.rfc6374_response(Response::parse_udp(datagram.payload), delivery, network);
            } else if let Some(packet) = network.incoming(datagram, number) {
                match role {
                    Role::Sender => sessions.stamp_reply(&packet, network),
                    _ => responder.stamp_request(&packet, network),
                }
            }
        }
    }

    fn take_frames(&mut self, dropped: u64) {
        let Self {
            network,
            sessions,
            responder,
            batch,
            ..
        } = self;
        responder.dropped_locally(Protocol::Rfc6374, dropped);
        sessions.dropped_locally(dropped);
        for frame in batch.frames() {
            match network.labelled(&frame) {
                Err(NotForUs::Transit) => {}
                Err(NotForUs::UnknownLabel) => responder.counters.unknown_label += 1,
                Ok(Labelled::Udp(packet)) => {
                    match network.ports.role_at(packet.headers.destination) {
                        Some(Role::Sender) => sessions.stamp_reply(&packet, network),
                        Some(Role::Reflector { .. }) => responder.stamp_request(&packet, network),
                        Some(Role::Querier) | None => {}
                    }
                }
                Ok(Labelled::Channel(packet)) => match Response::parse(packet.message) {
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
