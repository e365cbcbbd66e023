//! Takes the task's events to the subscribers. The task only names each event; its session is
//! fetched by a call, within the clients' share of the task's time.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::SystemTime;

use prost::Message;
use tokio::sync::mpsc;
use tonic::Status;

use super::proto;
use super::subscription::{Kind, Subscription};
use crate::api::Caller;
use crate::clients::Budget;
use crate::session::Happening;
use crate::show::Page;
use crate::task::Task;

const MAX_SUBSCRIBERS: usize = 32;
/// Room for every session of a large router to fail at once. Beyond it events are missed.
const MAX_BACKLOG: usize = 32_768;
const BATCH: usize = 128;

struct Event {
    time: SystemTime,
    session: String,
    happening: Happening,
}

type Sender = mpsc::UnboundedSender<Event>;

/// The task's end. It is open while anyone subscribes.
#[derive(Default)]
pub(crate) struct Subscribers(Weak<Sender>);

impl Subscribers {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.strong_count() == 0
    }

    pub(crate) fn tell(&self, session: String, happening: Happening) {
        if let Some(sender) = self.0.upgrade() {
            let _ = sender.send(Event {
                time: SystemTime::now(),
                session,
                happening,
            });
        }
    }

    fn keep_open(&mut self, sender: Sender) -> Arc<Sender> {
        let open = self.0.upgrade().unwrap_or_else(|| Arc::new(sender));
        self.0 = Arc::downgrade(&open);
        open
    }
}

/// The subscribers of all sockets.
#[derive(Clone)]
pub(in crate::api) struct Publisher {
    caller: Caller,
    budget: Budget,
    sender: Sender,
    subscriptions: Arc<Mutex<Vec<Weak<Subscription>>>>,
}

/// Events flow for as long as it is held.
pub(super) struct Subscriber {
    pub subscription: Arc<Subscription>,
    _events: Arc<Sender>,
}

impl Publisher {
    /// Must be called within a tokio runtime.
    pub(in crate::api) fn start(caller: Caller, budget: Budget) -> Self {
        let (sender, events) = mpsc::unbounded_channel();
        let publisher = Self {
            caller,
            budget,
            sender,
            subscriptions: Arc::default(),
        };
        tokio::spawn(publisher.clone().run(events));
        publisher
    }

    pub(super) async fn subscribe(
        &self,
        request: proto::WatchRequest,
    ) -> Result<Subscriber, Status> {
        let subscription = Arc::new(Subscription::new(request, self.budget.clone()));
        {
            let mut all = self.subscriptions();
            if all.len() >= MAX_SUBSCRIBERS {
                let cause = format!("the limit of {MAX_SUBSCRIBERS} subscribers is reached");
                return Err(Status::resource_exhausted(cause));
            }
            all.push(Arc::downgrade(&subscription));
        }
        let sender = self.sender.clone();
        let open = |task: &mut Task| task.subscribers.keep_open(sender);
        Ok(Subscriber {
            subscription,
            _events: self.caller.call(open).await?,
        })
    }

    fn subscriptions(&self) -> MutexGuard<'_, Vec<Weak<Subscription>>> {
        let mut all = (self.subscriptions.lock()).unwrap_or_else(PoisonError::into_inner);
        all.retain(|subscription| subscription.strong_count() > 0);
        all
    }

    fn interested(&self, event: &Event) -> Vec<Arc<Subscription>> {
        let (all, kind) = (self.subscriptions(), Kind::of(&event.happening));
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
                    let (kind, time) = (Kind::of(&event.happening), event.time.into());
                    (self.interested(&event).iter()).for_each(|it| it.miss(kind, time));
                }
            }
        }
    }

    /// As many of the first as one call has time for.
    async fn publish(&self, batch: &mut VecDeque<Event>) -> Option<()> {
        let names = Vec::from_iter(batch.iter().map(|event| event.session.clone()));
        let look_up = move |task: &mut Task| {
            let show = task.show();
            Page::from_iter(names.iter().map(|name| ((), show.session_named(name).ok())))
        };
        let views = self.caller.call(look_up).await.ok()?.items;
        for (event, view) in batch.drain(..views.len()).zip(views) {
            let interested = self.interested(&event);
            let (kind, time) = (Kind::of(&event.happening), event.time.into());
            let gone = || proto::Session {
                name: event.session,
                ..Default::default()
            };
            let message = proto::Event {
                time: Some(time),
                session: Some(view.map_or_else(gone, From::from)),
                kind: Some(event.happening.into()),
            };
            let encoded = message.encode_to_vec();
            (interested.iter()).for_each(|it| it.push(&encoded, kind, time));
        }
        Some(())
    }
}
