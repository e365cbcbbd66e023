//! Takes the engine's events to the subscribers. An event only names its session, which is then
//! fetched by a request, within the clients' share of the engine's time.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use prost::Message;
use srpm_view::{Event, EventSender, Request};
use tokio::sync::mpsc;
use tonic::Status;

use super::proto;
use super::subscription::{Kind, Subscription};
use crate::shared::Shared;

const MAX_SUBSCRIBERS: usize = 32;
/// Room for every session of a large router to fail at once. Beyond it events are missed.
const MAX_BACKLOG: usize = 32_768;
const BATCH: usize = 128;

type Sender = mpsc::UnboundedSender<Event>;

/// The subscribers of all sockets.
#[derive(Clone)]
pub(crate) struct Publisher {
    pub(super) shared: Shared,
    sender: Sender,
    /// The engine's copy of `sender`, which lives while anyone subscribes.
    open: Arc<Mutex<EventSender>>,
    subscriptions: Arc<Mutex<Vec<Weak<Subscription>>>>,
}

/// Events flow for as long as it is held.
pub(super) struct Subscriber {
    pub subscription: Arc<Subscription>,
    _events: Arc<Sender>,
}

impl Publisher {
    /// Must be called within a tokio runtime.
    pub(crate) fn start(shared: Shared) -> Self {
        let (sender, events) = mpsc::unbounded_channel();
        let publisher = Self {
            shared,
            sender,
            open: Arc::default(),
            subscriptions: Arc::default(),
        };
        tokio::spawn(publisher.clone().run(events));
        publisher
    }

    pub(super) async fn subscribe(
        &self,
        request: proto::WatchRequest,
    ) -> Result<Subscriber, Status> {
        let subscription = Arc::new(Subscription::new(request, self.shared.budget.clone()));
        {
            let mut all = self.subscriptions();
            if all.len() >= MAX_SUBSCRIBERS {
                let cause = format!("the limit of {MAX_SUBSCRIBERS} subscribers is reached");
                return Err(Status::resource_exhausted(cause));
            }
            all.push(Arc::downgrade(&subscription));
        }
        let events = self.keep_open();
        let sender = Arc::downgrade(&events);
        self.shared
            .caller
            .ask(|reply| Request::Subscribe(sender, reply))
            .await?;
        Ok(Subscriber {
            subscription,
            _events: events,
        })
    }

    fn keep_open(&self) -> Arc<Sender> {
        let mut open = self.open.lock().unwrap_or_else(PoisonError::into_inner);
        let sender = open
            .upgrade()
            .unwrap_or_else(|| Arc::new(self.sender.clone()));
        *open = Arc::downgrade(&sender);
        sender
    }

    fn subscriptions(&self) -> MutexGuard<'_, Vec<Weak<Subscription>>> {
        let mut all = (self.subscriptions.lock()).unwrap_or_else(PoisonError::into_inner);
        all.retain(|subscription| subscription.strong_count() > 0);
        all
    }

    fn interested(&self, event: &Event) -> Vec<Arc<Subscription>> {
        let (all, kind) = (self.subscriptions(), Kind::of(&event.kind));
        let living = all.iter().filter_map(Weak::upgrade);
        living.filter(|it| it.wants(&event.session, kind)).collect()
    }

    async fn run(self, mut events: mpsc::UnboundedReceiver<Event>) {
        let (mut arrived, mut batch) = (Vec::new(), VecDeque::new());
        loop {
            if batch.is_empty() {
                events.recv_many(&mut arrived, BATCH).await;
                batch.extend(arrived.drain(..));
                batch.retain(|event| !self.interested(event).is_empty());
            } else if events.len() > MAX_BACKLOG || self.publish(&mut batch).await.is_none() {
                for event in batch.drain(..) {
                    let (kind, time) = (Kind::of(&event.kind), event.time.into());
                    (self.interested(&event).iter()).for_each(|it| it.miss(kind, time));
                }
            }
        }
    }

    /// Publishes the first events of `batch`, as many as one request has time for.
    async fn publish(&self, batch: &mut VecDeque<Event>) -> Option<()> {
        let names = Vec::from_iter(batch.iter().map(|event| event.session.clone()));
        let views = self
            .shared
            .caller
            .ask(|reply| Request::SessionsNamed(names, reply));
        let views = views.await.ok()?;
        for (event, view) in batch.drain(..views.len()).zip(views) {
            let interested = self.interested(&event);
            let (kind, time) = (Kind::of(&event.kind), event.time.into());
            let gone = || proto::Session {
                name: event.session,
                ..Default::default()
            };
            let message = proto::Event {
                time: Some(time),
                session: Some(view.map_or_else(gone, From::from)),
                kind: Some(event.kind.into()),
            };
            let encoded = message.encode_to_vec();
            (interested.iter()).for_each(|it| it.push(&encoded, kind, time));
        }
        Some(())
    }
}
