//! The identifiers that flows have on the wire.

use std::num::NonZeroU16;

use crate::measure::session::Slot;
use crate::measure::session::variant::FlowId;

/// Of one space. It leaves enough of the 65,535 identifiers free for a random one to be found quickly.
pub(super) const MAX_FLOWS: usize = 60_000;

/// By their number.
#[derive(Default)]
pub(super) struct FlowIds(Vec<IdSpace>);

struct IdSpace {
    /// By SSID, each one too high, so that zero is free.
    slots: Box<[u32]>,
    taken: usize,
}

impl FlowIds {
    pub(super) fn has_room_for(&self, count: usize, id_space: u8) -> bool {
        self.0.get(usize::from(id_space)).map_or(0, |it| it.taken) + count <= MAX_FLOWS
    }

    pub(super) fn slot(&self, id: FlowId) -> Option<Slot> {
        let id_space = self.0.get(usize::from(id.id_space))?;
        (id_space.slots[usize::from(id.ssid.get())] as Slot).checked_sub(1)
    }

    pub(super) fn allocate(&mut self, slot: Slot, id_space: u8) -> Option<FlowId> {
        self.has_room_for(1, id_space).then_some(())?;
        while self.0.len() <= usize::from(id_space) {
            let slots = vec![0; 1 << u16::BITS].into();
            self.0.push(IdSpace { slots, taken: 0 });
        }
        let IdSpace { slots, taken } = &mut self.0[usize::from(id_space)];
        let mut random = std::iter::repeat_with(|| fastrand::u16(..)).filter_map(NonZeroU16::new);
        let ssid = random.find(|it| slots[usize::from(it.get())] == 0)?;
        slots[usize::from(ssid.get())] = u32::try_from(slot + 1).ok()?;
        *taken += 1;
        Some(FlowId { id_space, ssid })
    }

    pub(super) fn release(&mut self, id: FlowId) {
        let IdSpace { slots, taken } = &mut self.0[usize::from(id.id_space)];
        *taken -= usize::from(std::mem::take(&mut slots[usize::from(id.ssid.get())]) != 0);
    }
}
