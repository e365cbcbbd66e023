//! Which interfaces are measured: those with a line of their own, and those that `interface all`
//! takes in.

use std::collections::{BTreeMap, BTreeSet};

use srpm_config as config;
use srpm_dataplane::Interface;

use crate::Facts;

/// The line that applies to each, by the interface's name.
pub type Links = BTreeMap<String, config::Interface>;

impl Facts<'_> {
    pub fn links(self) -> Links {
        let mut links = self.config.interfaces.clone();
        let groups = &self.config.interface_groups;
        if groups.is_empty() {
            return links;
        }
        let in_igps = self.reports.igps().flat_map(|(_, igp)| &igp.interfaces);
        let routed = BTreeSet::from_iter(in_igps.filter(|it| !it.passive).map(|it| it.index));
        for interface in self.topology.interfaces().filter(|it| is_link(it)) {
            let fitting = groups.iter().filter(|(pattern, _)| match pattern {
                Some(pattern) => pattern.matches(&interface.name),
                None => routed.contains(&interface.index.0),
            });
            let closest =
                fitting.max_by_key(|(pattern, _)| pattern.as_ref().map(|it| it.as_str().len()));
            if let Some((_, line)) = closest {
                links
                    .entry(interface.name.clone())
                    .or_insert_with(|| line.clone());
            }
        }
        links
    }
}

/// A bond's members are measured with the bond.
fn is_link(interface: &Interface) -> bool {
    !interface.loopback && !interface.is_vrf && interface.membership.is_none()
}
