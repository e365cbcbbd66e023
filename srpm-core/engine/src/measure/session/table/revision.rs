//! Brings the table to new plans in small steps, between which its sessions go on probing.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use smol_str::SmolStr;
use srpm_plan::{Idle, Plan};
use srpm_protocol::time::Monotonic;

use super::{Session, Sessions, Slot, bundle};
use crate::host::Host;

/// How the table differs from the plans. The sessions that steer traffic change in one step, so
/// that nothing is decided on half of a change; the others change one at a time.
#[derive(Default)]
pub(crate) struct Revision {
    /// The sessions for which no plan has come yet.
    unclaimed: BTreeSet<Slot>,
    steering: Difference,
    others: Difference,
    has_interfaces: bool,
}

#[derive(Default)]
struct Difference {
    unwanted: Vec<Slot>,
    changed: VecDeque<Changed>,
}

pub(crate) struct Changed {
    pub name: SmolStr,
    pub planner: Planner,
    /// A new session has none yet.
    slot: Option<Slot>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Planner {
    /// It gives a plan only when that may have changed.
    Incremental,
    /// Each revision has the plan.
    Full,
}

impl Revision {
    /// After the commit, each session that steers no traffic and is to start or change.
    pub(crate) fn next_changed(&mut self) -> Option<Changed> {
        self.others.changed.pop_front()
    }

    fn difference_for(&mut self, plan: &Plan) -> &mut Difference {
        self.has_interfaces |= plan.subject.interface().is_some();
        match plan.subject.steers_traffic() {
            true => &mut self.steering,
            false => &mut self.others,
        }
    }
}

/// The steps of a revision, in the order in which they are called.
impl Sessions {
    pub(crate) fn revision(&self) -> Revision {
        Revision {
            unclaimed: self.planned_in_full.clone(),
            ..Revision::default()
        }
    }

    pub(crate) fn compare(
        &self,
        name: &str,
        plan: &Plan,
        planner: Planner,
        revision: &mut Revision,
    ) {
        let slot = self.by_name.get(name).copied();
        let was_unclaimed = slot.is_some_and(|slot| revision.unclaimed.remove(&slot));
        let has_new_planner = was_unclaimed != (planner == Planner::Full);
        if has_new_planner || slot.is_none_or(|slot| self.sessions[slot].plan != *plan) {
            let name = name.into();
            let changed = Changed {
                name,
                planner,
                slot,
            };
            revision.difference_for(plan).changed.push_back(changed);
        }
    }

    /// For a line that is no longer planned incrementally. Its session goes unless a plan for it follows.
    pub(crate) fn disown(&mut self, name: &str, revision: &mut Revision) {
        let slot = self.by_name.get(name);
        self.planned_in_full.extend(slot);
        revision.unclaimed.extend(slot);
    }

    pub(crate) fn find_unwanted(&self, revision: &mut Revision) {
        for slot in std::mem::take(&mut revision.unclaimed) {
            let plan = &self.sessions[slot].plan;
            revision.difference_for(plan).unwanted.push(slot);
        }
    }

    /// Removes one unwanted session that steers no traffic. False if none is left.
    pub(crate) fn remove_next(&mut self, revision: &mut Revision) -> bool {
        let slot = revision.others.unwanted.pop();
        slot.map(|slot| self.remove(slot)).is_some()
    }

    /// Adds, changes and removes all the sessions that steer traffic.
    pub(crate) fn commit(
        &mut self,
        revision: &mut Revision,
        plans: &mut BTreeMap<String, Plan>,
        host: &Host,
        now: Monotonic,
    ) {
        if revision.has_interfaces {
            let slots = Vec::from_iter(self.of_interfaces.values().copied());
            bundle::unlink_members(&mut self.sessions, &slots);
        }
        for slot in revision.steering.unwanted.drain(..) {
            self.remove(slot);
        }
        let mut changed_policies = BTreeSet::new();
        for Changed { name, planner, .. } in revision.steering.changed.drain(..) {
            if let Some(plan) = plans.remove(name.as_str()) {
                changed_policies.extend(plan.subject.policy());
                self.put((&name, planner), plan, host, now);
            }
        }
        for policy in changed_policies {
            self.hand_over_counters(policy, now);
        }
        self.forget_unmeasured_policies();
        if revision.has_interfaces {
            let slots = Vec::from_iter(self.of_interfaces.values().copied());
            for slot in bundle::link_members(&mut self.sessions, &slots) {
                self.advance(slot, now);
            }
        }
        // These stop probing until they are replanned, since their old ports may be closed by now.
        for slot in revision.others.changed.iter().filter_map(|it| it.slot) {
            self.sessions[slot].wake_at = None;
        }
    }
}

/// Changes to single sessions. Outside a commit, only for those that steer no traffic.
impl Sessions {
    pub(crate) fn stop(&mut self, name: &str) {
        if let Some(&slot) = self.by_name.get(name) {
            self.remove(slot);
        }
    }

    fn remove(&mut self, slot: Slot) {
        self.leave_policy(slot);
        self.stop_probing(slot);
        self.end_relay(slot);
        let session = self.sessions.remove(slot);
        self.counts[session.reported.state as usize] -= usize::from(session.is_shown());
        self.planned_in_full.remove(&slot);
        self.by_name.remove(&session.name);
        self.of_interfaces.remove(&session.name);
    }

    /// Starts or changes a session. False if the host lacks what its plan needs, so that the same
    /// plan should be tried again.
    pub(crate) fn put(
        &mut self,
        (name, planner): (&str, Planner),
        mut plan: Plan,
        host: &Host,
        now: Monotonic,
    ) -> bool {
        let mut ports = plan.ports().into_iter();
        if let Some(failure) = ports.find_map(|port| host.kernel.failure(port)) {
            plan.path = Err(failure.into());
        }
        let known = self.by_name.get(name).copied();
        let slot =
            known.unwrap_or_else(|| self.insert(Session::new(name.into(), plan.clone(), now)));
        match planner {
            Planner::Full => self.planned_in_full.insert(slot),
            Planner::Incremental => self.planned_in_full.remove(&slot),
        };
        match known.is_some() && self.sessions[slot].plan == plan {
            true => self.advance(slot, now),
            false => self.replan(slot, plan, host, now),
        }
        let path = &self.sessions[slot].plan.path;
        !matches!(path, Err(Idle::Port(_) | Idle::TooManyFlows(_)))
    }

    fn insert(&mut self, session: Session) -> Slot {
        let slot = self.sessions.vacant_key();
        self.counts[session.reported.state as usize] += usize::from(session.is_shown());
        self.by_name.insert(session.name.clone(), slot);
        if session.plan.subject.interface().is_some() {
            self.of_interfaces.insert(session.name.clone(), slot);
        }
        let policy = session.plan.subject.policy();
        self.by_policy.extend(policy.map(|key| (key, slot)));
        self.sessions.insert(session)
    }
}
