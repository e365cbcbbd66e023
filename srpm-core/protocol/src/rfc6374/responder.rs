//! The responder: turns a query into its response (RFC 6374 §4.2.4, §4.3.3).

use std::net::IpAddr;
use std::time::Duration;

use super::code::Code;
use super::message::{self, Kind, Message};
use super::query::{Query, Refusal, ReplyPath};
use super::responder_state::{ResponderSession, ReturnedQueries, SessionKey, SessionTable};
use super::tlv::{self, kind};
use crate::idle::IdleTimeout;
use crate::time::{ClockState, Monotonic, TimestampFormat, WallTime, WireTime};

/// The format that every implementation has (§3.4).
const PREFERRED_FORMAT: TimestampFormat = TimestampFormat::Ptp;

/// All the data ever sent in the colour of block `number`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockCount {
    pub number: u8,
    pub sent: u64,
}

/// What the responder needs to know that is not in the query.
#[derive(Clone, Copy, Debug, Default)]
pub struct Facts {
    /// T2.
    pub arrived: WallTime,
    /// Any number that names the link or path that the query came on.
    pub channel: u64,
    /// [`Query::destination`] is an address of this node.
    pub destination_is_ours: bool,
    /// This node's address, sent if that leaves the response no longer than the query.
    pub source: Option<IpAddr>,
    /// The query came down a tree, so `source` is sent in any case.
    pub is_leaf: bool,
    /// A code to send in place of success. A fault in the query takes precedence over it, unless
    /// this is an administrative block.
    pub code: Option<Code>,
    /// All the data ever received in the colour of [`Query::block`].
    pub block_received: Option<u64>,
    /// The marked data that this node sends on the way back, for a query with a block.
    pub reverse_block: Option<BlockCount>,
    pub minimum_interval: Duration,
}

/// A response that lacks only T3.
#[derive(Clone, Copy, Debug)]
pub struct Reply {
    pub code: Code,
    /// Counter 1 is left for the data plane to write as the response passes.
    pub wants_transmit_counter: bool,
    departure_format: Option<TimestampFormat>,
}

impl Reply {
    /// The format of the response's timestamps, if the session's next query will get a response
    /// that differs only in its timestamps. The kernel can then answer it.
    pub fn repetition(&self, query: &Query<'_>) -> Option<TimestampFormat> {
        self.departure_format
            .filter(|_| query.channel.kind() == Kind::Delay)
    }

    /// Writes T3, if the response has one.
    pub fn finish(&self, now: WallTime, clock: &ClockState, response: &mut [u8]) {
        if let Some(format) = self.departure_format {
            message::write_departure(response, WireTime::encode(now, format, clock));
        }
    }
}

#[derive(Debug, Default)]
pub struct Responder {
    sessions: SessionTable,
    returned: ReturnedQueries,
}

impl Responder {
    /// Replaces `out` with what to send by [`Query::reply_path`]. Call [`Reply::finish`] just
    /// before sending.
    pub fn respond(
        &mut self,
        query: &Query<'_>,
        facts: &Facts,
        now: Monotonic,
        clock: &ClockState,
        out: &mut Vec<u8>,
    ) -> Result<Reply, Refusal> {
        let in_band = !matches!(query.reply_path(), ReplyPath::Udp(_));
        let mut reply = Reply {
            code: verdict(query, facts),
            wants_transmit_counter: false,
            departure_format: None,
        };
        out.clear();
        if in_band {
            out.extend(query.channel.ach());
        }
        if query.tlvs.loopback && reply.code == Code::SUCCESS {
            if self.returned.admit(query, now)? {
                out.extend(query.parsed.whole.unwrap_or_default());
                return Ok(reply);
            }
            reply.code = Code::TEMPORARILY_UNAVAILABLE;
        }
        // A valid query counts as received even if it cannot be served.
        let counts = match query.fault() {
            None => self.sessions.admit(query, facts.channel, now),
            Some(_) => None,
        };
        if reply.code == Code::SUCCESS && query.channel.is_inferred() && counts.is_none() {
            reply.code = Code::TEMPORARILY_UNAVAILABLE;
        }
        // Other queries use the notifications up too. A standby that reads no counters has no
        // reading to drop, and must not be told of this reset when it takes over, days later.
        if reply.code == Code::SUCCESS
            && let Some(session) = self.sessions.get_mut(&SessionKey::of(query, facts.channel))
            && session.take_reset_notification()
            && query.channel.is_direct()
        {
            reply.code = Code::DATA_RESET;
        }
        let asked = &query.parsed.message;
        let kind = query.channel.kind();
        let format = asked.querier_format.format().unwrap_or(PREFERRED_FORMAT);
        let mut response = blank_response(asked, kind, format);
        let succeeded = reply.code == Code::SUCCESS;
        response.code = reply.code.0;

        let reverse_block =
            (query.block().and(facts.reverse_block)).filter(|_| succeeded && in_band);
        if succeeded {
            let (sent, received) = if query.channel.is_direct() {
                let block_received = query.block().and(facts.block_received);
                let sent = reverse_block.map_or(0, |block| block.sent);
                (sent, block_received.unwrap_or(asked.counters[1]))
            } else {
                counts.map_or((0, 0), |counts| (counts.sent, counts.received))
            };
            response.counters[0] = if in_band { sent } else { 0 };
            response.counters[3] = received;
            response.timestamps[3] = WireTime::encode(facts.arrived, format, clock);
            reply.departure_format = (in_band && kind.has_delay()).then_some(format);
            reply.wants_transmit_counter =
                in_band && query.channel.is_direct() && reverse_block.is_none();
        }
        let room = out.len() + query.parsed.whole.map_or(0, <[u8]>::len);
        response.write(kind, out, |out| {
            append_tlvs(query, facts, reverse_block, room, out);
        });
        Ok(reply)
    }

    /// Counts a query that arrived and is left unanswered, so that its querier does not
    /// advertise it as loss on the way here.
    pub fn skip(&mut self, query: &Query<'_>, channel: u64) {
        self.sessions.skip(query, channel);
    }

    /// Call it when this host has dropped queries that it should have answered.
    pub fn dropped_queries(&mut self) {
        self.sessions.overflowed();
    }

    pub fn set_idle_timeout(&mut self, timeout: IdleTimeout) {
        self.sessions.idle_timeout = timeout;
    }

    /// Forgets queriers that have fallen silent.
    pub fn expire(&mut self, now: Monotonic) {
        self.sessions.expire(now);
        self.returned.expire(now);
    }

    /// For the kernel's reflector, which answers some of the session's queries in this one's place.
    pub fn session_mut(&mut self, key: &SessionKey) -> Option<&mut ResponderSession> {
        self.sessions.get_mut(key)
    }

    pub fn sessions(&self) -> impl Iterator<Item = &ResponderSession> {
        self.sessions.iter()
    }
}

fn verdict(query: &Query<'_>, facts: &Facts) -> Code {
    let is_foreign = query.destination().is_some() && !facts.destination_is_ours;
    let too_fast = |millis| millis != 0 && millis < minimum_millis(facts);
    let is_too_fast = query.tlvs.interval_millis.is_some_and(too_fast);
    let lacks_block = query.block().is_some() && facts.block_received.is_none();
    (facts
        .code
        .filter(|&code| code == Code::ADMINISTRATIVE_BLOCK))
    .or(query.fault())
    .or(is_foreign.then_some(Code::INVALID_DESTINATION))
    .or(facts.code)
    .or(is_too_fast.then_some(Code::UNSUPPORTED_INTERVAL))
    .or(lacks_block.then_some(Code::TEMPORARILY_UNAVAILABLE))
    .unwrap_or(Code::SUCCESS)
}

fn minimum_millis(facts: &Facts) -> u32 {
    let millis = facts.minimum_interval.as_nanos().div_ceil(1_000_000);
    u32::try_from(millis).unwrap_or(u32::MAX)
}

/// What a response has even when it has no measurement.
fn blank_response(asked: &Message, kind: Kind, format: TimestampFormat) -> Message {
    let mut timestamps = [WireTime::default(); 4];
    timestamps[if kind.has_delay() { 2 } else { 0 }] = asked.timestamps[0];
    Message {
        version: 0,
        is_response: true,
        by_class: asked.by_class || kind == Kind::Delay,
        responder_format: format.into(),
        preferred_format: PREFERRED_FORMAT.into(),
        timestamps,
        counters: [0, 0, asked.counters[0], 0],
        ..*asked
    }
}

/// The Source Address TLV is left out if it would make `out` longer than `room`.
fn append_tlvs(
    query: &Query<'_>,
    facts: &Facts,
    reverse_block: Option<BlockCount>,
    room: usize,
    out: &mut Vec<u8>,
) {
    if query.tlvs.interval_millis.is_some() {
        tlv::append(
            out,
            kind::QUERY_INTERVAL,
            &minimum_millis(facts).to_be_bytes(),
        );
    }
    if let Some(number) = query.block() {
        tlv::append_block_number(out, number, false);
    }
    if let Some(block) = reverse_block {
        tlv::append_block_number(out, block.number, true);
    }
    for padding in tlv::values(query.parsed.tlvs, kind::COPIED_PADDING) {
        tlv::append(out, kind::COPIED_PADDING, padding);
    }
    if let Some(source) = facts.source {
        let without = out.len();
        tlv::append_address(out, kind::SOURCE_ADDRESS, source);
        if out.len() > room && !facts.is_leaf {
            out.truncate(without);
        }
    }
}
