//! One router: its kernel, its FRR, and an engine that may be stopped.

mod frr;
mod packets;
mod tables;

use std::collections::BTreeMap;
use std::mem;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use srpm_config::command::{self, Command, KEYWORD};
use srpm_config::{Cause, CommandError, Config, PolicyKey};
use srpm_dataplane::{IfIndex, Topology};
use srpm_engine::driver::{Orders, Output, SavedState};
use srpm_engine::policies::{ComputedList, Steering};
use srpm_plan::Reports;
use srpm_protocol::time::Departure;
use srpm_topology::{Database, Directory};

use crate::addresses::End;
use crate::clock::RouterClock;
use crate::engine::{Engine, Queued};
use crate::igp::Routes;
use crate::kernel::VirtualKernel;
use crate::log;
use crate::packet::Packet;
use crate::pathd::Policy;

/// What a router has done that the network must carry on with.
pub(crate) enum Effect {
    Transmit(End, Packet),
    /// A packet is in one of the engine's sockets.
    Queue(Queued),
    /// A datagram has reached this router, for a port that is not the engine's.
    Deliver(Packet),
    /// The IGP has new costs to flood.
    Flood,
}

pub(crate) struct Router {
    pub clock: Rc<RouterClock>,
    pub ends: BTreeMap<IfIndex, End>,
    pub effects: Vec<Effect>,

    // The kernel.
    topology: Arc<Topology>,

    // FRR.
    pub config: Config,
    pub policies: BTreeMap<PolicyKey, Policy>,
    computed: Arc<Vec<ComputedList>>,
    routes: Routes,
    database: Option<Database>,
    directory: Arc<Directory>,
    reports: Arc<Reports>,
    pub steering: Arc<Vec<Steering>>,
    /// Every change, with its time.
    pub orders: Vec<(Duration, Arc<Orders>)>,
    /// What the IGP's module imposes.
    pub costs: BTreeMap<IfIndex, u32>,
    pub log: Vec<(Duration, String)>,

    pub engine: Option<Engine>,
    saved: SavedState,
}

impl Router {
    pub(crate) fn new(number: u8, ends: Vec<End>, clock: RouterClock) -> Self {
        Self {
            clock: Rc::new(clock),
            topology: Arc::new(tables::interfaces(number, &ends)),
            ends: ends.into_iter().map(|end| (end.interface(), end)).collect(),
            effects: Vec::new(),
            config: Config::default(),
            policies: BTreeMap::new(),
            computed: Arc::default(),
            routes: Routes::default(),
            database: None,
            directory: Arc::default(),
            reports: Arc::default(),
            steering: Arc::default(),
            orders: Vec::new(),
            costs: BTreeMap::new(),
            log: Vec::new(),
            engine: None,
            saved: SavedState::default(),
        }
    }

    /// From the configuration, and the state that the last run saved.
    pub(crate) fn start_engine(&mut self) {
        let kernel = VirtualKernel::new(self.clock.clone(), self.topology.clone());
        let (config, saved) = (self.config.clone(), self.saved.clone());
        self.engine = Some(Engine::start(config, saved, kernel, self.clock.monotonic()));
        self.report_database();
        let (policies, reports) = (self.policies_for_engine(), self.reports.clone());
        let node = &mut self.running().node;
        node.set_policies(policies);
        node.set_reports(reports);
        node.reconcile();
    }

    pub(crate) fn running(&mut self) -> &mut Engine {
        self.engine.as_mut().expect("the engine is stopped")
    }

    /// A line without its first word, which may start with `no`.
    pub(crate) fn configure(&mut self, line: &str) -> Result<(), CommandError> {
        let line = match line.strip_prefix("no ") {
            Some(rest) => format!("no {KEYWORD} {rest}"),
            None => format!("{KEYWORD} {line}"),
        };
        let Command::Configure(change) = command::parse(&line)? else {
            return Err(Cause::NotConfiguration.into());
        };
        if let Some(engine) = &self.engine {
            engine.holders.check(&change)?;
        }
        self.config.apply(&change)?;
        if let Some(engine) = &mut self.engine {
            engine.node.configure(&change);
        }
        Ok(())
    }

    /// Lets the engine do what is due.
    pub(crate) fn wake(&mut self) {
        let now = self.clock.monotonic();
        let Some(Engine { node, .. }) = &mut self.engine else {
            return;
        };
        if node.deadline() <= now {
            node.tick(now);
        }
        if node.reconciliation_due().is_some_and(|due| due <= now) {
            node.reconcile();
        }
    }

    /// Carries out all that the engine has asked for. Returns when it next has something to do.
    pub(crate) fn serve_engine(&mut self) -> Option<Duration> {
        let node = &mut self.engine.as_mut()?.node;
        let outgoing = mem::take(&mut node.kernel_mut().outgoing);
        for token in outgoing.iter().filter_map(|&(_, token)| token) {
            node.departed(token, Departure::Driver(self.clock.wall()));
        }
        let outputs = Vec::from_iter(std::iter::from_fn(|| node.next_output()));
        let table_changes = node.kernel().table_changes.take();
        outgoing
            .into_iter()
            .for_each(|(packet, _)| self.send(packet));
        table_changes
            .into_iter()
            .for_each(|it| self.change_table(it));
        outputs.into_iter().for_each(|it| self.take_output(it));
        let now = self.clock.true_time();
        self.log
            .extend(log::take().into_iter().map(|line| (now, line)));

        let node = &self.engine.as_ref()?.node;
        let deadline = node
            .reconciliation_due()
            .into_iter()
            .fold(node.deadline(), Ord::min);
        Some(self.clock.when(deadline))
    }

    fn take_output(&mut self, output: Output) {
        match output {
            Output::Orders(orders) => {
                self.follow_costs(&orders.costs);
                self.orders.push((self.clock.true_time(), orders));
                self.report();
            }
            Output::Steering(steering) => {
                self.steering = steering;
                self.install_frr_routes();
            }
            Output::Compute(job) => self.running().node.take_advice(job.run(|| true)),
            Output::ComputedLists(lists) if lists != self.computed => {
                self.computed = lists;
                self.policies_changed();
            }
            Output::Holders(holders) => self.running().holders = holders,
            Output::SaveState => self.saved = self.running().node.saved_state(),
            Output::Listeners(_) | Output::ComputedLists(_) => {}
        }
    }
}
