//! Sends a reply of any protocol, by the route that was chosen for it.

use std::time::Duration;

use srpm_dataplane::{Family, HardwareAddress, TxField};
use srpm_plan::{Counter, Hop, NextHop, Socket, Station};
use srpm_protocol::mpls::{Encapsulation, Label, Labels};
use srpm_protocol::stamp::Reflection;
use srpm_protocol::time::Monotonic;
use srpm_protocol::udp::UdpHeaders;
use srpm_view::Refusal;

use super::{Counters, Responder, Tally};
use crate::host::keys::Protection;
use crate::host::{Egress, Host, Member, SendError, Token};

/// Replies that wait for their neighbour's hardware address.
const MAX_WAITING: usize = 64;
const MAX_WAIT: Duration = Duration::from_secs(1);

/// Everything about a reply except its bytes.
pub(super) struct Outgoing {
    pub message: Message,
    /// `None` where the kernel routes it.
    pub route: Option<ReplyRoute>,
    pub since: Monotonic,
}

impl Outgoing {
    fn unresolved_hop(&self, host: &Host) -> Option<NextHop> {
        let next_hop = self.route.as_ref()?.hop.next_hop;
        next_hop
            .hardware_address(host.topology())
            .is_none()
            .then_some(next_hop)
    }
}

#[expect(
    clippy::large_enum_variant,
    reason = "a box would be an allocation for each packet"
)]
pub(super) enum Message {
    Stamp {
        reflection: Reflection,
        protection: Protection,
        socket: Socket,
        headers: UdpHeaders,
    },
    /// With headers if it goes out of band.
    Rfc6374(srpm_protocol::rfc6374::Reply, Option<UdpHeaders>),
    LspPing(UdpHeaders),
}

impl Message {
    fn tally<'a>(&self, counters: &'a mut Counters) -> &'a mut Tally {
        match self {
            Self::Stamp { .. } => &mut counters.stamp,
            Self::Rfc6374(..) => &mut counters.rfc6374,
            Self::LspPing(_) => &mut counters.lsp_ping,
        }
    }
}

/// The next hop and the labels of a reply that is sent as a frame.
pub(super) struct ReplyRoute {
    pub hop: Hop,
    /// The request's entropy label, so that a sweep covers the return paths too (RFC 9779 §7).
    pub entropy: Option<Label>,
    pub traffic_class: u8,
    /// The counter of the data that takes the same route.
    pub counter: Option<Counter>,
}

impl ReplyRoute {
    pub(super) fn on_link(next_hop: NextHop) -> Self {
        let labels = Labels::default();
        Self {
            hop: Hop { next_hop, labels },
            entropy: None,
            traffic_class: 0,
            counter: Some(Counter::LinkSent(next_hop.interface)),
        }
    }

    /// Replies to the frame's source address, since ARP does not run on members.
    pub(super) fn on_member(member: Member, from: HardwareAddress) -> Self {
        let next_hop = NextHop {
            interface: member.index,
            station: Station::Hardware(from),
        };
        Self {
            counter: None,
            ..Self::on_link(next_hop)
        }
    }

    pub(super) fn labelled(
        hop: Hop,
        entropy: Option<Label>,
        traffic_class: u8,
        host: &Host,
    ) -> Self {
        Self {
            counter: host.accounting.sent_as(&hop),
            hop,
            entropy,
            traffic_class,
        }
    }

    pub(super) fn egress(&self) -> Egress<'_> {
        let (path, psid) = match (self.counter, self.hop.labels.split_last()) {
            (Some(Counter::PsidSent(..)), Some((&psid, path))) => (path, Some(psid)),
            _ => (&self.hop.labels[..], None),
        };
        Egress {
            next_hop: self.hop.next_hop,
            stack: Encapsulation {
                path,
                entropy: self.entropy,
                psid,
                traffic_class: self.traffic_class,
                ..Encapsulation::default()
            },
            counter: None,
            field: None,
        }
    }
}

impl Responder {
    /// Sends the replies whose neighbours are now known.
    pub(super) fn send_waiting(&mut self, host: &mut Host) {
        for (outgoing, reply) in std::mem::take(&mut self.waiting) {
            if outgoing.unresolved_hop(host).is_some() {
                self.waiting.push_back((outgoing, reply));
                continue;
            }
            self.reply = reply;
            if let Err(refusal) = self.send_now(&outgoing, host) {
                outgoing.message.tally(&mut self.counters).refuse(refusal);
            }
        }
    }

    pub(super) fn give_up_waiting(&mut self, now: Monotonic) {
        while let Some((oldest, _)) = self.waiting.front()
            && now.since(oldest.since) > MAX_WAIT
        {
            (oldest.message.tally(&mut self.counters)).refuse(Refusal::NeighborUnresolved);
            self.waiting.pop_front();
        }
    }

    /// Sends `self.reply`. Any wait for ARP comes before T3 is taken, or it would be measured as
    /// delay.
    pub(super) fn send(&mut self, outgoing: Outgoing, host: &mut Host) -> Result<(), Refusal> {
        if let Some(next_hop) = outgoing.unresolved_hop(host) {
            if self.waiting.len() >= MAX_WAITING {
                return Err(Refusal::NeighborUnresolved);
            }
            host.keep_fresh(next_hop);
            self.waiting
                .push_back((outgoing, std::mem::take(&mut self.reply)));
            return Ok(());
        }
        self.send_now(&outgoing, host)
    }

    fn send_now(&mut self, outgoing: &Outgoing, host: &mut Host) -> Result<(), Refusal> {
        self.transmit(outgoing, host)
            .map_err(|_| Refusal::SendFailed)?;
        outgoing.message.tally(&mut self.counters).replied += 1;
        Ok(())
    }

    fn transmit(
        &mut self,
        Outgoing { message, route, .. }: &Outgoing,
        host: &mut Host,
    ) -> Result<(), SendError> {
        let egress = route.as_ref().map(ReplyRoute::egress);
        match message {
            Message::Stamp {
                reflection,
                protection,
                socket,
                headers,
            } => {
                let counts = reflection.direct_measurement.is_some() && !reflection.is_signed();
                let egress = egress.map(|egress| Egress {
                    counter: route
                        .as_ref()
                        .and_then(|route| route.counter)
                        .filter(|_| counts),
                    field: Some(TxField::Reflector),
                    ..egress
                });
                self.reflector.finish(
                    reflection,
                    host.kernel.wall(),
                    &host.clock,
                    protection.security(),
                    &mut self.reply,
                );
                host.send_udp(
                    *socket,
                    egress,
                    headers,
                    &self.reply,
                    reflection.token().map(Token::Reply),
                )
            }
            Message::LspPing(headers) => match egress {
                Some(egress) => host.send_echo(egress, headers, &self.reply, false),
                None => {
                    let socket = Socket::lsp_ping(Family::of(headers.destination.ip()));
                    host.send_udp(socket, None, headers, &self.reply, None)
                }
            },
            Message::Rfc6374(_, Some(headers)) => {
                let socket = Socket::querier(Family::of(headers.destination.ip()));
                host.send_udp(socket, None, headers, &self.reply, None)
            }
            Message::Rfc6374(reply, None) => {
                let egress = Egress {
                    counter: route
                        .as_ref()
                        .and_then(|route| route.counter)
                        .filter(|_| reply.wants_transmit_counter),
                    ..egress.ok_or(SendError::Unresolved)?
                };
                reply.finish(host.kernel.wall(), &host.clock, &mut self.reply);
                host.send_channel_message(egress, &self.reply, None)
            }
        }
    }
}
