//! A response, and what it measures (RFC 6374 §4.2.5, §4.3.4).

use std::net::IpAddr;

use super::code::Code;
use super::message::{ChannelType, Kind, Message, SessionId};
use super::tlv::Tlvs;
use crate::measure::{Answer, FarEnd, FollowUp, Reading};
use crate::time::{ClockState, Timestamp, WallTime, WireTime};

/// A message with the R flag, for [`Querier::read`](super::Querier::read).
#[derive(Clone, Copy, Debug)]
pub struct Response<'a> {
    /// `None` over UDP.
    channel: Option<ChannelType>,
    session: SessionId,
    body: &'a [u8],
}

impl<'a> Response<'a> {
    /// What follows the GAL.
    pub fn parse(packet: &'a [u8]) -> Option<Self> {
        let (channel, body) = ChannelType::split(packet)?;
        Self::new(Some(channel), body)
    }

    /// What follows the UDP header.
    pub fn parse_udp(payload: &'a [u8]) -> Option<Self> {
        Self::new(None, payload)
    }

    fn new(channel: Option<ChannelType>, body: &'a [u8]) -> Option<Self> {
        let (session, is_response) = Message::peek(body)?;
        is_response.then_some(Self {
            channel,
            session,
            body,
        })
    }

    pub fn session(&self) -> SessionId {
        self.session
    }

    pub(super) fn contents(&self, kind: Kind) -> Result<Contents, BadResponse> {
        if self.channel.is_some_and(|channel| channel.kind() != kind) {
            return Err(BadResponse::Unexpected);
        }
        let parsed = Message::parse(kind, self.body).ok_or(BadResponse::Malformed)?;
        let contents = Contents {
            channel: self.channel,
            kind,
            message: parsed.message,
            tlvs: Tlvs::parse(parsed.tlvs),
        };
        let is_sound = parsed.message.version == 0
            && parsed.whole.is_some()
            && contents.tlvs.fault != Some(Code::INVALID_MESSAGE);
        // An error is worth showing however little of the rest can be read.
        let is_usable = is_sound || contents.code().is_error();
        is_usable.then_some(contents).ok_or(BadResponse::Malformed)
    }
}

/// Why a response gives no [`Report`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BadResponse {
    /// It is cut short, has another version, or has a faulty TLV.
    Malformed,
    /// It is of another message type or session, or did not come back in the way that was asked.
    Unexpected,
}

/// What a response says.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The timestamp field of the query. Not every responder fills it in for an error.
    pub echo: WireTime,
    /// The responder's Source Address TLV.
    pub source: Option<IpAddr>,
    pub outcome: Result<Measurement, Code>,
}

/// The data of a successful response.
#[derive(Clone, Copy, Debug)]
pub struct Measurement {
    answer: Answer,
    /// Counters 3 and 4 of a direct message.
    pub forward: Option<Reading>,
    /// Counters 1 and 2 of a direct message that came in-band. An end that does not count the
    /// reverse direction leaves them zero. For a block, the caller fills in `received`.
    pub backward: Option<Reading>,
}

impl Measurement {
    /// `sequence` is that of the query which the echo identifies.
    pub fn answer(&self, sequence: u32) -> Answer {
        Answer {
            sequence,
            ..self.answer
        }
    }
}

#[derive(Debug)]
pub(super) struct Contents {
    /// `None` over UDP.
    pub channel: Option<ChannelType>,
    kind: Kind,
    pub message: Message,
    pub tlvs: Tlvs,
}

impl Contents {
    /// It is a query that came back untouched (RFC 9779 §4.2.3).
    pub(super) fn is_looped(&self) -> bool {
        self.tlvs.loopback
    }

    pub(super) fn code(&self) -> Code {
        if self.is_looped() {
            Code::SUCCESS
        } else {
            Code(self.message.code)
        }
    }

    pub(super) fn echo(&self) -> WireTime {
        let [first, _, third, _] = self.message.timestamps;
        let was_moved = self.kind.has_delay() && !self.is_looped();
        if was_moved { third } else { first }
    }

    /// `unnumbered` of the queries that the responder counted were answered without a count.
    pub(super) fn measurement(
        &self,
        channel: ChannelType,
        unnumbered: u32,
        arrived: Timestamp,
        clock: &ClockState,
    ) -> Measurement {
        let message = &self.message;
        let [sent_back, received_back, sent, received] = message.counters;
        let direct = channel.is_direct() && !self.is_looped();
        let inferred = channel.is_inferred() && !self.is_looped() && !message.octets;
        let reading = |sent, received, block| Reading {
            sent,
            received,
            width: message.width,
            block,
        };
        // Our own responder's count is at most what was sent, apart from duplicated or overtaken
        // queries. One that counts separate test messages, or nothing, gives some other number.
        let surplus = (received as u32).wrapping_sub(sent as u32) as i32;
        let counts_queries = received != 0 && u64::try_from(surplus).unwrap_or(0) <= sent;
        Measurement {
            answer: Answer {
                sequence: 0,
                echo: self.echo(),
                arrived,
                far_end: self.far_end(arrived.time, clock),
                responder_sequence: inferred.then_some((received as u32).wrapping_sub(unnumbered)),
                stateful: inferred && counts_queries,
                // RFC 6374 has no way to say so.
                synchronised: false,
                follow_up: FollowUp::Never,
            },
            forward: direct.then(|| reading(sent, received, self.tlvs.forward_block)),
            backward: (direct && self.channel.is_some())
                .then(|| reading(sent_back, received_back, self.tlvs.reverse_block)),
        }
    }

    fn far_end(&self, now: WallTime, clock: &ClockState) -> FarEnd {
        if !self.kind.has_delay() {
            return FarEnd::Absent;
        }
        if self.is_looped() {
            return FarEnd::Looped;
        }
        let [sent, _, _, received] = self.message.timestamps;
        let named = self.message.responder_format.format();
        let format = named.map(|named| received.apparent_format(named, clock, now));
        let decode = |field: WireTime| field.decode(format?, clock, now);
        match (decode(received), decode(sent), self.channel) {
            (Some(received), _, None) => FarEnd::Received(received),
            (Some(received), Some(sent), Some(_)) => FarEnd::Reflected { received, sent },
            _ => FarEnd::Unreadable,
        }
    }
}
