//! The channels between the task, the thread that owns the engine, and the API's thread.

use std::mem;
use std::path::PathBuf;
use std::sync::Arc;

use arc_swap::ArcSwap;
use srpm_config::Listeners;
use srpm_config::command::Change;
use srpm_plan::labels::Holders;
use srpm_view::Request;
use tokio::sync::{mpsc, watch};

use crate::host::Linux;
use crate::node::Node;
use crate::policies::{ComputedList, Policy, Steering};
use crate::saved_state;

/// From the owner's thread.
pub(crate) enum Input {
    Line(Change),
    /// [`Shared::policies`] has changed.
    Policies,
}

/// One thread replaces each of these whole, and the other reads it. There is no lock, so FRR's
/// thread never waits for the task.
#[derive(Default)]
pub(crate) struct Shared {
    pub policies: ArcSwap<Vec<Policy>>,
    pub steering: ArcSwap<Vec<Steering>>,
    pub computed: ArcSwap<Vec<ComputedList>>,
    pub holders: ArcSwap<Holders>,
}

/// The task's ends of the channels. They outlast a panic.
pub(crate) struct Channels {
    pub inputs: mpsc::UnboundedReceiver<Input>,
    pub requests: mpsc::Receiver<Request>,
    pub shared: Arc<Shared>,
    pub listeners: watch::Sender<Listeners>,
    pub steering_changed: Option<Arc<dyn Fn() + Send + Sync>>,
    pub state_writer: Option<saved_state::Writer>,
    /// `None` without FRR.
    pub module_socket: Option<PathBuf>,
}

impl Channels {
    pub(super) fn steer(&self, steering: Arc<Vec<Steering>>) {
        self.tell_pathd(&self.shared.steering, steering);
    }

    pub(super) fn give_lists(&self, lists: Arc<Vec<ComputedList>>) {
        self.tell_pathd(&self.shared.computed, lists);
    }

    fn tell_pathd<T: PartialEq>(&self, place: &ArcSwap<T>, value: Arc<T>) {
        if place.swap(value.clone()) != value
            && let Some(notify) = &self.steering_changed
        {
            notify();
        }
    }

    pub(super) fn listen(&self, wanted: Listeners) {
        (self.listeners)
            .send_if_modified(|listeners| mem::replace(listeners, wanted) != *listeners);
    }

    pub(super) fn save(&mut self, node: &Node<Linux>) {
        if let Some(writer) = &mut self.state_writer {
            writer.save(node.saved_state());
        }
    }
}
