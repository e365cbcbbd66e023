//! Packets that are too large for a Binding SID's route.

use std::collections::BTreeMap;

use srpm_config::PolicyKey;
use srpm_dataplane::{Channel, Oversize, SizeLimit};
use srpm_plan::Counter;
use srpm_protocol::mpls::Label;

use super::Accounting;
use crate::host::psids::Room;

pub(super) fn size_limits(
    rooms: &BTreeMap<PolicyKey, Room>,
    channels: &BTreeMap<Counter, Channel>,
) -> BTreeMap<Label, SizeLimit> {
    let limit = |(&key, room): (&PolicyKey, &Room)| {
        let mut limit = SizeLimit::new(room.with_psid, room.without_psid);
        // The bypass is on even while the PSID is withheld, since zebra may add that at any time.
        limit.bypass = room.bypass;
        let channel = channels.get(&Counter::PsidSent(key, room.psid));
        limit.dropped = channel.copied().filter(|_| room.is_psid_on_data);
        (room.bypass.is_some() || room.is_psid_on_data).then_some((room.binding_sid, limit))
    };
    rooms.iter().filter_map(limit).collect()
}

impl Accounting {
    /// Since the last `clear`. `None` if there were none.
    pub(crate) fn oversize(&self, room: &Room) -> Option<Oversize> {
        self.programs.as_ref().ok()?.oversize(room.binding_sid)
    }

    pub(crate) fn clear_oversizes(&mut self) {
        self.programs.iter_mut().for_each(|it| it.clear_oversizes());
    }
}
