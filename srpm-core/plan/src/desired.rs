//! The result of planning: every session, and what they need of the host together.

use std::collections::{BTreeMap, BTreeSet};

use srpm_config::Service;
use srpm_dataplane::IfIndex;
use srpm_protocol::mpls::Label;

use crate::port::PortId;
use crate::sessions::Plan;

#[derive(Debug, Default)]
pub struct Desired {
    /// By name.
    pub sessions: BTreeMap<String, Plan>,
    pub ports: BTreeSet<PortId>,
    /// The interfaces by which sessions send frames.
    pub egresses: BTreeSet<IfIndex>,
    /// A looped probe of an L2 service comes back under the service's label, which must end here.
    pub looped_l2_services: BTreeSet<Label>,
}

impl Desired {
    pub fn add(&mut self, name: String, plan: Plan) {
        self.ports.extend(plan.ports());
        if let Ok(path) = &plan.path {
            self.egresses
                .extend(path.hops.iter().map(|hop| hop.next_hop.interface));
            if let Some(Service::L2(label)) = path.ends.service
                && plan.profile.mode.is_looped()
            {
                self.looped_l2_services.insert(label);
            }
        }
        self.sessions.insert(name, plan);
    }
}
