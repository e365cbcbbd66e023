//! Who else holds a label at this router.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use srpm_dataplane::Topology;
use srpm_protocol::mpls::Label;

use super::is_endpoint_of;
use crate::config::PsidPath;
use crate::daemons::{LabelHolder, Reports};

/// A copy that the host's thread can ask when a line is typed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Holders {
    local_addresses: BTreeSet<IpAddr>,
    in_zebra: Vec<LabelHolder>,
    /// Each with the owner of its route.
    in_kernel: BTreeMap<Label, String>,
}

impl Holders {
    pub(crate) fn new(topology: &Topology, reports: &Reports) -> Self {
        let addresses = topology
            .interfaces()
            .flat_map(|interface| &interface.addresses);
        let routes = topology.label_routes().filter(|(_, route)| !route.ours);
        Self {
            local_addresses: addresses.map(|address| address.local.addr()).collect(),
            in_zebra: reports
                .zebra
                .iter()
                .flat_map(|zebra| zebra.label_holders.clone())
                .collect(),
            in_kernel: routes
                .map(|(label, route)| (label, route.protocol.to_string()))
                .collect(),
        }
    }

    /// Why this router cannot be the endpoint of `path` with this PSID, if it is the endpoint.
    pub(crate) fn objection(&self, path: &PsidPath, label: Label) -> Option<String> {
        if !is_endpoint_of(path, |address| self.local_addresses.contains(&address)) {
            return None;
        }
        let holds = |held: &&LabelHolder| (held.first..=held.last).contains(&label.get());
        let holder = match self.in_zebra.iter().find(holds) {
            Some(held) => held.holder.clone(),
            None => format!("held in the kernel by {}", self.in_kernel.get(&label)?),
        };
        Some(format!("PSID {label} is {holder}; choose another label"))
    }
}
