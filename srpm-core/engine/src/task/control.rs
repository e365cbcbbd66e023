//! What controllers do to the task, and what they hear from it.

use std::mem;
use std::rc::Rc;
use std::time::Duration;

use srpm_config::command::Change;
use srpm_config::{Denial, Item};
use srpm_dataplane::clock;
use srpm_plan::{self, Facts, Plan};

use super::Task;

/// For so long, the sockets and counters of a deleted session may stay for the next one.
const CLEAN_UP_WAIT: Duration = Duration::from_secs(5);

impl Task {
    pub(crate) fn create(&mut self, change: Change) -> Result<(), Denial> {
        self.host.holders.borrow().check(&change)?;
        let config = Rc::make_mut(&mut self.config);
        let item = self.controlled.create(config, change)?;
        if let Item::Session(name) = item
            && let Some(plan) = self.plan_needing_nothing_new(&name)
        {
            self.sessions.start(name, plan, &self.network);
        } else {
            self.reconciling.request();
        }
        Ok(())
    }

    pub(crate) fn delete(&mut self, item: Item) -> Result<(), Denial> {
        let config = Rc::make_mut(&mut self.config);
        self.controlled.delete(config, item.clone())?;
        match item {
            Item::Session(name) => {
                self.sessions.stop(&name);
                (self.clean_up_at).get_or_insert(clock::monotonic() + CLEAN_UP_WAIT);
            }
            Item::Psid(_) => self.reconciling.request(),
        }
        Ok(())
    }

    /// A session that the host is ready for as it stands can start without a reconciliation.
    fn plan_needing_nothing_new(&self, name: &str) -> Option<Plan> {
        let line = self.config.sessions.get(name)?;
        let facts = Facts {
            config: &self.config,
            topology: self.network.topology(),
            reports: &self.frr.reports(),
            prefix_sids: &self.network.prefix_sids,
            policies: &self.policies,
        };
        let (_, plan) = srpm_plan::session(name, line, facts);
        let mut hops = plan.path.iter().flat_map(|path| &path.hops);
        let is_ready = self.reconciling.due().is_none()
            && line.service.is_none()
            && hops.all(|hop| self.planned_egresses.contains(&hop.next_hop.interface))
            && (plan.ports().iter()).all(|port| self.planned_ports.contains(port));
        is_ready.then_some(plan)
    }

    pub(super) fn tell_subscribers(&mut self) {
        let has_subscribers = !self.subscribers.is_empty();
        let journals = [
            &mut self.sessions.journal,
            &mut self.responder.receivers.journal,
        ];
        let entries = journals.map(|journal| {
            journal.has_subscribers = has_subscribers;
            mem::take(&mut journal.entries)
        });
        for (name, happening) in entries.into_iter().flatten() {
            self.subscribers.tell(name, happening);
        }
    }
}
