//! Drives a [`Node`] on Linux: one task on one thread, which waits for whatever comes first.

mod channels;
mod computer;
mod fairness;
mod lifecycle;
mod receive;
mod serving;
mod stepped;

use srpm_dataplane::{Timer, clock};
use srpm_view::Request;

use crate::frr::{FrrThread, News};
use crate::host::{Linux, Ready};
use crate::node::Node;
use crate::panics;
use computer::Computer;
use fairness::{ClientShare, Probes};
use receive::Receiver;
use serving::{Serving, Sliced, Threads};

pub(crate) use channels::{Channels, Input, Shared};
pub(crate) use lifecycle::{LoadedPrograms, supervise};
pub use stepped::SteppedEngine;

struct Task<'a> {
    /// Dropped before the node, whose end would otherwise race with BGP-LS's last message.
    frr: FrrThread,
    computer: Computer,
    node: Node<Linux>,
    channels: &'a mut Channels,
    receiver: Receiver,
    timer: Timer,
    client_share: ClientShare,
}

enum Ending {
    /// The handle has been dropped.
    Stopped,
    Panicked,
}

impl Task<'_> {
    async fn run(&mut self) -> Ending {
        self.take_policies();
        self.node.reconcile();
        self.serving().deliver_outputs();
        while !panics::happened_here() {
            let clients_wait_until = self.client_share.closed_until(clock::monotonic());
            let deadlines = [self.node.reconciliation_due(), clients_wait_until];
            let deadline = deadlines
                .into_iter()
                .flatten()
                .fold(self.node.deadline(), Ord::min);
            self.timer.set(Some(deadline));
            tokio::select! {
                input = self.channels.inputs.recv() => match input {
                    Some(input) => self.take(input),
                    None => return self.stop(),
                },
                ready = self.node.kernel_mut().ready() => match ready {
                    Ready::Port(port) => self.receiver.drain(port, &mut self.node),
                    Ready::Topology(change) => self.node.topology_changed(change),
                },
                () = self.timer.expired() => self.wake().await,
                news = self.frr.news() => match news {
                    Some(News::Reports(reports)) => self.node.set_reports(reports),
                    Some(News::Graph(graph)) => self.node.set_graph(graph),
                    None => break,
                },
                advice = self.computer.advice() => match advice {
                    Some(advice) => self.node.take_advice(advice),
                    None => break,
                },
                Some(request) = self.channels.requests.recv(), if clients_wait_until.is_none() => {
                    self.answer(request).await;
                }
            }
            self.serving().deliver_outputs();
            // Under load the branches above are always ready, and other tasks would never run.
            tokio::task::consume_budget().await;
        }
        Ending::Panicked
    }

    fn serving(&mut self) -> Serving<'_> {
        Serving {
            node: &mut self.node,
            receiver: &mut self.receiver,
            channels: self.channels,
            threads: Threads {
                frr: &self.frr,
                computer: &self.computer,
            },
        }
    }

    fn take(&mut self, input: Input) {
        match input {
            Input::Line(change) => self.node.configure(&change),
            Input::Policies => self.take_policies(),
        }
    }

    fn take_policies(&mut self) {
        let latest = self.channels.shared.policies.load_full();
        self.node.set_policies(latest);
    }

    async fn wake(&mut self) {
        self.serving().tick();
        if (self.node.reconciliation_due()).is_some_and(|due| due <= clock::monotonic()) {
            // Word of newer policies may still be waiting behind many lines.
            self.take_policies();
            self.serving().deliver_outputs();
            let (frr, computer) = (&self.frr, &self.computer);
            let threads = Threads { frr, computer };
            let mut pacing = Sliced::begin(&mut self.receiver, self.channels, threads);
            self.node.reconcile_in_slices(&mut pacing).await;
        }
    }

    async fn answer(&mut self, request: Request) {
        let backlog = self.serving().serve().await;
        // Whoever typed a line and now asks must see its effect.
        while let Ok(input) = self.channels.inputs.try_recv() {
            self.take(input);
        }
        let began = clock::monotonic();
        self.node.answer(request);
        self.client_share.charge(began, clock::monotonic(), backlog);
    }

    /// PSID routes stay, so that data keeps arriving. The Binding SIDs go with pathd.
    fn stop(&mut self) -> Ending {
        self.channels.save(&self.node);
        if self.channels.module_socket.is_some() {
            self.node.kernel().remove_bypass_routes();
        }
        Ending::Stopped
    }
}
