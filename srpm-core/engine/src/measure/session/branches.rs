//! The equal-cost branches of a path. Data takes all of them, so one that is dead fails the session.

use srpm_plan::{Hop, NextHop, Station};
use srpm_protocol::measure::Liveness;
use srpm_protocol::time::Monotonic;
use srpm_view::Remark;

use super::egress::egress;
use super::flow::Flow;
use super::probing::{Branch, Probing};
use super::reply_timing::ReplyTiming;
use super::variant::{FlowId, Swept, Variant};
use crate::host::Host;

/// The replies to two flows of one session may stop this many probes apart, for the same cause.
const MAX_SKEW: u32 = 2;
/// A sweep has so many flows that a lossy path would often fail one by chance. So one of them
/// counts as dead only after this many times the profile's multiplier.
const PATIENCE_WITH_SWEEP: u32 = 2;

impl Probing {
    /// Each first hop with its flow. Empty unless there are several.
    pub(crate) fn first_hops(&self) -> impl Iterator<Item = (NextHop, &Flow)> {
        let lead = self.hops.first().filter(|_| !self.branches.is_empty());
        let others = self.branches.iter().map(|it| (it.next_hop, &it.flow));
        (lead.map(|hop| (hop.next_hop, self.selected())).into_iter()).chain(others)
    }

    /// The flows that have failed while the selected one is answered.
    pub(super) fn dead_branches(&self) -> impl Iterator<Item = &Flow> {
        let selected = self.selected();
        let has_died_alone = move |flow: &&Flow| {
            let (silent, of_selected) =
                (flow.meter.silent_probes(), selected.meter.silent_probes());
            matches!(flow.meter.liveness(), Liveness::Failed { .. })
                && selected.is_active()
                && flow.variant.over_udp == selected.variant.over_udp
                && (selected.is_answered() || silent > of_selected.saturating_add(MAX_SKEW))
        };
        // If no flow of a sweep is answered, some router cannot handle such probes.
        let is_sweep_understood = self.sweep.iter().any(Flow::is_active);
        let patience = PATIENCE_WITH_SWEEP.saturating_mul(self.setup.profile.liveness_multiplier);
        let swept = (self.sweep.iter())
            .filter(move |flow| is_sweep_understood && flow.meter.silent_probes() > patience);
        let branches = self.branches.iter().map(|it| &it.flow);
        branches.chain(swept).filter(has_died_alone)
    }

    /// When the replies came that have now stopped: a dead branch's, or else the whole path's.
    pub(crate) fn timing_of_failure(&self) -> Option<ReplyTiming> {
        match self.dead_branches().next() {
            Some(flow) => flow.timing.as_deref().copied(),
            None => self.timing,
        }
    }

    /// When the replies come by a branch that is still answered.
    pub(crate) fn timing_of_survivor(&self) -> Option<ReplyTiming> {
        let branches = self.branches.iter().map(|it| &it.flow);
        match self.selected().is_active() {
            true => self.timing,
            false => {
                (branches.filter(|it| it.is_active())).find_map(|it| it.timing.as_deref().copied())
            }
        }
    }

    /// `None` unless some branches are answered and others are not.
    pub(super) fn branch_reason(&self) -> Option<Remark> {
        let has_failed = |flow: &Flow| matches!(flow.meter.liveness(), Liveness::Failed { .. });
        let is_partial = match has_failed(self.selected()) {
            true => self.branches.iter().any(|it| it.flow.is_answered()),
            false => self.dead_branches().next().is_some(),
        };
        is_partial.then_some(())?;
        let silent = self.first_hops().filter(|(_, flow)| has_failed(flow));
        let mut dead = Vec::from_iter(silent.map(|(next_hop, _)| match next_hop.station {
            Station::Address(address) => format!("by next hop {address}"),
            Station::Hardware(_) => "by one next hop".to_owned(),
        }));
        if dead.is_empty() {
            let swept = self.dead_branches().filter_map(|flow| flow.variant.swept);
            let (all, names) = (self.sweep.len(), Vec::from_iter(swept));
            let first = match *names.first()? {
                Swept::Entropy(label) => format!("entropy label {label}"),
                Swept::Destination(address) => format!("destination {address}"),
            };
            let count = names.len();
            dead.push(format!(
                "to {count} of the sweep's {all} flows, such as {first}"
            ));
        }
        let seen = format!(
            "no replies {}, while others are answered",
            dead.join(" or ")
        );
        Some(Remark::fault(seen).with_fix("`traceroute mpls … multipath` finds the broken branch"))
    }

    /// Removes the branches whose hops have gone, and returns their identifiers.
    pub(super) fn drop_stale_branches(&mut self) -> Vec<FlowId> {
        let further = self.hops.get(1..).unwrap_or_default();
        let is_stale = |it: &mut Branch| further.iter().all(|hop| hop.next_hop != it.next_hop);
        let stale = self.branches.extract_if(.., is_stale);
        stale.map(|it| it.flow.id).collect()
    }

    pub(super) fn add_branches(
        &mut self,
        mut new_id: impl FnMut() -> Option<FlowId>,
        now: Monotonic,
    ) {
        // One-way probes of one session by several hops would be several sessions at the receiver.
        if self.setup.is_tree || self.setup.is_unanswered() {
            return;
        }
        for &Hop { next_hop, .. } in self.hops.iter().skip(1) {
            if self.branches.iter().all(|it| it.next_hop != next_hop)
                && let Some(id) = new_id()
            {
                let flow = Flow::new(id, self.branch_variant(), &self.setup, now);
                self.branches.push(Branch { next_hop, flow });
            }
        }
    }

    pub(super) fn probe_branches(&mut self, now: Monotonic, host: &mut Host, packet: &mut Vec<u8>) {
        let variant = self.branch_variant();
        let hops = match variant.with_closing_sid {
            true => &self.closed_hops[..],
            false => &self.hops,
        };
        for Branch { next_hop, flow } in &mut self.branches {
            flow.set_variant(variant, &self.setup, now);
            if let Some(hop) = hops.iter().find(|hop| hop.next_hop == *next_hop) {
                let egress = egress(&self.setup, hop, variant, host);
                flow.probe(&self.setup, Some(egress), None, host, packet);
            }
        }
    }

    /// Without the PSID, so that an endpoint that forgets it makes no branch look dead.
    fn branch_variant(&self) -> Variant {
        Variant {
            with_psid: false,
            ..self.selected().variant
        }
    }
}
