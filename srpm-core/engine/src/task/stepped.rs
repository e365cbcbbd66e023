//! Drives a node on Linux a step at a time, on the caller's thread.

use std::io;
use std::time::Duration;

use srpm_config::Config;
use srpm_dataplane::clock;
use srpm_plan::PortId;
use tokio::runtime::{Builder, Runtime};

use super::lifecycle::LoadedPrograms;
use super::receive::Receiver;
use crate::host::{Linux, Ready, Transmit};
use crate::node::{Durable, Node};
use crate::saved_state::SavedState;

/// An engine that acts only while it is called. Whatever is answered between two calls is therefore
/// the work of the kernel's reflector, which lets a test compare the two.
pub struct SteppedEngine {
    node: Node<Linux>,
    receiver: Receiver,
    /// Declared last so that it is dropped last, since the node's sockets are registered with it.
    runtime: Runtime,
}

impl SteppedEngine {
    /// Needs root privileges.
    pub fn start(config: Config) -> io::Result<Self> {
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let context = runtime.enter();
        let (saved, programs) = (SavedState::default(), LoadedPrograms::load().into());
        let durable = Durable::new(config, saved, programs, clock::monotonic());
        let mut node = Node::new(durable, Linux::open()?, false);
        node.reconcile();
        drop(context);
        Ok(Self {
            node,
            receiver: Receiver::default(),
            runtime,
        })
    }

    /// Follows the host for `span`, and then does all the work that is due.
    pub fn run(&mut self, span: Duration) {
        let (node, receiver) = (&mut self.node, &mut self.receiver);
        let _context = self.runtime.enter();
        let _elapsed = self.runtime.block_on(tokio::time::timeout(span, async {
            loop {
                match node.kernel_mut().ready().await {
                    Ready::Port(port) => receiver.drain(port, node),
                    Ready::Topology(change) => node.topology_changed(change),
                }
                tokio::task::consume_budget().await;
            }
        }));
        let now = clock::monotonic();
        node.tick(now);
        if node.reconciliation_due().is_some_and(|due| due <= now) {
            node.reconcile();
        }
        while node.next_output().is_some() {}
    }

    /// Handles the packets that wait in its sockets, and does nothing else.
    pub fn read(&mut self) {
        let _context = self.runtime.enter();
        self.receiver.drain_answers(&mut self.node);
        for (socket, _) in self.node.kernel().udp_ports().to_vec() {
            self.receiver.drain(PortId::Udp(socket), &mut self.node);
        }
    }

    /// Takes every session back from the kernel, as a change of interfaces does.
    pub fn withdraw_offload(&mut self) {
        self.node.withdraw_offload();
    }
}
