//! Bypass routes for the packets that a PSID would make too large.
//!
//! The PSID adds four bytes, and Linux drops a labelled packet that no longer fits its link. So
//! each Binding SID whose route has a PSID gets a second route without it, under a spare label.
//! eBPF redirects only the oversized packets to that route.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use srpm_config::{Config, PolicyKey};
use srpm_dataplane::{IfIndex, LabelHop, RouteProtocol, Topology};
use srpm_plan::labels::{self, Holders};
use srpm_plan::{HeadendPolicy, Hop, Station};
use srpm_protocol::mpls::{ENTRY_LENGTH, Label};
use srpm_protocol::time::Monotonic;

use crate::host::Routing;

const RETRY_INTERVAL: Duration = Duration::from_secs(2);

/// The largest packets that fit under a policy's Binding SID.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BindingSidMtu {
    pub binding_sid: Label,
    pub psid: Label,
    /// False while the PSID is withheld.
    pub is_psid_on_data: bool,
    /// The size that fits every next hop with the PSID.
    pub with_psid: u32,
    /// The size that fits at least one next hop without it.
    pub without_psid: u32,
    /// The interface with the least room, and the bytes of labels sent on it, PSID included.
    pub narrowest: (IfIndex, u32),
    /// The bypass label, once its route is in the kernel.
    pub bypass: Option<Label>,
}

#[derive(Default)]
pub(crate) struct Bypasses {
    pub mtus: BTreeMap<PolicyKey, BindingSidMtu>,
    /// Each with the time at which it was chosen.
    labels: BTreeMap<PolicyKey, (Label, Monotonic)>,
    /// The routes that were requested and are not in the kernel yet, with the time of the request.
    pending: BTreeMap<Label, (Vec<LabelHop>, Monotonic)>,
}

impl Bypasses {
    /// A bypass route is installed before the PSID is put on the data, and stays until it is off.
    pub(crate) fn reconcile(
        &mut self,
        policies: &mut BTreeMap<PolicyKey, HeadendPolicy>,
        config: &Config,
        holders: &Holders,
        routing: &dyn Routing,
        now: Monotonic,
    ) {
        let topology = routing.topology();
        let configured = configured_labels(config);
        // zebra replaces our route if it needs the label, so nothing has to be reserved.
        let is_still_ours = |label: &Label| {
            let route = topology.label_route(*label);
            !configured.contains(label) && route.is_none_or(|it| it.protocol == BYPASS)
        };
        let mut before = std::mem::take(&mut self.labels);
        let taken = BTreeSet::from_iter(before.values().map(|&(label, _)| label));
        let mut spare = std::iter::once_with(|| holders.free_labels(routing.label_table_size()))
            .flatten()
            .filter(|it| !taken.contains(it) && !configured.contains(it))
            .filter(|&it| topology.label_route(it).is_none());

        let (mut wanted, earlier) = (BTreeMap::new(), std::mem::take(&mut self.mtus));
        for (&key, policy) in policies {
            let Some((mut mtu, hops)) = mtu(policy, earlier.get(&key), topology) else {
                continue;
            };
            let kept = before
                .remove(&key)
                .filter(|(label, _)| is_still_ours(label));
            if let Some((label, since)) = kept.or_else(|| Some((spare.next()?, now))) {
                let is_ready = installed_hops(label, topology).is_some_and(|it| !it.is_empty());
                mtu.bypass = is_ready.then_some(label);
                self.labels.insert(key, (label, since));
                wanted.insert(label, hops.iter().map(label_hop).collect());

                let is_on_its_way = !is_ready && now.since(since) < RETRY_INTERVAL;
                for path in &mut policy.candidates {
                    path.awaits_bypass = is_on_its_way && !mtu.is_psid_on_data;
                }
            }
            self.mtus.insert(key, mtu);
        }
        self.request_routes(wanted, routing, now);
    }

    /// Whether `reconcile` must run again to retry a request.
    pub(crate) fn is_unsettled(&self, now: Monotonic) -> bool {
        (self.pending.values()).any(|&(_, at)| now.since(at) >= RETRY_INTERVAL)
    }

    fn request_routes(
        &mut self,
        mut wanted: BTreeMap<Label, Vec<LabelHop>>,
        routing: &dyn Routing,
        now: Monotonic,
    ) {
        let topology = routing.topology();
        for (label, _) in topology
            .label_routes()
            .filter(|(_, it)| it.protocol == BYPASS)
        {
            wanted.entry(label).or_default();
        }
        let mut pending_before = std::mem::take(&mut self.pending);
        for (label, hops) in wanted {
            if !hops.is_empty() && installed_hops(label, topology) == Some(&hops) {
                continue;
            }
            let recent = (pending_before.remove(&label))
                .filter(|(pending, at)| *pending == hops && now.since(*at) < RETRY_INTERVAL);
            let pending = recent.unwrap_or_else(|| {
                routing.set_bypass_route(label, hops.clone());
                (hops, now)
            });
            self.pending.insert(label, pending);
        }
    }
}

const BYPASS: RouteProtocol = RouteProtocol::SRPM_BYPASS;

fn installed_hops(label: Label, topology: &Topology) -> Option<&[LabelHop]> {
    let route = topology.label_route(label)?;
    (route.protocol == BYPASS).then_some(&route.next_hops)
}

fn configured_labels(config: &Config) -> BTreeSet<Label> {
    let psids = config.psids.values().map(|psid| &psid.label);
    let all = psids.chain(&config.tree_sids).chain(&config.l2_services);
    all.copied().collect()
}

/// `None` unless the policy has a working Binding SID, and its data has or may get a PSID.
fn mtu<'a>(
    policy: &'a HeadendPolicy,
    earlier: Option<&BindingSidMtu>,
    topology: &Topology,
) -> Option<(BindingSidMtu, &'a [Hop])> {
    let (binding_sid, path) = (Label::new(policy.binding_sid?)?, policy.active()?);
    let bound = labels::binding_route(binding_sid, topology)?;
    let hops = path.hops.as_ref().ok()?;
    let is_on_data = |psid: &Label| {
        bound
            .next_hops
            .iter()
            .any(|it| it.labels.last() == Some(psid))
    };
    let psid = (path.psid_label()).or(earlier.map(|mtu| mtu.psid).filter(is_on_data))?;

    let entry = ENTRY_LENGTH as u32;
    let ways = hops.iter().filter_map(|hop| {
        let link = topology.interface(hop.next_hop.interface)?;
        let labels = entry * (hop.labels.len() as u32 + 1);
        Some((link.mtu.saturating_sub(labels), link.index, labels))
    });
    let (with_psid, link, labels) = ways.clone().min()?;
    let mtu = BindingSidMtu {
        binding_sid,
        psid,
        is_psid_on_data: is_on_data(&psid),
        with_psid,
        without_psid: ways.max()?.0 + entry,
        narrowest: (link, labels),
        bypass: None,
    };
    Some((mtu, hops))
}

fn label_hop(hop: &Hop) -> LabelHop {
    LabelHop {
        interface: hop.next_hop.interface,
        via: match hop.next_hop.station {
            Station::Address(via) if !via.is_unspecified() => Some(via),
            _ => None,
        },
        labels: hop.labels.clone(),
    }
}
