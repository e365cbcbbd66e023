//! The result of planning: every session, and what they need of the host together.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use srpm_config::Service;
use srpm_protocol::mpls::Label;

use crate::{NextHop, Plan, PortId, SessionLines};

#[derive(Debug, Default)]
pub struct Desired {
    /// By name.
    pub sessions: BTreeMap<String, Plan>,
    pub ports: BTreeSet<PortId>,
    /// Where sessions send frames.
    pub next_hops: HashSet<NextHop>,
    /// A looped probe of an L2 service comes back under the service's label, which must end here.
    pub looped_l2_services: BTreeSet<Label>,
}

impl Desired {
    pub fn add(&mut self, name: String, plan: Plan) {
        self.ports.extend(plan.ports());
        if let Ok(path) = &plan.path {
            (self.next_hops).extend(path.hops.iter().map(|hop| hop.next_hop));
            if let Some(Service::L2(label)) = path.ends.service
                && plan.profile.mode.is_looped()
            {
                self.looped_l2_services.insert(label);
            }
        }
        self.sessions.insert(name, plan);
    }

    /// Adds what its sessions need, and not their plans.
    pub fn add_needs_of(&mut self, session_lines: &SessionLines) {
        self.ports.extend(session_lines.ports());
        self.next_hops.extend(session_lines.next_hops());
    }
}
