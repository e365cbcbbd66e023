//! Works out what should exist and applies the difference; then tells FRR what follows from it.

use srpm_dataplane::clock;

use super::Task;
use crate::accounting::Counter;
use crate::config::Service;
use crate::keys::KeyChains;
use crate::labels::{self, Fecs, Holders, PrefixSids, Terminations};
use crate::plan::{self, Facts, Plan};
use crate::{export, steering};

impl Task {
    pub(super) fn reconcile(&mut self) {
        let started = clock::monotonic();
        self.controlled.forget_removed(&self.config);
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
            l2_services: config.l2_services.clone(),
        };
        network.keys = KeyChains::new(config);
        network.prefix_sids = PrefixSids::new(&reports);
        self.policies =
            plan::headend_policies(&self.host.policies.borrow_and_update(), config, topology);

        self.failover.restore(&mut self.policies);
        self.host.listeners.send_if_modified(|listeners| {
            std::mem::replace(listeners, config.listeners.clone()) != *listeners
        });

        let facts = Facts {
            config,
            topology,
            reports: &reports,
            prefix_sids: &network.prefix_sids,
            policies: &self.policies,
        };
        let plans = plan::sessions(facts, &mut self.peer_search);
        // A looped probe of an L2 service comes home under its own label.
        let looped = plans
            .values()
            .filter(|plan| plan.profile.mode.is_looped())
            .filter_map(|plan| plan.path.as_ref().ok());
        let own_l2 = looped
            .filter_map(|path| path.ends.service)
            .filter(|service| matches!(service, Service::L2(_)));
        network
            .terminations
            .l2_services
            .extend(own_l2.map(Service::label));
        network.fecs = Fecs::new(facts);
        self.responder.configure(config, topology);
        self.bgp_ls.configure(&config.bgp_ls, topology);
        let ports = plans
            .values()
            .flat_map(Plan::ports)
            .chain(self.responder.ports())
            .chain(self.pings.ports());
        network.ports.keep_open(ports.collect());
        let paths = plans.values().filter_map(|plan| plan.path.as_ref().ok());
        let hops = paths
            .flat_map(|path| &path.hops)
            .filter(|_| !config.software_timestamps);
        network
            .ports
            .use_nic_clocks(&hops.map(|hop| hop.next_hop.interface).collect());
        network.members.update(topology, &network.ports);
        let psids = self
            .endpoint
            .routes
            .keys()
            .copied()
            .map(Counter::PsidReceived);
        let received = psids.chain(services_received(facts).map(Counter::ServiceReceived));
        network.accounting.reconcile(
            facts,
            &plans,
            received,
            network.ports.stamp_numbers(),
            started,
        );
        network
            .accounting
            .set_network_action(facts, network.clock.tai_offset);
        self.sessions.reconcile(plans, network);
        self.peer_search.advance(&network.netlink, started);

        drop(reports);
        self.reconciling.done(started);
        self.publish();
    }

    /// What depends on the sessions' results: advertisements, and where and how data goes.
    pub(super) fn publish(&mut self) {
        let started = clock::monotonic();
        if self
            .failover
            .steer(&mut self.policies, &self.sessions, started)
        {
            // Another path now reports the loss of a PSID that they share.
            self.reconciling.request();
        }
        let reverse_paths = steering::reverse_paths(&self.config, &self.policies, &self.sessions);
        if self.responder.reverse_paths != reverse_paths {
            self.responder.reverse_paths = reverse_paths;
            self.responder.recall_shortcuts();
        }
        let wanted = steering::steering(&self.policies, &self.sessions);
        let links = export::links(&self.sessions, self.network.topology());
        self.bgp_ls.publish(&links, &self.frr.reports());
        let wants_databases = self.bgp_ls.has_neighbors;
        self.frr
            .order(&links, self.endpoint.claimed(), &wanted, wants_databases);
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

/// The declared L2 services and, where their probes would be taken or stamped, the VRFs' labels.
fn services_received(facts: Facts<'_>) -> impl Iterator<Item = Service> {
    let Facts {
        config, topology, ..
    } = facts;
    let takes_probes = config.responder.stamp
        || config.responder.one_way_port.is_some()
        || config.timestamp_and_forward.is_some();
    let routes = topology.label_routes().map(|(label, _)| label);
    let l3 = routes.filter(move |&label| takes_probes && labels::vrf_of(label, topology).is_some());
    l3.map(Service::L3)
        .chain(config.l2_services.iter().copied().map(Service::L2))
}
