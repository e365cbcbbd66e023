//! Alternate marking (RFC 9341 §3.1): data is sent in blocks of alternating colour, and a
//! colour's counters are compared while the other is being sent. The block number travels in
//! the queries, so the two ends need no common clock (RFC 9779 §5.5).

use std::time::Duration;

use crate::time::Monotonic;

const SHORTEST_BLOCK: Duration = Duration::from_secs(1);
/// A quarter of the shortest block.
const FOLLOWER_SETTLES: Duration = Duration::from_millis(250);

/// The block that is being sent. Use either [`Self::advance`] or [`Self::follow`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Marker {
    block: u8,
    /// `None` until it is first driven.
    started: Option<Monotonic>,
    /// A follower does not know it.
    length: Option<Duration>,
}

impl Marker {
    /// What data is marked with now: 0 or 1.
    pub fn colour(&self) -> u8 {
        self.block & 1
    }

    /// The block before this one. Its colour is its lowest bit.
    pub fn previous_block(&self) -> u8 {
        self.block.wrapping_sub(1)
    }

    /// Call it at each probe. Returns whether the colour changed.
    pub fn advance(&mut self, now: Monotonic, probe_interval: Duration) -> bool {
        let intervals = (SHORTEST_BLOCK.as_nanos()).div_ceil(probe_interval.as_nanos().max(1));
        let length = probe_interval.saturating_mul(intervals.max(2) as u32);
        self.length = Some(length);
        // Half an interval early, so that jitter does not move the end to another probe.
        let is_over = now.since(*self.started.get_or_insert(now)) >= length - probe_interval / 2;
        is_over && self.start(self.block.wrapping_add(1), now)
    }

    /// Keeps step with a querier whose previous block is `block_of_query`. Returns whether the
    /// colour changed. The querier must name its block in every query, settled or not.
    pub fn follow(&mut self, block_of_query: u8, now: Monotonic) -> bool {
        let ahead = block_of_query.wrapping_sub(self.previous_block()) as i8;
        // Just after a change, an older block is a query that was overtaken. Later, it is a
        // querier that has started again.
        let is_news = ahead > 0 || (ahead < 0 && self.is_settled(now));
        (is_news || self.started.is_none()) && self.start(block_of_query.wrapping_add(1), now)
    }

    /// Whether the previous block's data has all arrived, and the next's is not about to.
    pub fn is_settled(&self, now: Monotonic) -> bool {
        self.started.is_some_and(|started| match self.length {
            Some(length) => (length / 4..=length / 4 * 3).contains(&now.since(started)),
            None => now.since(started) >= FOLLOWER_SETTLES,
        })
    }

    fn start(&mut self, block: u8, now: Monotonic) -> bool {
        let colour = self.colour();
        self.block = block;
        self.started = Some(now);
        self.colour() != colour
    }
}
