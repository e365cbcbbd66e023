//! What a stateful reflector remembers of each sender (RFC 8762 §4), in bounded memory.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::num::NonZeroU16;
use std::time::Duration;

use slab::Slab;

use crate::time::{Monotonic, WallTime};

/// Senders beyond this many are answered statelessly.
const MOST_SESSIONS: usize = 65_536;
/// REFWAIT (RFC 5357 §4.2).
const IDLE_LIMIT: Duration = Duration::from_secs(900);
/// With the table full, room for new senders matters more than the state of slow ones.
const IDLE_LIMIT_WHEN_FULL: Duration = Duration::from_secs(30);

/// RFC 8972 §3. The scope of a link-local address is part of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SessionKey {
    pub source: SocketAddr,
    pub destination: SocketAddr,
    pub ssid: u16,
    /// The micro-sessions of a bundle may share all the rest (RFC 9534 §2).
    pub member: Option<NonZeroU16>,
}

#[derive(Clone, Debug)]
pub struct ReflectorSession {
    pub key: SessionKey,
    pub received: u64,
    pub last_seen: Monotonic,
    next_sequence: u32,
    sender_sequence: u32,
    /// The table's count of overflows when this sender was last heard.
    overflows: u64,
    /// The number of the last reply, and when it left.
    last_reply: Option<(u32, WallTime)>,
}

/// One reply of one session.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ticket {
    pub slot: u32,
    pub sequence: u32,
}

#[derive(Debug, Default)]
pub(super) struct SessionTable {
    slots: HashMap<SessionKey, usize>,
    sessions: Slab<ReflectorSession>,
    overflows: u64,
}

impl SessionTable {
    pub(super) fn iter(&self) -> impl Iterator<Item = &ReflectorSession> {
        self.sessions.iter().map(|(_, session)| session)
    }

    /// Counts a request, and numbers its reply. `None` if the table is full.
    pub(super) fn admit(
        &mut self,
        key: SessionKey,
        sender_sequence: u32,
        now: Monotonic,
    ) -> Option<Ticket> {
        let fresh = ReflectorSession {
            key,
            received: 0,
            last_seen: now,
            next_sequence: 0,
            sender_sequence,
            overflows: self.overflows,
            last_reply: None,
        };
        let slot = match self.slots.get(&key) {
            Some(&slot) => slot,
            None if self.sessions.len() >= MOST_SESSIONS => return None,
            None => *(self.slots.entry(key)).or_insert(self.sessions.insert(fresh.clone())),
        };
        let session = &mut self.sessions[slot];
        let ahead = sender_sequence.wrapping_sub(session.sender_sequence) as i32;
        if sender_sequence == 0 && ahead < 0 {
            // The sender has started again (RFC 8762 §4.2.1).
            *session = fresh;
        } else if session.overflows != self.overflows && ahead > 1 {
            // This host may have dropped the requests in between. Leaving their numbers out
            // keeps them from passing for loss on the way here, which gets advertised.
            session.next_sequence = session.next_sequence.wrapping_add(ahead as u32 - 1);
        }
        let sequence = session.next_sequence;
        session.next_sequence = sequence.wrapping_add(1);
        session.sender_sequence = sender_sequence;
        session.overflows = self.overflows;
        session.received += 1;
        session.last_seen = now;
        Some(Ticket {
            slot: slot as u32,
            sequence,
        })
    }

    pub(super) fn knows(&self, key: &SessionKey) -> bool {
        self.slots.contains_key(key)
    }

    pub(super) fn skip(&mut self, key: &SessionKey, sender_sequence: u32) {
        if let Some(&slot) = self.slots.get(key) {
            let session = &mut self.sessions[slot];
            session.next_sequence = session.next_sequence.wrapping_add(1);
            session.sender_sequence = sender_sequence;
        }
    }

    pub(super) fn last_reply(&self, ticket: Ticket) -> Option<(u32, WallTime)> {
        self.sessions.get(ticket.slot as usize)?.last_reply
    }

    pub(super) fn replied(&mut self, ticket: Ticket, left: WallTime) {
        if let Some(session) = self.sessions.get_mut(ticket.slot as usize)
            && session.next_sequence == ticket.sequence.wrapping_add(1)
        {
            session.last_reply = Some((ticket.sequence, left));
        }
    }

    pub(super) fn overflowed(&mut self) {
        self.overflows += 1;
    }

    pub(super) fn expire(&mut self, now: Monotonic) {
        let limit = match self.sessions.len() {
            MOST_SESSIONS.. => IDLE_LIMIT_WHEN_FULL,
            _ => IDLE_LIMIT,
        };
        self.sessions.retain(|_, session| {
            let keep = now.since(session.last_seen) < limit;
            if !keep {
                self.slots.remove(&session.key);
            }
            keep
        });
    }
}
