//! Knows the kernel's copy of a packet that came under a VRF's label. Once popped, it looks like
//! any packet from an interface of that VRF.

use std::collections::HashSet;
use std::hash::{BuildHasher, RandomState};
use std::net::SocketAddr;

/// A copy follows its original at once, so this is ample.
const GENERATION: usize = 4096;
/// Reaches the sequence number and the timestamp in both modes of STAMP.
const TELLING_BYTES: usize = 28;

#[derive(Default)]
pub(super) struct Copies {
    hasher: RandomState,
    expected: HashSet<u64>,
    expected_before: HashSet<u64>,
}

impl Copies {
    pub(super) fn expect(&mut self, source: SocketAddr, payload: &[u8]) {
        if self.expected.len() >= GENERATION {
            std::mem::swap(&mut self.expected, &mut self.expected_before);
            self.expected.clear();
        }
        self.expected.insert(self.fingerprint(source, payload));
    }

    pub(super) fn take(&mut self, source: SocketAddr, payload: &[u8]) -> bool {
        let fingerprint = self.fingerprint(source, payload);
        self.expected.remove(&fingerprint) || self.expected_before.remove(&fingerprint)
    }

    fn fingerprint(&self, source: SocketAddr, payload: &[u8]) -> u64 {
        let start = &payload[..payload.len().min(TELLING_BYTES)];
        self.hasher.hash_one((source.ip(), source.port(), start))
    }
}
