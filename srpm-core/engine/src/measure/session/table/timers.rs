//! When each session is next visited. Fast sessions have a queue of their own. Otherwise, on an
//! overloaded host, they would wait behind thousands of slow ones that could tolerate the delay.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use srpm_protocol::time::Monotonic;

use super::Slot;

/// The intervals at which the second and the third queue begin.
const SLOWER: [Duration; 2] = [Duration::from_millis(50), Duration::from_millis(500)];
const QUEUES: usize = SLOWER.len() + 1;
/// The limit for each queue. Replies are read between rounds, before they overflow the socket.
const MAX_VISITS_PER_ROUND: usize = 64;

#[derive(Default)]
pub(super) struct Timers([BinaryHeap<Reverse<(Monotonic, Slot)>>; QUEUES]);

/// How many visits each queue has had.
#[derive(Default)]
pub(super) struct Round([usize; QUEUES]);

impl Timers {
    pub(super) fn schedule(&mut self, at: Monotonic, slot: Slot, interval: Duration) {
        let queue = SLOWER.partition_point(|&start| start <= interval);
        self.0[queue].push(Reverse((at, slot)));
    }

    pub(super) fn deadline(&self) -> Option<Monotonic> {
        let firsts = self.0.iter().filter_map(BinaryHeap::peek);
        firsts.map(|&Reverse((at, _))| at).min()
    }

    /// `None` ends the round.
    pub(super) fn next_due(
        &mut self,
        now: Monotonic,
        round: &mut Round,
    ) -> Option<(Monotonic, Slot)> {
        let mut queues = self.0.iter_mut().zip(&mut round.0);
        let (queue, visits) = queues.find(|(queue, visits)| {
            **visits < MAX_VISITS_PER_ROUND && queue.peek().is_some_and(|first| first.0.0 <= now)
        })?;
        *visits += 1;
        Some(queue.pop()?.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FAST: Duration = Duration::from_millis(10);
    const SLOW: Duration = Duration::from_secs(1);

    /// The slots of the next round, after 10,000 sessions and then slot 0 have fallen due.
    fn round_behind(backlog: Duration, last: Duration) -> Vec<Slot> {
        let (mut timers, start) = (Timers::default(), Monotonic::default());
        (1..=10_000).for_each(|slot| timers.schedule(start, slot, backlog));
        timers.schedule(start + SLOW, 0, last);
        timers.schedule(start + 2 * SLOW, 10_001, last);
        assert_eq!(timers.deadline(), Some(start));
        let mut round = Round::default();
        std::iter::from_fn(|| Some(timers.next_due(start + SLOW, &mut round)?.1)).collect()
    }

    #[test]
    fn a_fast_session_does_not_wait_for_a_backlog_of_slow_ones() {
        assert_eq!(round_behind(SLOW, FAST), Vec::from_iter(0..=64));
    }

    #[test]
    fn a_backlog_of_fast_sessions_starves_no_slow_one() {
        assert_eq!(
            round_behind(FAST, SLOW),
            Vec::from_iter((1..=64).chain([0]))
        );
    }
}
