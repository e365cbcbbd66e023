//! The Session-Reflector: turns a request into its reply (RFC 8762 §4.3).

use std::net::SocketAddr;

use zerocopy::{FromBytes, FromZeros, IntoBytes};

use super::error_estimate::ErrorEstimate;
use super::packet::{BASE_LENGTH, Packet, SHORTEST_REQUEST};
use super::reflector_state::{ReflectorSession, SessionKey, SessionTable, Ticket};
use super::return_path;
use super::tlv::{self, Cursor, FollowUpTelemetry, Verdict, kind};
use crate::time::{ClockState, Monotonic, Nanos, TimestampFormat, WallTime, WireTime};

/// A UDP datagram for the reflector's port.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub payload: &'a [u8],
    pub source: SocketAddr,
    pub destination: SocketAddr,
    pub ttl: u8,
    /// The sender is on the link that the request came in on.
    pub adjacent: bool,
    /// T2.
    pub arrived: WallTime,
}

impl Request<'_> {
    fn key(&self, probe: &Packet) -> SessionKey {
        let is_stamp = self.payload.len() >= BASE_LENGTH;
        SessionKey {
            source: self.source,
            destination: self.destination,
            ssid: if is_stamp { probe.ssid.get() } else { 0 },
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    TooShort,
    /// Answering a reply would keep two reflectors talking for ever.
    IsReply,
}

/// How the sender wants its reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReplyPath {
    Routed,
    SameLink,
    NoReply,
}

/// A reply that lacks only T3.
#[derive(Clone, Copy, Debug)]
pub struct Reflection {
    pub path: ReplyPath,
    format: TimestampFormat,
    ticket: Option<Ticket>,
    wants_follow_up: bool,
}

impl Reflection {
    /// What to pass to [`Reflector::departed`], if the sender cares when the reply really left.
    pub fn token(&self) -> Option<u64> {
        let ticket = self.ticket.filter(|_| self.wants_follow_up)?;
        Some(u64::from(ticket.slot) << 32 | u64::from(ticket.sequence))
    }
}

#[derive(Debug, Default)]
pub struct Reflector {
    sessions: SessionTable,
}

impl Reflector {
    /// Replaces `reply` with the answer to `request`. Call [`Self::finish`] just before sending.
    pub fn reflect(
        &mut self,
        request: &Request<'_>,
        now: Monotonic,
        clock: &ClockState,
        reply: &mut Vec<u8>,
    ) -> Result<Reflection, Refusal> {
        if request.payload.len() < SHORTEST_REQUEST {
            return Err(Refusal::TooShort);
        }
        let (probe, extensions) = Packet::split(request.payload);
        if is_reply(&probe, request.arrived, clock) {
            return Err(Refusal::IsReply);
        }
        let key = request.key(&probe);
        let ticket = self.sessions.admit(key, probe.sequence.get(), now);
        let format = probe.error_estimate.format();
        let packet = Packet {
            sequence: ticket.map_or(probe.sequence, |ticket| ticket.sequence.into()),
            error_estimate: ErrorEstimate::new(clock, format),
            ssid: key.ssid.into(),
            receive_timestamp: WireTime::encode(request.arrived, format, clock).0.into(),
            sender_sequence: probe.sequence,
            sender_timestamp: probe.timestamp,
            sender_error_estimate: probe.error_estimate,
            sender_ttl: request.ttl,
            ..Packet::new_zeroed()
        };
        reply.clear();
        reply.extend(packet.as_bytes());
        reply.extend(extensions);

        let mut reflection = Reflection {
            path: ReplyPath::Routed,
            format,
            ticket,
            wants_follow_up: false,
        };
        self.reflect_tlvs(request, &mut reply[BASE_LENGTH..], &mut reflection, clock);
        Ok(reflection)
    }

    /// Writes T3.
    pub fn finish(
        &mut self,
        reflection: &Reflection,
        now: WallTime,
        clock: &ClockState,
        reply: &mut [u8],
    ) {
        if let Ok((packet, _)) = Packet::mut_from_prefix(reply) {
            packet.timestamp = WireTime::encode(now, reflection.format, clock).0.into();
        }
        if let Some(ticket) = reflection.ticket {
            self.sessions.replied(ticket, now);
        }
    }

    /// When a reply really left, for the next Follow-Up Telemetry TLV.
    pub fn departed(&mut self, token: u64, left: WallTime) {
        let (slot, sequence) = ((token >> 32) as u32, token as u32);
        self.sessions.replied(Ticket { slot, sequence }, left);
    }

    /// Uses up a number for a request that arrived and is left unanswered, so that its sender
    /// does not advertise it as loss on the way here.
    pub fn skip(&mut self, request: &Request<'_>) {
        let (probe, _) = Packet::split(request.payload);
        self.sessions
            .skip(&request.key(&probe), probe.sequence.get());
    }

    /// This host dropped requests that it should have answered.
    pub fn dropped_requests(&mut self) {
        self.sessions.overflowed();
    }

    /// Forgets senders that have fallen silent.
    pub fn expire(&mut self, now: Monotonic) {
        self.sessions.expire(now);
    }

    pub fn sessions(&self) -> impl Iterator<Item = &ReflectorSession> {
        self.sessions.iter()
    }

    fn reflect_tlvs(
        &self,
        request: &Request<'_>,
        tlvs: &mut [u8],
        reflection: &mut Reflection,
        clock: &ClockState,
    ) {
        let mut has_return_path = false;
        let mut cursor = Cursor::default();
        while let Some(tlv) = cursor.next(tlvs) {
            let verdict = match (tlv.kind, tlv.value.map(|range| &mut tlvs[range])) {
                (_, None) => Verdict::Malformed,
                (kind::EXTRA_PADDING, _) => Verdict::Processed,
                (kind::FOLLOW_UP_TELEMETRY, Some(value)) => {
                    self.follow_up(value, reflection, clock)
                }
                // Only the first counts (RFC 9503 §4).
                (kind::RETURN_PATH, Some(value)) if !has_return_path => {
                    has_return_path = true;
                    match return_path::reflect(value) {
                        Ok(ReplyPath::SameLink) if !request.adjacent => Verdict::Unrecognised,
                        Ok(path) => {
                            reflection.path = path;
                            Verdict::Processed
                        }
                        Err(verdict) => verdict,
                    }
                }
                _ => Verdict::Unrecognised,
            };
            tlvs[tlv.start] = verdict.flags();
            if verdict == Verdict::Malformed {
                return;
            }
        }
    }

    fn follow_up(
        &self,
        value: &mut [u8],
        reflection: &mut Reflection,
        clock: &ClockState,
    ) -> Verdict {
        value.fill(0);
        let Ok(telemetry) = FollowUpTelemetry::mut_from_bytes(value) else {
            return Verdict::Malformed;
        };
        reflection.wants_follow_up = true;
        let last_reply = (reflection.ticket).and_then(|ticket| self.sessions.last_reply(ticket));
        if let Some((sequence, left)) = last_reply {
            telemetry.sequence = sequence.into();
            telemetry.timestamp = WireTime::encode(left, reflection.format, clock).0.into();
            telemetry.method = tlv::SOFTWARE_TIMESTAMP;
        }
        Verdict::Processed
    }
}

/// A request has zeros or arbitrary padding where a reply has timestamps: its own T2, just
/// before its T3, and the echo of a time that this host wrote a moment ago.
fn is_reply(packet: &Packet, now: WallTime, clock: &ClockState) -> bool {
    const MOMENT_SECONDS: u32 = 10;
    let seconds = |field: u64| (field >> 32) as u32;
    let (t2, t3) = (packet.receive_timestamp.get(), packet.timestamp.get());
    let has_own_times = seconds(t2) != 0 && seconds(t3).wrapping_sub(seconds(t2)) < MOMENT_SECONDS;
    let echo = WireTime(packet.sender_timestamp.get());
    let echoes_us = (echo.decode(packet.sender_error_estimate.format(), clock, now))
        .is_some_and(|then| (now - then).abs() < Nanos::from_seconds(MOMENT_SECONDS.into()));
    has_own_times || echoes_us
}
