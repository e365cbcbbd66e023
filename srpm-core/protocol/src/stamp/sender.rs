//! The Session-Sender's settings, and the probes that follow from them (RFC 8762 §4.2).

use std::net::IpAddr;
use std::num::NonZeroU16;
use std::ops::Range;

use zerocopy::FromZeros;

use super::access_report::AccessReporter;
use super::error_estimate::ErrorEstimate;
use super::location;
use super::micro_session::MicroSession;
use super::packet::{Layout, Packet};
use super::return_path::ReplyPath;
use super::security::{Security, TAG_LENGTH};
use super::telemetry::{ClassOfService, DirectCounters, FollowUpTelemetry, TimestampInformation};
use super::tlv::{self, kind};
use crate::time::{ClockState, Now, TimestampFormat, WireTime};

/// What is at the far end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// A STAMP reflector or receiver. Only this mode sends the TLVs that the settings ask for.
    #[default]
    Stamp,
    /// No SSID, no TLVs and plain padding (RFC 8762 §4.6).
    TwampLight,
    /// A router that forwards the probe back, and may stamp it in passing.
    Loopback(Option<Stamping>),
}

/// Where and how the far end writes T2 (draft-ietf-spring-stamp-srpm-mpls §7.1.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamping {
    /// The offset of T2 in the UDP payload. A probe is padded to reach it.
    pub offset: u16,
    pub format: TimestampFormat,
}

impl Stamping {
    /// Whether T2 falls on unused bytes or on padding. If not, it is never read.
    pub fn fits(self, security: Security<'_>) -> bool {
        self.field(security.layout()).is_some()
    }

    pub(super) fn field(self, layout: Layout) -> Option<Range<usize>> {
        let (start, unused) = (usize::from(self.offset), layout.unused_by_sender());
        let end = start + size_of::<WireTime>();
        let in_base = unused.start <= start && end <= unused.end;
        let in_padding = layout.length() + tlv::HEADER_LENGTH <= start && end <= u16::MAX.into();
        (in_base || in_padding).then_some(start..end)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Padding {
    #[default]
    Zeros,
    PseudoRandom,
}

/// What every probe of a session has in common.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sender {
    pub ssid: NonZeroU16,
    pub format: TimestampFormat,
    pub mode: Mode,
    pub return_path: ReplyPath,
    /// For the labels of `return_path`.
    pub return_traffic_class: u8,
    pub destination_node: Option<IpAddr>,
    pub micro_session: Option<MicroSession>,
    /// Pad a probe to this many bytes. A TLV cannot fill a gap of less than four.
    pub size: u16,
    pub padding: Padding,
    pub location: bool,
    pub timestamp_information: bool,
    /// The DSCP to ask for the reply.
    pub class_of_service: Option<u8>,
    pub access_report: Option<AccessReporter>,
    /// Ask for Follow-Up Telemetry, which shows whether the reflector is stateful and carries its
    /// kernel's T3.
    pub follow_up: bool,
}

impl Sender {
    pub fn new(ssid: NonZeroU16) -> Self {
        Self {
            ssid,
            format: TimestampFormat::default(),
            mode: Mode::default(),
            return_path: ReplyPath::default(),
            return_traffic_class: 0,
            destination_node: None,
            micro_session: None,
            size: 0,
            padding: Padding::default(),
            location: false,
            timestamp_information: false,
            class_of_service: None,
            access_report: None,
            follow_up: true,
        }
    }

    /// Replaces `out` with a probe, and returns its timestamp field. With `data_sent`, which is
    /// S_TxC, the first TLV is Direct Measurement.
    pub fn probe(
        &mut self,
        sequence: u32,
        now: Now,
        clock: &ClockState,
        security: Security<'_>,
        data_sent: Option<u32>,
        out: &mut Vec<u8>,
    ) -> WireTime {
        let (layout, key) = (security.layout(), security.sending_key());
        let timestamp = WireTime::encode(now.wall, self.format, clock);
        let ssid = if self.mode == Mode::TwampLight {
            0
        } else {
            self.ssid.get()
        };
        let packet = Packet {
            sequence: sequence.into(),
            timestamp: timestamp.0.into(),
            error_estimate: ErrorEstimate::new(clock, self.format),
            ssid: ssid.into(),
            ..Packet::new_zeroed()
        };
        packet.start(layout, out);
        if self.mode == Mode::Stamp {
            self.append_tlvs(now, data_sent, out);
        }
        if let (Some(key), length @ 1..) = (key, out.len() - layout.length()) {
            tlv::append_zeros(out, kind::HMAC, TAG_LENGTH);
            key.sign_tlvs(out, layout, length);
        }
        self.pad(layout, timestamp, out);
        if let (Some(key), Layout::Authenticated) = (key, layout) {
            key.sign_base(out);
        }
        timestamp
    }

    fn append_tlvs(&mut self, now: Now, data_sent: Option<u32>, out: &mut Vec<u8>) {
        if let Some(sender_sent) = data_sent {
            let counters = DirectCounters {
                sender_sent,
                ..DirectCounters::default()
            };
            tlv::append(out, kind::DIRECT_MEASUREMENT, |out| {
                out.extend(counters.to_bytes())
            });
        }
        if let Some(address) = self.destination_node {
            tlv::append_address(out, kind::DESTINATION_NODE_ADDRESS, address);
        }
        if let Some(ids) = self.micro_session {
            tlv::append(out, kind::MICRO_SESSION_ID, |out| {
                out.extend(ids.to_bytes())
            });
        }
        self.return_path.append(self.return_traffic_class, out);
        // The remaining TLVs ask for information, so they are useless without a reply.
        if self.return_path == ReplyPath::NoReply {
            return;
        }
        if self.location {
            location::append_query(out);
        }
        if self.timestamp_information {
            tlv::append_zeros(
                out,
                kind::TIMESTAMP_INFORMATION,
                TimestampInformation::LENGTH,
            );
        }
        if let Some(requested_dscp) = self.class_of_service {
            let class = ClassOfService {
                requested_dscp,
                ..ClassOfService::default()
            };
            tlv::append(out, kind::CLASS_OF_SERVICE, |out| {
                out.extend(class.to_bytes())
            });
        }
        let reporter = self.access_report.as_mut();
        if let Some(report) = reporter.and_then(|reporter| reporter.take_due(now.monotonic)) {
            tlv::append(out, kind::ACCESS_REPORT, |out| out.extend(report));
        }
        if self.follow_up {
            tlv::append_zeros(
                out,
                kind::FOLLOW_UP_TELEMETRY,
                size_of::<FollowUpTelemetry>(),
            );
        }
    }

    fn pad(&self, layout: Layout, seed: WireTime, out: &mut Vec<u8>) {
        let t2 = match self.mode {
            Mode::Loopback(Some(stamping)) => stamping.field(layout),
            _ => None,
        };
        let size = usize::from(self.size).max(t2.as_ref().map_or(0, |field| field.end));
        let fill = |out: &mut Vec<u8>| {
            let start = out.len();
            out.resize(size.max(start), 0);
            if self.padding == Padding::PseudoRandom {
                fastrand::Rng::with_seed(seed.0).fill(&mut out[start..]);
            }
        };
        if self.mode == Mode::TwampLight {
            fill(out);
        } else if out.len() + tlv::HEADER_LENGTH <= size {
            tlv::append(out, kind::EXTRA_PADDING, fill);
        }
        // The field is zeroed, so that a probe that nobody stamped can be recognised.
        if let Some(field) = t2.and_then(|field| out.get_mut(field)) {
            field.fill(0);
        }
    }
}
