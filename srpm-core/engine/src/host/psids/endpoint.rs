//! The PSIDs that this router holds as an endpoint, and their routes in the kernel.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use srpm_config::{Config, LabelTaken};
use srpm_plan::Reports;
use srpm_plan::address::is_endpoint_of;
use srpm_plan::labels::{Holders, LOOPBACK, is_popped_to_lo, label_that_hides_psids};
use srpm_protocol::mpls::Label;
use srpm_protocol::time::Monotonic;
use srpm_view::Remark;

use super::retiring::Retiring;
use crate::host::Routing;

/// Routes from before a restart keep data arriving while the configuration is read.
const STALE_ROUTE_GRACE: Duration = Duration::from_secs(60);
const RETRY_INTERVAL: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum PopRoute {
    Installed,
    Pending,
    Refused(PopRefusal),
}

/// Why data under a PSID would not arrive.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum PopRefusal {
    Taken(LabelTaken),
    // This and the next arise only without the PSID device. Probes are read before the label is
    // popped, so they would be answered even though data is dropped.
    LoopbackDropsLabels,
    LoopbackFilters,
    /// The kernel refused the route, with this message.
    Kernel(String),
}

impl PopRefusal {
    pub(crate) fn remark(&self) -> Remark {
        match self {
            Self::Taken(taken) => Remark::fault(taken.cause()).with_fix(LabelTaken::FIX),
            Self::LoopbackDropsLabels => {
                Remark::fault("lo takes no labels, so VPN data under the PSID would be dropped")
                    .with_fix("set net.mpls.conf.lo.input=1")
            }
            Self::LoopbackFilters => {
                Remark::fault("strict reverse-path filtering would drop IPv4 data under the PSID")
                    .with_fix("set net.ipv4.conf.lo.rp_filter=2")
            }
            Self::Kernel(message) => Remark::fault(message),
        }
    }
}

pub(crate) struct Endpoint {
    pub routes: BTreeMap<Label, PopRoute>,
    /// False without FRR and without a PSID, since routes with our mark then belong to another
    /// engine, in pathd.
    owns_routes: bool,
    /// Routes with our mark that were there at the start, and that no `psid` line names yet.
    stale_routes: BTreeSet<Label>,
    stale_routes_expire_at: Monotonic,
    pub retiring: Retiring,
    /// When the kernel was last asked for a change that has not shown yet.
    pending: BTreeMap<Label, Monotonic>,
    /// Some PSID is popped to `lo`, because the PSID device is missing.
    pub uses_lo: bool,
    /// One of this router's own labels, under which a PSID would be dropped.
    pub hidden_by: Option<Label>,
    is_filtered: bool,
    needs_device: bool,
}

impl Endpoint {
    pub(crate) fn new(routing: &dyn Routing, is_in_frr: bool, now: Monotonic) -> Self {
        Self {
            routes: BTreeMap::new(),
            owns_routes: is_in_frr,
            stale_routes: our_routes(routing).collect(),
            stale_routes_expire_at: now + STALE_ROUTE_GRACE,
            retiring: Retiring::default(),
            pending: BTreeMap::new(),
            uses_lo: false,
            hidden_by: None,
            is_filtered: false,
            needs_device: false,
        }
    }

    pub(crate) fn reconcile(
        &mut self,
        config: &Config,
        holders: &Holders,
        reports: &Reports,
        routing: &dyn Routing,
        received: impl Fn(Label) -> Option<u64>,
        now: Monotonic,
    ) {
        self.owns_routes |= !config.psids.is_empty();
        if !self.owns_routes {
            return self.stale_routes.clear();
        }
        let topology = routing.topology();
        let in_kernel: BTreeSet<_> = our_routes(routing).collect();
        let is_reserved = |label: Label| {
            let zebra = reports.zebra.as_ref();
            zebra.is_none_or(|zebra| zebra.reserved_psids.binary_search(&label.get()).is_ok())
        };
        let mut wanted = BTreeSet::new();
        let before = std::mem::take(&mut self.routes);
        let on_lo = BTreeSet::from_iter(
            in_kernel
                .iter()
                .copied()
                .filter(|&it| is_popped_to_lo(it, topology)),
        );
        let device_works = (topology.psid_device()).is_some_and(|[entrance, exit]| {
            entrance.up && !topology.drops_labelled_packets(exit.index)
        });
        self.uses_lo = !on_lo.is_empty() && !device_works;
        self.hidden_by = label_that_hides_psids(topology);
        self.is_filtered = self.uses_lo && routing.loopback_filters_strictly();
        let drops_labels = topology.drops_labelled_packets(LOOPBACK);
        let lo_refusal = (self.is_filtered.then_some(PopRefusal::LoopbackFilters))
            .or(drops_labels.then_some(PopRefusal::LoopbackDropsLabels));
        for (path, psid) in &config.psids {
            if !is_endpoint_of(path, |address| topology.is_local(address)) {
                continue;
            }
            let label = psid.label;
            let conflict = holders.conflict(path, label);
            if conflict.is_none() && (is_reserved(label) || in_kernel.contains(&label)) {
                wanted.insert(label);
            }
            let route = match (conflict, topology.pop_route_failure(label)) {
                (Some(conflict), _) => PopRoute::Refused(PopRefusal::Taken(conflict)),
                _ if on_lo.contains(&label) => lo_refusal
                    .clone()
                    .map_or(PopRoute::Installed, PopRoute::Refused),
                _ if in_kernel.contains(&label) && device_works => PopRoute::Installed,
                (_, Some(failure)) => PopRoute::Refused(PopRefusal::Kernel(failure.to_owned())),
                _ => PopRoute::Pending,
            };
            self.routes.insert(label, route);
        }
        let in_grace = now < self.stale_routes_expire_at;
        self.stale_routes
            .retain(|label| in_grace && !self.routes.contains_key(label));
        wanted.extend(self.stale_routes.intersection(&in_kernel));
        for (&label, route) in &before {
            if *route == PopRoute::Installed && !self.routes.contains_key(&label) {
                self.retiring.begin(label, received(label), now);
            }
        }
        (self.retiring)
            .retain(|label| in_kernel.contains(&label) && !self.routes.contains_key(&label));
        wanted.extend(self.retiring.labels());

        if wanted.is_empty() {
            self.needs_device = false;
            if topology.psid_device().is_some() {
                routing.remove_psid_device();
            }
        } else if !self.needs_device {
            self.needs_device = true;
            routing.prepare_psid_device();
        }
        // Routes to `lo` come from an earlier release, or from a start without the device.
        let misplaced = wanted.intersection(&on_lo).filter(|_| device_works);
        let changes = wanted.symmetric_difference(&in_kernel).chain(misplaced);
        self.request_routes(changes.map(|&it| (it, wanted.contains(&it))), routing, now);
    }

    /// Restores the PSID device's settings. Call it every second, since other programs may change
    /// them, or the settings that they derive from, without notice.
    pub(crate) fn restore_device(&self, routing: &dyn Routing) {
        if self.needs_device {
            routing.prepare_psid_device();
        }
    }

    /// Each change is a label, and whether it is to have a route.
    fn request_routes(
        &mut self,
        changes: impl Iterator<Item = (Label, bool)>,
        routing: &dyn Routing,
        now: Monotonic,
    ) {
        let (pending_before, mut has_checked) = (std::mem::take(&mut self.pending), false);
        for (label, is_wanted) in changes {
            let recent = pending_before
                .get(&label)
                .filter(|&&at| now.since(at) < RETRY_INTERVAL);
            self.pending.insert(label, recent.copied().unwrap_or(now));
            match (recent, is_wanted) {
                (Some(_), _) => {}
                (None, true) => {
                    // The route may be missing because the device is.
                    if !std::mem::replace(&mut has_checked, true) {
                        routing.prepare_psid_device();
                    }
                    routing.install_pop_route(label);
                }
                (None, false) => routing.remove_pop_route(label),
            }
        }
    }

    /// Whether `reconcile` must run again although no change was announced.
    pub(crate) fn is_unsettled(&self, routing: &dyn Routing, now: Monotonic) -> bool {
        self.pending
            .values()
            .any(|&at| now.since(at) >= RETRY_INTERVAL)
            || (self.uses_lo && self.is_filtered != routing.loopback_filters_strictly())
            || (!self.stale_routes.is_empty() && now >= self.stale_routes_expire_at)
    }

    /// The labels to reserve from zebra.
    pub(crate) fn claimed(&self) -> impl Iterator<Item = Label> {
        self.routes.keys().chain(&self.stale_routes).copied()
    }

    pub(crate) fn counted(&self) -> impl Iterator<Item = Label> {
        self.routes.keys().copied().chain(self.retiring.labels())
    }

    pub(crate) fn installed(&self) -> impl Iterator<Item = Label> {
        let installed = self
            .routes
            .iter()
            .filter(|(_, route)| **route == PopRoute::Installed);
        installed.map(|(&label, _)| label)
    }

    /// No probe under these is answered, so that their headends take them off the data.
    pub(crate) fn refused(&self) -> impl Iterator<Item = Label> {
        let refused = self
            .routes
            .iter()
            .filter(|(_, route)| matches!(route, PopRoute::Refused(_)));
        refused
            .map(|(&label, _)| label)
            .chain(self.retiring.labels())
    }
}

fn our_routes(routing: &dyn Routing) -> impl Iterator<Item = Label> {
    let routes = routing.topology().label_routes();
    routes
        .filter(|(_, route)| route.ours)
        .map(|(label, _)| label)
}
