//! Whether a labelled packet ends at this router, and under what.

use std::collections::BTreeSet;

use srpm_config::Service;
use srpm_dataplane::{IfIndex, Topology};
use srpm_protocol::mpls::{Label, Stack};

use super::resolve::ends_here;
use crate::Counter;

/// The index of `lo`, which is the same in every network namespace.
pub const LOOPBACK: IfIndex = IfIndex(1);

/// The labels that end here because they were configured to.
#[derive(Clone, Debug, Default)]
pub struct Terminations {
    /// Only the PSIDs whose route is in the kernel, so that data under them arrives too.
    pub psids: BTreeSet<Label>,
    /// PSIDs whose data is lost, or soon will be, although our route is in the kernel. No probe
    /// under them is answered.
    pub refused_psids: BTreeSet<Label>,
    pub tree_sids: BTreeSet<Label>,
    pub l2_services: BTreeSet<Label>,
}

/// What the stack of a packet for this router says.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Arrival {
    pub psid: Option<Label>,
    pub tree_sid: Option<Label>,
    pub entropy: Option<Label>,
    pub service: Option<Service>,
    /// The VRF of an L3 service.
    pub vrf: Option<IfIndex>,
    /// The G-ACh follows, and not IP.
    pub gal: bool,
    /// The stack is the GAL alone, as on a link (RFC 5586 §4.2.1.2).
    pub section: bool,
    pub traffic_class: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NotForUs {
    /// The kernel forwards it.
    Transit,
    /// The kernel drops it, as it would data under the same labels.
    UnknownLabel,
}

impl Arrival {
    /// The counter of the data that comes under the same labels.
    pub fn counter(&self) -> Option<Counter> {
        self.service
            .map(Counter::ServiceReceived)
            .or(self.psid.map(Counter::PsidReceived))
    }
}

/// Whether the kernel drops data with this stack because MPLS input is off. A packet socket still
/// gets its copy, so a probe must not be answered then.
pub fn is_dropped_on_arrival(stack: Stack<'_>, on: IfIndex, topology: &Topology) -> bool {
    let is_the_kernels =
        |label: Label| label.is_explicit_null() || topology.label_route(label).is_some();
    let drops = |interface| topology.drops_labelled_packets(interface);
    let mut is_refused = drops(on);
    for label in stack.entries().map(|entry| entry.label) {
        if is_refused || !ends_here(label, topology) {
            return is_refused && is_the_kernels(label);
        }
        // After a pop to `lo`, the rest of the packet comes in again on that interface.
        is_refused = drops(LOOPBACK) && is_popped_to_lo(label, topology);
    }
    false
}

pub fn is_popped_to_lo(label: Label, topology: &Topology) -> bool {
    let hops = topology.label_route(label).map(|route| &route.next_hops);
    label.is_explicit_null()
        || hops
            .into_iter()
            .flatten()
            .any(|hop| hop.interface == LOOPBACK)
}

/// A label that the kernel pops to `lo` while `lo` accepts no labels, so that a PSID under it is
/// dropped.
pub fn label_that_hides_psids(topology: &Topology) -> Option<Label> {
    let drops = topology.drops_labelled_packets(LOOPBACK);
    drops.then(|| Terminations::popped_labels(topology).next())?
}

/// The VRF that a VPN label is popped into.
pub(crate) fn vrf_of(label: Label, topology: &Topology) -> Option<IfIndex> {
    let hop = topology
        .label_route(label)?
        .next_hops
        .first()
        .filter(|hop| hop.labels.is_empty())?;
    topology
        .interface(hop.interface)
        .filter(|found| found.is_vrf)?
        .vrf
}

impl Terminations {
    pub fn arrival(&self, stack: Stack<'_>, topology: &Topology) -> Result<Arrival, NotForUs> {
        let is_ours = |label| topology.label_route(label).is_some_and(|route| route.ours);
        let mut arrival = Arrival::default();
        let mut entries = stack.entries().enumerate();
        while let Some((depth, entry)) = entries.next() {
            if depth == 0 {
                arrival.traffic_class = entry.traffic_class;
            }
            match entry.label {
                Label::GAL if entry.bottom => (arrival.gal, arrival.section) = (true, depth == 0),
                Label::ENTROPY_INDICATOR if !entry.bottom => {
                    arrival.entropy = entries.next().map(|(_, entropy)| entropy.label);
                }
                label if self.psids.contains(&label) => arrival.psid = Some(label),
                label if self.tree_sids.contains(&label) => arrival.tree_sid = Some(label),
                label if self.refused_psids.contains(&label) && is_ours(label) => {
                    return Err(NotForUs::UnknownLabel);
                }
                // Only a TTL of 1 tells a probe from a customer's frame.
                label if self.l2_services.contains(&label) => {
                    match entry.bottom && entry.ttl == 1 {
                        true => arrival.service = Some(Service::L2(label)),
                        false => return Err(NotForUs::Transit),
                    }
                }
                label if entry.bottom && vrf_of(label, topology).is_some() => {
                    (arrival.service, arrival.vrf) =
                        (Some(Service::L3(label)), vrf_of(label, topology));
                }
                label if ends_here(label, topology) => {}
                label if topology.label_route(label).is_some() => return Err(NotForUs::Transit),
                _ => return Err(NotForUs::UnknownLabel),
            }
        }
        Ok(arrival)
    }

    /// The labels that the kernel pops on the way to a PSID.
    pub fn popped_labels(topology: &Topology) -> impl Iterator<Item = Label> {
        let others = topology.label_routes().filter(|(_, route)| !route.ours);
        others
            .map(|(label, _)| label)
            .filter(|&label| ends_here(label, topology))
    }
}
