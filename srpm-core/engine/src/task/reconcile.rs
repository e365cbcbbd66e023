//! Works out what should exist and applies the difference; then tells FRR what follows from it.

use std::collections::{BTreeMap, BTreeSet};

use srpm_config::Service;
use srpm_dataplane::clock;
use srpm_plan::counters::services_received;
use srpm_plan::labels::{Fecs, Holders, PrefixSids, Terminations};
use srpm_plan::{self, Counter, Facts};

use super::Task;
use super::fairness::Slices;
use crate::keys::KeyChains;
use crate::network::Network;
use crate::saved_state::SavedState;
use crate::{export, steering};

impl Task {
    /// Probes go on at each pause, and so does failover. Lines, clients and the kernel's events
    /// wait for the end.
    pub(super) async fn reconcile(&mut self, mut slices: Slices) {
        let started = clock::monotonic();
        self.reconciling.begin();
        self.controlled.forget_removed(&self.config);
        let (config, topology) = (self.config.clone(), self.network.netlink.snapshot());
        let (config, topology) = (&*config, &*topology);
        let reports = self.frr.reports().clone();
        self.host.listeners.send_if_modified(|listeners| {
            std::mem::replace(listeners, config.listeners.clone()) != *listeners
        });

        let holders = Holders::new(topology, &reports);
        slices.pause(self).await;
        let Network {
            netlink,
            accounting,
            ..
        } = &self.network;
        let received = |psid| accounting.received_under(psid);
        (self.endpoint).reconcile(config, &holders, &reports, netlink, received, started);
        slices.pause(self).await;
        let mut terminations = Terminations {
            psids: self.endpoint.installed().collect(),
            refused_psids: self.endpoint.refused().collect(),
            tree_sids: config.tree_sids.clone(),
            l2_services: config.l2_services.clone(),
        };
        self.network.keys = KeyChains::new(config);
        let prefix_sids = PrefixSids::new(&reports);
        slices.pause(self).await;
        let mut policies =
            srpm_plan::headend_policies(&self.host.policies.borrow_and_update(), config, topology);
        self.failover.restore(&mut policies);
        self.binding_sids.follow(&mut policies, topology, started);
        slices.pause(self).await;
        // Only eBPF sends anything by a bypass, and only pathd has Binding SIDs.
        if self.frr.is_present() && self.network.accounting.ebpf_error().is_none() {
            let netlink = &self.network.netlink;
            (self.bypasses).reconcile(&mut policies, config, &holders, netlink, started);
        }
        self.host.holders.send_replace(holders);
        slices.pause(self).await;

        let facts = Facts {
            config,
            topology,
            reports: &reports,
            prefix_sids: &prefix_sids,
            policies: &policies,
        };
        let fecs = Fecs::new(facts);
        slices.pause(self).await;
        let mut peer_search = self.peer_search.clone();
        let (mut plans, mut revision) = (BTreeMap::new(), self.sessions.revision());
        let (mut ports, mut egresses) = (BTreeSet::new(), BTreeSet::new());
        for (name, plan) in srpm_plan::sessions(facts, &mut peer_search) {
            ports.extend(plan.ports());
            if let Ok(path) = &plan.path {
                egresses.extend(path.hops.iter().map(|hop| hop.next_hop.interface));
                // A looped probe of an L2 service comes home under its own label.
                if let Some(Service::L2(label)) = path.ends.service
                    && plan.profile.mode.is_looped()
                {
                    terminations.l2_services.insert(label);
                }
            }
            self.sessions.compare(&name, &plan, &mut revision);
            plans.insert(name, plan);
            slices.step(self).await;
        }
        self.sessions.find_unwanted(&mut revision);
        while self.sessions.remove_next(&mut revision) {
            slices.step(self).await;
        }

        // No pause until the policies and their sessions agree again.
        let network = &mut self.network;
        network.terminations = terminations;
        network.prefix_sids = prefix_sids.clone();
        network.fecs = fecs;
        self.responder.configure(config, topology);
        self.bgp_ls.configure(&config.bgp_ls, topology);
        ports.extend(self.responder.ports());
        self.planned_ports = ports;
        self.planned_egresses.clone_from(&egresses);
        self.update_ports();
        let network = &mut self.network;
        network.ports.use_nic_clocks(egresses, config.timestamps);
        network.members.update(topology, &network.ports);
        let psids = self.endpoint.counted().map(Counter::PsidReceived);
        let received = psids.chain(services_received(facts).map(Counter::ServiceReceived));
        network.accounting.reconcile(
            facts,
            &plans,
            received,
            network.ports.stamp_numbers(),
            &self.bypasses.rooms,
            started,
        );
        network
            .accounting
            .set_network_action(facts, network.clock.tai_offset);
        self.sessions.commit(&mut revision, &mut plans, network);
        self.peer_search = peer_search;
        self.solicitation
            .advance(&self.peer_search, &mut network.netlink, started);
        // Data may have moved during a pause.
        self.failover.restore(&mut policies);
        self.policies = policies;
        self.recalled_links.resume(&mut self.sessions, started);
        self.publish();
        slices.pause(self).await;

        while (self.sessions).replan_next(&mut revision, &mut plans, &self.network) {
            slices.step(self).await;
        }
        for plan in plans {
            drop(plan);
            slices.step(self).await;
        }
        let now = clock::monotonic();
        self.reconciling.done(slices.worked(now), now);
        for client in self.catching_up.drain(..) {
            let _ = client.send(());
        }
    }

    /// Opens the ports that are needed, and closes all others.
    pub(super) fn update_ports(&mut self) {
        let planned = self.planned_ports.iter().copied();
        let wanted = planned.chain(self.pings.ports()).collect();
        self.network.ports.keep_open(wanted);
    }

    /// What depends on the sessions' results: advertisements, and where and how data goes.
    pub(super) fn publish(&mut self) {
        let started = clock::monotonic();
        self.publishing.begin();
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
        let wanted = steering::steering(
            &self.policies,
            &self.sessions,
            self.failover.recalled_detours(),
        );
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
            // Other changes can wait for the next second, and this one must outlast a crash.
            self.save_state();
        }
        let now = clock::monotonic();
        self.publishing.done(now.since(started), now);
    }

    pub(super) fn save_state(&mut self) {
        if let Some(writer) = &mut self.host.state_writer {
            writer.save(SavedState {
                policies: self.failover.save(&self.policies),
                links: self.recalled_links.save(&self.sessions),
            });
        }
    }
}
