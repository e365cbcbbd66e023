//! The PSIDs that this router holds as an endpoint, and their routes in the kernel.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::time::Duration;

use srpm_dataplane::{Netlink, sysctl};
use srpm_protocol::mpls::Label;
use srpm_protocol::time::Monotonic;

use super::Holders;
use crate::config::{Config, PsidPath};
use crate::daemons::Reports;

/// Routes from before a restart keep data arriving while the configuration is read.
const LEFTOVER_GRACE: Duration = Duration::from_secs(60);
const RETRY_INTERVAL: Duration = Duration::from_secs(2);
/// Probes are taken before the pop, so they alone would not show this.
const FILTERED: &str = "strict reverse-path filtering would drop IPv4 data under the PSID; \
                        set net.ipv4.conf.lo.rp_filter=2";

/// A colour-only policy names no endpoint, so it is every router's but the headend's.
pub(crate) fn is_endpoint_of(path: &PsidPath, is_local: impl Fn(IpAddr) -> bool) -> bool {
    match path.endpoint.is_unspecified() {
        true => !is_local(path.headend),
        false => is_local(path.endpoint),
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum PopRoute {
    Installed,
    Pending,
    Refused(String),
}

pub(crate) struct Endpoint {
    pub routes: BTreeMap<Label, PopRoute>,
    /// Routes with our mark that were there at the start, and that no line has claimed.
    leftovers: BTreeSet<Label>,
    leftovers_go_at: Monotonic,
    /// When the kernel was last asked for a change that has not shown yet.
    asked: BTreeMap<Label, Monotonic>,
    is_filtered: bool,
}

impl Endpoint {
    pub(crate) fn new(netlink: &Netlink, now: Monotonic) -> Self {
        Self {
            routes: BTreeMap::new(),
            leftovers: our_routes(netlink).collect(),
            leftovers_go_at: now + LEFTOVER_GRACE,
            asked: BTreeMap::new(),
            is_filtered: false,
        }
    }

    pub(crate) fn reconcile(
        &mut self,
        config: &Config,
        holders: &Holders,
        reports: &Reports,
        netlink: &Netlink,
        now: Monotonic,
    ) {
        let topology = netlink.topology();
        let in_kernel: BTreeSet<_> = our_routes(netlink).collect();
        let is_reserved = |label: Label| {
            let zebra = reports.zebra.as_ref();
            zebra.is_none_or(|zebra| zebra.reserved_psids.binary_search(&label.get()).is_ok())
        };
        let mut wanted = BTreeSet::new();
        self.routes.clear();
        self.is_filtered = sysctl::loopback_filters_strictly();
        for (path, psid) in &config.psids {
            if !is_endpoint_of(path, |address| topology.is_local(address)) {
                continue;
            }
            let label = psid.label;
            let objection = holders.objection(path, label);
            if objection.is_none() && (is_reserved(label) || in_kernel.contains(&label)) {
                wanted.insert(label);
            }
            let route = match (objection, topology.pop_route_failure(label)) {
                (Some(objection), _) => PopRoute::Refused(objection),
                _ if self.is_filtered => PopRoute::Refused(FILTERED.to_owned()),
                _ if in_kernel.contains(&label) => PopRoute::Installed,
                (_, Some(failure)) => PopRoute::Refused(failure.to_owned()),
                _ => PopRoute::Pending,
            };
            self.routes.insert(label, route);
        }
        let in_grace = now < self.leftovers_go_at;
        self.leftovers
            .retain(|label| in_grace && !self.routes.contains_key(label));
        wanted.extend(self.leftovers.intersection(&in_kernel));

        let asked_before = std::mem::take(&mut self.asked);
        for &label in wanted.symmetric_difference(&in_kernel) {
            let lately = asked_before
                .get(&label)
                .filter(|&&at| now.since(at) < RETRY_INTERVAL);
            self.asked.insert(label, lately.copied().unwrap_or(now));
            match (lately, wanted.contains(&label)) {
                (Some(_), _) => {}
                (None, true) => netlink.install_pop_route(label),
                (None, false) => netlink.remove_pop_route(label),
            }
        }
    }

    /// Whether time alone gives `reconcile` something to do.
    pub(crate) fn is_unsettled(&self, now: Monotonic) -> bool {
        self.asked
            .values()
            .any(|&at| now.since(at) >= RETRY_INTERVAL)
            || (!self.routes.is_empty() && self.is_filtered != sysctl::loopback_filters_strictly())
            || (!self.leftovers.is_empty() && now >= self.leftovers_go_at)
    }

    /// The labels to reserve from zebra.
    pub(crate) fn claimed(&self) -> impl Iterator<Item = Label> {
        self.routes.keys().chain(&self.leftovers).copied()
    }

    pub(crate) fn installed(&self) -> impl Iterator<Item = Label> {
        let installed = self
            .routes
            .iter()
            .filter(|(_, route)| **route == PopRoute::Installed);
        installed.map(|(&label, _)| label)
    }

    pub(crate) fn refused(&self) -> impl Iterator<Item = Label> {
        let refused = self
            .routes
            .iter()
            .filter(|(_, route)| matches!(route, PopRoute::Refused(_)));
        refused.map(|(&label, _)| label)
    }
}

fn our_routes(netlink: &Netlink) -> impl Iterator<Item = Label> {
    let routes = netlink.topology().label_routes();
    routes
        .filter(|(_, route)| route.ours)
        .map(|(label, _)| label)
}
