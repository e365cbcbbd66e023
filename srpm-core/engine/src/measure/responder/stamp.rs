//! Answers STAMP probes, and hands one-way probes to their receivers.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use srpm_dataplane::{IfIndex, OffloadKey, Topology, TrafficDirection};
use srpm_plan::address::{any_router_number, is_any_router, is_on_link};
use srpm_plan::{Counter, Hop, NextHop, labels};
use srpm_protocol::mpls::{Label, Labels};
use srpm_protocol::stamp::{self, DirectCounters, Probe, Reflected, Reflection, ReplyPath};
use srpm_protocol::time::Now;
use srpm_protocol::udp::UdpHeaders;
use srpm_view::Refusal;

use super::addressing::{self, Reach};
use super::admission::{Admission, Origin, Service, is_unicast};
use super::handover::PreparedReply;
use super::{Message, Outgoing, ReplyRoute, Responder};
use crate::host::accounting::Querier;
use crate::host::{Host, Incoming};

fn refusal_of(refusal: stamp::Refusal) -> Refusal {
    match refusal {
        stamp::Refusal::TooShort => Refusal::Malformed,
        stamp::Refusal::IsReply => Refusal::IsReply,
        stamp::Refusal::Unauthenticated => Refusal::Unauthenticated,
        stamp::Refusal::WrongMember => Refusal::WrongMember,
    }
}

impl Responder {
    pub(crate) fn stamp_request(&mut self, packet: &Incoming<'_>, now: Now, host: &mut Host) {
        self.counters.stamp.received += 1;
        if let Err(refusal) = self.reflect(packet, now, host) {
            self.counters.stamp.refuse(refusal);
            if refusal == Refusal::Unauthenticated {
                (self.admission).failed_authentication(packet.headers.source.ip(), now.monotonic);
            }
        }
    }

    fn reflect(&mut self, packet: &Incoming<'_>, now: Now, host: &mut Host) -> Result<(), Refusal> {
        let clock = host.clock;
        let request = request(packet, host.topology())?;
        let origin = Origin {
            source: Some(request.source.ip()),
            interface: packet.interface,
            adjacent: request.adjacent,
        };
        let port = request.destination.port();
        let service = Service::Stamp {
            port,
            // A probe under a VRF's label is from a provider's router. One that comes in on the
            // VRF's interfaces is from a customer.
            customers_vrf: packet.socket.vrf.filter(|_| packet.arrival.is_none()),
        };
        let reach =
            addressing::reach(packet, (&origin, service), &self.admission, host.topology())?;
        let admitted = self
            .admission
            .admit(&origin, service, self.offload.kernel(), now.monotonic);
        if let Err(refusal @ (Refusal::NotEnabled | Refusal::NotAllowed)) = admitted {
            return Err(refusal);
        }
        let is_to_link = reach != Reach::Anywhere
            || host
                .topology()
                .interface(packet.interface)
                .is_some_and(|link| is_on_link(request.destination.ip(), link));
        let authentication = self.admission.authentication(&origin, is_to_link);
        let protection = host
            .tables
            .keys
            .protection(authentication)
            .ok_or(Refusal::Unauthenticated)?;
        let security = protection.security();
        let session = request.session();
        let offload_key = OffloadKey::stamp(&session);
        self.withdraw_offloaded(&offload_key);
        let audience = admitted.inspect_err(|_| self.reflector.skip(&request, security))?;

        let mut router = Router {
            packet,
            origin: &origin,
            reach,
            admission: &self.admission,
            host,
            return_hop: None,
            reverse_paths: &self.reverse_paths,
            querier: (
                origin.source,
                u32::from(session.source.port()) << 16 | u32::from(session.ssid),
            ),
            data_received: None,
            refusal: None,
        };
        let reflected = match self.admission.only_receives(port, &origin) {
            true => Probe::read(&request, &clock, security).map(Reflected::OneWay),
            false => self.reflector.reflect(
                &request,
                now.monotonic,
                &clock,
                security,
                &mut router,
                &mut self.reply,
            ),
        };
        let reflection = match reflected.map_err(refusal_of)? {
            Reflected::Reply(reflection) => reflection,
            Reflected::OneWay(probe) => {
                let data_received = probe.counters.and_then(|_| router.data_received());
                return self.receive(&probe, packet, data_received, host, now);
            }
        };
        let refusal = router.refusal.or(reflection
            .integrity_failed
            .then_some(Refusal::TlvsUnauthenticated));
        let (headers, route) = router.reply_route(&reflection);
        if reach != Reach::Anywhere && route.is_some() && headers.source.ip().is_unspecified() {
            return Err(Refusal::NoReturnPath);
        }
        // Only a socket gets the NIC's transmit timestamp, so such a session stays in user space.
        let is_timed_by_nic = (packet.timestamp.nic).is_some_and(|nic| {
            host.kernel.uses_nic_clock(IfIndex(nic.interface))
                && self
                    .reflector
                    .arrived_at_nic(&reflection, request.arrived, nic)
        });
        match refusal {
            Some(refusal) => self.counters.stamp.refuse(refusal),
            None if is_timed_by_nic => {}
            // Offloading comes before sending, to keep short the time in which a flood reaches user
            // space.
            None => {
                let prepared = PreparedReply {
                    route: route.as_ref(),
                    audience,
                    now: now.monotonic,
                };
                self.hand_over_stamp((packet, session), (&reflection, headers), prepared, host);
            }
        }
        let outgoing = Outgoing {
            message: Message::Stamp {
                reflection,
                protection,
                socket: packet.socket,
                headers,
            },
            route,
            since: now.monotonic,
        };
        let sent = self.send(outgoing, host);
        if !self.offload.is_on() {
            return sent;
        }
        let last_reply = self
            .reflector
            .session_mut(&session)
            .and_then(|it| it.numbering.last_reply);
        match (sent, last_reply) {
            (Ok(()), Some(reply)) => self.offload.replied(&session, reply),
            (Ok(()), None) => {}
            (Err(_), _) => self.withdraw_offloaded(&offload_key),
        }
        sent
    }

    fn receive(
        &mut self,
        probe: &Probe,
        packet: &Incoming<'_>,
        data_received: Option<u64>,
        host: &Host,
        now: Now,
    ) -> Result<(), Refusal> {
        if (probe.destination_node)
            .is_some_and(|node| !host.topology().is_local_in(node, packet.socket.vrf))
        {
            return Err(Refusal::BadAddress);
        }
        let has_room = self
            .receivers
            .received(probe, packet.timestamp, data_received, now);
        has_room.then_some(()).ok_or(Refusal::TooManySenders)
    }
}

fn request<'a>(packet: &Incoming<'a>, topology: &Topology) -> Result<stamp::Request<'a>, Refusal> {
    let UdpHeaders {
        source,
        destination,
        dscp,
        ..
    } = packet.headers;
    // The kernel checks the source of what it delivers, but not of what a packet socket takes.
    let is_martian =
        packet.from.is_some() && (is_any_router(source.ip()) || source.ip().is_loopback());
    let is_to_other_group = packet.multicast && !addressing::is_unaddressed(packet);
    if is_to_other_group || source.port() == 0 || !is_unicast(source.ip()) || is_martian {
        return Err(Refusal::BadAddress);
    }
    if packet.truncated {
        return Err(Refusal::Malformed);
    }
    let adjacent = addressing::is_adjacent(packet, topology);
    Ok(stamp::Request {
        payload: packet.payload,
        source,
        destination,
        ttl: packet.ttl,
        tos: dscp << 2 | packet.ecn,
        source_mac: packet
            .from
            .or_else(|| {
                let neighbour = topology.neighbour(packet.interface, source.ip());
                neighbour.map(|neighbour| neighbour.hardware)
            })
            .and_then(|from| from.as_bytes().try_into().ok()),
        adjacent,
        member: packet.member.filter(|_| adjacent).map(|member| member.id),
        arrived: packet.timestamp.time,
    })
}

/// This router, as the TLVs of one request see it.
struct Router<'a> {
    packet: &'a Incoming<'a>,
    origin: &'a Origin,
    reach: Reach,
    admission: &'a Admission,
    host: &'a mut Host,
    return_hop: Option<Hop>,
    reverse_paths: &'a super::ReversePaths,
    querier: Querier,
    /// Kept because eBPF gives the count only once, and both the TLV and a one-way receiver need
    /// it.
    data_received: Option<Option<u64>>,
    /// Why a return path was not taken.
    refusal: Option<Refusal>,
}

impl stamp::Host for Router<'_> {
    fn owns(&mut self, address: IpAddr) -> bool {
        self.host
            .topology()
            .is_local_in(address, self.packet.socket.vrf)
    }

    fn may_return(&mut self, address: Option<IpAddr>, labels: &Labels) -> bool {
        self.refusal = self.choose_return(address, labels).err();
        self.refusal.is_none()
    }

    fn counters(&mut self, _: DirectCounters) -> Option<(u32, u32)> {
        // Data is counted for the bundle, which this reply does not pass.
        if self.packet.member.is_some() {
            return None;
        }
        // eBPF overwrites this with the exact count as the reply leaves, unless an HMAC covers it.
        let sent = self
            .origin
            .adjacent
            .then_some(Counter::LinkSent(self.packet.interface));
        let sent = sent.and_then(|counter| self.host.accounting.packets(counter));
        Some((self.data_received()? as u32, sent.unwrap_or(0) as u32))
    }
}

impl Router<'_> {
    /// The count of the data on the probe's path, at the moment that the probe arrived.
    fn data_received(&mut self) -> Option<u64> {
        let link = self
            .origin
            .adjacent
            .then_some(Counter::LinkReceived(self.packet.interface));
        let counter = self
            .packet
            .arrival
            .map_or(link, |arrival| arrival.counter())?;
        let (accounting, payload) = (&mut self.host.accounting, self.packet.payload);
        *self.data_received.get_or_insert_with(|| {
            let psid = self.packet.arrival.and_then(|it| it.psid);
            let way_back = (self.return_hop.as_ref()).or_else(|| self.reverse_paths.get(&psid?));
            let counters = (counter, way_back.and_then(|hop| accounting.sent_as(hop)));
            (accounting.vouches_for(self.querier, counters, self.packet.interface)).then_some(())?;
            accounting.snapshot(counter, TrafficDirection::Received, payload)
        })
    }

    fn choose_return(&mut self, address: Option<IpAddr>, labels: &Labels) -> Result<(), Refusal> {
        if self.reach == Reach::LinkOnly {
            return Err(Refusal::ReturnPathNotAllowed);
        }
        let source = self.packet.headers.source.ip();
        let sids = &self.host.tables.prefix_sids;
        let leads_to_source = matches!(labels[..], [sid] if sids.owner(sid) == Some(source));
        let is_fit = |address: IpAddr| {
            // A sweep's reply (the STAMP draft, §10). It can reach nobody but its sender.
            if is_any_router(address) {
                return leads_to_source && address.is_ipv4() == source.is_ipv4();
            }
            let is_plausible = address.is_ipv4() == source.is_ipv4()
                && is_unicast(address)
                && !address.is_loopback();
            address == source
                || (is_plausible && self.admission.allows(source) && self.admission.allows(address))
        };
        if !address.is_none_or(is_fit) {
            return Err(Refusal::ReturnPathNotAllowed);
        }
        if labels.is_empty() {
            return Ok(());
        }
        if labels
            .iter()
            .any(|&label| label < Label::FIRST_UNRESERVED && !label.is_explicit_null())
        {
            return Err(Refusal::ReturnPathNotAllowed);
        }
        if !self
            .admission
            .may_return_on(labels, self.origin, &self.host.tables.prefix_sids)
        {
            return Err(Refusal::ReturnPathNotAllowed);
        }
        let asked = self.packet.headers;
        let reply = UdpHeaders {
            source: asked.destination,
            destination: SocketAddr::new(address.unwrap_or(source), asked.source.port()),
            ..asked
        };
        if self.host.needs_ipsec(&reply) {
            return Err(Refusal::NoReturnPath);
        }
        let entropy = self.packet.arrival.and_then(|arrival| arrival.entropy);
        let swept = (entropy.map(Label::get)).or(address.and_then(any_router_number));
        self.return_hop = Some(
            labels::first_hop(labels, swept, self.host.topology()).ok_or(Refusal::NoReturnPath)?,
        );
        Ok(())
    }

    fn reply_route(self, reflection: &Reflection) -> (UdpHeaders, Option<ReplyRoute>) {
        let (packet, host) = (self.packet, &*self.host);
        let arrival = packet.arrival.unwrap_or_default();
        let mut destination = packet.headers.source;
        let labelled = |hop| ReplyRoute::labelled(hop, arrival.entropy, reflection.dscp >> 3, host);
        let sender = packet.headers.source.ip();
        let on_link = || ReplyRoute::on_link(NextHop::to_address(packet.interface, sender));
        let member = packet.member.filter(|_| self.origin.adjacent);
        let on_member = member
            .zip(packet.from)
            .map(|(on, from)| ReplyRoute::on_member(on, from));
        let reverse_path = arrival.psid.and_then(|psid| self.reverse_paths.get(&psid));
        let route = match &reflection.path {
            _ if on_member.is_some() => on_member,
            ReplyPath::SameLink => Some(on_link()),
            ReplyPath::Via { address, .. } => {
                destination.set_ip(address.unwrap_or(destination.ip()));
                let of_sweep = reverse_path.filter(|_| address.is_some_and(is_any_router));
                of_sweep.cloned().or(self.return_hop).map(labelled)
            }
            _ if self.reach != Reach::Anywhere => Some(on_link()),
            // Only the VRF's own route has the label that the far VRF needs.
            _ if arrival.vrf.is_some() => None,
            _ => (reverse_path.cloned())
                .or_else(|| swept_hop(destination.ip(), arrival.entropy?, host))
                .map(labelled),
        };
        let asked = packet.headers.destination;
        let link = (host.topology().interface(packet.interface))
            .filter(|_| self.reach != Reach::Anywhere && destination.ip() == sender);
        let source = (reflection.source)
            .or_else(|| addressing::address_towards(sender, link?))
            .unwrap_or_else(|| {
                match packet.multicast || (is_any_router(asked.ip()) && packet.from.is_some()) {
                    true => any_source(destination.ip(), route.as_ref(), host),
                    false => asked.ip(),
                }
            });
        let headers = UdpHeaders {
            source: SocketAddr::new(source, asked.port()),
            destination,
            dscp: reflection.dscp,
            flow_label: packet.headers.flow_label,
            zero_checksum: packet.socket.zero_checksum,
        };
        // IPsec wins over a reverse policy, whose labels need a frame, which IPsec cannot protect.
        let is_possible = |route: &ReplyRoute| {
            !host.needs_ipsec(&headers) || host.is_plain_link(&route.egress(), &headers)
        };
        let route = route.filter(is_possible);
        (headers, route)
    }
}

/// The IGP's way to a sender that sweeps entropy labels. A reply that the kernel routed would have no
/// such label, and so take the same path for all of them (the STAMP draft, §10).
fn swept_hop(sender: IpAddr, entropy: Label, host: &Host) -> Option<Hop> {
    let sid = host.tables.prefix_sids.of(sender)?;
    labels::first_hop(&[sid], Some(entropy.get()), host.topology())
}

/// The source address of a reply to a probe that went to none of our addresses. It is left
/// unspecified for a routed reply, so that the kernel chooses.
fn any_source(like: IpAddr, route: Option<&ReplyRoute>, host: &Host) -> IpAddr {
    let chosen = route.and_then(|route| {
        let out = route.hop.next_hop.interface;
        labels::router_address(
            host.topology(),
            &host.tables.prefix_sids,
            Some(like),
            |index| index == out,
        )
    });
    chosen.unwrap_or(match like {
        IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    })
}
