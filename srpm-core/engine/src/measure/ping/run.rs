//! One ping or traceroute in progress.

use std::collections::VecDeque;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use srpm_config::command::{Ping, PingReplyMode, Reverse};
use srpm_dataplane::Family;
use srpm_plan::address::echo_destination;
use srpm_plan::{PortId, Socket};
use srpm_protocol::lsp_ping::{self, DetailedReply, Mismatch, Reply, ReplyMode, Request};
use srpm_protocol::mpls::Encapsulation;
use srpm_protocol::time::{Monotonic, Now, TimestampFormat, WireTime};
use srpm_protocol::udp::UdpHeaders;
use srpm_view::ping::PingSender;

use super::report::{ReplyContext, Report};
use super::target::Target;
use super::tracer::{Fate, Tracer};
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
    hop: Option<u8>,
    is_sample: bool,
    had_malformed_reply: bool,
}

enum Progress {
    Ping { rounds_left: u32 },
    Trace(Box<Tracer>),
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
        host: &Host,
    ) -> Self {
        Self {
            router_alert,
            handle,
            progress: match ping.trace {
                true => Progress::Trace(Box::new(Tracer::new(&ping, &targets, host))),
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
        ports_for_replies(Family::of(self.targets[0].source))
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
            if !oldest.is_sample {
                self.report.timed_out(oldest.sequence, oldest.hop);
            }
            self.outstanding.pop_front();
            self.step(now, Fate::TimedOut);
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

    pub(super) fn reply(
        &mut self,
        detailed: &DetailedReply,
        packet: &Echo<'_>,
        host: &Host,
        now: Monotonic,
    ) {
        let reply = &detailed.reply;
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
                .filter(|_| self.targets.len() > 1 && !self.ping.trace),
            hop: request.hop,
        };
        match check_reverse_path(reply, packet, host) {
            _ if request.is_sample => self.report.sample_answered(),
            Ok(()) => self.report.answered(detailed, &context),
            Err(mismatch) => self.report.dropped(detailed, &context, mismatch),
        }
        self.step(now, Fate::Answered(context.from, detailed));
        self.visit_at = now;
    }

    /// Reported once for a request, since both a packet socket and a UDP socket may read the reply.
    pub(super) fn malformed_reply(&mut self, sequence: u32, from: IpAddr) {
        let mut requests = self.outstanding.iter_mut();
        if let Some(request) =
            requests.find(|it| it.sequence == sequence && !it.had_malformed_reply)
        {
            request.had_malformed_reply = true;
            self.report.malformed(sequence, from);
        }
    }

    pub(super) fn finish(self) {
        self.report.finish();
    }

    fn awaits_arp(&self, now: Monotonic, host: &Host) -> bool {
        let mut next_hops = self.targets.iter().map(|target| target.hop.next_hop);
        now < self.began + MAX_ARP_WAIT
            && next_hops.any(|next_hop| next_hop.hardware_address(host.topology()).is_none())
    }

    /// Tells a trace what became of its request, and schedules its next.
    fn step(&mut self, now: Monotonic, fate: Fate<'_>) {
        if let Progress::Trace(tracer) = &mut self.progress {
            self.send_at = tracer.step(fate, &mut self.report).map(|wait| now + wait);
        }
    }

    fn send_round(&mut self, now: Monotonic, host: &mut Host) {
        let targets = match &mut self.progress {
            Progress::Ping { rounds_left } => {
                *rounds_left = rounds_left.saturating_sub(1);
                self.send_at = (*rounds_left > 0).then(|| now + self.ping.interval);
                0..self.targets.len()
            }
            Progress::Trace(tracer) => match tracer.probe() {
                Some(probe) => probe.first_hop..probe.first_hop + 1,
                None => return,
            },
        };
        for target in targets {
            let sequence = self.next_sequence;
            self.next_sequence = sequence.wrapping_add(1);
            match self.send(target, sequence, host) {
                Ok(request) => {
                    self.report.sent();
                    let expects_reply = self.ping.reply_mode != PingReplyMode::None;
                    self.outstanding.extend(expects_reply.then_some(request));
                }
                Err(error) => {
                    self.report.not_sent(sequence, &error);
                    self.step(now, Fate::NotSent);
                }
            }
        }
    }

    fn send(&self, nth: usize, sequence: u32, host: &mut Host) -> Result<Outstanding, SendError> {
        let target = &self.targets[nth];
        let probe = match &self.progress {
            Progress::Trace(tracer) => tracer.probe(),
            Progress::Ping { .. } => None,
        };
        let destination = probe.as_ref().and_then(|probe| probe.destination);
        let destination = destination.unwrap_or(echo_destination(target.source));
        let socket = Socket::pinger(Family::of(target.source));
        let headers = UdpHeaders {
            source: SocketAddr::new(target.source, host.kernel.local_port(socket)?),
            destination: SocketAddr::new(destination, lsp_ping::PORT),
            dscp: self.ping.traffic_class << 3,
            flow_label: 0,
            zero_checksum: false,
        };
        let now = host.kernel.now();
        let sent = WireTime::encode(now.wall, TimestampFormat::Ntp, &host.clock);
        let mut payload = Vec::new();
        match &probe {
            Some(probe) => probe.write(self.handle, sequence, sent, &mut payload),
            None => self.request(target, sequence, sent).write(&mut payload),
        }
        let egress = Egress {
            next_hop: target.hop.next_hop,
            stack: Encapsulation {
                path: &target.hop.labels,
                psid: target.psid,
                traffic_class: self.ping.traffic_class,
                ttls: probe.as_ref().map_or(&[], |probe| probe.trace.ttls()),
                ..Encapsulation::default()
            },
            counter: None,
            field: None,
        };
        host.keep_fresh(egress.next_hop);
        host.send_echo(egress, &headers, &payload, self.router_alert)?;
        Ok(Outstanding {
            sequence,
            target: nth,
            sent: now,
            hop: probe.as_ref().map(|probe| probe.trace.hop()),
            is_sample: probe.is_some_and(|probe| probe.is_sample),
            had_malformed_reply: false,
        })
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

/// A reply on a reverse path goes to 127/8, and may have lost its labels on the way.
pub(crate) fn ports_for_replies(family: Family) -> [PortId; 5] {
    [
        PortId::Udp(Socket::pinger(family)),
        PortId::Frames,
        PortId::Labels,
        PortId::Martians(family),
        PortId::Replies(family),
    ]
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
