//! A bounded queue of events for each subscriber. The task never waits for one.

use std::collections::{HashSet, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::SystemTime;

use tokio::sync::Notify;

use super::proto::{self, event::Kind};
use crate::session::Happening;
use crate::show::SessionView;

pub(super) const MOST_SUBSCRIBERS: usize = 32;
/// Room for every session of a large router to fail at once. Subscribers share the events.
const MOST_QUEUED: usize = 16_384;

pub(super) struct Subscription {
    names: HashSet<String>,
    /// Results, state changes and crossings.
    kinds: [bool; 3],
    queue: Mutex<VecDeque<Arc<proto::Event>>>,
    has_news: Notify,
}

impl Subscription {
    pub(super) fn new(request: proto::WatchRequest) -> Arc<Self> {
        let kinds = [
            request.results,
            request.state_changes,
            request.threshold_crossings,
        ];
        Arc::new(Self {
            names: request.names.into_iter().collect(),
            kinds: if kinds == [false; 3] {
                [true; 3]
            } else {
                kinds
            },
            queue: Mutex::default(),
            has_news: Notify::new(),
        })
    }

    pub(super) async fn next(&self) -> proto::Event {
        loop {
            let oldest = self.queue().pop_front();
            match oldest {
                Some(event) => return Arc::unwrap_or_clone(event),
                None => self.has_news.notified().await,
            }
        }
    }

    fn queue(&self) -> MutexGuard<'_, VecDeque<Arc<proto::Event>>> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wants(&self, name: &str, kind: usize) -> bool {
        self.kinds[kind] && (self.names.is_empty() || self.names.contains(name))
    }

    fn push(&self, event: &Arc<proto::Event>, kind: usize) {
        let mut queue = self.queue();
        // Under the lock, or the reader could wake, find nothing yet, and sleep again.
        self.has_news.notify_one();
        if queue.len() < MOST_QUEUED {
            return queue.push_back(event.clone());
        }
        if !queue
            .back()
            .is_some_and(|last| matches!(last.kind, Some(Kind::Missed(_))))
        {
            let kind = Some(Kind::Missed(proto::Missed::default()));
            queue.push_back(Arc::new(proto::Event {
                time: event.time,
                session: None,
                kind,
            }));
        }
        if let Some(Kind::Missed(it)) = queue
            .back_mut()
            .and_then(|it| Arc::make_mut(it).kind.as_mut())
        {
            *[
                &mut it.results,
                &mut it.state_changes,
                &mut it.threshold_crossings,
            ][kind] += 1;
            it.until = event.time;
        }
    }
}

#[derive(Default)]
pub(crate) struct Subscribers(Vec<Weak<Subscription>>);

impl Subscribers {
    /// False if there is no room.
    pub(super) fn add(&mut self, subscription: Weak<Subscription>) -> bool {
        self.forget_gone();
        let has_room = self.0.len() < MOST_SUBSCRIBERS;
        self.0.extend(has_room.then_some(subscription));
        has_room
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn forget_gone(&mut self) {
        self.0.retain(|it| it.strong_count() > 0);
    }

    pub(crate) fn tell(
        &self,
        name: &str,
        happening: Happening,
        session: impl FnOnce() -> Option<SessionView>,
    ) {
        let kind = match happening {
            Happening::WindowClosed => 0,
            Happening::StateChanged { .. } => 1,
            Happening::Crossed(_) => 2,
        };
        let living = self.0.iter().filter_map(Weak::upgrade);
        let mut interested = living.filter(|it| it.wants(name, kind)).peekable();
        if interested.peek().is_none() {
            return;
        }
        let gone = || proto::Session {
            name: name.to_owned(),
            ..Default::default()
        };
        let event = Arc::new(proto::Event {
            time: Some(SystemTime::now().into()),
            session: Some(session().map_or_else(gone, From::from)),
            kind: Some(happening.into()),
        });
        interested.for_each(|subscription| subscription.push(&event, kind));
    }
}

#[cfg(test)]
mod tests {
    use std::pin::pin;
    use std::sync::atomic::{AtomicBool, Ordering};
    use std::task::{Context, Wake, Waker};

    use futures_util::FutureExt;

    use super::*;
    use crate::session::State;

    #[test]
    fn a_slow_subscriber_is_told_in_their_place_of_exactly_the_events_that_it_missed() {
        let names = vec!["watched".to_owned()];
        let slow = Subscription::new(proto::WatchRequest {
            names,
            ..Default::default()
        });
        let mut all = Subscribers::default();
        assert!(all.add(Arc::downgrade(&slow)));
        let failure = Happening::StateChanged {
            previous: State::Active,
            state: State::Failed,
            reason: None,
        };
        for name in ["watched", "other"] {
            (0..MOST_QUEUED + 7).for_each(|_| all.tell(name, Happening::WindowClosed, || None));
            all.tell(name, failure.clone(), || None);
        }
        let mut events = std::iter::from_fn(|| slow.next().now_or_never()?.kind);
        assert_eq!(events.by_ref().take(MOST_QUEUED).count(), MOST_QUEUED);
        all.tell("watched", failure, || None);
        let rest = Vec::from_iter(events);
        let [Kind::Missed(missed), Kind::StateChange(_)] = &rest[..] else {
            panic!("{rest:?}")
        };
        assert_eq!((missed.results, missed.state_changes), (7, 1));
    }

    #[test]
    fn a_reader_that_runs_as_soon_as_it_is_woken_finds_no_empty_queue() {
        struct Reader(Arc<Subscription>, AtomicBool);
        impl Wake for Reader {
            fn wake(self: Arc<Self>) {
                let is_too_early = self.0.queue.try_lock().is_ok_and(|it| it.is_empty());
                self.1.store(!is_too_early, Ordering::Relaxed);
            }
        }
        let subscription = Subscription::new(proto::WatchRequest::default());
        let reader = Arc::new(Reader(subscription.clone(), AtomicBool::new(false)));
        let (waker, mut next) = (Waker::from(reader.clone()), pin!(subscription.next()));
        let polled = next.as_mut().poll(&mut Context::from_waker(&waker));
        assert!(polled.is_pending());
        subscription.push(&Arc::default(), 0);
        assert!(reader.1.load(Ordering::Relaxed));
    }
}
