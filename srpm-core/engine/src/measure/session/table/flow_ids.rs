//! The identifiers that flows have on the wire.

use std::collections::HashMap;

use crate::measure::session::Slot;
use crate::measure::session::variant::FlowId;

/// Leaves enough of the 65,535 identifiers free for a random one to be found quickly.
pub(super) const MAX_FLOWS: usize = 60_000;

#[derive(Default)]
pub(super) struct FlowIds(HashMap<FlowId, Slot>);

impl FlowIds {
    pub(super) fn has_room_for(&self, count: usize) -> bool {
        self.0.len() + count <= MAX_FLOWS
    }

    pub(super) fn slot(&self, id: FlowId) -> Option<Slot> {
        self.0.get(&id).copied()
    }

    pub(super) fn allocate(&mut self, slot: Slot) -> Option<FlowId> {
        self.has_room_for(1).then_some(())?;
        let mut random = std::iter::repeat_with(|| fastrand::u16(..)).filter_map(FlowId::new);
        let id = random.find(|id| !self.0.contains_key(id))?;
        self.0.insert(id, slot);
        Some(id)
    }

    pub(super) fn release(&mut self, id: FlowId) {
        self.0.remove(&id);
    }
}
