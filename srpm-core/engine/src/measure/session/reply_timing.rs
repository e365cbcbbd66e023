//! When a session's replies arrived. Comparing this for two sessions to one far end tells a broken
//! path from a far end that has stopped answering.

use std::time::Duration;

use srpm_protocol::time::Monotonic;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ReplyTiming {
    pub first: Monotonic,
    pub last: Monotonic,
    /// The first reply after the latest gap.
    pub resumed: Option<Monotonic>,
    /// The last reply's, rounded down to whole probe intervals.
    pub round_trip: Duration,
    /// A longer wait for a reply is a gap.
    max_wait: Duration,
}

impl ReplyTiming {
    pub(crate) fn after_reply(
        before: Option<Self>,
        now: Monotonic,
        round_trip: Duration,
        interval: Duration,
        liveness_multiplier: u32,
    ) -> Self {
        // An outage that fails one session makes any other miss at most one probe fewer.
        let probes_missed = liveness_multiplier.saturating_sub(1).clamp(1, 2);
        Self {
            first: before.map_or(now, |before| before.first),
            last: now,
            resumed: before.and_then(|before| before.last_gap(now)),
            round_trip,
            max_wait: interval * probes_missed + interval / 2,
        }
    }

    /// When the latest gap ended, or `now` while it lasts.
    pub(crate) fn last_gap(&self, now: Monotonic) -> Option<Monotonic> {
        match now.since(self.last) > self.max_wait {
            true => Some(now),
            false => self.resumed,
        }
    }

    /// Replies have come without a gap since then, up to `last`.
    pub(crate) fn steady_since(&self) -> Monotonic {
        self.resumed.unwrap_or(self.first)
    }
}
