//! One stream of probes, with its own identifier and its own results. A session has several when it
//! sweeps entropy labels, or falls back on another variant of its probes.

use std::collections::BTreeMap;
use std::io;
use std::time::Duration;

use srpm_config::{Loss, Protocol};
use srpm_dataplane::{TxField, cache};
use srpm_protocol::icmp::Echo;
use srpm_protocol::measure::{Answer, Discard, Liveness, Meter};
use srpm_protocol::mpls::Label;
use srpm_protocol::rfc6374::{self, Code, Count, Querier};
use srpm_protocol::stamp;
use srpm_protocol::time::{Monotonic, Now, TimestampFormat, WireTime};

use super::continuity::Continuity;
use super::far_clock::FarClock;
use super::fault::{FlowFault, Rejection};
use super::reply_timing::ReplyTiming;
use super::setup::{Setup, meter_settings};
use super::stamp::ReplyInfo;
use super::variant::{FlowId, Variant};
use crate::host::{Egress, Host, Renewal, SendError, Token};

/// An error ends a session (RFC 6374 §4.1). It is tried again no more often than this.
const PAUSE_AFTER_ERROR: Duration = Duration::from_secs(1);

/// A failed flow's replies stay under watch until this long after its next probe is due.
const WATCH_MARGIN: Duration = Duration::from_secs(1);

/// An unused reply stays the flow's fault for so many intervals, and this much longer.
const FAULT_LIFETIME: (u32, Duration) = (3, Duration::from_secs(2));

pub(super) enum Prober {
    /// Only a sender that learns from its replies is kept. Any other is made for each packet.
    Stamp(Option<Box<stamp::Sender>>),
    Rfc6374(Box<Querier>),
    Icmp,
}

impl Prober {
    pub(super) fn new(setup: &Setup, id: FlowId, variant: Variant) -> Self {
        match setup.profile.protocol {
            Protocol::Stamp => {
                let sender = setup.sender(id, variant);
                let learns = sender.micro_session.is_some() || sender.access_report.is_some();
                Self::Stamp(learns.then(|| Box::new(sender)))
            }
            Protocol::Icmp => Self::Icmp,
            Protocol::Rfc6374 => Self::Rfc6374(Box::new(setup.querier(id, variant))),
        }
    }
}

pub(crate) struct Flow {
    pub id: FlowId,
    pub variant: Variant,
    pub meter: Meter,
    /// The replies that the meter never got, by their key in `discarded`.
    pub rejections: BTreeMap<&'static str, u64>,
    pub reply_info: Option<ReplyInfo>,
    pub(super) prober: Prober,
    pub(super) fault: Option<FlowFault>,
    /// When the last reply came that was not used.
    pub(super) unused_reply_at: Monotonic,
    pub(super) far_clock: FarClock,
    pub(super) continuity: Continuity,
    /// The PSID under which the last reply came.
    pub(super) reply_psid: Option<Label>,
    /// Only for a flow beside the ranked ones, which share theirs.
    pub(super) timing: Option<Box<ReplyTiming>>,
    /// A fall-back flow sends nothing while a better flow is answered.
    pub(super) awake: bool,
    paused_until: Monotonic,
    renewal: Renewal,
}

impl Flow {
    pub(super) fn prefetch(&self) {
        if let Prober::Rfc6374(querier) = &self.prober {
            cache::prefetch(&**querier);
        }
    }

    pub(super) fn new(id: FlowId, variant: Variant, setup: &Setup, now: Monotonic) -> Self {
        Self {
            id,
            variant,
            meter: Meter::new(meter_settings(&setup.profile), now),
            rejections: BTreeMap::new(),
            reply_info: None,
            prober: Prober::new(setup, id, variant),
            fault: None,
            unused_reply_at: Monotonic::default(),
            far_clock: FarClock::Unknown,
            continuity: Continuity::default(),
            reply_psid: None,
            timing: None,
            awake: true,
            paused_until: now,
            renewal: Renewal::default(),
        }
    }

    /// Changes to another variant of the probes, of which nothing is known yet.
    pub(super) fn set_variant(&mut self, variant: Variant, setup: &Setup, now: Monotonic) {
        if self.variant != variant {
            self.variant = variant;
            self.start_again(setup, now);
        }
    }

    /// For probes that are no longer as they were. The totals are kept.
    pub(super) fn start_again(&mut self, setup: &Setup, now: Monotonic) {
        (self.prober, self.timing) = (Prober::new(setup, self.id, self.variant), None);
        self.meter.path_changed(now);
    }

    pub(crate) fn is_active(&self) -> bool {
        self.awake && self.meter.liveness() == Liveness::Active
    }

    /// Whether every probe has been answered, except the last, which may still be in flight.
    pub(super) fn is_answered(&self) -> bool {
        self.is_active() && self.meter.silent_probes() <= 1
    }

    /// Whether it probes in vain.
    pub(super) fn is_waiting(&self) -> bool {
        self.awake && !self.is_active() && self.meter.silent_probes() > 0
    }

    pub(crate) fn micro_session(&self) -> Option<stamp::MicroSession> {
        match &self.prober {
            Prober::Stamp(kept) => kept.as_ref()?.micro_session,
            Prober::Rfc6374(_) | Prober::Icmp => None,
        }
    }

    /// The interval that the responder has asked for, if it has.
    pub(super) fn agreed_interval(&self) -> Option<Duration> {
        match &self.prober {
            Prober::Stamp(_) | Prober::Icmp => None,
            Prober::Rfc6374(querier) => Some(querier.interval()),
        }
    }

    /// Sends the next probe. `data` is its count of data, if it measures direct loss.
    pub(super) fn probe(
        &mut self,
        setup: &Setup,
        egress: Option<Egress<'_>>,
        data: Option<Count>,
        host: &mut Host,
        packet: &mut Vec<u8>,
    ) -> Option<(Now, WireTime)> {
        if egress.is_some() {
            self.expect_reply(setup, host);
        }
        // This is T1, so it is read as late as possible.
        let now = host.kernel.now();
        if now.monotonic < self.paused_until {
            return None;
        }
        let interval = self.agreed_interval().unwrap_or(setup.profile.interval);
        let lifetime = interval * FAULT_LIFETIME.0 + FAULT_LIFETIME.1;
        let is_old = now.monotonic.since(self.unused_reply_at) > lifetime;
        self.fault.take_if(|fault| is_old && fault.lapses());
        match self.send(setup, egress, data, now, host, packet) {
            Ok(echo) => {
                self.fault
                    .take_if(|fault| matches!(fault, FlowFault::Sending(_)));
                match setup.is_unanswered() {
                    true => self.meter.sent_one_way(),
                    false if self.may_batch(setup) => self.meter.batched(now, echo),
                    false => self.meter.sent(now, echo),
                }
                Some((now, echo))
            }
            Err(error) => {
                self.fault = Some(FlowFault::Sending(error));
                self.meter.not_sent(now.monotonic);
                None
            }
        }
    }

    /// This host's firewall does not see a frame leave, so it would drop the reply as unsolicited.
    fn expect_reply(&mut self, setup: &Setup, host: &mut Host) {
        let Some(ends) = setup.reply_ends(host) else {
            return;
        };
        let (now, profile) = (host.kernel.monotonic(), &setup.profile);
        let state = (&mut self.renewal, self.meter.silent_probes());
        host.kernel.expect_reply(ends, profile.timeout, state, now);
        if matches!(self.meter.liveness(), Liveness::Failed { .. }) {
            let filtered = |it: &mut FlowFault| matches!(it, FlowFault::RepliesFiltered(_));
            self.fault.take_if(filtered);
            let until = now + profile.interval + WATCH_MARGIN;
            if host.kernel.drops_replies(ends, until) {
                let port = ends.local.port();
                self.fault.get_or_insert(FlowFault::RepliesFiltered(port));
            }
        }
    }

    /// Records that a batched probe could not be sent.
    pub(super) fn withdraw(&mut self, sequence: u32, error: io::Error) {
        self.fault = Some(FlowFault::Sending(error.into()));
        self.meter.withdraw(sequence);
    }

    /// Data counters and a tree's leaves assume that a probe leaves at once, so they rule out
    /// batching.
    fn may_batch(&self, setup: &Setup) -> bool {
        self.meter.may_batch() && !setup.is_tree && setup.profile.loss == Loss::Inferred
    }

    /// True if the answer counts.
    pub(super) fn answered(&mut self, now: Now, answer: Answer) -> bool {
        let taken = self.meter.answered(now, answer);
        match taken {
            Ok(()) => (self.fault, self.far_clock) = (None, FarClock::of_answer(&answer)),
            Err(why) => self.discarded(why, now.monotonic),
        }
        taken.is_ok()
    }

    /// A response echoes this timestamp, which no recent query had.
    pub(super) fn echoed_unknown(&mut self, echo: WireTime, now: Monotonic) {
        let why = self.meter.discard_unknown(echo);
        self.discarded(why, now);
    }

    fn discarded(&mut self, why: Discard, now: Monotonic) {
        // A duplicate or a stray among good replies is not why they stop afterwards.
        let is_harmless = why != Discard::Late && self.is_active();
        if !is_harmless && self.fault.as_ref().is_none_or(FlowFault::lapses) {
            (self.fault, self.unused_reply_at) = (Some(FlowFault::Discarded(why)), now);
        }
    }

    /// A reply came that is not to be used.
    pub(super) fn rejected(&mut self, why: Rejection, now: Monotonic) {
        *self.rejections.entry(why.key()).or_default() += 1;
        if why == Rejection::ZeroSsid {
            self.meter.fail(now);
            self.paused_until = now + Duration::MAX;
        }
        (self.fault, self.unused_reply_at) = (Some(FlowFault::Rejected(why)), now);
    }

    /// The responder has the probe, and gives a code in place of a measurement.
    pub(super) fn declined(&mut self, sequence: u32, code: Code, now: Monotonic) {
        self.rejected(Rejection::Declined(code), now);
        self.meter.declined(sequence);
        if code.is_error() {
            self.meter.fail(now);
            self.paused_until = now + PAUSE_AFTER_ERROR;
        }
    }

    fn send(
        &mut self,
        setup: &Setup,
        egress: Option<Egress<'_>>,
        data: Option<Count>,
        now: Now,
        host: &mut Host,
        packet: &mut Vec<u8>,
    ) -> Result<WireTime, SendError> {
        let sequence = self.meter.next_sequence();
        let token = Some(Token::Probe {
            session: self.id.number(),
            sequence,
            may_wait: self.may_batch(setup),
        });
        match &mut self.prober {
            Prober::Stamp(kept) => {
                let mut made = setup.sender(self.id, self.variant);
                let sender = kept.as_deref_mut().unwrap_or(&mut made);
                // The cable may now lead to another member, which would discard the old ID.
                if let Some(ids) = &mut sender.micro_session
                    && self.meter.liveness() != Liveness::Active
                {
                    ids.reflector = None;
                }
                let socket = setup.ends.socket(&setup.profile);
                let headers = setup.stamp_headers(self.variant, host.kernel.local_port(socket)?);
                let protection = host
                    .tables
                    .keys
                    .protection(setup.profile.stamp.authentication.as_ref());
                let protection = protection.ok_or(SendError::NoKey)?;
                // eBPF overwrites this with the exact count as the probe leaves, unless an HMAC
                // covers it.
                let counter = egress.and_then(|egress| egress.counter);
                let data_sent = counter
                    .and_then(|counter| host.accounting.packets(counter))
                    .map(|count| count as u32);
                let field = (!protection.is_signed()).then_some(TxField::Sender);
                let echo = sender.probe(
                    sequence,
                    now,
                    &host.clock,
                    protection.security(),
                    data_sent,
                    packet,
                );
                let egress = egress.map(|egress| Egress { field, ..egress });
                host.send_udp(socket, egress, &headers, packet, token)?;
                Ok(echo)
            }
            Prober::Icmp => {
                let echo = Echo {
                    identifier: self.id.ssid.get(),
                    sequence,
                    timestamp: WireTime::encode(now.wall, TimestampFormat::Ntp, &host.clock),
                };
                setup.send_echo(echo, token, host, packet)?;
                Ok(echo.timestamp)
            }
            Prober::Rfc6374(querier) => {
                let count = data.unwrap_or(rfc6374::Count::Inferred {
                    sent_before: sequence,
                });
                let echo = querier.query(count, now.wall, &host.clock, packet);
                host.send_channel_message(egress.ok_or(SendError::Unresolved)?, packet, token)?;
                Ok(echo)
            }
        }
    }
}
