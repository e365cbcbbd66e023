//! The Session-Sender: writes probes and reads replies (RFC 8762 §4.2).

use std::num::NonZeroU16;

use zerocopy::{FromBytes, FromZeros, IntoBytes};

use super::error_estimate::ErrorEstimate;
use super::packet::{Packet, SHORTEST_REPLY};
use super::return_path;
use super::tlv::{self, FollowUpTelemetry, kind};
use crate::measure::{Answer, FarEnd, FollowUp};
use crate::time::{ClockState, Nanos, Timestamp, TimestampFormat, WallTime, WireTime};

/// What every probe of a session has in common.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sender {
    pub ssid: NonZeroU16,
    pub format: TimestampFormat,
    /// Ask for the reply over the link that the probe came in on.
    pub reply_on_same_link: bool,
    /// Pad a probe to this many bytes.
    pub size: u16,
}

impl Sender {
    pub fn new(ssid: NonZeroU16) -> Self {
        Self {
            ssid,
            format: TimestampFormat::default(),
            reply_on_same_link: false,
            size: 0,
        }
    }

    /// Replaces `out` with a probe, and returns its timestamp field.
    pub fn probe(
        &self,
        sequence: u32,
        now: WallTime,
        clock: &ClockState,
        out: &mut Vec<u8>,
    ) -> WireTime {
        let timestamp = WireTime::encode(now, self.format, clock);
        let packet = Packet {
            sequence: sequence.into(),
            timestamp: timestamp.0.into(),
            error_estimate: ErrorEstimate::new(clock, self.format),
            ssid: self.ssid.get().into(),
            ..Packet::new_zeroed()
        };
        out.clear();
        out.extend(packet.as_bytes());
        if self.reply_on_same_link {
            return_path::append_same_link(out);
        }
        // It shows whether the reflector is stateful, and carries its kernel's T3.
        tlv::append(out, kind::FOLLOW_UP_TELEMETRY, |out| {
            out.extend(FollowUpTelemetry::new_zeroed().as_bytes());
        });
        if out.len() + tlv::HEADER_LENGTH <= self.size.into() {
            tlv::append(out, kind::EXTRA_PADDING, |out| {
                out.resize(self.size.into(), 0)
            });
        }
        timestamp
    }
}

/// A packet long enough to be a reflector's.
#[derive(Clone, Copy, Debug)]
pub struct Reply<'a> {
    packet: Packet,
    extensions: &'a [u8],
}

impl<'a> Reply<'a> {
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (packet, extensions) = Packet::split(bytes);
        (bytes.len() >= SHORTEST_REPLY).then_some(Self { packet, extensions })
    }

    /// `None` from a reflector that predates RFC 8972.
    pub fn ssid(&self) -> Option<NonZeroU16> {
        NonZeroU16::new(self.packet.ssid.get())
    }

    /// The sequence number and timestamp field of the probe that it answers.
    pub fn probe(&self) -> (u32, WireTime) {
        let packet = &self.packet;
        let echo = WireTime(packet.sender_timestamp.get());
        (packet.sender_sequence.get(), echo)
    }

    pub fn answer(&self, arrived: Timestamp, clock: &ClockState) -> Answer {
        let packet = &self.packet;
        let format = self.format(arrived.time, clock);
        let decode = |field: u64| WireTime(field).decode(format, clock, arrived.time);
        let times = decode(packet.receive_timestamp.get()).zip(decode(packet.timestamp.get()));
        let telemetry = self.tlv(kind::FOLLOW_UP_TELEMETRY);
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
        let (sequence, echo) = self.probe();
        Answer {
            sequence,
            echo,
            arrived,
            far_end: times.map_or(FarEnd::Unreadable, |(received, sent)| FarEnd::Reflected {
                received,
                sent,
            }),
            responder_sequence: Some(packet.sequence.get()),
            // A stateless reflector copies our number and zeroes the telemetry.
            stateful: packet.sequence.get() != sequence
                || matches!(follow_up, FollowUp::Departure { .. }),
            synchronised: packet.error_estimate.synchronised(),
            follow_up,
        }
    }

    fn tlv(&self, wanted: u8) -> Option<&'a [u8]> {
        tlv::understood(self.extensions).find_map(|(kind, value)| (kind == wanted).then_some(value))
    }

    /// Some reflectors copy the Z flag and write their own format all the same. The two epochs
    /// are 70 years apart, so a reading within a day of ours gives the format away.
    fn format(&self, now: WallTime, clock: &ClockState) -> TimestampFormat {
        let whole_seconds = WireTime(self.packet.receive_timestamp.get() >> 32 << 32);
        let is_today = |format: &TimestampFormat| {
            let time = whole_seconds.decode(*format, clock, now);
            time.is_some_and(|time| (time - now).abs() < Nanos::from_seconds(86_400))
        };
        [TimestampFormat::Ntp, TimestampFormat::Ptp]
            .into_iter()
            .find(is_today)
            .unwrap_or(self.packet.error_estimate.format())
    }
}
