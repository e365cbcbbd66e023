//! The members of bonds that have a port of their own.

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroU16;

use srpm_dataplane::{HardwareAddress, IfIndex, Topology};
use srpm_plan::{NextHop, PortId, Station};

use super::Transmit;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Member {
    pub index: IfIndex,
    pub bundle: IfIndex,
    /// Its Micro-session ID.
    pub id: NonZeroU16,
    pub standby: bool,
}

#[derive(Default)]
pub(crate) struct Members {
    all: BTreeMap<IfIndex, Member>,
    bundles: BTreeSet<IfIndex>,
    /// The last neighbour resolved on each bundle. ARP may be hashed to a member that has failed,
    /// and that must not fail the other members' sessions.
    last_resolved: BTreeMap<IfIndex, (Station, HardwareAddress)>,
}

impl Members {
    pub(crate) fn update(&mut self, topology: &Topology, ports: &dyn Transmit) {
        let tapped = topology.interfaces().filter_map(|interface| {
            let (index, membership) = (interface.index, interface.membership?);
            let standby = membership.standby;
            (ports.is_open(PortId::Member { index, standby })).then_some((index, membership))
        });
        let mut taken = BTreeSet::new();
        let members = tapped.filter_map(|(index, membership)| {
            let member = Member {
                index,
                bundle: membership.bundle,
                id: free_id(index, &mut taken)?,
                standby: membership.standby,
            };
            Some((index, member))
        });
        self.all = members.collect();
        self.bundles = self.all.values().map(|member| member.bundle).collect();
        self.last_resolved
            .retain(|bundle, _| self.bundles.contains(bundle));
    }

    pub(crate) fn get(&self, index: IfIndex) -> Option<Member> {
        self.all.get(&index).copied()
    }

    pub(super) fn is_bundle(&self, interface: IfIndex) -> bool {
        self.bundles.contains(&interface)
    }

    /// Looks in the bundle's neighbour table, since a member has none of its own.
    pub(super) fn resolve(
        &mut self,
        Member { bundle, .. }: Member,
        station: Station,
        topology: &Topology,
    ) -> Option<HardwareAddress> {
        if let Station::Hardware(hardware) = station {
            return Some(hardware);
        }
        let next_hop = NextHop {
            interface: bundle,
            station,
        };
        if let Some(hardware) = next_hop.hardware_address(topology) {
            self.last_resolved.insert(bundle, (station, hardware));
        }
        let &(resolved, hardware) = self.last_resolved.get(&bundle)?;
        (resolved == station).then_some(hardware)
    }
}

/// The low 16 bits of the interface's index, or the next number that is free.
fn free_id(index: IfIndex, taken: &mut BTreeSet<NonZeroU16>) -> Option<NonZeroU16> {
    let numbers = (0..=u16::MAX).map(|step| (index.0 as u16).wrapping_add(step));
    numbers
        .filter_map(NonZeroU16::new)
        .find(|&id| taken.insert(id))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn identifiers_are_distinct_and_never_zero() {
        let mut taken = BTreeSet::new();
        let ids = [1, 7, 65_536, 65_543].map(|index| free_id(IfIndex(index), &mut taken));
        assert_eq!(ids, [1, 7, 2, 8].map(NonZeroU16::new));
    }
}
