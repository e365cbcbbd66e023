//! The querier: writes a session's queries and reads their responses (RFC 6374 §4).

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use super::code::{Code, request};
use super::message::{ChannelType, Kind, Message, SessionId};
use super::response::{BadResponse, Contents, Measurement, Report, Response};
use super::tlv::{self, kind};
use crate::measure::Width;
use crate::mpls::Labels;
use crate::time::{ClockState, Nanos, Timestamp, TimestampFormat, WallTime, WireTime};

/// Caps the interval that a responder can impose at the longest that an operator can configure.
const MAX_INTERVAL: Duration = Duration::from_secs(3600);
/// A response over UDP has no channel type. So the lowest bit of the query's timestamp, worth a
/// nanosecond at most, records whether the query was direct.
const DIRECT_BIT: u64 = 1;

/// How the response comes back (RFC 9779 §4.2).
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Return {
    /// Under these labels. If there are none, on the query's link or the responder's reverse path.
    InBand(Labels),
    Udp(SocketAddr),
    /// The query's own label stack brings it back.
    Loopback,
}

/// What every query of a session has in common.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct QuerierSettings {
    pub session: SessionId,
    pub kind: Kind,
    pub return_by: Return,
    pub source: Option<IpAddr>,
    pub destination: Option<IpAddr>,
    /// The format to start with.
    pub format: TimestampFormat,
    pub dscp: u8,
    pub width: Width,
    /// Direct loss counts octets. Inferred loss always counts packets.
    pub octets: bool,
    /// Count only the traffic class of `dscp`.
    pub by_class: bool,
    /// Pad a query, with its ACH, to this many bytes.
    pub size: u16,
    /// The interval wanted. The responder may need a longer one.
    pub interval: Duration,
}

impl QuerierSettings {
    pub fn new(session: SessionId, kind: Kind, interval: Duration) -> Self {
        Self {
            session,
            kind,
            return_by: Return::InBand(Labels::default()),
            source: None,
            destination: None,
            format: TimestampFormat::Ptp,
            dscp: 0,
            width: Width::Bits64,
            octets: false,
            by_class: false,
            size: 0,
            interval,
        }
    }
}

/// What a query has in Counter 1. A delay message has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Count {
    /// The session's own queries.
    Inferred { sent_before: u32 },
    /// Data. The field is left zero, for the data plane to write as the query passes.
    Direct,
    /// All the data ever sent in the colour of block `number` (RFC 9779 §5.5).
    Block { number: u8, sent: u64 },
}

/// Where the Session Query Interval procedure stands (§3.5.4).
#[derive(Clone, Copy, Debug)]
enum Pace {
    Asking,
    /// The TLV stays in every query, so that a response has room to report a change.
    Agreed(Duration),
    Unsupported,
}

#[derive(Clone, Debug)]
pub struct Querier {
    settings: QuerierSettings,
    format: TimestampFormat,
    pace: Pace,
    last_query: WallTime,
    /// The caller's count of queries, extended beyond 32 bits.
    queries: u64,
    /// The responder's count includes direct queries, whose responses do not carry that count. They
    /// are subtracted from it, or they would look like responses lost on the way back.
    direct_responses: u32,
}

impl Querier {
    pub fn new(settings: QuerierSettings) -> Self {
        Self {
            format: settings.format,
            settings,
            pace: Pace::Asking,
            last_query: WallTime::default(),
            queries: 0,
            direct_responses: 0,
        }
    }

    pub fn settings(&self) -> &QuerierSettings {
        &self.settings
    }

    /// The interval wanted, or the responder's minimum if that is longer.
    pub fn interval(&self) -> Duration {
        match self.pace {
            Pace::Agreed(interval) => interval,
            Pace::Asking | Pace::Unsupported => self.settings.interval,
        }
    }

    /// Replaces `out` with a query, and returns the timestamp field that identifies it.
    pub fn query(
        &mut self,
        count: Count,
        now: WallTime,
        clock: &ClockState,
        out: &mut Vec<u8>,
    ) -> WireTime {
        let direct = !matches!(count, Count::Inferred { .. });
        let channel = ChannelType::new(self.settings.kind, direct);
        let time = WireTime::encode(self.distinct(now), self.format, clock);
        let echo = WireTime(time.0 & !DIRECT_BIT | u64::from(channel.is_direct()));
        let (sent, block) = match count {
            Count::Inferred { sent_before } => (self.widen(sent_before), None),
            Count::Direct => (0, None),
            Count::Block { number, sent } => (sent, channel.is_direct().then_some(number)),
        };
        let settings = &self.settings;
        let mut message = Message {
            is_response: settings.return_by == Return::Loopback,
            by_class: settings.by_class || settings.kind == Kind::Delay,
            code: match settings.return_by {
                Return::Udp(_) => request::OUT_OF_BAND,
                Return::InBand(_) | Return::Loopback => request::IN_BAND,
            },
            width: settings.width,
            octets: settings.octets && direct,
            querier_format: self.format.into(),
            session: settings.session,
            dscp: settings.dscp,
            ..Message::default()
        };
        message.timestamps[0] = echo;
        message.counters[0] = sent;
        out.clear();
        out.extend(channel.ach());
        message.write(settings.kind, out, |out| self.append_tlvs(block, out));
        echo
    }

    /// `None` if the response is malformed, or is not what this session asks for. Only one whose
    /// timestamp `was_sent` can change the interval or the format.
    pub fn read(
        &mut self,
        response: &Response<'_>,
        arrived: Timestamp,
        clock: &ClockState,
        was_sent: impl FnOnce(WireTime) -> bool,
    ) -> Option<Report> {
        self.try_read(response, arrived, clock, was_sent).ok()
    }

    /// As [`Self::read`], with the reason if there is no report.
    pub fn try_read(
        &mut self,
        response: &Response<'_>,
        arrived: Timestamp,
        clock: &ClockState,
        was_sent: impl FnOnce(WireTime) -> bool,
    ) -> Result<Report, BadResponse> {
        let contents = response.contents(self.settings.kind)?;
        let expected = match self.settings.return_by {
            Return::Loopback => contents.is_looped(),
            Return::Udp(_) => !contents.is_looped(),
            // RFC 7876 §4.4.
            Return::InBand(_) => !contents.is_looped() && contents.channel.is_some(),
        };
        if !expected || response.session() != self.settings.session {
            return Err(BadResponse::Unexpected);
        }
        let echo = contents.echo();
        let was_sent = was_sent(echo);
        if was_sent {
            self.negotiate(&contents);
        }
        Ok(Report {
            echo,
            source: contents.tlvs.source.filter(|_| !contents.is_looped()),
            outcome: match contents.code() {
                Code::SUCCESS => Ok(self.measure(&contents, was_sent, arrived, clock)),
                other => Err(other),
            },
        })
    }

    fn measure(
        &mut self,
        contents: &Contents,
        was_sent: bool,
        arrived: Timestamp,
        clock: &ClockState,
    ) -> Measurement {
        let was_direct = contents.echo().0 & DIRECT_BIT != 0;
        let channel =
            (contents.channel).unwrap_or(ChannelType::new(self.settings.kind, was_direct));
        if channel.is_direct() && was_sent {
            self.direct_responses = self.direct_responses.wrapping_add(1);
        }
        contents.measurement(channel, self.direct_responses, arrived, clock)
    }

    fn negotiate(&mut self, contents: &Contents) {
        if contents.is_looped() {
            return;
        }
        if contents.code() == Code::DATA_RESET && matches!(self.pace, Pace::Agreed(_)) {
            // The responder has forgotten the session. Asking again shows it that we know.
            self.pace = Pace::Asking;
        } else if let Some(millis) = contents.tlvs.interval_millis {
            let minimum = Duration::from_millis(millis.into()).min(MAX_INTERVAL);
            self.pace = Pace::Agreed(minimum.max(self.settings.interval));
        } else if contents.code() == Code::UNSUPPORTED_MANDATORY_TLV {
            // The session can do without the interval TLV, which the responder may not know.
            self.pace = Pace::Unsupported;
        }
        // A responder that cannot write our format says which it would like (§4.3.5).
        let message = &contents.message;
        if self.settings.kind.has_delay() && message.responder_format != message.querier_format {
            self.format = message.preferred_format.format().unwrap_or(self.format);
        }
    }

    fn append_tlvs(&self, block: Option<u8>, out: &mut Vec<u8>) {
        let settings = &self.settings;
        let mut padding = kind::COPIED_PADDING;
        match &settings.return_by {
            Return::InBand(labels) if labels.is_empty() => {}
            Return::InBand(labels) => tlv::append_return_path(out, labels, settings.dscp >> 3),
            Return::Loopback => tlv::append(out, kind::LOOPBACK_REQUEST, &[]),
            Return::Udp(target) => {
                tlv::append_udp_return(out, *target);
                padding = kind::DROPPED_PADDING;
            }
        }
        if let Some(millis) = self.interval_field() {
            tlv::append(out, kind::QUERY_INTERVAL, &millis.to_be_bytes());
        }
        if let Some(number) = block {
            tlv::append_block_number(out, number, false);
        }
        if let Some(address) = settings.destination {
            tlv::append_address(out, kind::DESTINATION_ADDRESS, address);
        }
        if let Some(address) = settings.source {
            tlv::append_address(out, kind::SOURCE_ADDRESS, address);
        }
        tlv::pad(out, padding, settings.size.into());
    }

    fn interval_field(&self) -> Option<u32> {
        match self.pace {
            _ if self.settings.return_by == Return::Loopback => None,
            Pace::Unsupported => None,
            Pace::Asking => Some(0),
            Pace::Agreed(interval) => Some(interval.as_millis().clamp(1, u32::MAX.into()) as u32),
        }
    }

    /// `now`, nudged past the last query's time if the clock has not moved since.
    fn distinct(&mut self, now: WallTime) -> WallTime {
        let next = self.last_query + Nanos(2);
        let stood_still = (Nanos::ZERO..Nanos::from_millis(1)).contains(&(next - now));
        self.last_query = if stood_still { next } else { now };
        self.last_query
    }

    fn widen(&mut self, sent_before: u32) -> u64 {
        let ahead = sent_before.wrapping_sub(self.queries as u32) as i32;
        let widened = self.queries.checked_add_signed(ahead.into());
        self.queries = widened.unwrap_or(sent_before.into());
        self.queries
    }
}
