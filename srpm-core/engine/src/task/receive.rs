//! Reads Linux's sockets in batches, and gives the node what they hold.

use srpm_dataplane::{Batch, clock};
use srpm_plan::{PortId, Socket};
use srpm_protocol::time::Departure;

use crate::host::{Linux, Token};
use crate::node::Node;

/// Bounds how long one port can keep the task from its timers.
const MAX_BATCHES: usize = 8;
/// Enough to empty a full socket.
const MAX_BATCHES_AFTER_STALL: usize = 256;

#[derive(Default)]
pub(super) struct Receiver {
    datagrams: Batch,
    /// Apart, since frames are read while a VRF's datagrams wait in their batch.
    frames: Batch,
    departures: Vec<(Token, Departure)>,
}

impl Receiver {
    pub(super) fn drain(&mut self, port: PortId, node: &mut Node<Linux>) {
        match port {
            PortId::Watches => follow_host(node),
            _ => self.read(port, MAX_BATCHES, node),
        }
    }

    /// Empties every port that may hold replies to our probes.
    pub(super) fn drain_answers(&mut self, node: &mut Node<Linux>) {
        let mut drained = None;
        while let Some(port) = node.kernel().next_for_answers(drained) {
            self.read(port, MAX_BATCHES_AFTER_STALL, node);
            drained = Some(port);
        }
    }

    fn read(&mut self, port: PortId, max_batches: usize, node: &mut Node<Linux>) {
        // Transmit timestamps come first, so that a reply finds its probe's T1.
        (node.kernel()).drain_departures(port, |token, left| self.departures.push((token, left)));
        for (token, left) in self.departures.drain(..) {
            node.departed(token, left);
        }
        for _ in 0..max_batches {
            let batch = match port {
                PortId::Udp(_) => &mut self.datagrams,
                _ => &mut self.frames,
            };
            let Some((count, dropped)) = node.kernel_mut().receive(port, batch) else {
                return;
            };
            if matches!(port, PortId::Udp(Socket { vrf: Some(_), .. })) {
                // Some may be the kernel's copies of labelled packets, whose originals must come first.
                self.read(PortId::Labels, MAX_BATCHES, node);
            }
            if dropped > 0 {
                node.dropped(port, dropped);
            }
            self.hand_over(port, node);
            if count < Batch::CAPACITY {
                return;
            }
        }
    }

    fn hand_over(&mut self, port: PortId, node: &mut Node<Linux>) {
        match port {
            PortId::Udp(socket) => {
                for datagram in self.datagrams.iter_mut() {
                    node.kernel_mut().delivered(socket, &datagram);
                    node.receive_datagram(socket, datagram);
                }
            }
            PortId::Witness(_) => (self.frames.frames())
                .for_each(|frame| node.kernel_mut().seen_before_firewall(port, &frame)),
            _ => (self.frames.frames()).for_each(|frame| node.receive_frame(port, &frame)),
        }
    }
}

fn follow_host(node: &mut Node<Linux>) {
    let changes = node.kernel_mut().take_host_changes(clock::monotonic());
    if let Some(tc) = &changes.tc {
        node.tc_changed(tc);
    }
    if changes.ipsec {
        node.withdraw_offload();
    }
}
