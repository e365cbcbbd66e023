//! Which data should be counted, and on which interfaces.

use srpm_config::Service;

use crate::{Facts, labels};

pub mod placement;
pub mod stacks;

/// The declared L2 services and, where their probes would be taken or stamped, the VRFs' labels.
pub fn services_received(facts: Facts<'_>) -> impl Iterator<Item = Service> {
    let Facts {
        config, topology, ..
    } = facts;
    let takes_probes = config.responder.answers_stamp()
        || config.responder.one_way_port.is_some()
        || config.timestamp_and_forward.is_some();
    let routes = topology.label_routes().map(|(label, _)| label);
    let l3 = routes.filter(move |&label| takes_probes && labels::vrf_of(label, topology).is_some());
    l3.map(Service::L3)
        .chain(config.l2_services.iter().copied().map(Service::L2))
}
