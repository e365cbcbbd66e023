//! The interfaces that need our eBPF programs. All others are left untouched for other tools.

use std::collections::BTreeSet;

use srpm_config::Service;
use srpm_dataplane::{IfIndex, Interface, SentStack, Topology};

use crate::{Counter, Facts};

/// The interfaces that lead to other routers.
fn router_links(topology: &Topology) -> impl Iterator<Item = &Interface> {
    topology
        .interfaces()
        .filter(|interface| !interface.loopback && !interface.is_vrf)
}

/// The interfaces to other routers on which the kernel accepts labelled packets.
pub fn mpls_interfaces(topology: &Topology) -> impl Iterator<Item = IfIndex> {
    let all = router_links(topology).map(|link| link.index);
    all.filter(|&index| !topology.drops_labelled_packets(index))
}

/// The interfaces on which a Binding SID may arrive as the top label. These include loopback
/// devices, which it reaches from a local route or after a pop.
pub fn binding_sid_entrances(topology: &Topology) -> impl Iterator<Item = IfIndex> {
    let all = topology.interfaces().filter(|interface| !interface.is_vrf);
    all.map(|it| it.index)
        .filter(|&index| !topology.drops_labelled_packets(index))
}

/// The links whose own data is counted. If attaching `needs_qdisc`, the responder alone is no
/// reason to add one to an interface that accepts no labelled packets.
pub fn links(facts: Facts<'_>, needs_qdisc: bool) -> Vec<IfIndex> {
    let (config, topology, measured) = (facts.config, facts.topology, facts.links());
    let may_be_asked = |link: &Interface| {
        config.responder.rfc6374 && !(needs_qdisc && topology.drops_labelled_packets(link.index))
    };
    let is_counted = |it: &&Interface| measured.contains_key(&it.name) || may_be_asked(it);
    router_links(topology)
        .filter(is_counted)
        .map(|it| it.index)
        .collect()
}

/// The interfaces on which `counters` need the receiving program, and those on which they need the
/// sending one.
pub fn by_direction<'a>(
    counters: impl Iterator<Item = Counter>,
    stacks: impl Iterator<Item = &'a SentStack>,
    topology: &Topology,
) -> [BTreeSet<IfIndex>; 2] {
    let mut receiving = BTreeSet::new();
    let mut sending = BTreeSet::from_iter(stacks.filter_map(|stack| stack.interface));
    let (mut receives_labels, mut sends_labels) = (false, false);
    let mut receives_frames = false;
    for counter in counters {
        match counter {
            Counter::LinkReceived(link) => receiving.extend([link]),
            Counter::LinkSent(link) => sending.extend([link]),
            Counter::ServiceReceived(Service::L2(_)) => receives_frames = true,
            Counter::PsidReceived(_) | Counter::ServiceReceived(_) => receives_labels = true,
            Counter::PsidSent(..) | Counter::ServiceSent(..) => sends_labels = true,
        }
    }
    receiving.extend(mpls_interfaces(topology).filter(|_| receives_labels));
    // A tc filter ends an L2 service, whether or not the kernel takes labels there.
    receiving.extend((router_links(topology).map(|link| link.index)).filter(|_| receives_frames));
    // The program is attached everywhere in advance, so that a reroute misses no packet.
    sending.extend(mpls_interfaces(topology).filter(|_| sends_labels));
    [receiving, sending]
}
