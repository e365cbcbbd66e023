//! A bundle's own value, derived from its members' windows.

use std::collections::HashMap;

use slab::Slab;
use srpm_igp_export::Observation;
use srpm_plan::Subject;
use srpm_protocol::measure::Liveness;
use srpm_protocol::time::{ClockState, Monotonic};

use super::{Session, Slot};

/// The members of a bond's link session, and their pooled results.
#[derive(Default)]
pub(crate) struct Bundle {
    pub(super) members: Vec<Slot>,
    /// Some member has a result, or is about to. Otherwise the bundle's own probes count.
    pub is_derived: bool,
    pub pooled: Option<Observation>,
    /// The members in `pooled`.
    pub sources: Vec<String>,
    /// They have changed since the bundle's loss was last estimated.
    pub(super) has_new_sources: bool,
    is_pool_unused: bool,
    is_own_window_unused: bool,
}

impl Bundle {
    /// Whether there is a new window to advertise: the members' pooled one, or else the bundle's
    /// own.
    pub(super) fn take_window(&mut self, has_own_closed: bool) -> bool {
        self.is_own_window_unused |= has_own_closed;
        std::mem::take(match self.is_derived {
            true => &mut self.is_pool_unused,
            false => &mut self.is_own_window_unused,
        })
    }
}

impl Session {
    fn counts_for_bundle(&self, now: Monotonic) -> bool {
        let (Subject::Member { standby: false, .. }, Some(probing)) =
            (&self.plan.subject, &self.probing)
        else {
            return false;
        };
        let meter = &probing.selected().meter;
        meter.liveness() == Liveness::Starting || (meter.has_been_active() && !meter.is_out(now))
    }
}

/// Call it before sessions are added or removed, since their slots may then be reused.
pub(super) fn unlink_members(sessions: &mut Slab<Session>, of_interfaces: &[Slot]) {
    for &slot in of_interfaces {
        let session = &mut sessions[slot];
        session.bundle_slot = None;
        if let Some(bundle) = &mut session.bundle {
            bundle.members.clear();
        }
    }
}

/// Links each member to its bundle. Returns the slots of the sessions that are bundles, or were
/// until now.
pub(super) fn link_members(sessions: &mut Slab<Session>, of_interfaces: &[Slot]) -> Vec<Slot> {
    let all = of_interfaces.iter().map(|&slot| (slot, &sessions[slot]));
    let mut members = HashMap::<String, Vec<Slot>>::new();
    for (slot, session) in all.clone() {
        if let Subject::Member { bundle, .. } = &session.plan.subject {
            members.entry(bundle.clone()).or_default().push(slot);
        }
    }
    let affected = all.filter_map(|(slot, session)| {
        let Subject::Link { interface } = &session.plan.subject else {
            return None;
        };
        let members = members.remove(interface).unwrap_or_default();
        (!members.is_empty() || session.bundle.is_some()).then_some((slot, members))
    });
    let affected: Vec<_> = affected.collect();
    let link = |(slot, members): (Slot, Vec<Slot>)| {
        for &member in &members {
            sessions[member].bundle_slot = Some(slot);
        }
        match members.is_empty() {
            true => sessions[slot].bundle = None,
            false => sessions[slot].bundle.get_or_insert_default().members = members,
        }
        slot
    };
    affected.into_iter().map(link).collect()
}

/// Pools the members' windows once each member has a new one. The bundle thus has as many windows
/// as its members, and its first does not come from the quickest member alone.
pub(super) fn derive(sessions: &mut Slab<Session>, slot: Slot, now: Monotonic, clock: ClockState) {
    let Some(mut bundle) = sessions[slot].bundle.take_if(|it| !it.members.is_empty()) else {
        return;
    };
    for &member in &bundle.members {
        if !sessions[member].counts_for_bundle(now) {
            sessions[member].unpooled_windows = 0;
        }
    }
    let members = bundle.members.iter().map(|&member| &sessions[member]);
    let contributors = members.filter(|member| member.counts_for_bundle(now));
    let mut waiting = contributors.clone().map(|member| member.unpooled_windows);
    bundle.is_derived = contributors.clone().next().is_some();
    if !bundle.is_derived {
        (bundle.pooled, bundle.sources) = (None, Vec::new());
    // A member that keeps starting again must not hold up the others for ever.
    } else if waiting.clone().all(|count| count > 0) || waiting.any(|count| count > 2) {
        let ready = contributors.filter(|member| member.unpooled_windows > 0);
        bundle.pooled = (ready.clone())
            .filter_map(|member| member.observation(clock))
            .reduce(Observation::pooled);
        let names = ready.filter_map(|member| member.plan.subject.interface());
        let mut sources = Vec::from_iter(names.map(str::to_owned));
        sources.sort_unstable();
        bundle.has_new_sources |= sources != bundle.sources;
        bundle.sources = sources;
        bundle.is_pool_unused = true;
        for &member in &bundle.members {
            sessions[member].unpooled_windows = 0;
        }
    }
    sessions[slot].bundle = Some(bundle);
}
