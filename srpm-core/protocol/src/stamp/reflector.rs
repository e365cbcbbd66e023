//! The Session-Reflector: turns a request into its reply (RFC 8762 §4.3).

use std::net::IpAddr;

use zerocopy::{FromBytes, FromZeros};

use super::error_estimate::ErrorEstimate;
use super::packet::{Layout, Packet};
use super::reflector_policy::Policy;
use super::reflector_state::{ReflectorSession, SessionKey, SessionTable, Ticket};
use super::reflector_tlvs::{self, Host, ReplyOptions};
use super::request::{Probe, Refusal, Request};
use super::return_path::ReplyPath;
use super::security::Security;
use super::telemetry::{FollowUpTelemetry, TimestampMethod};
use super::tlv::Verdict;
use crate::idle::IdleTimeout;
use crate::time::{ClockState, Departure, Monotonic, NicTime, TimestampFormat, WallTime, WireTime};

#[derive(Clone, Debug)]
pub enum Reflected {
    Reply(Reflection),
    /// No Reply Requested: the probe is for a one-way receiver.
    OneWay(Probe),
}

/// A reply that lacks only T3 and its HMACs.
#[derive(Clone, Debug)]
pub struct Reflection {
    /// How to send the reply. It is never `NoReply`.
    pub path: ReplyPath,
    /// The Destination Node Address, if it is ours and of the reply's family. Otherwise the
    /// reply comes from the address that was asked.
    pub source: Option<IpAddr>,
    pub dscp: u8,
    /// The offset of S_TxC in the reply, if it has a Direct Measurement TLV with our counters.
    pub direct_measurement: Option<usize>,
    /// The request's TLVs failed their HMAC, and go back unprocessed with the I flag.
    pub integrity_failed: bool,
    pub format: TimestampFormat,
    ticket: Option<Ticket>,
    /// The offset of the Follow-Up Telemetry TLV's value in the reply.
    follow_up: Option<usize>,
    key: Option<usize>,
    hmac_tlv: Option<usize>,
}

impl Reflection {
    /// What to pass to [`Reflector::departed`], if the sender cares when the reply really left.
    pub fn token(&self) -> Option<u64> {
        let ticket = self.ticket.filter(|_| self.follow_up.is_some())?;
        Some(u64::from(ticket.slot) << 32 | u64::from(ticket.sequence))
    }

    /// An HMAC covers the reply, so nothing may change it after [`Reflector::finish`].
    pub fn is_signed(&self) -> bool {
        self.key.is_some()
    }

    /// How the kernel can repeat this reply. `None` unless a request that differs only in its
    /// number and timestamp gets a reply that differs only in its numbers and timestamps.
    pub fn repetition(&self, request: &[u8]) -> Option<Repetition> {
        // Bytes other than zero here could at some time look like a reply's timestamps, and the
        // request would then have to be refused. With zeros it is STAMP's, so the kernel and
        // `Request::key` agree on its SSID.
        let unused = request.get(Layout::Open.unused_by_sender())?;
        if self.is_signed() || self.integrity_failed || unused.iter().any(|&byte| byte != 0) {
            return None;
        }
        Some(Repetition {
            examined: Layout::Open.length()
                + reflector_tlvs::constant_part(&request[Layout::Open.length()..])?,
            follow_up: self.follow_up,
            is_stateful: self.ticket.is_some(),
        })
    }
}

/// What the kernel needs to repeat a reply without parsing the request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Repetition {
    /// From this offset on, the reply is a copy of the request.
    pub examined: usize,
    /// The offset of the Follow-Up Telemetry TLV's value.
    pub follow_up: Option<usize>,
    pub is_stateful: bool,
}

#[derive(Debug, Default)]
pub struct Reflector {
    pub policy: Policy,
    sessions: SessionTable,
}

impl Reflector {
    /// Replaces `reply` with the answer to `request`. Call [`Self::finish`] just before sending.
    pub fn reflect(
        &mut self,
        request: &Request<'_>,
        now: Monotonic,
        clock: &ClockState,
        security: Security<'_>,
        host: &mut impl Host,
        reply: &mut Vec<u8>,
    ) -> Result<Reflected, Refusal> {
        let (probe, verified) = request.check(clock, security)?;
        let layout = security.layout();
        reply.clear();
        reply.resize(layout.length(), 0);
        reply.extend(request.payload.get(layout.length()..).unwrap_or_default());
        let (base, tlvs) = reply.split_at_mut(layout.length());

        let key = request.key(&probe, layout);
        let options = if !request.is_stamp(layout) {
            ReplyOptions::default()
        } else if verified.tlvs_failed {
            reflector_tlvs::flag_integrity_failure(tlvs);
            ReplyOptions::default()
        } else {
            reflector_tlvs::reflect(tlvs, request, self.policy, clock, host)
        };
        if options.path == ReplyPath::NoReply {
            reply.clear();
            return Ok(Reflected::OneWay(Probe::new(
                request, key, &probe, &verified, clock,
            )));
        }
        if let Some(start) = verified.hmac_tlv {
            tlvs[start] = Verdict::Processed.flags();
        }

        let ticket = match self.policy.stateless {
            true => None,
            false => {
                let request = (probe.sequence.get(), WireTime(probe.timestamp.get()));
                self.sessions.admit(key, request, now)
            }
        };
        let format = probe.error_estimate.format();
        let packet = Packet {
            sequence: ticket.map_or(probe.sequence, |ticket| ticket.sequence.into()),
            error_estimate: ErrorEstimate::new(clock, format),
            ssid: request.ssid_to_copy(&probe, layout).into(),
            receive_timestamp: WireTime::encode(request.arrived, format, clock).0.into(),
            sender_sequence: probe.sequence,
            sender_timestamp: probe.timestamp,
            sender_error_estimate: probe.error_estimate,
            sender_ttl: request.ttl,
            ..Packet::new_zeroed()
        };
        packet.write(layout, base);
        if let Some((offset, ticket)) = options.follow_up.zip(ticket) {
            self.follow_up(&mut tlvs[offset..], ticket, format, clock);
        }

        let goes_to = match options.path {
            ReplyPath::Via {
                address: Some(address),
                ..
            } => address,
            _ => request.source.ip(),
        };
        Ok(Reflected::Reply(Reflection {
            path: options.path,
            source: (options.source).filter(|source| source.is_ipv4() == goes_to.is_ipv4()),
            dscp: options.dscp.unwrap_or(request.tos >> 2),
            direct_measurement: options.counters.map(|offset| layout.length() + offset),
            integrity_failed: verified.tlvs_failed,
            format,
            ticket,
            follow_up: options.follow_up.map(|offset| layout.length() + offset),
            key: verified.key,
            hmac_tlv: verified.hmac_tlv,
        }))
    }

    /// Writes T3, and signs with the key that verified the request. `security` is the one that
    /// [`Self::reflect`] had.
    pub fn finish(
        &mut self,
        reflection: &Reflection,
        now: WallTime,
        clock: &ClockState,
        security: Security<'_>,
        reply: &mut [u8],
    ) {
        let layout = security.layout();
        let mut packet = Packet::read(reply, layout);
        packet.timestamp = WireTime::encode(now, reflection.format, clock).0.into();
        packet.write(layout, reply);
        if let Some(key) = reflection.key.and_then(|index| security.key(index)) {
            if layout == Layout::Authenticated {
                key.sign_base(reply);
            }
            if let Some(offset) = reflection.hmac_tlv {
                key.sign_tlvs(reply, layout, offset);
            }
        }
        if let Some(ticket) = reflection.ticket {
            self.sessions.replied(ticket, now);
        }
    }

    /// Records the NIC's timestamp of a request. True if it will improve the next Follow-Up
    /// Telemetry TLV, provided that the same NIC stamps the reply.
    pub fn arrived_at_nic(&mut self, reflection: &Reflection, t2: WallTime, nic: NicTime) -> bool {
        let ticket = reflection.ticket.filter(|_| reflection.follow_up.is_some());
        ticket
            .inspect(|&ticket| self.sessions.arrived_at_nic(ticket, t2, nic))
            .is_some()
    }

    /// Records when a reply really left, for the next Follow-Up Telemetry TLV.
    pub fn departed(&mut self, token: u64, left: Departure) -> Option<&ReflectorSession> {
        let (slot, sequence) = ((token >> 32) as u32, token as u32);
        match left {
            Departure::Driver(left) => self.sessions.replied(Ticket { slot, sequence }, left),
            Departure::Nic(left) => self.sessions.left_nic(Ticket { slot, sequence }, left),
        }
        self.sessions.of_slot(slot)
    }

    /// Uses up a number for a request that arrived and is left unanswered, so that its sender
    /// does not advertise it as loss on the way here.
    pub fn skip(&mut self, request: &Request<'_>, security: Security<'_>) {
        let probe = Packet::read(request.payload, security.layout());
        let key = request.key(&probe, security.layout());
        // The session is looked up first, so that a flood from unknown senders costs no HMAC.
        if self.sessions.knows(&key) && security.verify(request.payload).is_some() {
            self.sessions.skip(&key, probe.sequence.get());
        }
    }

    /// Call it when this host has dropped requests that it should have answered.
    pub fn dropped_requests(&mut self) {
        self.sessions.overflowed();
    }

    /// How often [`Self::dropped_requests`] was called.
    pub fn overflows(&self) -> u32 {
        self.sessions.overflows
    }

    /// For the kernel's reflector, which answers some of the session's requests in this one's
    /// place.
    pub fn session_mut(&mut self, key: &SessionKey) -> Option<&mut ReflectorSession> {
        self.sessions.get_mut(key)
    }

    pub fn set_idle_timeout(&mut self, timeout: IdleTimeout) {
        self.sessions.idle_timeout = timeout;
    }

    /// Forgets senders that have fallen silent.
    pub fn expire(&mut self, now: Monotonic) {
        self.sessions.expire(now);
    }

    pub fn sessions(&self) -> impl Iterator<Item = &ReflectorSession> {
        self.sessions.iter()
    }

    /// The first session at or after `position`, with its own position. This lets a walk through
    /// the sessions be paused and resumed.
    pub fn session_from(&self, position: usize) -> Option<(usize, &ReflectorSession)> {
        self.sessions.first_from(position)
    }

    fn follow_up(
        &self,
        value: &mut [u8],
        ticket: Ticket,
        format: TimestampFormat,
        clock: &ClockState,
    ) {
        if let Ok((telemetry, _)) = FollowUpTelemetry::mut_from_prefix(value)
            && let Some((sequence, left)) = self.sessions.last_reply(ticket)
        {
            telemetry.sequence = sequence.into();
            telemetry.timestamp = WireTime::encode(left, format, clock).0.into();
            telemetry.method = TimestampMethod::SOFTWARE.0;
        }
    }
}
