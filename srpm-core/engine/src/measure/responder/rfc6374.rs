//! Answers RFC 6374 queries, over the return paths that RFC 9779 §4.2 and the operator allow.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use srpm_dataplane::Family;
use srpm_plan::address::is_on_link;
use srpm_plan::{Counter, Hop, NextHop, Socket, Station, labels};
use srpm_protocol::mpls::{Label, Labels};
use srpm_protocol::rfc6374::{self, BlockCount, Code, Facts, Query, ReplyPath};
use srpm_protocol::time::Monotonic;
use srpm_protocol::udp::UdpHeaders;
use srpm_view::Refusal;

use super::admission::{Origin, Service, is_unicast};
use super::handover::{PreparedReply, rfc6374_key};
use super::{Message, Outgoing, ReplyRoute, Responder};
use crate::host::{ChannelMessage, Host};

const MIN_INTERVAL: Duration = Duration::from_millis(1);

/// A query, and where it came from.
struct ReceivedQuery<'a> {
    query: &'a Query<'a>,
    packet: &'a ChannelMessage<'a>,
    origin: Origin,
}

impl Responder {
    pub(crate) fn rfc6374_query(
        &mut self,
        packet: &ChannelMessage<'_>,
        now: Monotonic,
        host: &mut Host,
    ) {
        let query = match Query::parse(packet.message) {
            Err(rfc6374::Refusal::OtherChannel) => return,
            parsed => parsed.map_err(|_| Refusal::Malformed),
        };
        self.counters.rfc6374.received += 1;
        if let Err(refusal) = query.and_then(|query| self.respond(&query, packet, now, host)) {
            self.counters.rfc6374.refuse(refusal);
        }
    }

    fn respond(
        &mut self,
        query: &Query<'_>,
        packet: &ChannelMessage<'_>,
        now: Monotonic,
        host: &mut Host,
    ) -> Result<(), Refusal> {
        let origin = Origin {
            source: query.source(),
            interface: packet.interface,
            adjacent: is_link_query(query, packet, host),
        };
        let request = ReceivedQuery {
            query,
            packet,
            origin,
        };
        let is_leaf = packet.arrival.tree_sid.is_some();
        let channel = request.channel();
        let (service, kernel) = (Service::Rfc6374 { is_leaf }, self.offload.kernel());
        let audience = match self.admission.admit(&request.origin, service, kernel, now) {
            Ok(audience) => audience,
            Err(refusal) => {
                if refusal == Refusal::RateLimited {
                    self.rfc6374.skip(query, channel);
                }
                return Err(refusal);
            }
        };
        let offload_key = rfc6374_key(packet);
        offload_key
            .iter()
            .for_each(|key| self.withdraw_offloaded(key));
        let mut facts = Facts {
            arrived: packet.timestamp.time,
            channel,
            destination_is_ours: query
                .destination()
                .is_some_and(|address| request.is_ours(address, host)),
            source: own_address(&request, host),
            is_leaf,
            minimum_interval: MIN_INTERVAL,
            ..Facts::default()
        };
        let (route, headers) = match query.reply_path() {
            ReplyPath::NoReply => return Ok(()),
            ReplyPath::Udp(_) => (None, Some(self.out_of_band(&request, host)?)),
            ReplyPath::InBand => (Some(self.default_route(&request, host)?), None),
            ReplyPath::Labels(labels) => match self.requested_route(labels, &request, host) {
                Ok(route) => (Some(route), None),
                // If the default route works, the querier gets an error code over that.
                Err((refusal, code)) => {
                    let route = self.default_route(&request, host).map_err(|_| refusal)?;
                    self.counters.rfc6374.refuse(refusal);
                    facts.code = Some(code);
                    (Some(route), None)
                }
            },
        };
        count_data(&request, route.as_ref(), &mut facts, host, now);
        let reply = self
            .rfc6374
            .respond(query, &facts, now, &host.clock, &mut self.reply);
        let reply = reply.map_err(|_| Refusal::IsReply)?;
        if reply.code != Code::SUCCESS {
            *self.counters.rfc6374_codes.entry(reply.code.0).or_default() += 1;
        }
        if let Some(format) = reply.repetition(query) {
            let session = rfc6374::SessionKey::of(query, channel);
            let prepared = PreparedReply {
                route: route.as_ref(),
                audience,
                now,
            };
            self.hand_over_rfc6374((packet, session), format, prepared, host);
        }
        let outgoing = Outgoing {
            message: Message::Rfc6374(reply, headers),
            route,
            since: now,
        };
        self.send(outgoing, host).inspect_err(|_| {
            offload_key
                .iter()
                .for_each(|key| self.withdraw_offloaded(key))
        })
    }

    fn out_of_band(&self, request: &ReceivedQuery<'_>, host: &Host) -> Result<UdpHeaders, Refusal> {
        let is_permitted = |target: &SocketAddr| {
            let address = target.ip();
            let is_plausible = target.port() != 0 && is_unicast(address) && !address.is_loopback();
            is_plausible
                && (request.origin.source == Some(address) || self.admission.allows(address))
        };
        let mut destination = request
            .query
            .udp_returns()
            .find(is_permitted)
            .ok_or(Refusal::ReturnPathNotAllowed)?;
        let port = host
            .kernel
            .local_port(Socket::querier(Family::of(destination.ip())));
        let port = port.map_err(|_| Refusal::NoReturnPath)?;
        let unspecified: IpAddr = match &mut destination {
            SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            SocketAddr::V6(address) => {
                if address.ip().is_unicast_link_local() {
                    address.set_scope_id(request.packet.interface.0);
                }
                Ipv6Addr::UNSPECIFIED.into()
            }
        };
        Ok(UdpHeaders {
            source: SocketAddr::new(unspecified, port),
            destination,
            dscp: request.packet.arrival.traffic_class << 3,
            flow_label: 0,
            zero_checksum: false,
        })
    }

    /// The reverse policy tied to the PSID, the query's own link, or its source's Prefix SID.
    fn default_route(
        &self,
        request: &ReceivedQuery<'_>,
        host: &Host,
    ) -> Result<ReplyRoute, Refusal> {
        let ChannelMessage {
            arrival,
            interface,
            member,
            from,
            ..
        } = *request.packet;
        if let Some(hop) = arrival.psid.and_then(|psid| self.reverse_paths.get(&psid)) {
            return Ok(request.route(hop.clone(), host));
        }
        let by_prefix_sid = request
            .source_sid(host)
            .filter(|_| !request.origin.adjacent);
        if let Some(hop) = by_prefix_sid.and_then(|sid| request.first_hop(&[sid], host)) {
            return Ok(request.route(hop, host));
        }
        // A query under a PSID may well have come one hop, from a querier without a Prefix SID.
        if request.origin.source.is_none() && !arrival.section {
            return Err(Refusal::NoReturnPath);
        }
        if let Some(member) = member.filter(|_| request.origin.adjacent) {
            return Ok(ReplyRoute {
                traffic_class: arrival.traffic_class,
                ..ReplyRoute::on_member(member, from)
            });
        }
        let hop = Hop {
            next_hop: NextHop {
                interface,
                station: Station::Hardware(from),
            },
            labels: Labels::default(),
        };
        Ok(ReplyRoute {
            counter: request
                .origin
                .adjacent
                .then_some(Counter::LinkSent(interface)),
            ..request.route(hop, host)
        })
    }

    fn requested_route(
        &self,
        labels: &Labels,
        request: &ReceivedQuery<'_>,
        host: &Host,
    ) -> Result<ReplyRoute, (Refusal, Code)> {
        if !self
            .admission
            .may_return_on(labels, &request.origin, &host.tables.prefix_sids)
        {
            return Err((Refusal::ReturnPathNotAllowed, Code::ADMINISTRATIVE_BLOCK));
        }
        let hop = request.first_hop(labels, host);
        Ok(request.route(
            hop.ok_or((Refusal::NoReturnPath, Code::RESOURCE_UNAVAILABLE))?,
            host,
        ))
    }
}

impl ReceivedQuery<'_> {
    /// Separates the counts of queriers that give no address, by their PSID or their link.
    fn channel(&self) -> u64 {
        match (self.packet.arrival.psid, self.origin.adjacent) {
            (Some(psid), _) => 1 << 32 | u64::from(psid.get()),
            (None, true) => self.packet.interface.0.into(),
            (None, false) => 0,
        }
    }

    fn is_ours(&self, address: IpAddr, host: &Host) -> bool {
        let link = host.topology().interface(self.packet.interface);
        host.topology()
            .is_local_in(address, link.and_then(|link| link.vrf))
    }

    fn source_sid(&self, host: &Host) -> Option<Label> {
        host.tables.prefix_sids.of(self.origin.source?)
    }

    fn first_hop(&self, labels: &[Label], host: &Host) -> Option<Hop> {
        let entropy = self.packet.arrival.entropy;
        labels::first_hop(labels, entropy.map(Label::get), host.topology())
    }

    fn route(&self, hop: Hop, host: &Host) -> ReplyRoute {
        let arrival = &self.packet.arrival;
        ReplyRoute::labelled(hop, arrival.entropy, arrival.traffic_class, host)
    }
}

/// After penultimate-hop popping, a policy's query also has only the GAL. So the source address
/// decides whether the query is about the link.
fn is_link_query(query: &Query<'_>, packet: &ChannelMessage<'_>, host: &Host) -> bool {
    let topology = host.topology();
    let is_neighbour = |source: IpAddr| {
        let sid_route = host
            .tables
            .prefix_sids
            .of(source)
            .and_then(|sid| topology.label_route(sid));
        let mut hops = sid_route.into_iter().flat_map(|route| &route.next_hops);
        topology
            .interface(packet.interface)
            .is_some_and(|link| is_on_link(source, link))
            || hops.any(|hop| hop.interface == packet.interface && hop.labels.is_empty())
    };
    packet.arrival.section && query.source().is_none_or(is_neighbour)
}

/// What the response's Source Address TLV says: for a leaf, its node address.
fn own_address(request: &ReceivedQuery<'_>, host: &Host) -> Option<IpAddr> {
    let named = request
        .query
        .destination()
        .filter(|&address| request.is_ours(address, host));
    named.or_else(|| {
        request.packet.arrival.tree_sid?;
        let interface = request.packet.interface;
        labels::router_address(
            host.topology(),
            &host.tables.prefix_sids,
            request.origin.source,
            |index| index == interface,
        )
    })
}

/// Adds the data counts for a direct loss query. eBPF has already written the running receive count
/// into it. A marked block's count no longer changes, so it is read here.
fn count_data(
    request: &ReceivedQuery<'_>,
    route: Option<&ReplyRoute>,
    facts: &mut Facts,
    host: &mut Host,
    now: Monotonic,
) {
    let Some(scope) = request.query.direct() else {
        return;
    };
    let (accounting, interface) = (&mut host.accounting, request.packet.interface);
    let received = match request.packet.arrival.psid {
        Some(psid) => Some(Counter::PsidReceived(psid)),
        None => request
            .origin
            .adjacent
            .then_some(Counter::LinkReceived(interface)),
    };
    let querier = (request.origin.source, request.query.session().get());
    let sent = route.and_then(|route| route.counter);
    let is_whole = |&it: &Counter| accounting.vouches_for(querier, (it, sent), interface);
    let Some(received) = received.filter(is_whole) else {
        facts.code.get_or_insert(Code::TEMPORARILY_UNAVAILABLE);
        return;
    };
    let (Some(block), Counter::PsidReceived(_)) = (request.query.block(), received) else {
        return;
    };
    facts.block_received = accounting.block_count(received, block, scope.dscp, scope.octets);
    facts.reverse_block = route.and_then(|route| route.counter).and_then(|sent| {
        let block = accounting
            .follow_marking(sent, block, now)
            .filter(|block| block.settled)?;
        Some(BlockCount {
            number: block.number,
            sent: accounting.block_count(sent, block.number, scope.dscp, scope.octets)?,
        })
    });
}
