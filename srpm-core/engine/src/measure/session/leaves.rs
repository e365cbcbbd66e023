//! The leaves of a tree, each measured apart (draft-ietf-mpls-rfc6374-sr-04 §8).

use std::collections::BTreeMap;
use std::net::IpAddr;

use srpm_protocol::measure::{Liveness, Meter, MeterSettings};
use srpm_protocol::rfc6374::Measurement;
use srpm_protocol::time::{Departure, Monotonic, Now, WireTime};

const MAX_LEAVES: usize = 1024;

struct Leaf {
    meter: Meter,
    /// The root's sequence number for the leaf's probe 0.
    first_sequence: u32,
}

#[derive(Default)]
pub(crate) struct Leaves(BTreeMap<IpAddr, Leaf>);

impl Leaves {
    pub(crate) fn iter(&self) -> impl Iterator<Item = (IpAddr, &Meter)> {
        self.0.iter().map(|(&address, leaf)| (address, &leaf.meter))
    }

    pub(super) fn meters_mut(&mut self) -> impl Iterator<Item = &mut Meter> {
        self.0.values_mut().map(|leaf| &mut leaf.meter)
    }

    pub(super) fn departed(&mut self, sequence: u32, left: Departure) {
        for leaf in self.0.values_mut() {
            leaf.meter
                .departed(sequence.wrapping_sub(leaf.first_sequence), left);
        }
    }

    /// A leaf's first response makes it known. It is measured from `next_sequence` on.
    pub(super) fn discover(
        &mut self,
        address: IpAddr,
        next_sequence: u32,
        settings: MeterSettings,
        now: Monotonic,
    ) {
        if self.0.len() < MAX_LEAVES {
            self.0.entry(address).or_insert_with(|| Leaf {
                meter: Meter::new(settings, now),
                first_sequence: next_sequence,
            });
        }
    }

    pub(super) fn answered(
        &mut self,
        address: IpAddr,
        echo: WireTime,
        measurement: &Measurement,
        now: Now,
    ) {
        if let Some(Leaf { meter, .. }) = self.0.get_mut(&address)
            && let Some(sequence) = meter.sequence_of(echo)
        {
            // The meter counts what it discards.
            let _ = meter.answered(now, measurement.answer(sequence));
        }
    }

    pub(super) fn forget_failed(&mut self) {
        self.0
            .retain(|_, leaf| !matches!(leaf.meter.liveness(), Liveness::Failed { .. }));
    }
}
