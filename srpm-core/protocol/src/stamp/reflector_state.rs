//! What a stateful reflector remembers of each sender (RFC 8762 §4), in bounded memory.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::num::NonZeroU16;

use slab::Slab;

use crate::idle::{IdleTimeout, MAX_SESSIONS, shrink_if_sparse};
use crate::time::{Monotonic, Nanos, NicTime, WallTime, WireTime};

/// The longest plausible time between a request and its reply. More means that the NIC's clock was
/// set.
const MAX_RESIDENCE_TIME: Nanos = Nanos::from_seconds(1);

/// A minute, in the units of an NTP timestamp. Both formats have the seconds in their upper half.
const MAX_REORDERING: u64 = 60 << 32;

/// RFC 8972 §3. The scope of a link-local address is part of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SessionKey {
    pub source: SocketAddr,
    pub destination: SocketAddr,
    pub ssid: u16,
    /// Tells apart the micro-sessions of a bundle, which may share all the rest (RFC 9534 §2).
    pub member: Option<NonZeroU16>,
}

#[derive(Clone, Debug)]
pub struct ReflectorSession {
    pub key: SessionKey,
    pub received: u64,
    pub last_seen: Monotonic,
    pub numbering: Numbering,
    /// The number and the T2 of the last request, if a NIC has stamped it.
    nic_arrival: Option<(u32, WallTime, NicTime)>,
    /// The sender's timestamp in the first request that arrived.
    first_sent: WireTime,
}

impl ReflectorSession {
    /// Whether the sender has started again (RFC 8762 §4.2.1). A request numbered 0 may also have
    /// been overtaken or duplicated, which its timestamp shows.
    fn is_restarted_by(&self, sender_sequence: u32, sent: WireTime) -> bool {
        let is_behind = (sender_sequence.wrapping_sub(self.numbering.sender_sequence) as i32) < 0;
        let is_old = sent.0 != 0 && self.first_sent.0.wrapping_sub(sent.0) <= MAX_REORDERING;
        sender_sequence == 0 && is_behind && !is_old
    }
}

/// The state needed to number a session's next reply, here or in the kernel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Numbering {
    pub next_sequence: u32,
    pub sender_sequence: u32,
    /// The reflector's count of overflows when this sender was last heard.
    pub overflows: u32,
    /// The number of the last reply, and when it left.
    pub last_reply: Option<(u32, WallTime)>,
}

/// Identifies one reply of one session.
#[derive(Clone, Copy, Debug)]
pub(super) struct Ticket {
    pub slot: u32,
    pub sequence: u32,
}

#[derive(Debug, Default)]
pub(super) struct SessionTable {
    slots: HashMap<SessionKey, usize>,
    sessions: Slab<ReflectorSession>,
    pub overflows: u32,
    pub idle_timeout: IdleTimeout,
}

impl SessionTable {
    pub(super) fn iter(&self) -> impl Iterator<Item = &ReflectorSession> {
        self.sessions.iter().map(|(_, session)| session)
    }

    pub(super) fn first_from(&self, slot: usize) -> Option<(usize, &ReflectorSession)> {
        (slot..self.sessions.capacity()).find_map(|slot| Some((slot, self.sessions.get(slot)?)))
    }

    /// Counts a request, and numbers its reply. `None` if the table is full.
    pub(super) fn admit(
        &mut self,
        key: SessionKey,
        (sender_sequence, sent): (u32, WireTime),
        now: Monotonic,
    ) -> Option<Ticket> {
        let fresh = ReflectorSession {
            key,
            received: 0,
            last_seen: now,
            nic_arrival: None,
            first_sent: sent,
            numbering: Numbering {
                sender_sequence,
                overflows: self.overflows,
                ..Numbering::default()
            },
        };
        let slot = match self.slots.get(&key) {
            Some(&slot) => slot,
            None if self.sessions.len() >= MAX_SESSIONS => return None,
            None => *(self.slots.entry(key)).or_insert(self.sessions.insert(fresh.clone())),
        };
        let session = &mut self.sessions[slot];
        let ahead = sender_sequence.wrapping_sub(session.numbering.sender_sequence) as i32;
        if session.is_restarted_by(sender_sequence, sent) {
            *session = fresh;
        } else if session.numbering.overflows != self.overflows && ahead > 1 {
            // This host may have dropped the requests in between. Their numbers are skipped, or the
            // sender would advertise them as forward loss.
            session.numbering.next_sequence = session
                .numbering
                .next_sequence
                .wrapping_add(ahead as u32 - 1);
        }
        let sequence = session.numbering.next_sequence;
        session.numbering.next_sequence = sequence.wrapping_add(1);
        session.numbering.sender_sequence = sender_sequence;
        session.numbering.overflows = self.overflows;
        session.received += 1;
        session.last_seen = now;
        Some(Ticket {
            slot: slot as u32,
            sequence,
        })
    }

    pub(super) fn get_mut(&mut self, key: &SessionKey) -> Option<&mut ReflectorSession> {
        self.sessions.get_mut(*self.slots.get(key)?)
    }

    pub(super) fn of_slot(&self, slot: u32) -> Option<&ReflectorSession> {
        self.sessions.get(slot as usize)
    }

    pub(super) fn knows(&self, key: &SessionKey) -> bool {
        self.slots.contains_key(key)
    }

    pub(super) fn skip(&mut self, key: &SessionKey, sender_sequence: u32) {
        if let Some(&slot) = self.slots.get(key) {
            let session = &mut self.sessions[slot];
            session.numbering.next_sequence = session.numbering.next_sequence.wrapping_add(1);
            session.numbering.sender_sequence = sender_sequence;
        }
    }

    pub(super) fn last_reply(&self, ticket: Ticket) -> Option<(u32, WallTime)> {
        self.sessions
            .get(ticket.slot as usize)?
            .numbering
            .last_reply
    }

    pub(super) fn replied(&mut self, ticket: Ticket, left: WallTime) {
        if let Some(session) = self.sessions.get_mut(ticket.slot as usize)
            && session.numbering.next_sequence == ticket.sequence.wrapping_add(1)
        {
            // A more accurate timestamp is taken closer to the wire, so the later one wins.
            let known = session
                .numbering
                .last_reply
                .filter(|it| it.0 == ticket.sequence);
            let left = known.map_or(left, |(_, known)| known.max(left));
            session.numbering.last_reply = Some((ticket.sequence, left));
        }
    }

    pub(super) fn arrived_at_nic(&mut self, ticket: Ticket, t2: WallTime, nic: NicTime) {
        if let Some(session) = self.sessions.get_mut(ticket.slot as usize) {
            session.nic_arrival = Some((ticket.sequence, t2, nic));
        }
    }

    /// Sets T3 to T2 plus the time between the NIC's two timestamps. The sender uses T3 - T2, which
    /// then comes from one clock.
    pub(super) fn left_nic(&mut self, ticket: Ticket, left: NicTime) {
        let arrival = self.of_slot(ticket.slot).and_then(|it| it.nic_arrival);
        if let Some((_, t2, arrived)) = arrival.filter(|it| it.0 == ticket.sequence)
            && let Some(here) = left
                .since(arrived)
                .filter(|&here| here < MAX_RESIDENCE_TIME)
        {
            self.replied(ticket, t2 + here);
        }
    }

    pub(super) fn overflowed(&mut self) {
        self.overflows = self.overflows.wrapping_add(1);
    }

    pub(super) fn expire(&mut self, now: Monotonic) {
        let limit = self.idle_timeout.in_table_of(self.sessions.len());
        self.sessions.retain(|_, session| {
            let keep = now.since(session.last_seen) < limit;
            if !keep {
                self.slots.remove(&session.key);
            }
            keep
        });
        shrink_if_sparse(&mut self.slots);
        // Tickets refer to slots, so no session can move, and only the free slots at the end are
        // released.
        if self.sessions.capacity() > 2 * self.slots.capacity() {
            self.sessions.shrink_to_fit();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key_of(address: SocketAddr) -> SessionKey {
        SessionKey {
            source: address,
            destination: address,
            ssid: 1,
            member: None,
        }
    }

    /// Sent once a second.
    fn request(sequence: u32) -> (u32, WireTime) {
        (sequence, WireTime((1000 + u64::from(sequence)) << 32))
    }

    #[test]
    fn a_first_request_that_is_overtaken_or_duplicated_is_no_restart() {
        let key = key_of("192.0.2.1:862".parse().unwrap());
        let numbers = |requests: &[(u32, WireTime)]| {
            let mut table = SessionTable::default();
            let admit = |&it| table.admit(key, it, Monotonic::default()).unwrap().sequence;
            Vec::from_iter(requests.iter().map(admit))
        };
        assert_eq!(numbers(&[1, 0, 2].map(request)), [0, 1, 2]);
        assert_eq!(numbers(&[0, 1, 0].map(request)), [0, 1, 2]);
        // Later, after a step back of the sender's clock, and from a sender without timestamps.
        for sent in [1002 << 32, 900 << 32, 0] {
            assert_eq!(
                numbers(&[request(0), request(1), (0, WireTime(sent))]),
                [0, 1, 0]
            );
        }
    }

    #[test]
    fn a_full_table_keeps_its_senders_and_soon_forgets_the_idle() {
        let key = |nth: usize| key_of((std::net::Ipv4Addr::from_bits(nth as u32), 862).into());
        let (mut table, start) = (SessionTable::default(), Monotonic::default());
        let admitted =
            (0..140_000).filter(|&nth| table.admit(key(nth), request(0), start).is_some());
        assert_eq!(admitted.count(), 131_072);
        assert!(table.admit(key(0), request(1), start).is_some());
        let later = start + std::time::Duration::from_secs(30);
        table.expire(later);
        assert!(table.slots.capacity() + table.sessions.capacity() < 1000);
        assert!(table.admit(key(140_000), request(0), later).is_some());
    }

    #[test]
    fn a_nic_that_stamps_both_request_and_reply_gives_the_time_between_them() {
        let key = key_of("192.0.2.1:862".parse().unwrap());
        let (wall, nic) = (WallTime::from_unix_nanos, |interface, nanos| NicTime {
            interface,
            nanos,
        });
        for (left, t3) in [
            (nic(2, 90_500), 1500),
            (nic(3, 90_500), 1300),
            (nic(2, 5), 1300),
            (nic(2, 1 << 40), 1300),
        ] {
            let mut table = SessionTable::default();
            let ticket = table.admit(key, request(0), Monotonic::default()).unwrap();
            table.arrived_at_nic(ticket, wall(1000), nic(2, 90_000));
            table.left_nic(ticket, left);
            table.replied(ticket, wall(1300));
            assert_eq!(table.last_reply(ticket), Some((0, wall(t3))), "{left:?}");
        }
    }
}
