//! Turns the sessions' results into the node's outputs and events.

use std::mem;
use std::sync::Arc;
use std::time::{Duration, UNIX_EPOCH};

use srpm_config::Listeners;
use srpm_plan::labels::Holders;
use srpm_topology::compute::Job;
use srpm_view::{Event, EventKind};

use super::Node;
use crate::decide::{advertising, steering};
use crate::frr::{self, Orders};
use crate::host::Kernel;
use crate::policies::{ComputedList, Steering};
use crate::saved_state::SavedState;

/// Something for the driver to do. Each is the whole state of its kind, never a difference.
#[derive(Debug)]
pub enum Output {
    /// For the modules in zebra and the IGPs.
    Orders(Arc<Orders>),
    /// For pathd.
    Steering(Arc<Vec<Steering>>),
    /// For pathd too.
    ComputedLists(Arc<Vec<ComputedList>>),
    /// To be run on another thread, for [`Node::take_advice`].
    Compute(Job),
    /// For refusing a `psid` line whose label is taken, at the moment that it is typed.
    Holders(Arc<Holders>),
    /// The TCP ports that the API is to serve.
    Listeners(Listeners),
    /// It is time to store [`Node::saved_state`].
    SaveState,
}

/// The last of each output, so that none is repeated.
#[derive(Default)]
pub(super) struct Published {
    orders: Option<Arc<Orders>>,
    steering: Option<Arc<Vec<Steering>>>,
}

impl<K: Kernel> Node<K> {
    /// Call it until it gives `None`: after each step, and before asking for the deadline. It sends events too.
    pub fn next_output(&mut self) -> Option<Output> {
        if self.sessions.take_changes() {
            self.publishing.request(self.now());
        }
        let changes = self.computing.take_changes();
        if changes.sessions {
            self.request_reconciliation();
        }
        let lists = changes.lists.then(|| self.computing.lists().into());
        self.outputs.extend(lists.map(Output::ComputedLists));
        (self.outputs).extend(self.computing.next_job(&self.graph).map(Output::Compute));
        self.send_events();
        self.outputs.pop_front()
    }

    /// What should outlast the process.
    pub fn saved_state(&self) -> SavedState {
        SavedState {
            policies: self.failover.save(&self.policies),
            links: self.restored_links.save(&self.sessions),
        }
    }

    /// Decides what the links advertise, and where and how each policy's data goes.
    pub(super) fn publish(&mut self) {
        let started = self.now();
        self.publishing.begin();
        if self
            .failover
            .steer(&mut self.policies, &self.sessions, started)
        {
            // If the paths share a PSID, the newly active one must now report its loss.
            self.request_reconciliation();
        }
        self.sessions.follow_active_paths(&self.policies, started);
        for (session, moved) in self.failover.moves.drain(..) {
            let event = EventKind::FailedOver(moved.into());
            self.sessions.event_log.record(&session, event, started);
        }
        let reverse_paths = steering::reverse_paths(&self.config, &self.policies, &self.sessions);
        if self.responder.reverse_paths != reverse_paths {
            self.responder.reverse_paths = reverse_paths;
            self.responder.withdraw_offload();
        }
        let restored = self.failover.restored_detours();
        let steering = steering::steering(&self.policies, &self.sessions, restored);
        let links = advertising::links(&self.sessions, self.host.topology());
        self.bgp_ls.publish(&links, &self.reports);
        if self.has_frr {
            for (link, change) in self
                .costs
                .decide(&self.sessions, self.host.topology(), started)
            {
                let event_log = &mut self.sessions.event_log;
                event_log.record(&link, EventKind::CostChanged(change), started);
            }
            let orders = frr::orders(&links, &self.costs, self.endpoint.claimed(), &steering);
            (self.outputs).extend(if_new(&mut self.published.orders, orders).map(Output::Orders));
        }
        if let Some(steering) = if_new(&mut self.published.steering, steering) {
            // Other changes are saved within a second, but steering is saved at once, to survive a
            // crash.
            self.outputs
                .extend([Output::Steering(steering), Output::SaveState]);
        }
        let now = self.now();
        self.publishing.done(now.since(started), now);
    }

    fn send_events(&mut self) {
        let subscribers = self.subscribers.upgrade();
        let event_logs = [
            &mut self.sessions.event_log,
            &mut self.responder.receivers.event_log,
        ];
        for event_log in event_logs {
            event_log.has_subscribers = subscribers.is_some();
            for (session, kind) in mem::take(&mut event_log.entries) {
                let nanos = self.host.kernel.wall().as_unix_nanos();
                let time = UNIX_EPOCH + Duration::from_nanos(nanos.try_into().unwrap_or(0));
                if let Some(subscribers) = &subscribers {
                    let _ = subscribers.send(Event {
                        time,
                        session,
                        kind,
                    });
                }
            }
        }
    }
}

fn if_new<T: PartialEq>(last: &mut Option<Arc<T>>, value: T) -> Option<Arc<T>> {
    (last.as_deref() != Some(&value)).then(|| last.insert(Arc::new(value)).clone())
}
