//! The events that wait for one subscriber. Those that do not fit are reported as a count.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use prost::Message;
use prost_types::Timestamp;
use srpm_view::EventKind;
use tokio::sync::Notify;

use super::proto::{self, event};
use crate::clients::{Budget, Evicted, Spool};

const MAX_QUEUED: usize = 16_384;

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Result,
    StateChange,
    Crossing,
    CostChange,
    PathMove,
    Failover,
    Advertisement,
}

const KINDS: usize = 7;

impl Kind {
    pub(super) fn of(kind: &EventKind) -> Self {
        match kind {
            EventKind::WindowClosed => Self::Result,
            EventKind::StateChanged { .. } => Self::StateChange,
            EventKind::Crossed(_) => Self::Crossing,
            EventKind::CostChanged(_) => Self::CostChange,
            EventKind::PathMoved(_) => Self::PathMove,
            EventKind::FailedOver(_) => Self::Failover,
            EventKind::Advertised(_) => Self::Advertisement,
        }
    }
}

pub(super) struct Subscription {
    names: Names,
    /// By kind.
    is_wanted: [bool; KINDS],
    queue: Mutex<Queue>,
    wakeup: Notify,
}

/// In one string, because a set of strings would take twenty times the size of the request.
struct Names {
    text: String,
    /// In the order of the names.
    spans: Vec<Range<u32>>,
}

struct Queue {
    budget: Budget,
    /// Encoded events, each after its length.
    spool: Spool,
    length: usize,
    /// The events in the spool, and those that a `missed` in it stands for.
    spooled: Tally,
    /// The events missed since the last one in the spool.
    missed: Tally,
}

/// A run of events.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// By kind.
    counts: [u64; KINDS],
    from: Timestamp,
    until: Timestamp,
}

impl Subscription {
    pub(super) fn new(request: proto::WatchRequest, budget: Budget) -> Self {
        let kinds = [
            request.results,
            request.state_changes,
            request.threshold_crossings,
            request.cost_changes,
            request.path_moves,
            request.failovers,
            request.advertisements,
        ];
        Self {
            names: Names::new(request.names),
            is_wanted: kinds.map(|is_named| is_named || kinds == [false; KINDS]),
            queue: Mutex::new(Queue {
                spool: budget.spool(),
                budget,
                length: 0,
                spooled: Tally::default(),
                missed: Tally::default(),
            }),
            wakeup: Notify::new(),
        }
    }

    pub(super) fn wants(&self, name: &str, kind: Kind) -> bool {
        self.is_wanted[kind as usize] && self.names.cover(name)
    }

    pub(super) fn push(&self, encoded: &[u8], kind: Kind, time: Timestamp) {
        self.queue().push(encoded, Tally::one(kind, time));
        self.wakeup.notify_one();
    }

    pub(super) fn miss(&self, kind: Kind, time: Timestamp) {
        self.queue().missed.append(Tally::one(kind, time));
        self.wakeup.notify_one();
    }

    pub(super) async fn next(&self) -> proto::Event {
        loop {
            let oldest = self.queue().pop();
            match oldest {
                Some(event) => return event,
                None => self.wakeup.notified().await,
            }
        }
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Names {
    fn new(mut names: Vec<String>) -> Self {
        names.sort_unstable();
        names.dedup();
        let spans = names.iter().scan(0, |end, name| {
            let start = *end;
            *end += name.len() as u32;
            Some(start..*end)
        });
        Self {
            spans: spans.collect(),
            text: names.concat(),
        }
    }

    /// An empty list matches every session.
    fn cover(&self, name: &str) -> bool {
        let name_at = |span: &Range<u32>| &self.text[span.start as usize..span.end as usize];
        self.spans.is_empty() || self.spans.binary_search_by_key(&name, name_at).is_ok()
    }
}

impl Queue {
    fn push(&mut self, encoded: &[u8], event: Tally) {
        if self.length >= MAX_QUEUED {
            return self.missed.append(event);
        }
        if self.spool_after_missed(encoded, event).is_err() {
            self.start_afresh();
            self.missed.append(event);
        }
    }

    fn spool_after_missed(&mut self, encoded: &[u8], event: Tally) -> Result<(), Evicted> {
        if let Some(missed) = self.missed.as_event() {
            self.spool(&missed.encode_to_vec(), self.missed)?;
            self.missed = Tally::default();
        }
        self.spool(encoded, event)
    }

    fn spool(&mut self, encoded: &[u8], events: Tally) -> Result<(), Evicted> {
        self.spool.push(&encoded.len().to_ne_bytes())?;
        self.spool.push(encoded)?;
        self.length += 1;
        self.spooled.append(events);
        Ok(())
    }

    fn pop(&mut self) -> Option<proto::Event> {
        if self.length > 0 {
            match self.unspool() {
                Some(event) => return Some(event),
                None => self.start_afresh(),
            }
        }
        std::mem::take(&mut self.missed).as_event()
    }

    fn unspool(&mut self) -> Option<proto::Event> {
        let length = self.spool.take(size_of::<usize>()).ok()?;
        let length = usize::from_ne_bytes(length.try_into().ok()?);
        let event = proto::Event::decode(&*self.spool.take(length).ok()?).ok()?;
        let one = |kind| Tally::one(kind, Timestamp::default()).counts;
        let counts = match event.kind.as_ref()? {
            event::Kind::Result(_) => one(Kind::Result),
            event::Kind::StateChange(_) => one(Kind::StateChange),
            event::Kind::ThresholdCrossing(_) => one(Kind::Crossing),
            event::Kind::CostChange(_) => one(Kind::CostChange),
            event::Kind::PathMove(_) => one(Kind::PathMove),
            event::Kind::Failover(_) => one(Kind::Failover),
            event::Kind::Advertisement(_) => one(Kind::Advertisement),
            event::Kind::Missed(it) => [
                it.results,
                it.state_changes,
                it.threshold_crossings,
                it.cost_changes,
                it.path_moves,
                it.failovers,
                it.advertisements,
            ],
        };
        self.length -= 1;
        self.spooled.counts = std::array::from_fn(|kind| self.spooled.counts[kind] - counts[kind]);
        self.spooled.from = event.time?;
        Some(event)
    }

    /// After an eviction, every event that was in the spool counts as missed.
    fn start_afresh(&mut self) {
        self.spooled.append(self.missed);
        self.missed = std::mem::take(&mut self.spooled);
        (self.spool, self.length) = (self.budget.spool(), 0);
    }
}

impl Tally {
    fn one(kind: Kind, time: Timestamp) -> Self {
        Self {
            counts: std::array::from_fn(|nth| u64::from(nth == kind as usize)),
            from: time,
            until: time,
        }
    }

    fn is_empty(&self) -> bool {
        self.counts == [0; KINDS]
    }

    fn append(&mut self, later: Self) {
        if self.is_empty() {
            *self = later;
        } else if !later.is_empty() {
            self.counts = std::array::from_fn(|kind| self.counts[kind] + later.counts[kind]);
            self.until = later.until;
        }
    }

    fn as_event(&self) -> Option<proto::Event> {
        let count = |kind: Kind| self.counts[kind as usize];
        (!self.is_empty()).then_some(proto::Event {
            time: Some(self.from),
            session: None,
            kind: Some(event::Kind::Missed(proto::Missed {
                results: count(Kind::Result),
                state_changes: count(Kind::StateChange),
                threshold_crossings: count(Kind::Crossing),
                cost_changes: count(Kind::CostChange),
                path_moves: count(Kind::PathMove),
                failovers: count(Kind::Failover),
                advertisements: count(Kind::Advertisement),
                until: Some(self.until),
            })),
        })
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    fn push(subscription: &Subscription, kind: Kind, seconds: i64) {
        let time = Timestamp { seconds, nanos: 0 };
        let event = proto::Event {
            time: Some(time),
            session: Some(proto::Session {
                name: "n".repeat(64),
                ..Default::default()
            }),
            kind: Some(match kind {
                Kind::Result => event::Kind::Result(Default::default()),
                _ => event::Kind::StateChange(Default::default()),
            }),
        };
        subscription.push(&event.encode_to_vec(), kind, time);
    }

    fn events(subscription: &Subscription) -> impl Iterator<Item = event::Kind> {
        std::iter::from_fn(|| subscription.next().now_or_never()?.kind)
    }

    #[test]
    fn a_subscriber_wants_the_names_and_kinds_that_it_asks_for_or_else_all() {
        let request = proto::WatchRequest {
            names: ["b", "ab", "é", "a", "b"].map(String::from).into(),
            results: true,
            ..Default::default()
        };
        let some = Subscription::new(request, Budget::default());
        let wanted = ["a", "ab", "b", "é", "", "aa", "c"].map(|it| some.wants(it, Kind::Result));
        assert_eq!(wanted, [true, true, true, true, false, false, false]);
        assert!(!some.wants("a", Kind::Crossing));
        let all = Subscription::new(Default::default(), Budget::default());
        assert!(all.wants("c", Kind::Crossing));
    }

    #[test]
    fn a_slow_subscriber_is_told_in_their_place_of_exactly_the_events_that_it_missed() {
        let slow = Subscription::new(Default::default(), Budget::default());
        (0..MAX_QUEUED + 7).for_each(|_| push(&slow, Kind::Result, 1));
        push(&slow, Kind::StateChange, 2);
        assert_eq!(events(&slow).take(MAX_QUEUED).count(), MAX_QUEUED);
        push(&slow, Kind::StateChange, 3);
        let rest = Vec::from_iter(events(&slow));
        let [event::Kind::Missed(missed), event::Kind::StateChange(_)] = &rest[..] else {
            panic!("{rest:?}")
        };
        assert_eq!((missed.results, missed.state_changes), (7, 1));
        assert_eq!(missed.until.unwrap().seconds, 2);
    }

    #[test]
    fn a_stalled_subscriber_pays_for_a_full_budget_and_every_event_is_accounted_for() {
        const EVENTS: u64 = 10_000;
        let budget = Budget::of(256 << 10);
        let [stalled, live] =
            [(); 2].map(|()| Subscription::new(Default::default(), budget.clone()));
        for nth in 1..=EVENTS {
            for subscription in [&stalled, &live] {
                push(subscription, Kind::Result, 1);
            }
            if nth % 100 == 0 {
                let results = events(&live).filter(|it| matches!(it, event::Kind::Result(_)));
                assert_eq!(results.count(), 100);
            }
        }
        let (mut missed, mut received) = (0, 0);
        events(&stalled).for_each(|event| match event {
            event::Kind::Missed(it) => missed += it.results,
            _ => received += 1,
        });
        assert!(missed > 0);
        assert_eq!(missed + received, EVENTS);
    }
}
