//! What the responder remembers, in bounded memory: the counts of inferred loss measurement,
//! and the Loopback Requests that it has returned.

use std::collections::HashMap;
use std::net::IpAddr;
use std::time::Duration;

use super::message::{ChannelType, SessionId};
use super::query::{Query, Refusal, ReplyPath};
use crate::idle::{IdleTimeout, MAX_SESSIONS, shrink_if_sparse};
use crate::time::{Monotonic, WireTime};

/// How often a querier is told of a reset, in case responses are lost.
const RESET_NOTIFICATIONS: u8 = 3;
const MAX_RETURNED: usize = 65_536;
/// Longer than any round trip.
const RETURNED_FOR: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SessionKey {
    pub channel: u64,
    pub source: Option<IpAddr>,
    pub session: SessionId,
    /// Without the T flag it is part of the session's identifier. With the flag it selects the
    /// traffic class to count (RFC 6374 §3.1).
    pub dscp: u8,
}

impl SessionKey {
    pub fn of(query: &Query<'_>, channel: u64) -> Self {
        Self {
            channel,
            source: query.source(),
            session: query.session(),
            dscp: query.parsed.message.dscp,
        }
    }
}

/// A session's messages before the present one, in the unit that its query asks for.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Counts {
    pub received: u64,
    pub sent: u64,
}

#[derive(Clone, Debug)]
pub struct ResponderSession {
    pub key: SessionKey,
    /// Queries answered.
    pub received: u64,
    pub last_seen: Monotonic,
    counts: Counts,
    /// What Counter 1 of the next inferred query is if none is lost.
    expected: u32,
    /// The table's count of overflows when this querier was last heard.
    overflows: u64,
    reset_notifications_left: u8,
}

impl ResponderSession {
    /// Whether this query is one of the first since a reset.
    pub(super) fn take_reset_notification(&mut self) -> bool {
        let left = self.reset_notifications_left;
        self.reset_notifications_left = left.saturating_sub(1);
        left > 0
    }

    /// Counts a query, and returns its size in the session's unit.
    fn count(&mut self, query: &Query<'_>) -> u64 {
        let size = match query.parsed.whole {
            Some(whole) if query.channel.is_inferred() && query.parsed.message.octets => {
                whole.len()
            }
            _ => 1,
        };
        self.counts.received = self.counts.received.wrapping_add(size as u64);
        self.expected = (sent_before(query).unwrap_or(self.expected)).wrapping_add(size as u32);
        size as u64
    }
}

fn sent_before(query: &Query<'_>) -> Option<u32> {
    let counter = query.parsed.message.counters[0];
    query.channel.is_inferred().then_some(counter as u32)
}

#[derive(Debug, Default)]
pub(super) struct SessionTable {
    sessions: HashMap<SessionKey, ResponderSession>,
    overflows: u64,
    pub idle_timeout: IdleTimeout,
}

impl SessionTable {
    pub(super) fn iter(&self) -> impl Iterator<Item = &ResponderSession> {
        self.sessions.values()
    }

    /// Counts a query and its response. `None` if the table is full.
    pub(super) fn admit(
        &mut self,
        query: &Query<'_>,
        channel: u64,
        now: Monotonic,
    ) -> Option<Counts> {
        let key = SessionKey::of(query, channel);
        if self.sessions.len() >= MAX_SESSIONS && !self.sessions.contains_key(&key) {
            return None;
        }
        let session = self.sessions.entry(key).or_insert(ResponderSession {
            key,
            received: 0,
            last_seen: now,
            counts: Counts::default(),
            expected: 0,
            overflows: self.overflows,
            reset_notifications_left: RESET_NOTIFICATIONS,
        });
        // Only a querier that has been answered before can have agreed on an interval (§3.5.4). If
        // its session is new here, its last reading is of an earlier run's counters.
        if query.tlvs.interval_millis.is_none_or(|millis| millis == 0) {
            session.reset_notifications_left = 0;
        }
        if let Some(sent_before) = sent_before(query) {
            let missing = sent_before.wrapping_sub(session.expected) as i32;
            if sent_before == 0 && missing < 0 {
                // The querier has started again.
                session.counts = Counts::default();
            } else if session.overflows != self.overflows && missing > 0 {
                // This host may have dropped the queries in between. They are counted as received,
                // or the querier would advertise them as forward loss.
                session.counts.received = session.counts.received.wrapping_add(missing as u64);
            }
            session.overflows = self.overflows;
        }
        let before = session.counts;
        let size = session.count(query);
        if query.reply_path() != ReplyPath::NoReply {
            session.counts.sent = before.sent.wrapping_add(size);
        }
        session.received += 1;
        session.last_seen = now;
        Some(before)
    }

    pub(super) fn get_mut(&mut self, key: &SessionKey) -> Option<&mut ResponderSession> {
        self.sessions.get_mut(key)
    }

    pub(super) fn skip(&mut self, query: &Query<'_>, channel: u64) {
        if let Some(session) = self.sessions.get_mut(&SessionKey::of(query, channel)) {
            session.count(query);
        }
    }

    pub(super) fn overflowed(&mut self) {
        self.overflows += 1;
    }

    pub(super) fn expire(&mut self, now: Monotonic) {
        let limit = self.idle_timeout.in_table_of(self.sessions.len());
        (self.sessions).retain(|_, session| now.since(session.last_seen) < limit);
        shrink_if_sparse(&mut self.sessions);
    }
}

/// A returned Loopback Request is still a query (RFC 6374 §3.5.3), so two responders would pass one
/// back and forth for ever if they did not recognise it.
#[derive(Debug, Default)]
pub(super) struct ReturnedQueries(HashMap<(ChannelType, SessionId, WireTime), Monotonic>);

impl ReturnedQueries {
    /// Whether there is room to remember the query.
    pub(super) fn admit(&mut self, query: &Query<'_>, now: Monotonic) -> Result<bool, Refusal> {
        let departure = query.parsed.message.timestamps[0];
        let key = (query.channel, query.session(), departure);
        match self.0.get(&key) {
            Some(&then) if now.since(then) < RETURNED_FOR => Err(Refusal::AlreadyReturned),
            None if self.0.len() >= MAX_RETURNED => Ok(false),
            _ => {
                self.0.insert(key, now);
                Ok(true)
            }
        }
    }

    pub(super) fn expire(&mut self, now: Monotonic) {
        self.0.retain(|_, then| now.since(*then) < RETURNED_FOR);
        shrink_if_sparse(&mut self.0);
    }
}
