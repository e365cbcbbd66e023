//! Works out what should exist and applies the difference; then tells FRR what follows from it.

use srpm_dataplane::clock;

use super::Task;
use crate::labels::{Holders, PrefixSids, Terminations};
use crate::plan::{self, Facts, Plan};
use crate::steering;

impl Task {
    pub(super) fn reconcile(&mut self) {
        let started = clock::monotonic();
        let (config, network) = (&self.config, &mut self.network);
        let reports = self.frr.reports();
        let topology = network.netlink.topology();

        let holders = Holders::new(topology, &reports);
        self.endpoint
            .reconcile(config, &holders, &reports, &network.netlink, started);
        self.host.holders.send_replace(holders);
        network.terminations = Terminations {
            psids: self.endpoint.installed().collect(),
            refused_psids: self.endpoint.refused().collect(),
            tree_sids: config.tree_sids.clone(),
        };
        network.prefix_sids = PrefixSids::new(&reports);
        self.policies =
            plan::headend_policies(&self.host.policies.borrow_and_update(), config, topology);

        let facts = Facts {
            config,
            topology,
            reports: &reports,
            prefix_sids: &network.prefix_sids,
            policies: &self.policies,
        };
        let plans = plan::sessions(facts, &mut self.peer_search);
        let psids_held = self.endpoint.routes.keys().copied().collect();
        network.accounting.reconcile(facts, &psids_held, started);
        self.responder.configure(config, topology);
        let ports = plans
            .values()
            .flat_map(Plan::ports)
            .chain(self.responder.ports());
        network.ports.keep_open(ports.collect());
        self.sessions.reconcile(plans, network);
        self.peer_search.advance(&network.netlink, started);

        drop(reports);
        self.publish();
        self.reconciling.done(started);
    }

    /// What depends on the sessions' results: advertisements, and the PSIDs on data.
    pub(super) fn publish(&mut self) {
        let started = clock::monotonic();
        self.responder.reverse_paths =
            steering::reverse_paths(&self.config, &self.policies, &self.sessions);
        let wanted = steering::steering(&self.policies, &self.sessions);
        self.frr.order(
            self.sessions.advertised_links(),
            self.endpoint.claimed(),
            &wanted,
        );
        if *self.host.steering.borrow() != wanted {
            self.host.steering.send_replace(wanted);
            self.host
                .options
                .steering_changed
                .iter()
                .for_each(|notify| notify());
        }
        self.publishing.done(started);
    }
}
