//! When each session is next visited. Fast sessions have a queue of their own. Otherwise, on an
//! overloaded host, they would wait behind thousands of slow ones that could tolerate the delay.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::time::Duration;

use srpm_protocol::time::Monotonic;

use super::Slot;

/// The intervals at which the second and the third queue begin.
const SLOWER: [Duration; 2] = [Duration::from_millis(50), Duration::from_millis(500)];
const QUEUES: usize = SLOWER.len() + 1;
/// The limit for each queue. Replies are read between rounds, before they overflow the socket.
const MAX_VISITS_PER_ROUND: usize = 64;

type Visit = (Monotonic, Slot);

#[derive(Default)]
pub(super) struct Timers([Queue; QUEUES]);

/// Sessions with one interval come back in the order in which they left, so most visits need no
/// sorting. In a heap of 100,000, each would cost several cache misses.
#[derive(Default)]
struct Queue {
    in_order: VecDeque<Visit>,
    others: BinaryHeap<Reverse<Visit>>,
}

impl Queue {
    fn push(&mut self, visit: Visit) {
        // One visit that is far ahead must not send all that follow it to the heap.
        let mut latest = self.in_order.iter().rev();
        if latest.next().is_some_and(|&it| it > visit)
            && latest.next().is_none_or(|&it| it <= visit)
        {
            self.others.extend(self.in_order.pop_back().map(Reverse));
        }
        match self.in_order.back().is_none_or(|&it| it <= visit) {
            true => self.in_order.push_back(visit),
            false => self.others.push(Reverse(visit)),
        }
    }

    fn first(&self) -> Option<Visit> {
        let firsts = [self.in_order.front(), self.others.peek().map(|it| &it.0)];
        firsts.into_iter().flatten().min().copied()
    }

    fn pop(&mut self) -> Option<Visit> {
        match self.first() == self.in_order.front().copied() {
            true => self.in_order.pop_front(),
            false => self.others.pop().map(|it| it.0),
        }
    }
}

/// How many visits each queue has had.
#[derive(Default)]
pub(super) struct Round([usize; QUEUES]);

impl Timers {
    pub(super) fn schedule(&mut self, at: Monotonic, slot: Slot, interval: Duration) {
        let queue = SLOWER.partition_point(|&start| start <= interval);
        self.0[queue].push((at, slot));
    }

    pub(super) fn deadline(&self) -> Option<Monotonic> {
        let firsts = self.0.iter().filter_map(Queue::first);
        firsts.map(|(at, _)| at).min()
    }

    /// The sessions that are likely to be visited next in this round.
    pub(super) fn upcoming(&self, now: Monotonic) -> impl Iterator<Item = Slot> {
        let visits = (self.0.iter())
            .flat_map(move |it| it.in_order.iter().take_while(move |it| it.0 <= now));
        visits.map(|it| it.1)
    }

    /// `None` ends the round.
    pub(super) fn next_due(
        &mut self,
        now: Monotonic,
        round: &mut Round,
    ) -> Option<(Monotonic, Slot)> {
        let mut queues = self.0.iter_mut().zip(&mut round.0);
        let (queue, visits) = queues.find(|(queue, visits)| {
            **visits < MAX_VISITS_PER_ROUND && queue.first().is_some_and(|(at, _)| at <= now)
        })?;
        *visits += 1;
        queue.pop()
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

    proptest::proptest! {
        #[test]
        fn visits_come_out_earliest_first(steps: Vec<Option<(u8, u8)>>) {
            let (mut queue, mut heap) = (Queue::default(), BinaryHeap::new());
            for step in steps {
                match step {
                    Some((seconds, slot)) => {
                        let visit = (Monotonic::default() + u32::from(seconds) * SLOW, slot.into());
                        queue.push(visit);
                        heap.push(Reverse(visit));
                    }
                    None => assert_eq!(queue.pop(), heap.pop().map(|it| it.0)),
                }
            }
        }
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
