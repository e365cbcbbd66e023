//! The sessions and PSIDs that controllers create and delete.

use std::rc::Rc;
use std::time::Duration;

use srpm_config::command::Change;
use srpm_config::{Denial, Item};
use srpm_plan::{Facts, Plan};

use super::Node;
use crate::host::Kernel;
use crate::measure::session::Planner;

/// A deleted session's sockets and counters stay this long, since the next session may reuse them.
const CLEAN_UP_WAIT: Duration = Duration::from_secs(5);

impl<K: Kernel> Node<K> {
    pub(super) fn create(&mut self, change: Change) -> Result<(), Denial> {
        self.holders.check(&change)?;
        let config = Rc::make_mut(&mut self.config);
        let item = self.controlled.create(config, change)?;
        if let Item::Session(name) = item {
            let (planned, now) = (self.plan_needing_nothing_new(&name), self.now());
            let which = (name.as_str(), Planner::Incremental);
            if planned.is_some_and(|plan| self.sessions.put(which, plan, &self.host, now)) {
                return Ok(());
            }
            self.session_lines.mark_stale(&name);
        }
        self.request_reconciliation();
        Ok(())
    }

    pub(super) fn delete(&mut self, item: Item) -> Result<(), Denial> {
        let config = Rc::make_mut(&mut self.config);
        self.controlled.delete(config, item.clone())?;
        match item {
            Item::Session(name) => {
                self.sessions.stop(&name);
                self.session_lines.mark_stale(&name);
                let now = self.now();
                (self.clean_up_at).get_or_insert(now + CLEAN_UP_WAIT);
            }
            Item::Psid(_) => self.request_reconciliation(),
        }
        Ok(())
    }

    /// The session's plan, if the host already has all that it needs. It can then start without a
    /// reconciliation.
    fn plan_needing_nothing_new(&mut self, name: &str) -> Option<Plan> {
        let facts = Facts {
            config: &self.config,
            topology: self.host.topology(),
            reports: &self.reports,
            prefix_sids: &self.host.tables.prefix_sids,
            policies: &self.policies,
        };
        let plan = self.session_lines.plan(name, facts)?;
        let mut hops = plan.path.iter().flat_map(|path| &*path.hops);
        let is_ready = self.reconciling.due().is_none()
            && hops.all(|hop| self.planned_next_hops.contains(&hop.next_hop))
            && (plan.ports().iter()).all(|port| self.planned_ports.contains(port));
        is_ready.then_some(plan)
    }
}
