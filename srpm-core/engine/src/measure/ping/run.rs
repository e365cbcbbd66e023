//! One ping or traceroute in progress.

use std::collections::VecDeque;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Duration;

use srpm_config::command::{Ping, PingReplyMode, Reverse};
use srpm_dataplane::Family;
use srpm_plan::address::echo_destination;
use srpm_plan::{PortId, Socket, Station};
use srpm_protocol::lsp_ping::{self, Mismatch, Reply, ReplyMode, Request, Step, Trace};
use srpm_protocol::mpls::Encapsulation;
use srpm_protocol::time::{Monotonic, Now, TimestampFormat, WireTime};
use srpm_protocol::udp::UdpHeaders;
use srpm_view::ping::PingSender;

use super::report::{ReplyContext, Report};
use super::target::Target;
use crate::host::{Echo, Egress, Host, SendError};
use crate::measure::router::ThisRouter;

/// The wait before the first request, and between checks of whether ARP has been answered.
const START_DELAY: Duration = Duration::from_millis(50);
/// How long the first request waits for ARP: the kernel's three tries.
const MAX_ARP_WAIT: Duration = Duration::from_secs(3);
/// How soon Ctrl-C is noticed.
const INTERRUPT_POLL: Duration = Duration::from_millis(100);

struct Outstanding {
    sequence: u32,
    target: usize,
    sent: Now,
}

enum Progress {
    Ping {
        rounds_left: u32,
    },
    /// The trace is made when the first request leaves.
    Trace {
        trace: Option<Trace>,
    },
}

pub(super) struct Run {
    ping: Ping,
    router_alert: bool,
    handle: u32,
    targets: Vec<Target>,
    progress: Progress,
    outstanding: VecDeque<Outstanding>,
    next_sequence: u32,
    /// `None` while there is nothing to send.
    send_at: Option<Monotonic>,
    visit_at: Monotonic,
    began: Monotonic,
    report: Report,
}

impl Run {
    pub(super) fn new(
        ping: Ping,
        router_alert: bool,
        handle: u32,
        targets: Vec<Target>,
        output: PingSender,
        now: Monotonic,
    ) -> Self {
        Self {
            router_alert,
            handle,
            progress: match ping.trace {
                true => Progress::Trace { trace: None },
                false => Progress::Ping {
                    rounds_left: ping.count,
                },
            },
            outstanding: VecDeque::new(),
            next_sequence: 1,
            send_at: Some(now + START_DELAY),
            visit_at: now + START_DELAY,
            began: now,
            report: Report::begin(&ping, &targets, output),
            ping,
            targets,
        }
    }

    pub(super) fn ports(&self) -> [PortId; 5] {
        let family = Family::of(self.targets[0].source);
        let socket = PortId::Udp(Socket::pinger(family));
        // A reply on a reverse path goes to 127/8, and may have lost its labels on the way.
        [
            socket,
            PortId::Frames,
            PortId::Labels,
            PortId::Martians(family),
            PortId::Replies(family),
        ]
    }

    pub(super) fn deadline(&self) -> Monotonic {
        self.visit_at
    }

    /// False once it is over.
    pub(super) fn advance(&mut self, now: Monotonic, host: &mut Host) -> bool {
        if self.report.is_interrupted() {
            return false;
        }
        let timeout = self.ping.timeout;
        while let Some(oldest) = self.outstanding.front()
            && oldest.sent.monotonic + timeout <= now
        {
            self.report.timed_out(oldest.sequence, self.hop());
            self.outstanding.pop_front();
            self.step(now, Trace::timed_out);
        }
        if self.send_at.take_if(|at| *at <= now).is_some() {
            match self.awaits_arp(now, host) {
                true => self.send_at = Some(now + START_DELAY),
                false => self.send_round(now, host),
            }
        }
        let expiry = self
            .outstanding
            .front()
            .map(|request| request.sent.monotonic + timeout);
        let next = self.send_at.into_iter().chain(expiry).min();
        self.visit_at = next.unwrap_or(now).min(now + INTERRUPT_POLL);
        next.is_some()
    }

    pub(super) fn reply(&mut self, reply: &Reply, packet: &Echo<'_>, host: &Host, now: Monotonic) {
        let position = self
            .outstanding
            .iter()
            .position(|request| request.sequence == reply.sequence);
        let Some(request) = position.and_then(|nth| self.outstanding.remove(nth)) else {
            return;
        };
        let context = ReplyContext {
            from: packet.headers.source.ip(),
            round_trip: packet.timestamp.time - request.sent.wall,
            target: request.target,
            preference: self.targets[request.target]
                .preference
                .filter(|_| self.targets.len() > 1),
            hop: self.hop(),
        };
        match check_reverse_path(reply, packet, host) {
            Ok(()) => self.report.answered(reply, &context),
            Err(mismatch) => self.report.dropped(reply, &context, mismatch),
        }
        self.step(now, |trace| trace.answered(reply));
        self.visit_at = now;
    }

    pub(super) fn finish(self) {
        self.report.finish();
    }

    fn awaits_arp(&self, now: Monotonic, host: &Host) -> bool {
        let mut next_hops = self.targets.iter().map(|target| target.hop.next_hop);
        now < self.began + MAX_ARP_WAIT
            && next_hops.any(|next_hop| next_hop.hardware_address(host.topology()).is_none())
    }

    fn hop(&self) -> Option<u8> {
        match &self.progress {
            Progress::Trace { trace } => trace.as_ref().map(Trace::hop),
            Progress::Ping { .. } => None,
        }
    }

    /// Passes a reply or a timeout to the trace, and acts on its next step.
    fn step(&mut self, now: Monotonic, happened: impl FnOnce(&mut Trace) -> Step) {
        let Progress::Trace { trace: Some(trace) } = &mut self.progress else {
            return;
        };
        match happened(trace) {
            Step::Again | Step::Next if trace.hop() <= self.ping.max_ttl => {
                self.send_at = Some(now)
            }
            Step::Arrived => self.report.arrived(),
            _ => {}
        }
    }

    fn send_round(&mut self, now: Monotonic, host: &mut Host) {
        match &mut self.progress {
            Progress::Ping { rounds_left } => {
                *rounds_left = rounds_left.saturating_sub(1);
                self.send_at = (*rounds_left > 0).then(|| now + self.ping.interval);
            }
            Progress::Trace { trace } => {
                trace.get_or_insert_with(|| begin_trace(&self.targets[0], host));
            }
        }
        for target in 0..self.targets.len() {
            let sequence = self.next_sequence;
            self.next_sequence = sequence.wrapping_add(1);
            match self.send(&self.targets[target], sequence, host) {
                Ok(sent) => {
                    self.report.sent();
                    let expects_reply = self.ping.reply_mode != PingReplyMode::None;
                    self.outstanding
                        .extend(expects_reply.then_some(Outstanding {
                            sequence,
                            target,
                            sent,
                        }));
                }
                Err(error) => self.report.not_sent(sequence, &error),
            }
        }
    }

    fn send(&self, target: &Target, sequence: u32, host: &mut Host) -> Result<Now, SendError> {
        let socket = Socket::pinger(Family::of(target.source));
        let headers = UdpHeaders {
            source: SocketAddr::new(target.source, host.kernel.local_port(socket)?),
            destination: SocketAddr::new(echo_destination(target.source), lsp_ping::PORT),
            dscp: self.ping.traffic_class << 3,
            flow_label: 0,
            zero_checksum: false,
        };
        let now = host.kernel.now();
        let sent = WireTime::encode(now.wall, TimestampFormat::Ntp, &host.clock);
        let (request, ttls) = match &self.progress {
            Progress::Trace { trace: Some(trace) } => {
                (trace.request(self.handle, sequence, sent), trace.ttls())
            }
            _ => (self.request(target, sequence, sent), &[][..]),
        };
        let mut payload = Vec::new();
        request.write(&mut payload);
        let egress = Egress {
            next_hop: target.hop.next_hop,
            stack: Encapsulation {
                path: &target.hop.labels,
                psid: target.psid,
                traffic_class: self.ping.traffic_class,
                ttls,
                ..Encapsulation::default()
            },
            counter: None,
            field: None,
        };
        host.keep_fresh(egress.next_hop);
        host.send_echo(egress, &headers, &payload, self.router_alert)?;
        Ok(now)
    }

    fn request<'a>(&self, target: &'a Target, sequence: u32, sent: WireTime) -> Request<'a> {
        let ping = &self.ping;
        let ip_and_udp = match (target.source, self.router_alert) {
            (IpAddr::V4(_), false) => 28,
            (IpAddr::V4(_), true) => 32,
            (IpAddr::V6(_), false) => 48,
            (IpAddr::V6(_), true) => 56,
        };
        Request {
            reply_mode: match (ping.reverse, ping.reply_mode) {
                (Some(Reverse::ReplyPath), _) => ReplyMode::SpecifiedPath,
                (_, PingReplyMode::Udp) => ReplyMode::Udp,
                (_, PingReplyMode::RouterAlert) => ReplyMode::UdpWithRouterAlert,
                (_, PingReplyMode::None) => ReplyMode::NoReply,
            },
            validate_reverse: ping.reverse == Some(Reverse::ReverseFec),
            size: usize::from(ping.size.unwrap_or(0)).saturating_sub(ip_and_udp),
            reply_tos: (ping.traffic_class != 0).then_some(ping.traffic_class << 5),
            ..Request::new(self.handle, sequence, sent, target.last_fec())
        }
    }
}

fn begin_trace(target: &Target, host: &Host) -> Trace {
    let next_hop = target.hop.next_hop;
    let address: IpAddr = match next_hop.station {
        Station::Address(address) if !address.is_unspecified() => address,
        // "A neighbour whose address I do not know" (RFC 8029 §3.4).
        _ => Ipv4Addr::LOCALHOST.into(),
    };
    let mtu = host
        .topology()
        .interface(next_hop.interface)
        .map_or(0, |link| link.mtu);
    Trace::new(
        target.fecs.clone(),
        &target.labels(),
        address,
        mtu.try_into().unwrap_or(u16::MAX),
    )
}

/// A reply that names its path must have come over it (RFC 9884 §4.1, RFC 7110 §5.4).
fn check_reverse_path(reply: &Reply, packet: &Echo<'_>, host: &Host) -> Result<(), Mismatch> {
    if reply.reverse_fecs.is_empty() {
        return Ok(());
    }
    let router = ThisRouter::reached_by(packet, host);
    let arrival = router.arrival().ok_or(Mismatch::Label)?;
    lsp_ping::check_reverse_path(&reply.reverse_fecs, &arrival, &router)
}
