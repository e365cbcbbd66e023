//! Brings the table to new plans in small steps, between which its sessions go on probing.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use srpm_plan::Plan;
use srpm_protocol::time::Monotonic;

use super::{Session, Sessions, Slot, bundle};
use crate::host::Host;

/// How the table differs from the plans. The sessions that steer traffic change in one step, so
/// that nothing is decided on half of a change; the others change one at a time.
#[derive(Default)]
pub(crate) struct Revision {
    /// By slot.
    is_wanted: Vec<bool>,
    steering: Difference,
    others: Difference,
    has_interfaces: bool,
}

#[derive(Default)]
struct Difference {
    unwanted: Vec<Slot>,
    /// A new session has no slot yet.
    changed: VecDeque<(String, Option<Slot>)>,
}

impl Revision {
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
            is_wanted: vec![false; self.sessions.capacity()],
            ..Revision::default()
        }
    }

    /// To be called for every plan.
    pub(crate) fn compare(&self, name: &str, plan: &Plan, revision: &mut Revision) {
        let slot = self.by_name.get(name).copied();
        slot.inspect(|&slot| revision.is_wanted[slot] = true);
        if slot.is_none_or(|slot| self.sessions[slot].plan != *plan) {
            let changed = &mut revision.difference_for(plan).changed;
            changed.push_back((name.to_owned(), slot));
        }
    }

    pub(crate) fn find_unwanted(&self, revision: &mut Revision) {
        for &slot in self.by_name.values() {
            if !revision.is_wanted[slot] {
                let plan = &self.sessions[slot].plan;
                revision.difference_for(plan).unwanted.push(slot);
            }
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
            bundle::unlink_members(&mut self.sessions);
        }
        for slot in revision.steering.unwanted.drain(..) {
            self.remove(slot);
        }
        let mut changed_policies = BTreeSet::new();
        for (name, _) in revision.steering.changed.drain(..) {
            changed_policies.extend(plans.get(&name).and_then(|it| it.subject.policy()));
            self.put(name, plans, host, now);
        }
        for policy in changed_policies {
            self.hand_over_counters(policy, now);
        }
        self.forget_unmeasured_policies();
        if revision.has_interfaces {
            for slot in bundle::link_members(&mut self.sessions) {
                self.advance(slot, now);
            }
        }
        // These stop probing until they are replanned, since their old ports may be closed by now.
        for slot in revision.others.changed.iter().filter_map(|&(_, slot)| slot) {
            self.sessions[slot].wake_at = None;
        }
    }

    /// Starts or changes one session that steers no traffic. False if none is left.
    pub(crate) fn replan_next(
        &mut self,
        revision: &mut Revision,
        plans: &mut BTreeMap<String, Plan>,
        host: &Host,
        now: Monotonic,
    ) -> bool {
        let next = revision.others.changed.pop_front();
        next.map(|(name, _)| self.put(name, plans, host, now))
            .is_some()
    }
}

/// Changes outside a revision, for sessions that steer no traffic.
impl Sessions {
    pub(crate) fn start(&mut self, name: String, plan: Plan, host: &Host, now: Monotonic) {
        self.put(name.clone(), &mut BTreeMap::from([(name, plan)]), host, now);
    }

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
        self.by_name.remove(&session.name);
        self.of_interfaces.remove(&session.name);
    }

    fn put(
        &mut self,
        name: String,
        plans: &mut BTreeMap<String, Plan>,
        host: &Host,
        now: Monotonic,
    ) {
        let Some(mut plan) = plans.remove(&name) else {
            return;
        };

        let mut ports = plan.ports().into_iter();
        if let Some(failure) = ports.find_map(|port| host.kernel.failure(port)) {
            plan.path = Err(failure.into());
        }
        let slot = match self.by_name.get(&name) {
            Some(&slot) if self.sessions[slot].plan == plan => return self.advance(slot, now),
            Some(&slot) => slot,
            None => self.insert(Session::new(name, plan.clone(), now)),
        };
        self.replan(slot, plan, host, now);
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
