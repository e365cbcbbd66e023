//! All sessions, with one timer queue between them.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap};
use std::net::IpAddr;
use std::num::NonZeroU16;

use slab::Slab;
use srpm_dataplane::{IfIndex, Received, clock};
use srpm_igp_export::LinkMetrics;
use srpm_protocol::rate_limit::RateLimit;
use srpm_protocol::stamp;
use srpm_protocol::time::{Monotonic, Timestamp, TimestampSource, WallTime};

use super::probing::{Probing, Setup};
use super::{Session, State, advertising};
use crate::network::{self, Egress, Network};
use crate::plan::Plan;

/// Sessions that flap at a short interval must not fill the log.
const LOG_LINES_PER_SECOND: u32 = 100;
/// Replies are read between rounds, before they overflow the socket.
const MOST_SESSIONS_PER_ROUND: usize = 64;

type Slot = usize;

pub(crate) struct Sessions {
    sessions: Slab<Session>,
    by_name: BTreeMap<String, Slot>,
    by_ssid: HashMap<NonZeroU16, Slot>,
    /// For replies without an SSID.
    by_destination: BTreeSet<(IpAddr, Slot)>,
    /// An entry counts only while it equals its session's `wake_at`.
    timers: BinaryHeap<Reverse<(Monotonic, Slot)>>,
    packet: Vec<u8>,
    log_limit: RateLimit,
    advertisements_changed: bool,
    /// Replies that belong to no session.
    pub unmatched: u64,
    /// Packets that overflowed the senders' sockets.
    pub overflowed: u64,
}

impl Sessions {
    pub(crate) fn new() -> Self {
        Self {
            sessions: Slab::new(),
            by_name: BTreeMap::new(),
            by_ssid: HashMap::new(),
            by_destination: BTreeSet::new(),
            timers: BinaryHeap::new(),
            packet: Vec::new(),
            log_limit: RateLimit::per_second(LOG_LINES_PER_SECOND),
            advertisements_changed: false,
            unmatched: 0,
            overflowed: 0,
        }
    }

    /// In the order of their names.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Session> {
        self.by_name.values().map(|&slot| &self.sessions[slot])
    }

    pub(crate) fn named(&self, name: &str) -> Result<&Session, String> {
        self.slot_named(name).map(|slot| &self.sessions[slot])
    }

    pub(crate) fn reconcile(&mut self, plans: BTreeMap<String, Plan>, network: &Network) {
        let now = clock::monotonic();
        let is_unwanted = |(name, _): &(&String, &Slot)| !plans.contains_key(*name);
        let unwanted: Vec<Slot> = self
            .by_name
            .iter()
            .filter(is_unwanted)
            .map(|(_, &slot)| slot)
            .collect();
        for slot in unwanted {
            self.stop_probing(slot);
            self.by_name.remove(&self.sessions.remove(slot).name);
        }
        for (name, mut plan) in plans {
            if let Some(failure) = plan.ports().find_map(|port| network.ports.failure(port)) {
                plan.path = Err(failure);
            }
            let slot = match self.by_name.get(&name) {
                Some(&slot) if self.sessions[slot].plan == plan => continue,
                Some(&slot) => slot,
                None => {
                    let session = Session::new(name.clone(), plan.clone(), now);
                    *self
                        .by_name
                        .entry(name)
                        .or_insert(self.sessions.insert(session))
                }
            };
            self.replan(slot, plan, network, now);
        }
        self.advertisements_changed = true;
    }

    pub(crate) fn deadline(&self) -> Option<Monotonic> {
        self.timers.peek().map(|&Reverse((at, _))| at)
    }

    pub(crate) fn run_due(&mut self, now: Monotonic, network: &mut Network) {
        for _ in 0..MOST_SESSIONS_PER_ROUND {
            let Some(&Reverse((at, slot))) = self.timers.peek().filter(|due| due.0.0 <= now) else {
                return;
            };
            self.timers.pop();
            let Some(session) = self
                .sessions
                .get_mut(slot)
                .filter(|s| s.wake_at == Some(at))
            else {
                continue;
            };
            session.wake_at = None;
            if let Some(probing) = &mut session.probing {
                probing.probe_if_due(now, network, &mut self.packet);
            }
            self.advance(slot, now);
        }
    }

    pub(crate) fn departed(&mut self, session: u32, sequence: u32, time: WallTime) {
        let slot = NonZeroU16::new(session as u16).and_then(|ssid| self.by_ssid.get(&ssid));
        if let Some(probing) = slot.and_then(|&slot| self.sessions[slot].probing.as_mut()) {
            let source = TimestampSource::Kernel;
            probing.meter.departed(sequence, Timestamp { time, source });
        }
    }

    pub(crate) fn receive(&mut self, datagram: &Received<'_>, network: &Network) {
        let reply = stamp::Reply::parse(datagram.payload);
        let slot = reply.and_then(|reply| self.slot_for(&reply, datagram.source.ip()));
        let Some((reply, slot)) = reply.zip(slot) else {
            self.unmatched += 1;
            return;
        };
        let now = network::now();
        if let Some(probing) = &mut self.sessions[slot].probing {
            probing.receive(&reply, datagram, now, &network.clock);
        }
        self.advance(slot, now.monotonic);
    }

    /// Which sessions' replies were among the dropped packets cannot be known.
    pub(crate) fn dropped_locally(&mut self, packets: u64) {
        if packets > 0 {
            self.overflowed += packets;
            self.probing_mut()
                .for_each(|probing| probing.meter.excuse_unanswered());
        }
    }

    pub(crate) fn keep_neighbours_fresh(&self, network: &Network) {
        let mut next_hops = BTreeSet::new();
        for (_, session) in &self.sessions {
            if let Ok(path) = &session.plan.path
                && let Egress::Link(next_hop) = path.egress
                && next_hops.insert((next_hop.interface, next_hop.address))
            {
                network.keep_fresh(next_hop);
            }
        }
    }

    pub(crate) fn clear_counters(&mut self, name: Option<&str>) -> Result<(), String> {
        let now = clock::monotonic();
        let clear = |probing: &mut Probing| probing.clear_counters(now);
        match name {
            Some(name) => {
                let slot = self.slot_named(name)?;
                self.sessions[slot].probing.iter_mut().for_each(clear);
            }
            None => {
                self.probing_mut().for_each(clear);
                (self.unmatched, self.overflowed) = (0, 0);
            }
        }
        Ok(())
    }

    pub(crate) fn take_advertisements_changed(&mut self) -> bool {
        std::mem::take(&mut self.advertisements_changed)
    }

    pub(crate) fn advertised_links(&self) -> impl Iterator<Item = (IfIndex, LinkMetrics)> {
        self.iter().filter_map(Session::advertised_link)
    }

    fn probing_mut(&mut self) -> impl Iterator<Item = &mut Probing> {
        self.sessions
            .iter_mut()
            .filter_map(|(_, session)| session.probing.as_mut())
    }

    fn slot_named(&self, name: &str) -> Result<Slot, String> {
        let slot = self.by_name.get(name).copied();
        slot.ok_or_else(|| format!("there is no session named {name}"))
    }

    fn slot_for(&self, reply: &stamp::Reply<'_>, source: IpAddr) -> Option<Slot> {
        if let Some(ssid) = reply.ssid() {
            return self.by_ssid.get(&ssid).copied();
        }
        let (sequence, echo) = reply.probe();
        let candidates = self.by_destination.range((source, 0)..=(source, Slot::MAX));
        let sent_it = |slot: &Slot| {
            let probing = self.sessions[*slot].probing.as_ref();
            probing.is_some_and(|probing| probing.meter.sequence_of(echo) == Some(sequence))
        };
        let mut slots = candidates.map(|&(_, slot)| slot);
        slots.clone().find(sent_it).or_else(|| slots.next())
    }

    fn replan(&mut self, slot: Slot, plan: Plan, network: &Network, now: Monotonic) {
        let session = &mut self.sessions[slot];
        if let Some(advertiser) = &mut session.advertiser {
            advertiser.set_policy(advertising::policy(&plan.profile));
            if session.plan.path != plan.path {
                advertiser.session_down();
            }
        }
        let setup = (plan.path.as_ref().ok()).map(|path| Setup::new(path, &plan.profile));
        session.plan = plan;
        if setup.as_ref() != session.probing.as_ref().map(|probing| &probing.setup) {
            self.stop_probing(slot);
            if let Some(setup) = setup {
                self.start_probing(slot, setup, network, now);
            }
        }
        self.advance(slot, now);
    }

    fn start_probing(&mut self, slot: Slot, setup: Setup, network: &Network, now: Monotonic) {
        // A fresh SSID keeps the reflector's count, and replies still on their way, out of
        // the new run. The limit on sessions leaves most SSIDs free.
        let ssids = std::iter::repeat_with(|| NonZeroU16::new(fastrand::u16(..))).flatten();
        let mut unused = ssids.filter(|ssid| !self.by_ssid.contains_key(ssid));
        let Some(ssid) = unused.next() else { return };
        if let Egress::Link(next_hop) = setup.path.egress {
            network.keep_fresh(next_hop);
        }
        self.by_ssid.insert(ssid, slot);
        self.by_destination.insert((setup.path.destination, slot));
        self.sessions[slot].probing = Some(Probing::start(setup, ssid, now));
    }

    fn stop_probing(&mut self, slot: Slot) {
        let session = &mut self.sessions[slot];
        if let Some(ssid) = session.ssid() {
            self.by_ssid.remove(&ssid);
        }
        if let Some(probing) = session.probing.take() {
            self.by_destination
                .remove(&(probing.setup.path.destination, slot));
        }
    }

    /// Brings a session up to `now`, and books its next visit.
    fn advance(&mut self, slot: Slot, now: Monotonic) {
        let session = &mut self.sessions[slot];
        self.advertisements_changed |= session.advance(now);
        let state = session.state();
        if state != session.noted.0 {
            session.noted = (state, now);
            if self.log_limit.admits(now) {
                log_state(session);
            }
        }
        if let Some(at) = session.deadline(now)
            && session.wake_at.is_none_or(|booked| at < booked)
        {
            session.wake_at = Some(at);
            self.timers.push(Reverse((at, slot)));
        }
    }
}

fn log_state(session: &Session) {
    let (name, reason) = (&session.name, session.reason().unwrap_or_default());
    match session.state() {
        State::Active => tracing::info!("{name}: active"),
        State::Idle => tracing::info!("{name}: idle: {reason}"),
        State::Failed => tracing::warn!("{name}: failed: {reason}"),
    }
}
