//! The one task that owns all of the engine's state, and the events that move it.

mod control;
mod fairness;
mod lifecycle;
mod queries;
mod receive;
mod reconcile;

use std::collections::{BTreeMap, BTreeSet};
use std::future::poll_fn;
use std::rc::Rc;
use std::task::Poll;
use std::time::Duration;

use srpm_config::command::Change;
use srpm_config::{Config, Controlled, PolicyKey};
use srpm_dataplane::{Batch, IfIndex, Timer, clock};
use srpm_plan::{BindingSids, HeadendPolicy, PeerSearch, PortId};
use srpm_protocol::time::Monotonic;
use tokio::sync::oneshot;

use crate::api::Subscribers;
use crate::bgp_ls::BgpLs;
use crate::bypass::Bypasses;
use crate::debounce::Debounce;
use crate::failover::Failover;
use crate::frr::Frr;
use crate::labels::Endpoint;
use crate::network::Network;
use crate::ping::Pings;
use crate::responder::Responder;
use crate::session::{RecalledLinks, Sessions};
use fairness::{ClientShare, Probes, Slices};
pub(crate) use lifecycle::{Host, Programs, supervise};

const HOUSEKEEPING_INTERVAL: Duration = Duration::from_secs(1);
/// Lets a burst of changes become one reconciliation.
const RECONCILE_WAIT: Duration = Duration::from_millis(20);
const PUBLISH_WAIT: Duration = Duration::from_millis(1);
/// Woken this much too late, the task may have answers waiting that the runtime has not seen.
const OVERSLEPT: Duration = Duration::from_millis(1);
/// Bounds how long one port can keep the task from its timers.
const MOST_BATCHES: usize = 8;
/// Enough to empty a full socket.
const MOST_BATCHES_AFTER_STALL: usize = 256;

/// Work that a client has for the task. It takes less than a millisecond; longer work is paged.
pub(crate) type Call = Box<dyn FnOnce(&mut Task) + Send>;

pub(crate) struct Task {
    /// Shared only with a reconciliation, during which it does not change.
    config: Rc<Config>,
    host: Host,
    controlled: Controlled,
    pub subscribers: Subscribers,
    restarts: u64,
    frr: Frr,
    bgp_ls: BgpLs,
    network: Network,
    /// Those of the sessions and the responder.
    planned_ports: BTreeSet<PortId>,
    /// The interfaces by which sessions send frames.
    planned_egresses: BTreeSet<IfIndex>,
    batch: Batch,
    /// Apart, since frames are taken while a VRF's datagrams wait in `batch`.
    frames: Batch,
    sessions: Sessions,
    responder: Responder,
    pings: Pings,
    peer_search: PeerSearch,
    solicitation: crate::network::Solicitation,
    policies: BTreeMap<PolicyKey, HeadendPolicy>,
    binding_sids: BindingSids,
    bypasses: Bypasses,
    failover: Failover,
    recalled_links: RecalledLinks,
    endpoint: Endpoint,
    timer: Timer,
    reconciling: Debounce,
    publishing: Debounce,
    housekeeping_at: Monotonic,
    /// When to reconcile for what deleted sessions have left.
    clean_up_at: Option<Monotonic>,
    client_share: ClientShare,
    /// The clients that wait for the next reconciliation.
    catching_up: Vec<oneshot::Sender<()>>,
}

impl Task {
    /// Runs until the handle is dropped, or one of the runtime's other tasks has panicked.
    async fn run(&mut self) {
        // Before any module connects, or its first orders would release every label.
        self.reconcile(Slices::unbroken(self.now())).await;
        while !lifecycle::has_panicked() {
            let clients_wait_until = self.client_share.closed_until(self.now());
            let deadline = [self.reconciling.due(), clients_wait_until]
                .into_iter()
                .flatten()
                .fold(self.deadline(), Ord::min);
            self.timer.set(Some(deadline));
            let Network { netlink, ports, .. } = &mut self.network;
            tokio::select! {
                change = self.host.changes.recv() => match change {
                    Some(change) => self.configure(&change),
                    None => return self.stop(),
                },
                port = poll_fn(|cx| ports.poll_ready(cx)) => self.drain(port, MOST_BATCHES),
                () = self.timer.expired() => {
                    self.tick();
                    if self.reconciling.is_due(self.now()) {
                        self.reconcile(Slices::begin(self.now())).await;
                    }
                }
                change = netlink.changed() => self.topology_changed(change),
                () = self.frr.reported() => self.reconciling.request(),
                Ok(()) = self.host.policies.changed() => self.reconciling.request(),
                Some(call) = self.host.calls.recv(), if clients_wait_until.is_none() => {
                    self.answer(call).await;
                }
            }
            self.pass_on_news();
            // Under load the branches above are always ready, and other tasks would never run.
            tokio::task::consume_budget().await;
        }
    }

    /// PSID routes stay, so that data keeps arriving. The Binding SIDs go with pathd.
    fn stop(&mut self) {
        self.save_state();
        if self.frr.is_present() {
            self.network.netlink.remove_bypass_routes();
        }
    }

    /// When `tick` next has something to do.
    fn deadline(&self) -> Monotonic {
        let deadlines = [
            self.sessions.deadline(),
            self.pings.deadline(),
            self.failover.deadline(),
            self.publishing.due(),
        ];
        deadlines
            .into_iter()
            .flatten()
            .fold(self.housekeeping_at, Ord::min)
    }

    fn pass_on_news(&mut self) {
        if self.sessions.take_news() {
            self.publishing.request();
        }
        self.tell_subscribers();
    }

    fn configure(&mut self, change: &Change) {
        let config = Rc::make_mut(&mut self.config);
        if let Err(error) = self.controlled.yield_to(config, change) {
            tracing::error!("an accepted line could not be applied: {error}");
        }
        // The peer may use a key as soon as its line is accepted, and reconciling can be far off.
        if let Some(name) = change.key_chain() {
            self.network.keys.update(name, &self.config);
        }
        self.reconciling.request();
    }

    fn topology_changed(&mut self, change: srpm_dataplane::Change) {
        if change.neighbours {
            self.responder.follow_neighbours(&mut self.network);
        }
        if change.interfaces || change.labels {
            // Reconciling may be a while off, and replies must not go the old way until then.
            self.responder.recall_shortcuts();
        }
        let links = self.network.netlink.neighbours_changed_on();
        let watches_neighbours = self.peer_search.watches_neighbours_on(links)
            || self.network.accounting.watches_neighbours;
        if change.interfaces
            || change.gateways
            || change.labels
            || (change.neighbours && watches_neighbours)
        {
            self.reconciling.request();
        }
    }

    fn tick(&mut self) {
        let now = clock::monotonic();
        if now.since(self.deadline()) > OVERSLEPT {
            // Our own lateness must not turn answers that have arrived into losses.
            let mut drained = None;
            while let Some(port) = self.network.ports.next_for_answers(drained) {
                self.drain(port, MOST_BATCHES_AFTER_STALL);
                drained = Some(port);
            }
        }
        if self.publishing.is_due(now) || self.failover.deadline().is_some_and(|at| at <= now) {
            self.publish();
        }
        if self.housekeeping_at <= now {
            self.housekeeping_at = now + HOUSEKEEPING_INTERVAL;
            self.keep_house(now);
        }
        self.sessions.run_due(now, &mut self.network);
        self.pings.run_due(now, &mut self.network);
    }

    fn keep_house(&mut self, now: Monotonic) {
        let before = std::mem::replace(&mut self.network.clock, clock::state());
        self.sessions.is_clock_synchronised = self.network.clock.synchronised;
        let has_leapt = before.tai_offset != self.network.clock.tai_offset;
        self.network.accounting.expire_markings(now);
        if has_leapt || before.synchronised != self.network.clock.synchronised {
            self.responder.recall_shortcuts();
        }
        self.responder.keep_house(&self.network, now);
        self.sessions.keep_neighbours_fresh(&self.network);
        if self.clean_up_at.take_if(|at| *at <= now).is_some() {
            self.reconciling.request();
        }
        if self.pings.take_ended() {
            self.update_ports();
        }
        self.solicitation
            .advance(&self.peer_search, &mut self.network.netlink, now);
        self.recalled_links.resume(&mut self.sessions, now);
        self.save_state();
        self.endpoint.keep_device(&self.network.netlink);
        let received = |psid| self.network.accounting.received_under(psid);
        let is_unsettled = self.endpoint.retiring.advance(received, now)
            || self.endpoint.is_unsettled(now)
            || self.binding_sids.is_unsettled(now)
            || self.bypasses.is_unsettled(now);
        if self.network.ports.reopen_failed() || has_leapt || is_unsettled {
            self.reconciling.request();
        }
    }
}

impl Probes for Task {
    fn now(&self) -> Monotonic {
        clock::monotonic()
    }

    async fn serve_round(&mut self) -> bool {
        // The runtime learns which sockets are ready only while the task waits.
        tokio::task::yield_now().await;
        let ready = poll_fn(|cx| Poll::Ready(self.network.ports.poll_ready(cx))).await;
        if let Poll::Ready(port) = ready {
            self.drain(port, MOST_BATCHES);
        }
        let is_due = self.deadline() <= self.now();
        if is_due {
            self.tick();
        }
        self.pass_on_news();
        ready.is_ready() || is_due
    }
}
