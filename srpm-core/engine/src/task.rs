//! The one task that owns all of the engine's state, and the events that move it.

use std::future::{pending, poll_fn};
use std::io;
use std::time::Duration;

use srpm_dataplane::{Batch, Netlink, Timer, clock};
use srpm_protocol::time::Monotonic;
use tokio::sync::mpsc;

use crate::command::{Change, Query};
use crate::config::Config;
use crate::console;
use crate::frr::Frr;
use crate::handle::Options;
use crate::network::{Network, PortId, Role, Token};
use crate::plan::{self, PeerSearch};
use crate::responder::Responder;
use crate::session::Sessions;
use crate::show::Show;

const HOUSEKEEPING_INTERVAL: Duration = Duration::from_secs(1);
/// Lets a burst of changes become one reconciliation.
const SHORTEST_SETTLING: Duration = Duration::from_millis(20);
/// Woken this much too late, the task may have answers waiting that the runtime has not seen.
const OVERSLEPT: Duration = Duration::from_millis(1);
/// Bounds how long one port can keep the task from its timers.
const MOST_BATCHES: usize = 8;
/// Enough to empty a full socket.
const MOST_BATCHES_AFTER_STALL: usize = 1024;

pub(crate) struct Task {
    config: Config,
    changes: mpsc::UnboundedReceiver<Change>,
    console: Option<mpsc::Receiver<console::Request>>,
    frr: Frr,
    network: Network,
    batch: Batch,
    sessions: Sessions,
    responder: Responder,
    peer_search: PeerSearch,
    timer: Timer,
    reconcile_at: Option<Monotonic>,
    settling: Duration,
    housekeeping_at: Monotonic,
}

impl Task {
    pub(crate) fn open(
        config: Config,
        changes: mpsc::UnboundedReceiver<Change>,
        options: &Options,
    ) -> io::Result<Self> {
        let now = clock::monotonic();
        Ok(Self {
            config,
            changes,
            console: options
                .console_socket
                .as_deref()
                .map(console::listen)
                .transpose()?,
            frr: Frr::listen(options.module_socket.as_deref())?,
            network: Network::new(Netlink::open()?),
            batch: Batch::new(),
            sessions: Sessions::new(),
            responder: Responder::new(),
            peer_search: PeerSearch::default(),
            timer: Timer::new()?,
            reconcile_at: Some(now),
            settling: SHORTEST_SETTLING,
            housekeeping_at: now,
        })
    }

    /// Runs until the handle is dropped.
    pub(crate) async fn run(mut self) {
        loop {
            let deadline = self.deadline();
            self.timer.set(Some(deadline));
            let Network { netlink, ports, .. } = &mut self.network;
            tokio::select! {
                change = self.changes.recv() => match change {
                    Some(change) => self.configure(&change),
                    None => return,
                },
                port = poll_fn(|cx| ports.poll_ready(cx)) => self.drain(port, MOST_BATCHES),
                () = self.timer.expired() => self.tick(deadline),
                change = netlink.changed() => self.topology_changed(change),
                () = self.frr.reported() => self.reconcile_soon(),
                Some(request) = next_request(&mut self.console) => self.answer(request),
            }
            if self.sessions.take_advertisements_changed() {
                self.frr.advertise(self.sessions.advertised_links());
            }
            // Under load the branches above are always ready, and other tasks would never run.
            tokio::task::consume_budget().await;
        }
    }

    fn deadline(&self) -> Monotonic {
        let deadlines = [self.sessions.deadline(), self.reconcile_at];
        deadlines
            .into_iter()
            .flatten()
            .fold(self.housekeeping_at, Ord::min)
    }

    fn configure(&mut self, change: &Change) {
        if let Err(error) = self.config.apply(change) {
            tracing::error!("an accepted line could not be applied: {error}");
        }
        self.reconcile_soon();
    }

    fn topology_changed(&mut self, change: srpm_dataplane::Change) {
        if change.neighbours {
            self.responder.send_waiting(&mut self.network);
        }
        let may_tell_peer = change.neighbours && self.peer_search.watches_neighbours();
        if change.interfaces || change.gateways || may_tell_peer {
            self.reconcile_soon();
        }
    }

    fn reconcile_soon(&mut self) {
        self.reconcile_at
            .get_or_insert(clock::monotonic() + self.settling);
    }

    /// Works out what should exist, and applies the difference.
    fn reconcile(&mut self) {
        let started = clock::monotonic();
        let topology = self.network.topology();
        let plans = plan::sessions(
            &self.config,
            topology,
            &self.frr.reports(),
            &mut self.peer_search,
        );
        self.responder.configure(&self.config, topology);
        let sender_ports = plans.values().flat_map(plan::Plan::ports);
        self.network
            .ports
            .keep_open(sender_ports.chain(self.responder.ports()).collect());
        self.sessions.reconcile(plans, &self.network);
        self.peer_search.advance(&self.network.netlink, started);
        // However large the configuration, reconciling takes a bounded share of the time.
        self.settling = SHORTEST_SETTLING.max(clock::monotonic().since(started) * 10);
        self.reconcile_at = None;
    }

    fn tick(&mut self, deadline: Monotonic) {
        let now = clock::monotonic();
        if now.since(deadline) > OVERSLEPT {
            // Our own lateness must not turn answers that have arrived into losses.
            for port in Role::Sender.ports() {
                self.drain(port, MOST_BATCHES_AFTER_STALL);
            }
        }
        if self.reconcile_at.is_some_and(|at| at <= now) {
            self.reconcile();
        }
        if self.housekeeping_at <= now {
            self.housekeeping_at = now + HOUSEKEEPING_INTERVAL;
            self.keep_house(now);
        }
        self.sessions.run_due(now, &mut self.network);
    }

    fn keep_house(&mut self, now: Monotonic) {
        self.network.clock = clock::state();
        self.responder.expire(now);
        self.sessions.keep_neighbours_fresh(&self.network);
        self.peer_search.advance(&self.network.netlink, now);
        if self.network.ports.reopen_failed() {
            self.reconcile_soon();
        }
    }

    fn drain(&mut self, port: PortId, most_batches: usize) {
        // A reply must find its probe's T1 already there.
        self.network
            .ports
            .drain_departures(port, |token, left| match token {
                Token::Probe { session, sequence } => {
                    self.sessions.departed(session, sequence, left)
                }
                Token::Reply(token) => self.responder.departed(token, left),
            });
        let PortId::Udp(role, _) = port else { return };
        for _ in 0..most_batches {
            let (count, dropped) = self.network.ports.receive(port, &mut self.batch);
            match role {
                Role::Sender => {
                    for datagram in self.batch.iter_mut().take(count) {
                        self.sessions.receive(&datagram, &self.network);
                    }
                    self.sessions.dropped_locally(dropped);
                }
                Role::Reflector { port } => {
                    self.responder.dropped_locally(dropped);
                    for datagram in self.batch.iter_mut().take(count) {
                        self.responder.receive(&datagram, port, &mut self.network);
                    }
                }
            }
            if count < Batch::CAPACITY {
                return;
            }
        }
    }

    fn answer(&mut self, console::Request { query, output }: console::Request) {
        // Whoever typed a line and now looks must see its effect.
        while let Ok(change) = self.changes.try_recv() {
            self.configure(&change);
        }
        if self.reconcile_at.is_some() {
            self.reconcile();
        }
        let show = Show {
            sessions: &self.sessions,
            responder: &self.responder,
            network: &self.network,
            frr: &self.frr,
            now: clock::monotonic(),
        };
        let answer = match query {
            Query::Summary { json } => Ok(show.summary(json)),
            Query::Sessions { name, detail, json } => show.sessions(name.as_deref(), detail, json),
            Query::Interfaces { json } => Ok(show.interfaces(json)),
            Query::Responder { json } => Ok(show.responder(json)),
            Query::ClearCounters { name } => {
                if name.is_none() {
                    self.responder.clear_counters();
                }
                self.sessions
                    .clear_counters(name.as_deref())
                    .map(|()| String::new())
            }
        };
        match answer {
            Ok(text) => {
                output.write(text);
                output.finish(true);
            }
            Err(cause) => output.fail(cause),
        }
    }
}

async fn next_request(
    console: &mut Option<mpsc::Receiver<console::Request>>,
) -> Option<console::Request> {
    match console {
        Some(requests) => requests.recv().await,
        None => pending().await,
    }
}
