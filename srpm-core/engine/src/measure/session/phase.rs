//! The phase of a session's probes within its interval. Phases are spread evenly and rounded to
//! ticks, so that many sessions share one wake-up and one system call.

use std::time::Duration;

use srpm_protocol::time::Monotonic;

/// A wake-up costs more than a probe, which favours long ticks; but a long tick makes bursts.
const MIN_TICK: Duration = Duration::from_millis(1);
const MAX_TICK: Duration = Duration::from_millis(10);
const TICKS_WANTED: u32 = 100;
/// 2^32 divided by the golden ratio. Any number of such steps is spread evenly over the interval.
const STEP: u32 = 0x9E37_79B9;

/// A fraction of an interval, in units of 2^-32.
#[derive(Clone, Copy, Debug)]
pub(super) struct Phase(u32);

impl Phase {
    pub(super) fn random() -> Self {
        Self(fastrand::u32(..))
    }

    /// Moves on to the phase for one more session.
    pub(super) fn step(&mut self) -> Self {
        self.0 = self.0.wrapping_add(STEP);
        *self
    }

    /// The first time at this phase that is not before `earliest`.
    pub(super) fn next(self, earliest: Monotonic, interval: Duration) -> Monotonic {
        let period = u64::try_from(interval.as_nanos()).map_or(u64::MAX / 2, |nanos| nanos.max(1));
        let length = (interval / TICKS_WANTED).clamp(MIN_TICK, MAX_TICK);
        let ticks = (period / length.as_nanos() as u64).max(1);
        let tick = ((u128::from(self.0) * u128::from(ticks)) >> u32::BITS) as u64;
        let wait = (tick * (period / ticks) + period - earliest.as_nanos() % period) % period;
        earliest + Duration::from_nanos(wait)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    const START: Monotonic = Monotonic::from_nanos(123_456_789_012);

    fn sessions_by_time(sessions: usize, interval: Duration) -> BTreeMap<Monotonic, usize> {
        let (mut phase, mut counts) = (Phase(7), BTreeMap::new());
        for _ in 0..sessions {
            *counts
                .entry(phase.step().next(START, interval))
                .or_default() += 1;
        }
        counts
    }

    #[test]
    fn many_sessions_share_every_tick_evenly() {
        for (sessions, micros, ticks) in [
            (10_000, 1_000_000, 100),
            (10_000, 100_000, 100),
            (100, 3300, 3),
        ] {
            let counts = sessions_by_time(sessions, Duration::from_micros(micros));
            assert_eq!(counts.len(), ticks);
            let is_even = |count: &usize| count.abs_diff(sessions / ticks) <= 3;
            assert!(counts.values().all(is_even), "{counts:?}");
        }
    }

    #[test]
    fn a_few_sessions_keep_apart_however_long_the_interval() {
        let interval = Duration::from_secs(3600);
        let times = Vec::from_iter(sessions_by_time(10, interval).into_keys());
        assert_eq!(times.len(), 10);
        assert!(times[0] >= START && times[9] < START + interval);
        assert!(times.is_sorted_by(|a, b| b.since(*a) > interval / 25));
    }

    #[test]
    fn a_session_in_phase_keeps_its_interval_exactly() {
        let (phase, interval) = (Phase(STEP), Duration::from_nanos(3_333_333));
        let first = phase.next(START, interval);
        assert_eq!(phase.next(first + interval, interval), first + interval);
    }
}
