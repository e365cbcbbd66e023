//! Decides which replies the kernel may repeat, and works out their next hop and labels.

use std::net::SocketAddr;

use srpm_dataplane::{Audience, Exchange, Exchanged, OffloadKey};
use srpm_plan::NextHop;
use srpm_protocol::mpls::Encapsulation;
use srpm_protocol::rfc6374;
use srpm_protocol::stamp::{Numbering, Reflection, SessionKey};
use srpm_protocol::time::{Monotonic, TimestampFormat};
use srpm_protocol::udp::UdpHeaders;

use super::offload::Owner;
use super::{ReplyRoute, Responder};
use crate::host::{ChannelMessage, Host, Incoming};

/// How the reply in `Responder::reply` is about to be sent.
#[derive(Clone, Copy)]
pub(super) struct PreparedReply<'a> {
    pub route: Option<&'a ReplyRoute>,
    pub audience: Audience,
    pub now: Monotonic,
}

impl Responder {
    /// `None` if the session stays in user space.
    pub(super) fn hand_over_stamp(
        &mut self,
        (packet, session): (&Incoming<'_>, SessionKey),
        (reflection, mut reply): (&Reflection, UdpHeaders),
        PreparedReply {
            route,
            audience,
            now,
        }: PreparedReply<'_>,
        host: &Host,
    ) -> Option<()> {
        // A member's or a VRF's socket would get the request even after the kernel has answered it.
        let is_plain = packet.member.is_none()
            && packet.socket.vrf.is_none()
            && packet.arrival.is_none_or(|it| it.service.is_none())
            && !reply.zero_checksum;
        (self.offload.is_on() && is_plain).then_some(())?;
        let repetition = reflection.repetition(packet.payload)?;
        let ip_route;
        let (next_hop, labels) = match route {
            Some(route) => (route.hop.next_hop, route.egress().stack),
            None => {
                let to = reply.destination.ip();
                let is_scoped =
                    matches!(reply.destination, SocketAddr::V6(to) if to.scope_id() != 0);
                ip_route = match is_scoped {
                    true => on_link(packet, &reply),
                    false => self.offload.routes.find(reply.source.ip(), to)?.clone(),
                };
                reply.source.set_ip(ip_route.source);
                let labels = Encapsulation {
                    path: &ip_route.labels,
                    ..Encapsulation::default()
                };
                (
                    NextHop::to_address(ip_route.interface, ip_route.next_hop),
                    labels,
                )
            }
        };
        if host.needs_ipsec(&reply) || host.expects_ipsec(&packet.headers) {
            return None;
        }
        let exchange = Exchange {
            interface: packet.interface,
            stack: packet.stack,
            request: packet.payload,
            reply: &self.reply,
            protocol: Exchanged::Stamp {
                request: packet.headers,
                ecn: packet.ecn,
                ttl: packet.ttl,
                reply,
                repetition,
            },
            format: reflection.format,
            audience,
            out: next_hop.interface,
            to: next_hop.hardware_address(host.topology())?,
            labels,
        };
        let numbering = self.reflector.session_mut(&session).map(|it| it.numbering);
        self.offload.hand_over(
            (OffloadKey::stamp(&session), Owner::Stamp(session)),
            (&exchange, next_hop),
            numbering.unwrap_or_default(),
            host,
            now,
        );
        Some(())
    }

    /// `None` if the session stays in user space.
    pub(super) fn hand_over_rfc6374(
        &mut self,
        (packet, session): (&ChannelMessage<'_>, rfc6374::SessionKey),
        format: TimestampFormat,
        PreparedReply {
            route,
            audience,
            now,
        }: PreparedReply<'_>,
        host: &Host,
    ) -> Option<()> {
        let route = route.filter(|_| self.offload.is_on() && packet.member.is_none())?;
        let next_hop = route.hop.next_hop;
        let exchange = Exchange {
            interface: packet.interface,
            stack: packet.stack,
            request: packet.message,
            reply: &self.reply,
            protocol: Exchanged::Rfc6374Delay,
            format,
            audience,
            out: next_hop.interface,
            to: next_hop.hardware_address(host.topology())?,
            labels: Encapsulation {
                gal: true,
                ..route.egress().stack
            },
        };
        self.offload.hand_over(
            (rfc6374_key(packet)?, Owner::Rfc6374(session)),
            (&exchange, next_hop),
            Numbering::default(),
            host,
            now,
        );
        Some(())
    }
}

pub(super) fn rfc6374_key(packet: &ChannelMessage<'_>) -> Option<OffloadKey> {
    OffloadKey::rfc6374(packet.interface, packet.from, packet.message)
}

/// A link-local address is reached on the request's own interface, without a route lookup.
fn on_link(packet: &Incoming<'_>, reply: &UdpHeaders) -> srpm_dataplane::Route {
    srpm_dataplane::Route {
        interface: packet.interface,
        next_hop: reply.destination.ip(),
        labels: Default::default(),
        source: reply.source.ip(),
    }
}
