//! A packet rate limit.

use std::time::Duration;

use crate::time::Monotonic;

/// How far ahead of its rate a burst may run.
pub const BURST: Duration = Duration::from_millis(250);

/// The generic cell rate algorithm: a token bucket kept as one time.
#[derive(Clone, Copy, Debug)]
pub struct RateLimit {
    spacing: Duration,
    caught_up_at: Monotonic,
}

impl RateLimit {
    pub fn per_second(packets: u32) -> Self {
        Self {
            spacing: Duration::from_secs(1) / packets.max(1),
            caught_up_at: Monotonic::default(),
        }
    }

    pub fn admits(&mut self, now: Monotonic) -> bool {
        let later = self.step(self.caught_up_at, now);
        later.map(|later| self.caught_up_at = later).is_some()
    }

    /// For a limit whose state is kept elsewhere. Returns the new `caught_up_at` if a packet is
    /// admitted, and `None` if not.
    pub fn step(&self, caught_up_at: Monotonic, now: Monotonic) -> Option<Monotonic> {
        (caught_up_at.since(now) <= BURST).then(|| caught_up_at.max(now) + self.spacing)
    }

    pub fn spacing(&self) -> Duration {
        self.spacing
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn admitted(limit: u32, offered: u64) -> usize {
        let mut limit = RateLimit::per_second(limit);
        let times = (0..offered * 10).map(|n| Monotonic::from_nanos(n * 1_000_000_000 / offered));
        times.filter(|&now| limit.admits(now)).count()
    }

    #[test]
    fn ten_seconds_of_flood_get_the_rate_and_one_burst() {
        assert_eq!(admitted(1000, 10_000), 10_250);
    }

    #[test]
    fn traffic_at_the_rate_all_passes() {
        assert_eq!(admitted(1000, 1000), 10_000);
        assert_eq!(admitted(1, 1), 10);
    }
}
