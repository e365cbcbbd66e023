//! The work that goes on whatever else the task is doing: probes, replies and failover.

use std::future::poll_fn;
use std::task::Poll;
use std::time::Duration;

use srpm_dataplane::clock;
use srpm_protocol::time::Monotonic;

use super::channels::Channels;
use super::computer::Computer;
use super::fairness::{Probes, Slices};
use super::receive::Receiver;
use crate::frr::FrrThread;
use crate::host::Linux;
use crate::node::{Node, Output, Pacing};

/// If the task wakes later than this, replies may be waiting that the runtime has not seen.
const MAX_LATENESS: Duration = Duration::from_millis(1);

pub(super) struct Serving<'a> {
    pub node: &'a mut Node<Linux>,
    pub receiver: &'a mut Receiver,
    pub channels: &'a mut Channels,
    pub threads: Threads<'a>,
}

/// The threads that take work off this one.
#[derive(Clone, Copy)]
pub(super) struct Threads<'a> {
    pub frr: &'a FrrThread,
    pub computer: &'a Computer,
}

impl Serving<'_> {
    pub(super) fn tick(&mut self) {
        let now = clock::monotonic();
        if now.since(self.node.deadline()) > MAX_LATENESS {
            // Our own lateness must not turn answers that have arrived into losses.
            self.receiver.drain_answers(self.node);
        }
        self.node.tick(now);
    }

    pub(super) fn deliver_outputs(&mut self) {
        while let Some(output) = self.node.next_output() {
            match output {
                Output::Orders(orders) => self.threads.frr.order(orders),
                Output::Compute(job) => self.threads.computer.run(job),
                Output::ComputedLists(lists) => self.channels.give_lists(lists),
                Output::Steering(steering) => self.channels.steer(steering),
                Output::Holders(holders) => self.channels.shared.holders.store(holders),
                Output::Listeners(listeners) => self.channels.listen(listeners),
                Output::SaveState => self.channels.save(self.node),
            }
        }
    }
}

impl Probes for Serving<'_> {
    fn now(&self) -> Monotonic {
        clock::monotonic()
    }

    async fn serve_round(&mut self) -> bool {
        // The runtime learns which sockets are ready only while the task waits.
        tokio::task::yield_now().await;
        let ready = poll_fn(|cx| Poll::Ready(self.node.kernel_mut().poll_ports(cx))).await;
        if let Poll::Ready(port) = ready {
            self.receiver.drain(port, self.node);
        }
        let is_due = self.node.deadline() <= self.now();
        if is_due {
            self.tick();
        }
        self.deliver_outputs();
        ready.is_ready() || is_due
    }
}

/// Serves the probes between the slices of a reconciliation.
pub(super) struct Sliced<'a> {
    slices: Slices,
    receiver: &'a mut Receiver,
    channels: &'a mut Channels,
    threads: Threads<'a>,
}

impl<'a> Sliced<'a> {
    pub(super) fn begin(
        receiver: &'a mut Receiver,
        channels: &'a mut Channels,
        threads: Threads<'a>,
    ) -> Self {
        let slices = Slices::begin(clock::monotonic());
        Self {
            slices,
            receiver,
            channels,
            threads,
        }
    }

    fn parts<'b>(&'b mut self, node: &'b mut Node<Linux>) -> (&'b mut Slices, Serving<'b>) {
        let serving = Serving {
            node,
            receiver: self.receiver,
            channels: self.channels,
            threads: self.threads,
        };
        (&mut self.slices, serving)
    }
}

impl Pacing<Linux> for Sliced<'_> {
    async fn pause(&mut self, node: &mut Node<Linux>) {
        let (slices, mut serving) = self.parts(node);
        slices.pause(&mut serving).await;
    }

    async fn step(&mut self, node: &mut Node<Linux>) {
        let (slices, mut serving) = self.parts(node);
        slices.step(&mut serving).await;
    }

    fn worked(&self, now: Monotonic) -> Duration {
        self.slices.worked(now)
    }
}
