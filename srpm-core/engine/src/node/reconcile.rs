//! Works out what should exist, and applies the difference.

use std::collections::BTreeMap;
use std::mem;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Waker};
use std::time::Duration;

use srpm_config::PolicyKey;
use srpm_dataplane::Topology;
use srpm_plan::counters::services_received;
use srpm_plan::labels::{Fecs, Holders, PrefixSids, Terminations};
use srpm_plan::{Counter, Desired, Facts, HeadendPolicy};
use srpm_protocol::time::Monotonic;

use super::{Node, Output};
use crate::host::Kernel;
use crate::host::keys::KeyChains;
use crate::measure::session::{Planner, Revision};

/// How a reconciliation shares its thread. At each pause the driver may deliver packets and call
/// [`Node::tick`], so probes and failover go on. Lines, reports and requests must wait for the end.
pub(crate) trait Pacing<K> {
    /// Between two parts of the work.
    async fn pause(&mut self, node: &mut Node<K>);

    /// A cheaper pause for use in a loop, each step of which takes microseconds.
    async fn step(&mut self, node: &mut Node<K>);

    /// How long the work has taken, without the pauses.
    fn worked(&self, now: Monotonic) -> Duration;
}

/// Never pauses. It holds the time at which the work began.
struct NoPauses(Monotonic);

impl<K> Pacing<K> for NoPauses {
    async fn pause(&mut self, _: &mut Node<K>) {}

    async fn step(&mut self, _: &mut Node<K>) {}

    fn worked(&self, now: Monotonic) -> Duration {
        now.since(self.0)
    }
}

impl<K: Kernel> Node<K> {
    /// Brings everything in line with the configuration, the reports and the kernel's tables.
    pub fn reconcile(&mut self) {
        let mut pacing = NoPauses(self.now());
        // Only a pause can wait, so one poll is enough.
        let _ = pin!(self.reconcile_in_slices(&mut pacing))
            .poll(&mut Context::from_waker(Waker::noop()));
    }

    pub(crate) async fn reconcile_in_slices(&mut self, pacing: &mut impl Pacing<K>) {
        let started = self.now();
        self.reconciling.begin();
        self.controlled.forget_removed(&self.config);
        let (config, topology) = (self.config.clone(), self.host.kernel.snapshot());
        let reports = self.reports.clone();
        self.outputs
            .push_back(Output::Listeners(config.listeners.clone()));

        self.holders = Arc::new(Holders::new(&topology, &reports));
        self.outputs
            .push_back(Output::Holders(self.holders.clone()));
        pacing.pause(self).await;
        let received = |psid| self.host.accounting.received_under(psid);
        (self.endpoint).reconcile(
            &config,
            &self.holders,
            &reports,
            &self.host.kernel,
            received,
            started,
        );
        pacing.pause(self).await;
        self.host.tables.keys = KeyChains::new(&config);
        let prefix_sids = PrefixSids::new(&reports);
        pacing.pause(self).await;
        let policies = self.resolve_policies(&topology, started, pacing).await;

        let facts = Facts {
            config: &config,
            topology: &topology,
            reports: &reports,
            prefix_sids: &prefix_sids,
            policies: &policies,
        };
        let fecs = Fecs::new(&config, &topology, &reports);
        pacing.pause(self).await;
        let mut peer_search = self.peer_search.clone();
        let (mut desired, mut revision) = (Desired::default(), self.sessions.revision());
        // No `session` line depends on a policy.
        let line_facts = Facts {
            policies: &BTreeMap::new(),
            config: &config,
            topology: &topology,
            reports: &reports,
            prefix_sids: &prefix_sids,
        };
        self.session_lines.follow(line_facts, &topology);
        self.compare_stale_lines(line_facts, &mut revision, pacing)
            .await;
        desired.add_needs_of(&self.session_lines);
        for (name, plan) in srpm_plan::sessions(facts, &mut peer_search) {
            self.sessions
                .compare(&name, &plan, Planner::Full, &mut revision);
            desired.add(name, plan);
            pacing.step(self).await;
        }
        self.sessions.find_unwanted(&mut revision);
        while self.sessions.remove_next(&mut revision) {
            pacing.step(self).await;
        }

        // No pause until the policies and their sessions agree again.
        self.host.tables.fecs = fecs;
        self.prepare_host(facts, &desired, started);
        let (mut plans, now) = (desired.sessions, self.now());
        self.sessions
            .commit(&mut revision, &mut plans, &self.host, now);
        self.peer_search = peer_search;
        self.solicitation
            .advance(&self.peer_search, &mut self.host.kernel, started);
        let replaced = mem::replace(&mut self.policies, policies);
        // A failover may have happened during a pause.
        self.failover.mark_detours(&mut self.policies);
        self.computing.follow(&config, &self.policies, now);
        self.restored_links.resume(&mut self.sessions, started);
        self.publish();
        pacing.pause(self).await;

        while let Some(changed) = revision.next_changed() {
            let (name, planner) = (changed.name.as_str(), changed.planner);
            let plan = match planner {
                Planner::Full => plans.remove(name),
                // To keep so many plans until now would take more memory than their sessions do.
                Planner::Incremental => self.session_lines.plan(name, line_facts),
            };
            if let Some(plan) = plan
                && !(self.sessions).put((name, planner), plan, &self.host, self.now())
                && planner == Planner::Incremental
            {
                self.session_lines.mark_stale(name);
            }
            pacing.step(self).await;
        }
        self.free_in_slices(plans, pacing).await;
        self.free_in_slices(replaced, pacing).await;
        let lists = mem::take(&mut self.replaced_policies).into_iter();
        self.free_in_slices(lists.filter_map(Arc::into_inner).flatten(), pacing)
            .await;
        let now = self.now();
        self.reconciling.done(pacing.worked(now), now);
        for client in self.catching_up.drain(..) {
            let _ = client.send(());
        }
    }

    async fn compare_stale_lines(
        &mut self,
        facts: Facts<'_>,
        revision: &mut Revision,
        pacing: &mut impl Pacing<K>,
    ) {
        while let Some(name) = self.session_lines.take_stale() {
            match self.session_lines.plan(&name, facts) {
                Some(plan) => (self.sessions).compare(&name, &plan, Planner::Incremental, revision),
                None => self.sessions.disown(&name, revision),
            }
            pacing.step(self).await;
        }
    }

    async fn free_in_slices(&mut self, items: impl IntoIterator, pacing: &mut impl Pacing<K>) {
        for item in items {
            drop(item);
            pacing.step(self).await;
        }
    }

    /// pathd's policies as their data leaves: with failovers, stale routes and bypasses.
    async fn resolve_policies(
        &mut self,
        topology: &Topology,
        now: Monotonic,
        pacing: &mut impl Pacing<K>,
    ) -> BTreeMap<PolicyKey, HeadendPolicy> {
        let mut policies =
            srpm_plan::headend_policies(&self.pathd_policies, &self.config, topology);
        self.failover.mark_detours(&mut policies);
        self.computing.mark(&mut policies);
        self.binding_sids.follow(&mut policies, topology, now);
        pacing.pause(self).await;
        // Only eBPF sends anything by a bypass, and only pathd has Binding SIDs.
        if self.has_frr && self.host.accounting.ebpf_error().is_none() {
            let kernel = &self.host.kernel;
            (self.bypasses).reconcile(&mut policies, &self.config, &self.holders, kernel, now);
        }
        pacing.pause(self).await;
        policies
    }

    /// Sets up the tables, responders, ports and counters that the desired sessions need.
    fn prepare_host(&mut self, facts: Facts<'_>, desired: &Desired, now: Monotonic) {
        let Facts {
            config, topology, ..
        } = facts;
        self.host.tables.prefix_sids = facts.prefix_sids.clone();
        self.host.tables.terminations = Terminations {
            psids: self.endpoint.installed().collect(),
            refused_psids: self.endpoint.refused().collect(),
            tree_sids: config.tree_sids.clone(),
            l2_services: &config.l2_services | &desired.looped_l2_services,
        };
        let links = facts.links();
        self.responder.admission.routers = facts.reports.directory.clone();
        self.responder.configure(config, &links, topology);
        self.bgp_ls.configure(&config.bgp_ls, topology);
        self.planned_ports.clone_from(&desired.ports);
        self.planned_ports.extend(self.responder.ports());
        self.planned_next_hops.clone_from(&desired.next_hops);
        self.update_ports();

        let host = &mut self.host;
        let egresses = desired.next_hops.iter().map(|it| it.interface);
        (host.kernel).use_nic_clocks(egresses.collect(), config.timestamps);
        let links = links
            .keys()
            .filter_map(|name| topology.interface_named(name));
        (host.kernel).join_all_routers(links.filter(|it| it.up).map(|it| it.index).collect());
        host.members.update(topology, &host.kernel);
        let psids = self.endpoint.counted().map(Counter::PsidReceived);
        let received = psids.chain(services_received(facts).map(Counter::ServiceReceived));
        let (stamp_ports, mtus) = (host.kernel.stamp_ports(), &self.bypasses.mtus);
        (host.accounting).reconcile(facts, &desired.sessions, received, stamp_ports, mtus, now);
        host.accounting
            .set_network_action(facts, host.clock.tai_offset);
    }
}
