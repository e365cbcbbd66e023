//! Answers STAMP probes.

use srpm_dataplane::{Interface, Topology, clock};
use srpm_protocol::mpls::Labels;
use srpm_protocol::stamp::{self, ReplyPath};
use srpm_protocol::udp::UdpHeaders;

use super::admission::{Origin, Service, is_unicast};
use super::{Message, Outgoing, Refusal, Responder, Way};
use crate::config::Protocol;
use crate::labels::Hop;
use crate::network::{Incoming, Network, NextHop};
use crate::plan::is_on_link;

impl Responder {
    pub(crate) fn stamp_request(&mut self, packet: &Incoming<'_>, network: &mut Network) {
        self.counters.stamp.received += 1;
        if let Err(refusal) = self.reflect(packet, network) {
            self.counters.refuse(Protocol::Stamp, refusal);
        }
    }

    fn reflect(&mut self, packet: &Incoming<'_>, network: &mut Network) -> Result<(), Refusal> {
        let now = clock::monotonic();
        let UdpHeaders {
            source,
            destination,
            dscp,
        } = packet.headers;
        if packet.multicast || source.port() == 0 || !is_unicast(source.ip()) {
            return Err(Refusal::BadAddress);
        }
        if packet.truncated {
            return Err(Refusal::Malformed);
        }
        let origin = Origin {
            source: Some(source.ip()),
            interface: packet.interface,
            adjacent: is_adjacent(packet, network.topology()),
        };
        let request = stamp::Request {
            payload: packet.payload,
            source,
            destination,
            ttl: packet.ttl,
            adjacent: origin.adjacent,
            arrived: packet.timestamp.time,
        };
        let service = Service::Stamp {
            port: destination.port(),
        };
        if let Err(refusal) = self.admission.admit(&origin, service, now) {
            if refusal == Refusal::RateLimited {
                self.reflector.skip(&request);
            }
            return Err(refusal);
        }
        let reflected = self
            .reflector
            .reflect(&request, now, &network.clock, &mut self.reply);
        let reflection = reflected.map_err(|refusal| match refusal {
            stamp::Refusal::TooShort => Refusal::Malformed,
            stamp::Refusal::IsReply => Refusal::IsReply,
        })?;
        let way = match reflection.path {
            ReplyPath::NoReply => return Ok(()),
            ReplyPath::Routed => None,
            ReplyPath::SameLink => Some(Way {
                hop: Hop {
                    next_hop: NextHop::to_address(packet.interface, source.ip()),
                    labels: Labels::default(),
                },
                entropy: None,
                traffic_class: 0,
                counter: None,
            }),
        };
        let headers = UdpHeaders {
            source: destination,
            destination: source,
            dscp,
        };
        let outgoing = Outgoing {
            message: Message::Stamp(reflection, headers),
            way,
            since: now,
        };
        self.send(outgoing, network)
    }
}

fn is_adjacent(packet: &Incoming<'_>, topology: &Topology) -> bool {
    // No router passes a TTL of 255 on (RFC 5082), which covers unnumbered links. Under labels
    // the TTL says nothing.
    let is_first_hop = packet.ttl == u8::MAX && packet.arrival.is_none();
    let is_next_door = |interface: &Interface| {
        !interface.loopback && (is_first_hop || is_on_link(packet.headers.source.ip(), interface))
    };
    topology
        .interface(packet.interface)
        .is_some_and(is_next_door)
}
