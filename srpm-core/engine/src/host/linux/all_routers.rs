//! The all-routers groups, to which some routers send a link's probes.

use std::collections::BTreeSet;

use srpm_dataplane::{Group, IfIndex};
use srpm_plan::address::ALL_ROUTERS;

/// Each group, with the links on which it could not be joined.
pub(super) struct AllRouters([(Group, BTreeSet<IfIndex>); 2]);

impl AllRouters {
    pub(super) fn new() -> Self {
        Self(ALL_ROUTERS.map(|address| (Group::new(address), BTreeSet::new())))
    }

    pub(super) fn keep_joined(&mut self, links: &BTreeSet<IfIndex>) {
        for (group, failed) in &mut self.0 {
            let failures = group.keep_joined(links);
            // One line is enough, however many links have the same trouble.
            if let Some((link, error)) = failures.iter().find(|it| !failed.contains(it.0)) {
                let group = group.address();
                tracing::warn!("cannot join {group} on interface {link}: {error}");
            }
            *failed = failures.into_keys().collect();
        }
    }
}
