//! A model of an interface's egress queue. Only routed packets pass it, so probes overtake them, as
//! they do in a priority queue.

use std::mem;

use crate::packet::Packet;

/// What a router's own queue does to data. The default does nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Congestion {
    /// It drops one of every so many packets.
    pub drop_every: Option<u32>,
    /// It holds one of every so many packets, until this is `None` again.
    pub hold_every: Option<u32>,
}

#[derive(Default)]
pub(crate) struct Queue {
    congestion: Congestion,
    packets: u32,
    drops: u32,
    held: Vec<Packet>,
}

impl Queue {
    /// Returns the packets that it lets go.
    pub(crate) fn set(&mut self, congestion: Congestion) -> Vec<Packet> {
        self.congestion = congestion;
        match congestion.hold_every {
            Some(_) => Vec::new(),
            None => mem::take(&mut self.held),
        }
    }

    pub(crate) fn pass(&mut self, packet: Packet) -> Option<Packet> {
        self.packets += 1;
        let is_due = |every: Option<u32>| every.is_some_and(|it| self.packets.is_multiple_of(it));
        if is_due(self.congestion.drop_every) {
            self.drops += 1;
        } else if is_due(self.congestion.hold_every) {
            self.held.push(packet);
        } else {
            return Some(packet);
        }
        None
    }

    pub(crate) fn statistics(&self) -> srpm_dataplane::Queue {
        srpm_dataplane::Queue {
            drops: self.drops,
            backlog: self.held.len() as u32,
            handles: 0,
        }
    }
}
