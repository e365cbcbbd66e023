//! How long an improvement must last before traffic is sent back to the link.
//!
//! A link whose delay is our own traffic's queue looks good whenever it is not used. Each return
//! that proves wrong therefore makes the next wait longer.

use std::time::Duration;

use srpm_protocol::time::Monotonic;

/// In seconds, by the number of returns that did not last.
const HOLDS: [u64; 8] = [5, 10, 40, 160, 640, 2400, 7200, 14_400];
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
        better_since + Duration::from_secs(HOLDS[self.level])
    }

    pub(super) fn is_damped(&self) -> bool {
        self.level > 1
    }

    pub(super) fn rose(&mut self, now: Monotonic) {
        if let Some(fell_at) = self.fell_at.take() {
            let forgiven = now.since(fell_at).as_secs() / FORGIVEN_AFTER.as_secs();
            let level = (self.level + 1).saturating_sub(forgiven as usize);
            self.level = level.min(HOLDS.len() - 1);
        }
    }

    pub(super) fn fell(&mut self, now: Monotonic) {
        self.fell_at.get_or_insert(now);
    }
}
