//! Answers LSP Ping, as the end of a path and in transit.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use srpm_config::PolicyKey;
use srpm_plan::address::{echo_destination, is_any_router};
use srpm_plan::{Candidate, HeadendPolicy, Hop, labels};
use srpm_protocol::lsp_ping::{self, Arrival, Code, Failure, Fec, NoQuery, Query};
use srpm_protocol::mpls::{Label, Labels};
use srpm_protocol::time::{Monotonic, TimestampFormat, WireTime};
use srpm_protocol::udp::UdpHeaders;
use srpm_view::Refusal;

use super::admission::{Origin, Service, is_unicast};
use super::{Message, Outgoing, ReplyRoute, Responder};
use crate::host::{Echo, Host};
use crate::measure::router::ThisRouter;

/// The shortest time between two log lines about one kind of mismatch.
const LOG_SPACING: Duration = Duration::from_secs(1);

type Policies = BTreeMap<PolicyKey, HeadendPolicy>;

/// A labelled path for a reply.
struct ReplyPath {
    hop: Hop,
    /// The FEC that the far end should validate the reply's labels against.
    fec: Fec,
    leads_to: IpAddr,
}

impl Responder {
    pub(crate) fn lsp_ping_request(
        &mut self,
        packet: &Echo<'_>,
        policies: &Policies,
        now: Monotonic,
        host: &mut Host,
    ) {
        let Some(arrival) = ThisRouter::reached_by(packet, host).arrival() else {
            return;
        };
        self.counters.lsp_ping.received += 1;
        if let Err(refusal) = self.answer_echo(packet, &arrival, policies, now, host) {
            self.counters.lsp_ping.refuse(refusal);
        }
    }

    fn answer_echo(
        &mut self,
        packet: &Echo<'_>,
        arrival: &Arrival,
        policies: &Policies,
        now: Monotonic,
        host: &mut Host,
    ) -> Result<(), Refusal> {
        let source = packet.headers.source;
        if source.port() == 0 || !is_unicast(source.ip()) || source.ip().is_loopback() {
            return Err(Refusal::BadAddress);
        }
        let origin = Origin {
            source: Some(source.ip()),
            interface: packet.interface,
            adjacent: false,
        };
        self.admission
            .admit(&origin, Service::LspPing, self.offload.kernel(), now)?;
        let query = Query::parse(packet.payload).map_err(|error| match error {
            NoQuery::TooShort => Refusal::Malformed,
            NoQuery::NotARequest => Refusal::IsReply,
        })?;
        if !query.is_meant_for(arrival) {
            return Err(Refusal::TtlNotExpired);
        }

        let router = ThisRouter::reached_by(packet, host);
        let verdict = query.examine(arrival, &router);
        *(self.counters.return_codes.entry(verdict.code.0)).or_default() += 1;
        if let Some(failure) = &verdict.failure {
            self.record_failure(failure, source.ip(), arrival.labels(), now);
        }
        let path = match query.reply_path() {
            lsp_ping::ReplyPath::NoReply => return Ok(()),
            lsp_ping::ReplyPath::Ip => None,
            lsp_ping::ReplyPath::Reverse => {
                reverse_path((arrival, verdict.code), source.ip(), policies, host)
            }
            lsp_ping::ReplyPath::Named(fecs) => self.named_path(fecs, source.ip(), policies, host),
        };
        // A frame needs a source address. Without one the reply is routed, and the kernel chooses
        // it.
        let own_address = router.address();
        let path = path.filter(|_| own_address.is_some());

        let received = WireTime::encode(packet.timestamp.time, TimestampFormat::Ntp, &host.clock);
        let fecs = path.as_ref().map(|path| &path.fec);
        let fecs = fecs.map_or(&[][..], std::slice::from_ref);
        self.reply.clear();
        query.write_reply(&verdict, (arrival, received), fecs, &mut self.reply);
        let dscp = query.reply_tos().unwrap_or(0) >> 2;
        let traffic_class = query.reply_traffic_class().unwrap_or(dscp >> 3);
        let outgoing = Outgoing {
            message: Message::LspPing(reply_headers(packet, own_address, path.is_some(), dscp)),
            route: path.map(|path| ReplyRoute::labelled(path.hop, None, traffic_class, host)),
            since: now,
        };
        self.send(outgoing, host)
    }

    fn record_failure(
        &mut self,
        failure: &Failure,
        from: IpAddr,
        labels: &[Label],
        now: Monotonic,
    ) {
        let mismatch = failure.mismatch;
        *self.counters.mismatches.entry(mismatch).or_default() += 1;
        let logged_at = self.mismatch_logged_at.get(&mismatch);
        if logged_at.is_some_and(|&then| now.since(then) < LOG_SPACING) {
            return;
        }
        self.mismatch_logged_at.insert(mismatch, now);
        let under = match Vec::from_iter(labels.iter().map(Label::to_string)).join("/") {
            none if none.is_empty() => "without a label".to_owned(),
            labels => format!("under label {labels}"),
        };
        let fec = failure.fec.as_ref().map(|fec| format!(" for {fec}"));
        let fec = fec.unwrap_or_default();
        tracing::warn!("LSP Ping from {from} {under} fails{fec}: {mismatch}");
    }

    /// The path that the request names. Unless it leads to the request's source, that source needs
    /// an `allow` line.
    fn named_path(
        &mut self,
        fecs: &[Fec],
        source: IpAddr,
        policies: &Policies,
        host: &Host,
    ) -> Option<ReplyPath> {
        let path = match (fecs.iter().find_map(Fec::psid), fecs) {
            (Some(fec), _) => {
                let key = PolicyKey {
                    color: fec.color,
                    endpoint: fec.endpoint,
                };
                let mut candidates = Vec::from_iter(&policies.get(&key)?.candidates);
                candidates.sort_by_key(|candidate| !candidate.active);
                let mut paths = candidates.iter().filter_map(|path| over(key, path, host));
                paths.find(|path| {
                    path.fec
                        .psid()
                        .is_some_and(|ours| fec.compare(ours).is_ok())
                })?
            }
            (_, [fec]) => {
                let (prefix, _) = fec.prefix()?;
                let sid = host.tables.fecs.prefix_sid(prefix)?;
                ReplyPath {
                    hop: labels::first_hop(&[sid], None, host.topology())?,
                    fec: fec.clone(),
                    leads_to: prefix.addr(),
                }
            }
            _ => return None,
        };
        if path.leads_to != source && !self.admission.allows(source) {
            self.counters.lsp_ping.refuse(Refusal::ReturnPathNotAllowed);
            return None;
        }
        Some(path)
    }
}

/// The policy that `reverse-color` ties to the PSID that the request came with.
fn reverse_path(
    (arrival, code): (&Arrival, Code),
    source: IpAddr,
    policies: &Policies,
    host: &Host,
) -> Option<ReplyPath> {
    // PSIDs are local labels, so in transit the bottom label is another router's. At the endpoint
    // it may be another headend's, which is why the source is matched too.
    (!code.is_transit()).then_some(())?;
    let lines = host.tables.fecs.psid_lines(arrival.bottom_label()?).iter();
    let of_source = lines.clone().filter(|(path, _)| path.headend == source);
    let validated = lines.filter(|_| code == Code::EGRESS);
    of_source.chain(validated).find_map(|(path, psid)| {
        let key = PolicyKey {
            color: psid.reverse_color?,
            endpoint: path.headend,
        };
        over(key, policies.get(&key)?.active()?, host)
    })
}

/// The reply path over a candidate path. It has the PSID even while data goes without it, since the
/// PSID is what is being tested.
fn over(key: PolicyKey, candidate: &Candidate, host: &Host) -> Option<ReplyPath> {
    let hop = candidate.hops.as_ref().ok()?.first()?;
    let labels = hop.labels.iter().copied().chain(candidate.psid_label());
    let last_segment = *candidate.labels.last()?;
    let fec = (candidate.psid_fec()).or_else(|| host.tables.fecs.of_prefix_sid(last_segment));
    Some(ReplyPath {
        hop: Hop {
            next_hop: hop.next_hop,
            labels: Labels::new(labels).ok()?,
        },
        fec: fec.unwrap_or(Fec::Nil(last_segment)),
        leads_to: key.endpoint,
    })
}

/// RFC 8029 §4.5, and RFC 7110 §5.3 for a reply under labels.
fn reply_headers(
    packet: &Echo<'_>,
    own_address: Option<IpAddr>,
    is_labelled: bool,
    dscp: u8,
) -> UdpHeaders {
    let (mut destination, asked) = (packet.headers.source, packet.headers.destination.ip());
    match &mut destination {
        to if is_labelled && is_any_router(asked) => to.set_ip(asked),
        to if is_labelled => to.set_ip(echo_destination(asked)),
        SocketAddr::V6(to) if to.ip().is_unicast_link_local() => {
            to.set_scope_id(packet.interface.0);
        }
        _ => {}
    }
    let unspecified = match destination {
        SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
        SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
    };
    let is_to_us = !is_any_router(asked) && !asked.is_loopback() && is_unicast(asked);
    let source = is_to_us.then_some(asked).or(own_address);
    UdpHeaders {
        source: SocketAddr::new(source.unwrap_or(unspecified), lsp_ping::PORT),
        destination,
        dscp,
        flow_label: 0,
        zero_checksum: false,
    }
}
