//! Who else holds a label at this router.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use srpm_config::command::Change;
use srpm_config::{CommandError, LabelTaken, PsidPath};
use srpm_dataplane::{RouteProtocol, Topology};
use srpm_protocol::mpls::Label;

use crate::Reports;
use crate::address::is_endpoint_of;
use crate::reports::LabelHolder;

/// A copy of who holds which label, which FRR's thread can read when a line is typed.
#[derive(Clone, Debug, Default)]
pub struct Holders {
    local_addresses: BTreeSet<IpAddr>,
    in_zebra: Vec<LabelHolder>,
    /// The labels that have a route, each with the route's owner.
    in_kernel: BTreeMap<Label, String>,
}

impl Holders {
    pub fn new(topology: &Topology, reports: &Reports) -> Self {
        let addresses = topology
            .interfaces()
            .flat_map(|interface| &interface.addresses);
        // A bypass route gives way to any line that names its label.
        let routes = (topology.label_routes())
            .filter(|(_, route)| !route.ours && route.protocol != RouteProtocol::SRPM_BYPASS);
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

    /// The labels below `limit` that zebra knows no holder of, the highest first.
    pub fn free_labels(&self, limit: u32) -> impl Iterator<Item = Label> + use<> {
        let mut held = Vec::from_iter(self.in_zebra.iter().map(|it| (it.first, it.last)));
        held.sort_unstable();
        let (mut gaps, mut start) = (Vec::new(), Label::FIRST_UNRESERVED.get());
        for (first, last) in held.into_iter().chain([(limit, limit)]) {
            gaps.push(start..first.min(limit));
            start = start.max(last.saturating_add(1));
        }
        gaps.into_iter().flatten().rev().filter_map(Label::new)
    }

    /// Refuses a `psid` line whose label is taken.
    pub fn check(&self, change: &Change) -> Result<(), CommandError> {
        let conflict = change
            .psid()
            .and_then(|(path, label)| self.conflict(&path, label));
        conflict.map_or(Ok(()), |taken| Err(taken.into()))
    }

    /// Why this PSID cannot be used, if this router is the endpoint of `path`.
    pub fn conflict(&self, path: &PsidPath, label: Label) -> Option<LabelTaken> {
        if !is_endpoint_of(path, |address| self.local_addresses.contains(&address)) {
            return None;
        }
        let holds = |held: &&LabelHolder| (held.first..=held.last).contains(&label.get());
        let holder = match self.in_zebra.iter().find(holds) {
            Some(held) => held.holder.clone(),
            None => format!("held in the kernel by {}", self.in_kernel.get(&label)?),
        };
        Some(LabelTaken { label, holder })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn free_labels_come_from_the_top_and_avoid_every_block() {
        let block = |(first, last)| LabelHolder {
            first,
            last,
            holder: String::new(),
        };
        let holders = Holders {
            in_zebra: [(28, 500), (18, 25), (20, 21), (900, 999)]
                .map(block)
                .into(),
            ..Holders::default()
        };
        let free = |limit| Vec::from_iter(holders.free_labels(limit).map(Label::get));
        assert_eq!(free(503), [502, 501, 27, 26, 17, 16]);
        assert_eq!(free(100), [27, 26, 17, 16]);
        assert_eq!(free(0), [0; 0]);
    }
}
