//! Which packet a transmit timestamp belongs to.
//!
//! The kernel numbers the packets that ask for a timestamp (`SOF_TIMESTAMPING_OPT_ID`). A send
//! that succeeds uses one number. One that fails uses a number or not, by how far it got and by
//! kernel version, so after a failure a packet's number is known only to lie in a range. Then the
//! bytes that come back with a timestamp decide, and the first match makes the count exact again.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hasher};

use crate::IfIndex;

/// A timestamp that comes after this many later sends is ignored.
const MAX_ATTEMPTS: usize = 8192;
/// Long enough to reach past a deep label stack and the IP and UDP headers, into the probe.
const FINGERPRINTED_LEN: usize = 192;
/// How much of a returned packet is searched: the fingerprinted part, and room for headers before
/// it.
pub const SEARCHED_LEN: usize = FINGERPRINTED_LEN + 320;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Fingerprint {
    hash: u64,
    len: u16,
}

impl Fingerprint {
    fn of(payload: &[u8]) -> Self {
        let start = &payload[..payload.len().min(FINGERPRINTED_LEN)];
        let mut hasher = DefaultHasher::new();
        hasher.write(start);
        Self {
            hash: hasher.finish(),
            len: start.len() as u16,
        }
    }

    /// Headers come before the payload and padding may follow, so it could be anywhere.
    fn is_in(self, packet: &[u8]) -> bool {
        self.len == 0
            || packet
                .windows(self.len.into())
                .any(|part| Self::of(part) == self)
    }
}

#[derive(Clone, Copy)]
enum Outcome {
    Waiting(u64),
    Stamped,
    /// A failed send can still be stamped: a veth stamps a packet, and then drops it.
    Failed,
}

struct Attempt {
    outcome: Outcome,
    /// The token again, and the NIC that is still to report.
    awaited_nic: Option<(u64, IfIndex)>,
    /// `None` where the number alone will tell.
    fingerprint: Option<Fingerprint>,
    /// The sends that succeeded before this one, and those that failed.
    sent_before: u64,
    failed_before: u64,
    /// Bounds of the kernel's number. `lowest` never falls from one attempt to the next.
    lowest: u64,
    highest: u64,
}

impl Attempt {
    fn is_complete(&self) -> bool {
        matches!(self.outcome, Outcome::Stamped) && self.awaited_nic.is_none()
    }
}

pub struct TxMatcher {
    attempts: VecDeque<Attempt>,
    /// How many of those have a fingerprint.
    doubtful: usize,
    sent: u64,
    failed: u64,
    /// Bounds of the number that the kernel gives next.
    lowest: u64,
    highest: u64,
}

impl TxMatcher {
    pub fn new() -> Self {
        Self {
            attempts: VecDeque::with_capacity(MAX_ATTEMPTS),
            doubtful: 0,
            sent: 0,
            failed: 0,
            lowest: 0,
            highest: 0,
        }
    }

    /// While this is false, [`Self::claim`] does not look at the packet.
    pub fn needs_packets(&self) -> bool {
        self.doubtful > 0
    }

    pub fn sent(&mut self, payload: &[u8], token: u64) {
        self.record(payload, Outcome::Waiting(token));
        self.sent += 1;
        self.lowest += 1;
    }

    /// Records that this NIC will stamp the packet just sent too.
    pub fn await_nic(&mut self, nic: IfIndex) {
        if let Some(attempt) = self.attempts.back_mut()
            && let Outcome::Waiting(token) = attempt.outcome
        {
            attempt.awaited_nic = Some((token, nic));
        }
    }

    /// As [`Self::claim`], for that second stamp.
    pub fn claim_for_nic(&mut self, id: u32, packet: &[u8]) -> Option<(u64, IfIndex)> {
        let position = self.owner(self.number(id)?, packet)?;
        self.attempts[position].awaited_nic.take()
    }

    pub fn failed(&mut self, payload: &[u8]) {
        self.record(payload, Outcome::Failed);
        self.failed += 1;
    }

    /// Records a failure that came before any driver. Such a packet is never stamped, so it cannot
    /// be confused with a second try that has the same bytes.
    pub fn refused(&mut self) {
        self.failed += 1;
        self.highest += 1;
    }

    fn record(&mut self, payload: &[u8], outcome: Outcome) {
        if self.attempts.len() == MAX_ATTEMPTS {
            self.forget_oldest();
        }
        let is_certain = matches!(outcome, Outcome::Waiting(_)) && self.lowest == self.highest;
        self.doubtful += usize::from(!is_certain);
        self.attempts.push_back(Attempt {
            outcome,
            awaited_nic: None,
            fingerprint: (!is_certain).then(|| Fingerprint::of(payload)),
            sent_before: self.sent,
            failed_before: self.failed,
            lowest: self.lowest,
            highest: self.highest,
        });
        self.highest += 1;
    }

    /// The token of the packet that the kernel numbers `id`. It is returned only once, and only if
    /// the match is unambiguous.
    pub fn claim(&mut self, id: u32, packet: &[u8]) -> Option<u64> {
        let number = self.number(id)?;
        let position = self.owner(number, packet)?;
        let attempt = &mut self.attempts[position];
        let Outcome::Waiting(token) = attempt.outcome else {
            return None;
        };
        attempt.outcome = Outcome::Stamped;
        attempt.highest = number;

        let next = number + (self.sent - attempt.sent_before);
        self.lowest = self.lowest.max(next);
        self.highest = self
            .highest
            .min(next + (self.failed - attempt.failed_before));
        // Nothing more can come for these, and every search is shorter without them.
        while self.attempts.front().is_some_and(Attempt::is_complete) {
            self.forget_oldest();
        }
        Some(token)
    }

    fn forget_oldest(&mut self) {
        let fingerprint = self.attempts.pop_front().and_then(|it| it.fingerprint);
        self.doubtful -= usize::from(fingerprint.is_some());
        // This takes the queue back to the start of its buffer, which is still in the cache.
        if self.attempts.is_empty() {
            self.attempts.clear();
        }
    }

    fn number(&self, id: u32) -> Option<u64> {
        let age = (self.highest as u32).wrapping_sub(id);
        self.highest.checked_sub(age.into())
    }

    fn owner(&self, number: u64, packet: &[u8]) -> Option<usize> {
        let end = self
            .attempts
            .partition_point(|attempt| attempt.lowest <= number);
        let mut owner = None;
        for (position, attempt) in self.attempts.range(..end).enumerate().rev() {
            // Numbers rise, so this also rules out every earlier attempt.
            if attempt.highest < number {
                break;
            }
            let certain = match attempt.outcome {
                Outcome::Waiting(_) => attempt.lowest == attempt.highest,
                Outcome::Stamped if attempt.highest != number => continue,
                Outcome::Stamped => true,
                Outcome::Failed => false,
            };
            if certain {
                return Some(position);
            }
            let is_alike = attempt.fingerprint.is_some_and(|it| it.is_in(packet));
            if is_alike && owner.replace(position).is_some() {
                return None;
            }
        }
        owner
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn looped(payload: &[u8]) -> Vec<u8> {
        [b"headers", payload, b"padding"].concat()
    }

    #[test]
    fn identical_packets_after_a_failure_get_no_stamp_rather_than_a_wrong_one() {
        let mut matcher = TxMatcher::new();
        matcher.failed(b"same");
        matcher.sent(b"same", 1);
        matcher.sent(b"same", 2);
        assert_eq!(matcher.claim(1, &looped(b"same")), None);
    }

    #[test]
    fn a_nics_stamp_counts_once_and_only_where_it_was_asked_for() {
        let mut matcher = TxMatcher::new();
        matcher.sent(b"first", 1);
        matcher.await_nic(IfIndex(4));
        matcher.sent(b"second", 2);
        assert_eq!(matcher.claim(0, b""), Some(1));
        assert_eq!(matcher.claim_for_nic(1, b""), None);
        assert_eq!(matcher.claim_for_nic(0, b""), Some((1, IfIndex(4))));
        assert_eq!(matcher.claim_for_nic(0, b""), None);
    }

    #[test]
    fn one_match_makes_the_count_exact_again() {
        let mut matcher = TxMatcher::new();
        matcher.failed(b"lost");
        matcher.sent(b"first", 1);
        assert_eq!(matcher.claim(1, &looped(b"first")), Some(1));
        matcher.sent(b"second", 2);
        assert_eq!(matcher.claim(2, b"encrypted"), Some(2));
    }

    #[test]
    fn a_stamp_for_a_forgotten_or_unsent_packet_is_ignored() {
        let mut matcher = TxMatcher::new();
        (0..=MAX_ATTEMPTS as u64).for_each(|token| matcher.sent(b"same", token));
        assert_eq!(matcher.claim(0, b"same"), None);
        assert_eq!(matcher.claim(MAX_ATTEMPTS as u32 + 1, b"same"), None);
        assert_eq!(matcher.claim(1, b"same"), Some(1));
    }

    proptest! {
        /// Each send may fail, may then use a number, and is stamped any number of times, at any
        /// later step. The kernel's counter wraps on the way.
        #[test]
        fn each_stamped_packet_is_reported_once_and_no_other(
            sends in prop::collection::vec(
                (any::<bool>(), any::<bool>(), prop::collection::vec(0..20usize, 0..3)),
                1..60,
            ),
        ) {
            let mut matcher = TxMatcher::new();
            let mut counter = u32::MAX - 10;
            (matcher.lowest, matcher.highest) = (counter.into(), counter.into());
            let mut due = vec![Vec::new(); sends.len() + 20];
            let mut unreported = vec![false; sends.len()];
            let payload = |step: usize| format!("<{step}>").into_bytes();
            for step in 0..due.len() {
                if let Some(&(succeeds, numbered, ref delays)) = sends.get(step) {
                    match succeeds {
                        true => matcher.sent(&payload(step), step as u64),
                        false => matcher.failed(&payload(step)),
                    }
                    unreported[step] = succeeds;
                    if succeeds || numbered {
                        delays.iter().for_each(|delay| due[step + delay].push((counter, step)));
                        counter = counter.wrapping_add(1);
                    }
                }
                for &(id, owner) in &due[step] {
                    let expected = std::mem::take(&mut unreported[owner]).then_some(owner as u64);
                    let packet = matcher.needs_packets().then(|| looped(&payload(owner)));
                    prop_assert_eq!(matcher.claim(id, &packet.unwrap_or_default()), expected);
                }
            }
        }
    }
}
