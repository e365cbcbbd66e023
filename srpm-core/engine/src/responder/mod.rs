//! Answers other routers' probes.

mod admission;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use srpm_dataplane::{Received, Topology, clock};
use srpm_protocol::stamp::{self, Reflection, Reflector, ReplyPath};
use srpm_protocol::time::{Monotonic, WallTime};
use srpm_protocol::udp::UdpHeaders;

use crate::config::Config;
use crate::network::{Egress, Network, NextHop, PortId, Role, Token};
use crate::plan::is_on_link;
use admission::{Admission, Origin};

/// Replies that wait for their neighbour's hardware address.
const MOST_WAITING: usize = 64;
const LONGEST_WAIT: Duration = Duration::from_secs(1);

/// Why a request got no reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Refusal {
    NotEnabled,
    NotAllowed,
    RateLimited,
    BadAddress,
    Malformed,
    IsReply,
    NeighborUnresolved,
    SendFailed,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Counters {
    pub received: u64,
    pub replied: u64,
    /// Requests that overflowed our own socket.
    pub local_drops: u64,
    pub refused: BTreeMap<Refusal, u64>,
}

/// A reply, but for its bytes.
struct Outgoing {
    reflection: Reflection,
    headers: UdpHeaders,
    egress: Egress,
    since: Monotonic,
}

pub(crate) struct Responder {
    pub admission: Admission,
    pub counters: Counters,
    pub reflector: Reflector,
    pub listening: BTreeSet<u16>,
    reply: Vec<u8>,
    waiting: VecDeque<(Outgoing, Vec<u8>)>,
}

impl Responder {
    pub(crate) fn new() -> Self {
        Self {
            admission: Admission::new(&Config::default(), &Topology::default()),
            counters: Counters::default(),
            reflector: Reflector::default(),
            listening: BTreeSet::new(),
            reply: Vec::new(),
            waiting: VecDeque::new(),
        }
    }

    pub(crate) fn configure(&mut self, config: &Config, topology: &Topology) {
        self.admission = Admission::new(config, topology);
        // The neighbour most likely has the same profile, so its port is answered too.
        let profiles =
            (config.interfaces.values()).filter_map(|line| config.profile(line.profile.as_deref()));
        self.listening = profiles.map(|profile| profile.port).collect();
        if config.responder.stamp || !config.interfaces.is_empty() {
            self.listening.insert(config.responder.stamp_port);
        } else {
            self.reflector = Reflector::default();
        }
    }

    pub(crate) fn ports(&self) -> impl Iterator<Item = PortId> {
        let udp = self
            .listening
            .iter()
            .flat_map(|&port| Role::Reflector { port }.ports());
        udp.chain((!self.listening.is_empty()).then_some(PortId::Frames))
    }

    pub(crate) fn receive(&mut self, request: &Received<'_>, port: u16, network: &mut Network) {
        self.counters.received += 1;
        if let Err(refusal) = self.answer(request, port, network) {
            self.refuse(refusal);
        }
    }

    /// Sends the replies whose neighbours are now known.
    pub(crate) fn send_waiting(&mut self, network: &mut Network) {
        for (outgoing, reply) in std::mem::take(&mut self.waiting) {
            self.reply = reply;
            if let Err(refusal) = self.send(outgoing, network) {
                self.refuse(refusal);
            }
        }
    }

    pub(crate) fn departed(&mut self, token: u64, left: WallTime) {
        self.reflector.departed(token, left);
    }

    pub(crate) fn dropped_locally(&mut self, packets: u64) {
        if packets > 0 {
            self.counters.local_drops += packets;
            self.reflector.dropped_requests();
        }
    }

    pub(crate) fn expire(&mut self, now: Monotonic) {
        self.reflector.expire(now);
        while (self.waiting.front()).is_some_and(|(reply, _)| now.since(reply.since) > LONGEST_WAIT)
        {
            self.waiting.pop_front();
            self.refuse(Refusal::NeighborUnresolved);
        }
    }

    pub(crate) fn clear_counters(&mut self) {
        self.counters = Counters::default();
    }

    fn refuse(&mut self, refusal: Refusal) {
        *self.counters.refused.entry(refusal).or_default() += 1;
    }

    fn answer(
        &mut self,
        datagram: &Received<'_>,
        port: u16,
        network: &mut Network,
    ) -> Result<(), Refusal> {
        let now = clock::monotonic();
        let source = datagram.source;
        if datagram.multicast || source.port() == 0 || !is_unicast(source.ip()) {
            return Err(Refusal::BadAddress);
        }
        if datagram.truncated {
            return Err(Refusal::Malformed);
        }
        let origin = origin(datagram, network.topology());
        let request = stamp::Request {
            payload: datagram.payload,
            source,
            destination: SocketAddr::new(datagram.destination, port),
            ttl: datagram.ttl,
            adjacent: origin.adjacent,
            arrived: datagram.timestamp.time,
        };
        if let Err(refusal) = self.admission.admit(&origin, port, now) {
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
        let egress = match reflection.path {
            ReplyPath::NoReply => return Ok(()),
            ReplyPath::Routed => Egress::Routed,
            ReplyPath::SameLink => Egress::Link(NextHop {
                interface: datagram.interface,
                address: source.ip(),
            }),
        };
        let outgoing = Outgoing {
            reflection,
            headers: UdpHeaders {
                source: request.destination,
                destination: source,
                dscp: datagram.tos >> 2,
            },
            egress,
            since: now,
        };
        self.send(outgoing, network)
    }

    /// Sends `self.reply`. It waits here for ARP, because a wait after T3 would pass for delay.
    fn send(&mut self, outgoing: Outgoing, network: &mut Network) -> Result<(), Refusal> {
        if let Egress::Link(next_hop) = outgoing.egress
            && network.hardware_address(next_hop).is_none()
        {
            if self.waiting.len() >= MOST_WAITING {
                return Err(Refusal::NeighborUnresolved);
            }
            network.keep_fresh(next_hop);
            self.waiting
                .push_back((outgoing, std::mem::take(&mut self.reply)));
            return Ok(());
        }
        let Outgoing {
            reflection,
            headers,
            egress,
            ..
        } = outgoing;
        let role = Role::Reflector {
            port: headers.source.port(),
        };
        let token = reflection.token().map(Token::Reply);
        self.reflector
            .finish(&reflection, clock::wall(), &network.clock, &mut self.reply);
        let sent = network.send_udp(role, egress, &headers, &self.reply, token);
        sent.map_err(|_| Refusal::SendFailed)?;
        self.counters.replied += 1;
        Ok(())
    }
}

fn origin(datagram: &Received<'_>, topology: &Topology) -> Origin {
    let source = datagram.source.ip();
    // No router passes a TTL of 255 on (RFC 5082), which covers unnumbered links.
    let is_next_door = |interface: &srpm_dataplane::Interface| {
        !interface.loopback && (datagram.ttl == u8::MAX || is_on_link(source, interface))
    };
    Origin {
        source,
        interface: datagram.interface,
        adjacent: topology
            .interface(datagram.interface)
            .is_some_and(is_next_door),
    }
}

fn is_unicast(address: IpAddr) -> bool {
    let is_broadcast = matches!(address, IpAddr::V4(address) if address.is_broadcast());
    !(address.is_unspecified() || address.is_multicast() || is_broadcast)
}
