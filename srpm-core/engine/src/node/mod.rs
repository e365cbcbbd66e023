//! One router's engine as a state machine. It waits for nothing, and owns no thread.
//!
//! A driver gives it lines, reports, packets and requests, calls [`Node::tick`] and
//! [`Node::reconcile`] when they are due, and after each step carries out its [`Output`]s.

mod control;
mod debounce;
mod durable;
mod publish;
mod receive;
mod reconcile;
mod requests;

use std::collections::{BTreeMap, BTreeSet, HashSet, VecDeque};
use std::mem;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use srpm_config::command::Change;
use srpm_config::{Config, Controlled, Item, PolicyKey};
use srpm_dataplane::TcChanges;
use srpm_plan::labels::Holders;
use srpm_plan::{BindingSids, HeadendPolicy, NextHop, PeerSearch, PortId, Reports, SessionLines};
use srpm_protocol::time::Monotonic;
use srpm_topology::Graph;
use srpm_topology::compute::Advice;
use srpm_view::{EventSender, Reply};

use crate::decide::computing::Computing;
use crate::decide::costs::Costs;
use crate::decide::failover::Failover;
use crate::decide::restored_links::RestoredLinks;
use crate::frr::{BgpLs, RemoteSpeaker};
use crate::host::accounting::Accounting;
use crate::host::psids::{Bypasses, Endpoint};
use crate::host::{Host, Kernel, Solicitation};
use crate::measure::locate::Searches;
use crate::measure::ping::Pings;
use crate::measure::responder::Responder;
use crate::measure::session::Sessions;
use crate::policies::Policy;
use debounce::Debounce;
use publish::Published;

pub use durable::{Durable, Programs};
pub use publish::Output;
pub(crate) use reconcile::Pacing;

const HOUSEKEEPING_INTERVAL: Duration = Duration::from_secs(1);
/// Lets a burst of changes become one reconciliation.
const RECONCILE_WAIT: Duration = Duration::from_millis(20);
const PUBLISH_WAIT: Duration = Duration::from_millis(1);

pub struct Node<K> {
    // Inputs.
    /// Shared only with a reconciliation, during which it does not change.
    config: Rc<Config>,
    controlled: Controlled,
    has_frr: bool,
    reports: Arc<Reports>,
    graph: Arc<Graph>,
    pathd_policies: Arc<Vec<Policy>>,
    /// Freeing many policies takes milliseconds, so the next reconciliation does it in slices.
    replaced_policies: Vec<Arc<Vec<Policy>>>,

    // The plan.
    holders: Arc<Holders>,
    session_lines: SessionLines,
    peer_search: PeerSearch,
    policies: BTreeMap<PolicyKey, HeadendPolicy>,
    binding_sids: BindingSids,
    /// The ports that the sessions and the responder need.
    planned_ports: BTreeSet<PortId>,
    /// Where sessions send frames.
    planned_next_hops: HashSet<NextHop>,

    // The host, and what is set up on it.
    host: Host<K>,
    endpoint: Endpoint,
    bypasses: Bypasses,
    solicitation: Solicitation,

    // Measurement.
    sessions: Sessions,
    responder: Responder,
    pings: Pings,
    searches: Searches,

    // Decisions, and where they are published.
    failover: Failover,
    computing: Computing,
    costs: Costs,
    restored_links: RestoredLinks,
    bgp_ls: BgpLs,
    published: Published,
    outputs: VecDeque<Output>,
    subscribers: EventSender,
    /// The clients that wait for the next reconciliation.
    catching_up: Vec<Reply<()>>,

    reconciling: Debounce,
    publishing: Debounce,
    housekeeping_at: Monotonic,
    /// When to reconcile, to release the sockets and counters of deleted sessions.
    clean_up_at: Option<Monotonic>,
    restarts: u64,
}

impl<K: Kernel> Node<K> {
    /// It does nothing until its first reconciliation. Without FRR it gives no orders.
    pub fn new(durable: Durable, kernel: K, has_frr: bool) -> Self {
        let (now, mut session_lines) = (kernel.monotonic(), SessionLines::default());
        (durable.config.sessions.keys()).for_each(|name| session_lines.mark_stale(name));
        Self {
            config: Rc::new(durable.config),
            controlled: durable.controlled,
            has_frr,
            reports: Arc::default(),
            graph: Arc::default(),
            pathd_policies: Arc::default(),
            replaced_policies: Vec::new(),
            holders: Arc::default(),
            session_lines,
            peer_search: PeerSearch::default(),
            policies: BTreeMap::new(),
            binding_sids: BindingSids::default(),
            planned_ports: BTreeSet::new(),
            planned_next_hops: HashSet::new(),
            endpoint: Endpoint::new(&kernel, has_frr, now),
            host: Host::new(kernel, Accounting::new(durable.programs.counters)),
            bypasses: Bypasses::default(),
            solicitation: Solicitation::default(),
            sessions: Sessions::new(),
            responder: Responder::new(durable.programs.reflector),
            pings: Pings::default(),
            searches: Searches::default(),
            failover: durable.failover,
            computing: durable.computing.resumed(),
            costs: Costs::default(),
            restored_links: durable.restored_links,
            bgp_ls: BgpLs::default(),
            published: Published::default(),
            outputs: VecDeque::new(),
            subscribers: durable.subscribers,
            catching_up: Vec::new(),
            reconciling: Debounce::new(RECONCILE_WAIT),
            publishing: Debounce::new(PUBLISH_WAIT),
            housekeeping_at: now,
            clean_up_at: None,
            restarts: durable.restarts,
        }
    }

    /// What the next node starts from, after this one has panicked.
    pub fn into_durable(self) -> Durable {
        Durable {
            config: Rc::unwrap_or_clone(self.config),
            controlled: self.controlled,
            failover: self.failover,
            computing: self.computing,
            restored_links: self.restored_links,
            subscribers: self.subscribers,
            programs: Programs {
                counters: self.host.accounting.into_programs(),
                reflector: self.responder.offload.into_kernel(),
            },
            restarts: self.restarts + 1,
        }
    }

    pub fn kernel(&self) -> &K {
        &self.host.kernel
    }

    pub fn kernel_mut(&mut self) -> &mut K {
        &mut self.host.kernel
    }

    pub(crate) fn use_speaker(&mut self, speaker: RemoteSpeaker) {
        self.bgp_ls.remote = Some(speaker);
    }

    /// Applies a line that the engine's own copy of the operator's configuration has accepted.
    pub fn configure(&mut self, change: &Change) {
        let config = Rc::make_mut(&mut self.config);
        let dropped = (self.controlled.apply_operator_line(config, change))
            .inspect_err(|error| tracing::error!("an accepted line could not be applied: {error}"));
        for item in (dropped.into_iter().flatten()).chain(change.session().map(Item::Session)) {
            if let Item::Session(name) = item {
                self.session_lines.mark_stale(&name);
            }
        }
        // The peer may use a key as soon as its line is accepted, so this cannot wait for a
        // reconciliation.
        if let Some(name) = change.key_chain() {
            self.host.tables.keys.update(name, &self.config);
        }
        self.request_reconciliation();
    }

    pub fn set_policies(&mut self, policies: Arc<Vec<Policy>>) {
        if !Arc::ptr_eq(&self.pathd_policies, &policies) {
            let replaced = mem::replace(&mut self.pathd_policies, policies);
            self.replaced_policies.push(replaced);
            self.request_reconciliation();
        }
    }

    pub fn set_reports(&mut self, reports: Arc<Reports>) {
        self.reports = reports;
        self.request_reconciliation();
    }

    /// No session depends on it: what they need of the IGP is in the reports.
    pub fn set_graph(&mut self, graph: Arc<Graph>) {
        self.graph = graph;
        self.computing.graph_changed();
    }

    /// What has come of the last [`Output::Compute`].
    pub fn take_advice(&mut self, advice: Option<Vec<Advice>>) {
        self.computing.take_advice(advice, self.now());
    }

    pub fn topology_changed(&mut self, change: srpm_dataplane::Change) {
        if change.neighbours {
            self.responder.follow_neighbours(&mut self.host);
        }
        if change.interfaces || change.labels {
            // The kernel must not keep replying by the old route until the next reconciliation.
            self.responder.withdraw_offload();
        }
        let links = self.host.kernel.neighbours_changed_on();
        let watches_neighbours = self.peer_search.watches_neighbours_on(links)
            || self.host.accounting.watches_neighbours;
        if change.interfaces
            || change.gateways
            || change.labels
            || (change.neighbours && watches_neighbours)
        {
            self.request_reconciliation();
        }
    }

    pub(crate) fn tc_changed(&mut self, changes: &TcChanges) {
        self.host.accounting.follow_tc(changes);
        self.responder.offload.follow_tc(changes);
    }

    /// Has user space answer each session's next request.
    pub(crate) fn withdraw_offload(&mut self) {
        self.responder.withdraw_offload();
    }

    /// When [`Self::tick`] next has something to do.
    pub fn deadline(&self) -> Monotonic {
        let deadlines = [
            self.sessions.deadline(),
            self.pings.deadline(),
            self.searches.deadline(),
            self.failover.deadline(),
            self.computing.deadline(),
            self.publishing.due(),
        ];
        deadlines
            .into_iter()
            .flatten()
            .fold(self.housekeeping_at, Ord::min)
    }

    /// When to call [`Self::reconcile`].
    pub fn reconciliation_due(&self) -> Option<Monotonic> {
        self.reconciling.due()
    }

    /// Sends some of the probes that are due, and does any other work whose time has come.
    pub fn tick(&mut self, now: Monotonic) {
        if self.publishing.is_due(now) || self.failover.deadline().is_some_and(|at| at <= now) {
            self.publish();
        }
        if self.housekeeping_at <= now {
            self.housekeeping_at = now + HOUSEKEEPING_INTERVAL;
            self.run_housekeeping(now);
        }
        self.sessions.run_due(now, &mut self.host);
        self.pings.run_due(now, &mut self.host);
        if let Some(searched) = (self.searches).run_due(now, &mut self.sessions, &mut self.host) {
            self.computing.searched(&searched, now);
        }
        self.computing.run_due(&mut self.sessions, now);
    }

    fn now(&self) -> Monotonic {
        self.host.kernel.monotonic()
    }

    fn request_reconciliation(&mut self) {
        self.reconciling.request(self.now());
    }

    fn run_housekeeping(&mut self, now: Monotonic) {
        let clock = self.host.kernel.clock_state();
        let before = mem::replace(&mut self.host.clock, clock);
        self.sessions.clock = clock;
        self.responder.receivers.is_clock_synchronised = clock.synchronised;
        let has_leapt = before.tai_offset != clock.tai_offset;
        self.host.accounting.expire_markings(now);
        self.host.accounting.close_gaps();
        if has_leapt || before.synchronised != clock.synchronised {
            self.responder.withdraw_offload();
        }
        self.responder.run_housekeeping(&self.host, now);
        (self.planned_next_hops.iter()).for_each(|&it| self.host.keep_fresh(it));
        if self.clean_up_at.take_if(|at| *at <= now).is_some() {
            self.request_reconciliation();
        }
        if (self.peer_search).follow(|name| self.sessions.peer_state(name, now)) {
            self.request_reconciliation();
        }
        let troubled = (self.computing.suspect(), &self.sessions);
        let has_new_search = !self.config.no_auto_locate
            && (self.searches).look_into_trouble(troubled, &self.graph, now, &self.host);
        if self.pings.take_ended() | self.searches.take_ended() | has_new_search {
            self.update_ports();
        }
        self.solicitation
            .advance(&self.peer_search, &mut self.host.kernel, now);
        self.restored_links.resume(&mut self.sessions, now);
        self.outputs.push_back(Output::SaveState);
        self.endpoint.restore_device(&self.host.kernel);
        let received = |psid| self.host.accounting.received_under(psid);
        let is_unsettled = self.endpoint.retiring.advance(received, now)
            || self.endpoint.is_unsettled(&self.host.kernel, now)
            || self.binding_sids.is_unsettled(now)
            || self.bypasses.is_unsettled(now);
        if self.host.kernel.reopen_failed() || has_leapt || is_unsettled {
            self.request_reconciliation();
        }
    }

    /// Opens the ports that are needed, and closes all others.
    fn update_ports(&mut self) {
        let planned = self.planned_ports.iter().copied();
        let wanted = (planned
            .chain(self.pings.ports())
            .chain(self.searches.ports()))
        .collect();
        self.host.kernel.keep_open(wanted);
    }
}
