//! Detects the second copy of a packet that both a packet socket and a UDP socket receive. For
//! instance, once a VRF's label is popped, the packet reaches that VRF's UDP socket too.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use std::net::SocketAddr;

/// How many packets are remembered at least. A copy follows its original at once, so this is ample.
const GENERATION: usize = 4096;
/// Enough to include the sequence number and the timestamp in both modes of STAMP, and all four
/// timestamps of an RFC 6374 response. Over UDP, only its last two tell it from the next.
const FINGERPRINT_BYTES: usize = 44;

/// The kind of socket that a packet came by.
#[derive(Clone, Copy, Hash)]
pub(super) enum Via {
    Tap,
    Socket,
}

#[derive(Default)]
pub(super) struct Copies {
    hasher: RandomState,
    expected: HashSet<u64>,
    expected_before: HashSet<u64>,
}

impl Copies {
    pub(super) fn expect(&mut self, first: Via, source: SocketAddr, payload: &[u8]) {
        if self.expected.len() >= GENERATION {
            std::mem::swap(&mut self.expected, &mut self.expected_before);
            self.expected.clear();
        }
        self.expected
            .insert(self.fingerprint(first, source, payload));
    }

    pub(super) fn take(&mut self, first: Via, source: SocketAddr, payload: &[u8]) -> bool {
        let fingerprint = self.fingerprint(first, source, payload);
        self.expected.remove(&fingerprint) || self.expected_before.remove(&fingerprint)
    }

    /// True for the first of a packet's two copies, whichever socket is read first.
    pub(super) fn is_first(&mut self, via: Via, source: SocketAddr, payload: &[u8]) -> bool {
        let other = match via {
            Via::Tap => Via::Socket,
            Via::Socket => Via::Tap,
        };
        let is_first = !self.take(other, source, payload);
        if is_first {
            self.expect(via, source, payload);
        }
        is_first
    }

    fn fingerprint(&self, first: Via, source: SocketAddr, payload: &[u8]) -> u64 {
        let start = &payload[..payload.len().min(FINGERPRINT_BYTES)];
        self.hasher
            .hash_one((first, source.ip(), source.port(), start))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn responses_that_are_read_in_batches_each_count_once() {
        // RFC 6374 §3.2: T1 is in the third timestamp, which starts at byte 28.
        let response = |t1: u8| [&[0; 35][..], &[t1], &[0; 8]].concat();
        let (mut copies, source) = (Copies::default(), "192.0.2.1:6635".parse().unwrap());
        let reads = [
            (Via::Tap, 1),
            (Via::Tap, 2),
            (Via::Socket, 1),
            (Via::Socket, 2),
        ];
        let firsts = reads.map(|(via, t1)| copies.is_first(via, source, &response(t1)));
        assert_eq!(firsts, [true, true, false, false]);
    }
}
