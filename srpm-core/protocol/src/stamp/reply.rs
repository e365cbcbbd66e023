//! What a Session-Sender learns from a reply, or from its own probe come back.

use std::num::NonZeroU16;

use zerocopy::FromBytes;

use super::access_report::AccessState;
use super::location::Location;
use super::micro_session::MicroSession;
use super::packet::{Layout, MIN_REPLY_LENGTH, Packet};
use super::security::Security;
use super::sender::{Mode, Sender, Stamping};
use super::telemetry::{ClassOfService, DirectCounters, FollowUpTelemetry, TimestampInformation};
use super::tlv::{self, flag, kind};
use crate::measure::{Answer, FarEnd, FollowUp};
use crate::time::{ClockState, Timestamp, WireTime};

/// The SSID that a packet would have in each mode, unverified. It finds the session, which knows
/// the mode. Both are `None` from a reflector that predates RFC 8972.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ssids {
    pub open: Option<NonZeroU16>,
    pub authenticated: Option<NonZeroU16>,
}

impl Ssids {
    pub fn of(bytes: &[u8]) -> Self {
        let ssid = |layout| NonZeroU16::new(Packet::read(bytes, layout).ssid.get());
        let is_long = bytes.len() >= Layout::Authenticated.length();
        Self {
            open: ssid(Layout::Open),
            authenticated: ssid(Layout::Authenticated).filter(|_| is_long),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BadReply {
    TooShort,
    /// The session is authenticated, and no key verifies the base packet.
    Unauthenticated,
}

#[derive(Clone, Copy, Debug)]
pub struct Reply {
    pub answer: Answer,
    pub counters: Option<DirectCounters>,
    /// Whether the reflector honoured the requested return path. `None` if none was requested.
    pub return_path_obeyed: Option<bool>,
    /// Whether the reflector confirms being the destination node. `None` if none was named.
    pub destination_obeyed: Option<bool>,
    /// For [`MicroSession::confirm`]. `None` unless the reflector processed the TLV.
    pub micro_session: Option<MicroSession>,
    /// What the reflector reported in this reply.
    pub told: ReflectorInfo,
}

/// What a reply reports beside its timestamps, mostly in its TLVs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ReflectorInfo {
    pub location: Option<Location>,
    pub timestamp_information: Option<TimestampInformation>,
    pub class_of_service: Option<ClassOfService>,
    /// This reply or an earlier one has acknowledged the Access Report.
    pub access_report_acknowledged: bool,
    /// The TTL with which the probe arrived.
    pub sender_ttl: Option<u8>,
    /// The TLVs failed their HMAC at either end, so none was used.
    pub integrity_failed: bool,
}

impl Reply {
    /// How far the reflector says that its clock may be off (RFC 8762 §4.2.1). Call it only for a
    /// reply that [`Sender::read`] has accepted.
    pub fn clock_error(bytes: &[u8], security: Security<'_>) -> std::time::Duration {
        Packet::read(bytes, security.layout())
            .error_estimate
            .error()
    }
    /// The sequence number and timestamp field that an unauthenticated reply echoes, to find the
    /// session of one that has no SSID.
    pub fn echoed_probe(bytes: &[u8]) -> Option<(u32, WireTime)> {
        let packet = Packet::read(bytes, Layout::Open);
        let echo = WireTime(packet.sender_timestamp.get());
        (bytes.len() >= MIN_REPLY_LENGTH).then_some((packet.sender_sequence.get(), echo))
    }
}

impl Sender {
    /// Verifies and reads what came back for one of this session's probes.
    pub fn read(
        &mut self,
        bytes: &[u8],
        arrived: Timestamp,
        clock: &ClockState,
        security: Security<'_>,
    ) -> Result<Reply, BadReply> {
        if bytes.len() < MIN_REPLY_LENGTH {
            return Err(BadReply::TooShort);
        }
        if let Mode::Loopback(stamping) = self.mode {
            return looped(bytes, stamping, arrived, clock, security);
        }
        let verified = security.verify(bytes).ok_or(BadReply::Unauthenticated)?;
        let packet = Packet::read(bytes, security.layout());
        let has_tlvs = self.mode == Mode::Stamp;
        let is_flagged = tlv::walk(verified.tlvs).any(|t| t.flags & flag::INTEGRITY_FAILED != 0);
        let integrity_failed = has_tlvs && (verified.tlvs_failed || is_flagged);
        let tlvs = if has_tlvs && !integrity_failed {
            verified.tlvs
        } else {
            &[]
        };
        let find = |wanted| {
            tlv::understood(tlvs)
                .find(|tlv| tlv.0 == wanted)
                .map(|tlv| tlv.1)
        };
        let honoured = |asked: bool, kind| (has_tlvs && asked).then(|| find(kind).is_some());

        if let (Some(reporter), Some(value)) = (&mut self.access_report, find(kind::ACCESS_REPORT))
        {
            reporter.reflected(value);
        }
        Ok(Reply {
            answer: answer(&packet, find(kind::FOLLOW_UP_TELEMETRY), arrived, clock),
            counters: find(kind::DIRECT_MEASUREMENT).and_then(DirectCounters::read),
            return_path_obeyed: honoured(self.return_path.is_special(), kind::RETURN_PATH),
            destination_obeyed: honoured(
                self.destination_node.is_some(),
                kind::DESTINATION_NODE_ADDRESS,
            ),
            micro_session: find(kind::MICRO_SESSION_ID).and_then(MicroSession::read),
            told: ReflectorInfo {
                location: find(kind::LOCATION).and_then(Location::read),
                timestamp_information: find(kind::TIMESTAMP_INFORMATION)
                    .and_then(TimestampInformation::read),
                class_of_service: find(kind::CLASS_OF_SERVICE).and_then(ClassOfService::read),
                access_report_acknowledged: (self.access_report)
                    .is_some_and(|reporter| reporter.state() == AccessState::Acknowledged),
                sender_ttl: Some(packet.sender_ttl).filter(|&ttl| ttl != 0),
                integrity_failed,
            },
        })
    }
}

fn answer(
    packet: &Packet,
    telemetry: Option<&[u8]>,
    arrived: Timestamp,
    clock: &ClockState,
) -> Answer {
    let t2 = WireTime(packet.receive_timestamp.get());
    let format = t2.apparent_format(packet.error_estimate.format(), clock, arrived.time);
    let decode = |field: u64| WireTime(field).decode(format, clock, arrived.time);
    let times = decode(packet.receive_timestamp.get()).zip(decode(packet.timestamp.get()));
    let follow_up = match telemetry.and_then(|v| FollowUpTelemetry::read_from_bytes(v).ok()) {
        None => FollowUp::Never,
        Some(telemetry) => match decode(telemetry.timestamp.get()) {
            None => FollowUp::NotYet,
            Some(sent) => FollowUp::Departure {
                responder_sequence: telemetry.sequence.get(),
                sent,
            },
        },
    };
    Answer {
        sequence: packet.sender_sequence.get(),
        echo: WireTime(packet.sender_timestamp.get()),
        arrived,
        far_end: times.map_or(FarEnd::Unreadable, |(received, sent)| FarEnd::Reflected {
            received,
            sent,
        }),
        responder_sequence: Some(packet.sequence.get()),
        // A stateless reflector copies our number and zeroes the telemetry.
        stateful: packet.sequence != packet.sender_sequence
            || matches!(follow_up, FollowUp::Departure { .. }),
        synchronised: packet.error_estimate.synchronised(),
        follow_up,
    }
}

fn looped(
    bytes: &[u8],
    stamping: Option<Stamping>,
    arrived: Timestamp,
    clock: &ClockState,
    security: Security<'_>,
) -> Result<Reply, BadReply> {
    let layout = security.layout();
    let field = stamping.and_then(|stamping| stamping.field(layout));
    // The router that writes T2 has no key, so the HMAC covers the probe as it was sent.
    let mut as_sent = [0; Layout::Authenticated.length()];
    let as_sent = &mut as_sent[..layout.length()];
    as_sent.copy_from_slice(bytes.get(..layout.length()).ok_or(BadReply::TooShort)?);
    if let Some(t2) = field.clone().and_then(|field| as_sent.get_mut(field)) {
        t2.fill(0);
    }
    security.verify(as_sent).ok_or(BadReply::Unauthenticated)?;

    let passed = stamping.zip(field).and_then(|(stamping, field)| {
        let t2 = WireTime(u64::from_be_bytes(bytes.get(field)?.try_into().ok()?));
        let format = t2.apparent_format(stamping.format, clock, arrived.time);
        t2.decode(format, clock, arrived.time)
    });
    let packet = Packet::read(as_sent, layout);
    Ok(Reply {
        answer: Answer {
            sequence: packet.sequence.get(),
            echo: WireTime(packet.timestamp.get()),
            arrived,
            far_end: passed.map_or(FarEnd::Looped, FarEnd::LoopedVia),
            responder_sequence: None,
            stateful: false,
            synchronised: false,
            follow_up: FollowUp::Never,
        },
        counters: None,
        return_path_obeyed: None,
        destination_obeyed: None,
        micro_session: None,
        told: ReflectorInfo::default(),
    })
}
