//! What a router's label table makes of a packet's stack (RFC 8029 §4.4, steps 3 and 4).

use super::downstream::Interface;
use super::router::{NextHop, Operation, Router};
use crate::mpls::{Entry, Label};

/// What becomes of the labels that are left once the router has popped its own.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Ends,
    Unknown,
    Switched(Vec<NextHop>),
}

/// A packet that goes no further than this router.
#[derive(Clone, Debug)]
pub struct Arrival {
    /// The label stack as it was received.
    pub(super) entries: Vec<Entry>,
    /// The labels that a FEC may stand for, top first: all but entropy labels and Router Alert.
    pub(super) labels: Vec<Label>,
    /// The depth of the first label that does not end here. The bottom is 1; 0 if every label ends
    /// here.
    pub(super) depth: usize,
    /// How many of `entries` lie above that label.
    pub(super) entries_above: usize,
    pub(super) fate: Fate,
    pub(super) has_expired: bool,
    pub(super) interface: Interface,
}

impl Arrival {
    /// `None` if the router forwards the packet.
    pub fn new(entries: impl IntoIterator<Item = Entry>, router: &impl Router) -> Option<Self> {
        let entries = Vec::from_iter(entries);
        let (mut labels, mut popped, mut fate) = (Vec::new(), 0, Fate::Ends);
        let (mut has_expired, mut is_alerted) = (false, false);
        let mut entries_above = 0;
        let mut rest = entries.iter();
        while let Some(entry) = rest.next() {
            let is_on_top = fate == Fate::Ends;
            has_expired |= is_on_top && entry.ttl <= 1;
            match entry.label {
                Label::ENTROPY_INDICATOR => drop(rest.next()),
                Label::ROUTER_ALERT => is_alerted |= is_on_top,
                label if !is_on_top => labels.push(label),
                label => {
                    labels.push(label);
                    entries_above = entries.len() - rest.len() - 1;
                    match router.operation(label) {
                        Some(Operation::Pop) => popped += 1,
                        Some(Operation::Switch(next_hops)) => fate = Fate::Switched(next_hops),
                        None => fate = Fate::Unknown,
                    }
                }
            }
        }
        let is_switched = matches!(&fate, Fate::Switched(next_hops) if !next_hops.is_empty());
        (!is_switched || has_expired || is_alerted).then(|| Self {
            depth: labels.len() - popped,
            entries,
            entries_above,
            labels,
            fate,
            has_expired,
            interface: router.interface(),
        })
    }

    /// The bottom label, which is where a PSID would be (RFC 9545 §2).
    pub fn bottom_label(&self) -> Option<Label> {
        self.labels.last().copied()
    }

    /// The labels, top first, without entropy labels and Router Alert.
    pub fn labels(&self) -> &[Label] {
        &self.labels
    }
}
