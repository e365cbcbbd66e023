//! Takes packets from the ports to the sessions and the responder.

use std::collections::BTreeMap;

use srpm_config::PolicyKey;
use srpm_dataplane::{Batch, IfIndex, clock};
use srpm_plan::labels::NotForUs;
use srpm_plan::{HeadendPolicy, PortId, Role, Socket};
use srpm_protocol::rfc6374::Response;
use srpm_protocol::time::Timestamp;

use super::{MOST_BATCHES, Task};
use crate::network::{ChannelMessage, Echo, Incoming, Network, Tapped, TappedReply, Token};
use crate::ping::Pings;
use crate::responder::Responder;
use crate::session::{Delivery, Sessions};

impl Task {
    pub(super) fn drain(&mut self, port: PortId, most_batches: usize) {
        if port == PortId::Watches {
            return self.follow_host();
        }
        // A reply must find its probe's T1 already there.
        self.network
            .ports
            .drain_departures(port, |token, left| match token {
                Token::Probe {
                    session, sequence, ..
                } => self.sessions.departed(session, sequence, left),
                Token::Reply(token) => self.responder.departed(token, left),
            });
        for _ in 0..most_batches {
            let (batch, takers) = self.takers(port);
            let Some((count, dropped)) = takers.network.ports.receive(port, batch) else {
                return;
            };
            match port {
                PortId::Udp(socket) => self.take_datagrams(socket, dropped),
                PortId::Replies(_) => self.take_replies(port, dropped),
                PortId::Witness(_) => {
                    (self.frames.frames()).for_each(|frame| self.network.witness(&frame, port));
                }
                _ => self.take_frames(port, dropped),
            }
            if count < Batch::CAPACITY {
                return;
            }
        }
    }

    fn follow_host(&mut self) {
        let (network, now) = (&mut self.network, clock::monotonic());
        let is_check = network.ports.watches.take_check();
        if let Some(changes) = network.ports.watches.take_tc_changes(is_check, now) {
            network.accounting.follow_tc(&changes);
            self.responder.shortcuts.follow_tc(&changes);
        }
        if is_check {
            network.check_reply_taps(now);
            network.ports.check_nic_clocks();
        }
        if network.ports.watches.update_ipsec() {
            self.responder.recall_shortcuts();
        }
    }

    fn take_datagrams(&mut self, socket: Socket, dropped: u64) {
        if socket.vrf.is_some() {
            // Some may be the kernel's copies of labelled packets, whose originals must come first.
            self.drain(PortId::Labels, MOST_BATCHES);
        }
        let (batch, mut takers) = self.takers(PortId::Udp(socket));
        match socket.role {
            Role::Reflector { .. } => takers.responder.stamp_dropped_locally(dropped),
            Role::Sender { .. } | Role::Querier => takers.sessions.dropped_locally(dropped),
            Role::LspPing => takers.responder.counters.lsp_ping.local_drops += dropped,
            Role::Pinger => {}
        }
        for datagram in batch.iter_mut() {
            if socket.role == Role::Querier {
                if takers.network.is_new_response(&datagram) {
                    takers.udp_response(datagram.payload, datagram.interface, datagram.timestamp);
                }
            } else if let Some(packet) = takers.network.incoming(datagram, socket) {
                takers.udp(&packet);
            }
        }
    }

    fn take_replies(&mut self, port: PortId, dropped: u64) {
        let (batch, mut takers) = self.takers(port);
        takers.sessions.dropped_locally(dropped);
        for frame in batch.frames() {
            match takers.network.tapped_reply(&frame) {
                Some(TappedReply::Echo(packet)) => takers.echo(Role::Pinger, &packet),
                Some(TappedReply::Response(payload)) => {
                    takers.udp_response(payload, frame.interface, frame.timestamp);
                }
                None => {}
            }
        }
    }

    fn take_frames(&mut self, port: PortId, dropped: u64) {
        let (batch, mut takers) = self.takers(port);
        takers.responder.frames_dropped_locally(dropped);
        takers.sessions.dropped_locally(dropped);
        for frame in batch.frames() {
            match takers.network.tapped(&frame, port) {
                Err(NotForUs::Transit) => {}
                Err(NotForUs::UnknownLabel) => takers.responder.counters.unknown_label += 1,
                Ok(Tapped::Udp(packet)) => takers.udp(&packet),
                Ok(Tapped::Channel(packet)) => takers.channel(&packet),
                Ok(Tapped::Echo(role, packet)) => takers.echo(role, &packet),
            }
        }
    }

    /// The batch that `port` fills, and who takes what is in it.
    fn takers(&mut self, port: PortId) -> (&mut Batch, Takers<'_>) {
        let Self {
            network,
            sessions,
            responder,
            pings,
            policies,
            batch,
            frames,
            ..
        } = self;
        let batch = if matches!(port, PortId::Udp(_)) {
            batch
        } else {
            frames
        };
        (
            batch,
            Takers {
                network,
                sessions,
                responder,
                pings,
                policies,
            },
        )
    }
}

struct Takers<'a> {
    network: &'a mut Network,
    sessions: &'a mut Sessions,
    responder: &'a mut Responder,
    pings: &'a mut Pings,
    policies: &'a BTreeMap<PolicyKey, HeadendPolicy>,
}

impl Takers<'_> {
    fn udp(&mut self, packet: &Incoming<'_>) {
        match packet.socket.role {
            Role::Sender { .. } => self.sessions.stamp_reply(packet, self.network),
            Role::Reflector { .. } => self.responder.stamp_request(packet, self.network),
            role @ (Role::LspPing | Role::Pinger) => self.echo(role, &packet.into()),
            Role::Querier => {}
        }
    }

    fn udp_response(&mut self, payload: &[u8], interface: IfIndex, timestamp: Timestamp) {
        let delivery = Delivery {
            interface,
            timestamp,
            member: None,
            in_band: None,
        };
        self.sessions
            .rfc6374_response(Response::parse_udp(payload), delivery, self.network);
    }

    fn channel(&mut self, packet: &ChannelMessage<'_>) {
        let Some(response) = Response::parse(packet.message) else {
            return self.responder.rfc6374_query(packet, self.network);
        };
        let delivery = Delivery {
            interface: packet.interface,
            timestamp: packet.timestamp,
            member: packet.member.map(|member| member.index),
            in_band: Some(packet.arrival),
        };
        self.sessions
            .rfc6374_response(Some(response), delivery, self.network);
    }

    fn echo(&mut self, role: Role, packet: &Echo<'_>) {
        match role {
            Role::Pinger => self.pings.reply(packet, self.network),
            _ => self
                .responder
                .lsp_ping_request(packet, self.policies, self.network),
        }
    }
}
