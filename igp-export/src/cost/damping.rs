//! How long an improvement must last before traffic is sent back to the link.
//!
//! A link whose delay is our own traffic's queue looks good whenever it is not used. Each return
//! that proves wrong therefore makes the next wait longer.

use std::time::Duration;

use srpm_protocol::time::Monotonic;

/// In seconds, by the number of returns that did not last.
/// One such return may be chance, but two are a pattern.
const HOLDS: [u64; 7] = [5, 10, 120, 480, 1920, 7200, 14_400];
/// Each such span at the lower cost takes one of those returns back.
const FORGIVEN_AFTER: Duration = Duration::from_secs(300);

#[derive(Debug, Default)]
pub(super) struct Damping {
    level: usize,
    /// Unless the cost has risen since.
    fell_at: Option<Monotonic>,
}

impl Damping {
    pub(super) fn hold_ends(&self, better_since: Monotonic) -> Monotonic {
        better_since + Duration::from_secs(HOLDS[self.level_at(better_since)])
    }

    pub(super) fn is_damped(&self, better_since: Monotonic) -> bool {
        self.level_at(better_since) > 1
    }

    pub(super) fn rose(&mut self, now: Monotonic) {
        if self.fell_at.is_some() {
            let level = (self.level + 1).saturating_sub(self.forgiven(now));
            (self.level, self.fell_at) = (level.min(HOLDS.len() - 1), None);
        }
    }

    pub(super) fn fell(&mut self, now: Monotonic) {
        self.fell_at.get_or_insert(now);
    }

    fn level_at(&self, time: Monotonic) -> usize {
        self.level.saturating_sub(self.forgiven(time))
    }

    fn forgiven(&self, time: Monotonic) -> usize {
        let calm = self.fell_at.map_or(Duration::ZERO, |at| time.since(at));
        (calm.as_secs() / FORGIVEN_AFTER.as_secs()) as usize
    }
}
