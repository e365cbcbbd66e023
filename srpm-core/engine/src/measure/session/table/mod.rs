//! All sessions, with one timer queue between them.

mod dispatch;
mod flow_ids;
mod policy_data;
mod prefetch;
mod revision;
mod service_levels;
mod timers;
mod witnesses;

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::ops::Bound;
use std::time::Duration;

use slab::Slab;
use smol_str::{SmolStr, format_smolstr};
use srpm_config::PolicyKey;
use srpm_plan::{Idle, PeerState, Plan, Subject};
use srpm_protocol::mpls::Labels;
use srpm_protocol::rate_limit::RateLimit;
use srpm_protocol::time::{ClockState, Monotonic};
use srpm_view::{EventKind, NoSuchSession, PsidVerdict, State};

use super::phase::Phase;
use super::setup::Setup;
use super::variant::FlowId;
use super::{EventLog, Probing, Session, Slot, bundle};
use crate::host::{Host, Token};
use flow_ids::{FlowIds, MAX_FLOWS};
use service_levels::ServiceLevel;
use timers::{Round, Timers};

pub(crate) use policy_data::PolicyData;
pub(crate) use revision::{Planner, Revision};

/// A shorter failure or recovery does not change a link's peer.
const MIN_LASTING_STATE: Duration = Duration::from_secs(2);
/// A search for a stray reply's session visits many, so a flood must cause few.
const SEARCHES_PER_SECOND: u32 = 20;

pub(crate) struct Sessions {
    sessions: Slab<Session>,
    by_name: BTreeMap<SmolStr, Slot>,
    /// The sessions of links and members, by name.
    of_interfaces: BTreeMap<SmolStr, Slot>,
    /// Those that each revision plans anew. The others are planned only when something bears on them.
    planned_in_full: BTreeSet<Slot>,
    /// Those that probe, and are not active.
    unanswered: BTreeSet<Slot>,
    /// How often this host has dropped packets that may have been replies.
    drops: u32,
    /// How many are in each state, without trials.
    counts: [usize; 3],
    by_flow: FlowIds,
    by_policy: BTreeSet<(PolicyKey, Slot)>,
    /// What candidate paths had counted before they were removed, or their probes began afresh.
    earlier_data: BTreeMap<PolicyKey, PolicyData>,
    service_levels: BTreeMap<PolicyKey, ServiceLevel>,
    /// For replies without an SSID, and to compare the sessions to one far end.
    by_destination: BTreeSet<(IpAddr, Slot)>,
    searches: RateLimit,
    /// An entry is stale unless it equals its session's `wake_at`.
    timers: Timers,
    /// The phase of the session that was started last.
    phase: Phase,
    packet: Vec<u8>,
    pub event_log: EventLog,
    trials_log: EventLog,
    /// An advertisement or a PSID's verdict has changed, or a failover may be due.
    has_changes: bool,
    pub clock: ClockState,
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
            of_interfaces: BTreeMap::new(),
            planned_in_full: BTreeSet::new(),
            unanswered: BTreeSet::new(),
            drops: 0,
            counts: [0; 3],
            by_flow: FlowIds::default(),
            by_policy: BTreeSet::new(),
            earlier_data: BTreeMap::new(),
            service_levels: BTreeMap::new(),
            by_destination: BTreeSet::new(),
            searches: RateLimit::per_second(SEARCHES_PER_SECOND),
            timers: Timers::default(),
            phase: Phase::random(),
            packet: Vec::new(),
            event_log: EventLog::new(),
            trials_log: EventLog::muted(),
            has_changes: false,
            clock: ClockState::default(),
            unmatched: 0,
            overflowed: 0,
        }
    }

    /// The sessions whose names come after this one, in order and without trials.
    pub(crate) fn after(&self, name: &str) -> impl Iterator<Item = &Session> {
        let later = self
            .by_name
            .range::<str, _>((Bound::Excluded(name), Bound::Unbounded));
        let sessions = later.map(|(_, &slot)| &self.sessions[slot]);
        sessions.filter(|it| it.is_shown())
    }

    /// As [`Self::after`], for links and members only.
    pub(crate) fn of_interfaces_after(&self, name: &str) -> impl Iterator<Item = &Session> {
        let later = (Bound::Excluded(name), Bound::Unbounded);
        let slots = self.of_interfaces.range::<str, _>(later);
        slots.map(|(_, &slot)| &self.sessions[slot])
    }

    pub(crate) fn count(&self, state: State) -> usize {
        self.counts[state as usize]
    }

    /// The sessions of a bundle's members.
    pub(crate) fn members<'a>(&'a self, link: &'a Session) -> impl Iterator<Item = &'a Session> {
        let slots = link.bundle.iter().flat_map(|bundle| &bundle.members);
        slots.map(|&slot| &self.sessions[slot])
    }

    /// The sessions of a link that has one for each of its neighbours.
    pub(crate) fn neighbours<'a>(
        &'a self,
        link: &Session,
    ) -> impl Iterator<Item = &'a Session> + use<'a> {
        // No interface has a colon in its name, and the semicolon comes next.
        let slots = self
            .by_name
            .range(format_smolstr!("{}:", link.name)..format_smolstr!("{};", link.name));
        let sessions = slots.map(|(_, &slot)| &self.sessions[slot]);
        sessions.filter(|it| matches!(it.plan.subject, Subject::Neighbor { .. }))
    }

    /// The sessions of policies that have failed or are anomalous.
    pub(crate) fn in_trouble(&self) -> impl Iterator<Item = &Session> {
        let of_policies = self.by_policy.iter().map(|&(_, slot)| &self.sessions[slot]);
        of_policies.filter(|session| session.is_in_trouble())
    }

    pub(crate) fn in_trouble_on(&mut self, labels: &Labels) -> impl Iterator<Item = &mut Session> {
        let all = self.sessions.iter_mut().map(|(_, session)| session);
        all.filter(move |session| session.is_in_trouble() && *session.labels == **labels)
    }

    pub(crate) fn get(&self, name: &str) -> Option<&Session> {
        self.by_name.get(name).map(|&slot| &self.sessions[slot])
    }

    /// `None` until the session's state has lasted. When a cut link heals, its session is therefore
    /// active again before another peer can win.
    pub(crate) fn peer_state(&self, name: &str, now: Monotonic) -> Option<PeerState> {
        let session = self.get(name)?;
        let lasting = MIN_LASTING_STATE.max(2 * session.plan.profile.interval);
        match session.state() {
            _ if now.since(session.reported.since) < lasting => None,
            State::Active => Some(PeerState::Answering),
            State::Failed => Some(PeerState::Silent),
            State::Idle => None,
        }
    }

    /// `None` if there is no such session.
    pub(crate) fn edit<T>(
        &mut self,
        name: &str,
        now: Monotonic,
        edit: impl FnOnce(&mut Session) -> T,
    ) -> Option<T> {
        let slot = *self.by_name.get(name)?;
        let outcome = edit(&mut self.sessions[slot]);
        self.advance(slot, now);
        Some(outcome)
    }

    pub(crate) fn deadline(&self) -> Option<Monotonic> {
        self.timers.deadline()
    }

    pub(crate) fn run_due(&mut self, now: Monotonic, host: &mut Host) {
        self.visit_due(now, host);
        host.kernel.flush(&mut |token, error| {
            if let Token::Probe {
                session, sequence, ..
            } = token
                && let Some((id, slot)) = self.flow(session)
                && let Some(probing) = &mut self.sessions[slot].probing
            {
                probing.not_sent(id, sequence, error);
                self.advance(slot, now);
            }
        });
    }

    fn visit_due(&mut self, now: Monotonic, host: &mut Host) {
        let mut round = Round::default();
        while let Some((at, slot)) = self.timers.next_due(now, &mut round) {
            self.prefetch(self.timers.upcoming(now));
            let Some(session) = self
                .sessions
                .get_mut(slot)
                .filter(|s| s.wake_at == Some(at))
            else {
                continue;
            };
            session.wake_at = None;
            session.excuse_for(self.drops);
            if let Some(probing) = &mut session.probing {
                probing.probe_by_scout(now, host, &mut self.packet);
            }
            if (session.probing_or_stranded_mut()).is_some_and(|it| it.begin_round(now)) {
                if let Some(probing) = &mut session.probing {
                    probing.probe(now, host, &mut self.packet);
                }
                self.relay(slot, now, host);
            }
            self.advance(slot, now);
        }
    }

    pub(crate) fn clear_counters(
        &mut self,
        name: &str,
        now: Monotonic,
    ) -> Result<(), NoSuchSession> {
        let slot = self.by_name.get(name);
        let &slot = slot.ok_or_else(|| NoSuchSession(name.to_owned()))?;
        clear_counters(&mut self.sessions[slot], now);
        Ok(())
    }

    /// Clears the sessions after `name`, each at the moment that the iterator yields its name.
    pub(crate) fn clear_counters_after(
        &mut self,
        name: &str,
        now: Monotonic,
    ) -> impl Iterator<Item = &str> {
        let later = (Bound::Excluded(name), Bound::Unbounded);
        let sessions = &mut self.sessions;
        self.by_name
            .range::<str, _>(later)
            .map(move |(name, &slot)| {
                clear_counters(&mut sessions[slot], now);
                name.as_str()
            })
    }

    pub(crate) fn take_changes(&mut self) -> bool {
        std::mem::take(&mut self.has_changes)
    }

    fn flow(&self, id: u32) -> Option<(FlowId, Slot)> {
        let id = FlowId::of_number(id)?;
        Some((id, self.by_flow.slot(id)?))
    }

    fn replan(&mut self, slot: Slot, plan: Plan, host: &Host, now: Monotonic) {
        let path = plan.path.as_ref().ok();
        let session = &mut self.sessions[slot];
        if let Some(advertiser) = &mut session.advertiser {
            advertiser.set_policy(plan.profile.advertising_policy(), now);
            if session.plan.path.as_ref().ok().map(|old| &old.hops) != path.map(|new| &new.hops) {
                advertiser.session_down();
            }
        }
        if let Some(path) = path.filter(|path| *path.labels != *session.labels) {
            session.labels = path.labels.clone();
            session.anomalies.are_of_earlier_path = true;
            session.location = None;
        }
        path.iter()
            .flat_map(|path| &*path.hops)
            .for_each(|hop| host.keep_fresh(hop.next_hop));
        let setup = path.map(|path| Setup::new(&plan, path, host));
        session.plan = plan;
        match (&mut session.probing, &session.plan.path) {
            (Some(probing), Ok(path)) if Some(&probing.setup) == setup.as_ref() => {
                probing.follow(path, now)
            }
            (Some(probing), Ok(path))
                if setup
                    .as_ref()
                    .is_some_and(|it| it.continues(&probing.setup)) =>
            {
                probing.return_by(path, now);
                probing.follow(path, now)
            }
            _ => {
                let stopped = self.stop_probing(slot);
                match setup {
                    Some(setup) => {
                        stopped.iter().for_each(|it| self.keep_data_of(slot, it));
                        self.start_probing(slot, setup, now)
                    }
                    None => self.strand(slot, stopped),
                }
            }
        }
        if let Some(probing) = &mut self.sessions[slot].probing {
            for id in probing.drop_stale_branches() {
                self.by_flow.release(id);
            }
            let id_space = probing.setup.ends.id_space;
            probing.add_branches(|| self.by_flow.allocate(slot, id_space), now);
        }
        self.replan_cost(slot, now);
        self.advance(slot, now);
    }

    /// What is known of the link outlasts new settings, but not a time without a path.
    fn replan_cost(&mut self, slot: Slot, now: Monotonic) {
        let Session {
            plan,
            probing,
            cost,
            ..
        } = &mut self.sessions[slot];
        let is_link = matches!(
            plan.subject,
            Subject::Link { .. } | Subject::Neighbor { .. }
        );
        match probing {
            Some(probing) if is_link && plan.profile.sets_cost => {
                cost.get_or_insert_default();
                if probing.lacks_scout()
                    && let Some(id) = self.by_flow.allocate(slot, probing.setup.ends.id_space)
                {
                    probing.start_scout(id, now);
                }
            }
            _ if cost.take().is_some() => {
                let id = probing.as_mut().and_then(Probing::end_scout);
                id.into_iter().for_each(|id| self.by_flow.release(id));
            }
            _ => {}
        }
    }

    fn start_probing(&mut self, slot: Slot, setup: Setup, now: Monotonic) {
        self.end_relay(slot);
        let session = &mut self.sessions[slot];
        let (count, id_space) = (setup.flow_count(), setup.ends.id_space);
        if !self.by_flow.has_room_for(count, id_space) {
            session.plan.path = Err(Idle::TooManyFlows(MAX_FLOWS));
        }
        let Ok(path) = &session.plan.path else { return };
        // New identifiers keep the responder's old count, and replies that are still in flight, out
        // of the new results.
        let ids = Vec::from_iter((0..count).filter_map(|_| self.by_flow.allocate(slot, id_space)));
        self.unanswered.insert(slot);
        self.by_destination
            .extend(path.ends.destination.map(|address| (address, slot)));
        let probing = Probing::start(setup, path, &ids, self.phase.step(), now);
        let probing = session.probing.insert(probing);
        match session.stranded.take() {
            Some(it) if probing.setup.continues(&it.setup) => probing.resume_counting(*it, path),
            Some(stranded) => self.keep_data_of(slot, &stranded),
            None => {}
        }
    }

    fn stop_probing(&mut self, slot: Slot) -> Option<Probing> {
        let probing = self.sessions[slot].probing.take()?;
        self.unanswered.remove(&slot);
        for flow in probing.flows() {
            self.by_flow.release(flow.id);
        }
        if let Some(address) = probing.setup.ends.destination {
            self.by_destination.remove(&(address, slot));
        }
        Some(probing)
    }

    /// Brings a session up to `now`, and schedules its next visit.
    fn advance(&mut self, slot: Slot, now: Monotonic) {
        bundle::derive(&mut self.sessions, slot, now, self.clock);
        let session = &mut self.sessions[slot];
        session.excuse_for(self.drops);
        let event_log = match session.is_shown() {
            true => &mut self.event_log,
            false => &mut self.trials_log,
        };
        self.has_changes |= session.advance(now, self.clock, event_log);
        let (state, psid) = (
            session.state(),
            session.probing.as_ref().and_then(Probing::psid_verdict),
        );
        if state != session.reported.state {
            let (previous, reason) = (session.reported.state, session.reason());
            (session.reported.state, session.reported.since) = (state, now);
            match state != State::Active && session.probing.is_some() {
                true => self.unanswered.insert(slot),
                false => self.unanswered.remove(&slot),
            };
            self.counts[previous as usize] -= usize::from(session.is_shown());
            self.counts[state as usize] += usize::from(session.is_shown());
            self.has_changes |= session.plan.profile.failover.is_on() || session.cost.is_some();
            let change = EventKind::StateChanged {
                previous,
                state,
                reason,
            };
            event_log.record(&session.name, change, now);
        }
        if session.location.is_some() && !session.is_in_trouble() {
            session.location = None;
        }
        let psid_before = std::mem::replace(&mut session.reported.psid, psid);
        if psid != psid_before {
            self.has_changes = true;
            if event_log.may_log(now) {
                log_psid(session, psid_before);
            }
        }
        if let Some(at) = session.deadline(now)
            && session.wake_at.is_none_or(|scheduled| at < scheduled)
        {
            session.wake_at = Some(at);
            self.timers
                .schedule(at, slot, session.plan.profile.interval);
        }
        let bundle_slot = session.bundle_slot;
        self.update_service_level(slot, now);
        if let Some(bundle) = bundle_slot {
            self.advance(bundle, now);
        }
    }
}

fn clear_counters(session: &mut Session, now: Monotonic) {
    session.cost.iter_mut().for_each(|it| it.forget_damping());
    if let Some(probing) = session.probing_or_stranded_mut() {
        probing.clear_counters(now);
    }
}

fn log_psid(session: &Session, before: Option<PsidVerdict>) {
    let name = &session.name;
    match (before, session.reported.psid) {
        (_, Some(PsidVerdict::Unanswered)) => {
            tracing::warn!("{name}: {}", session.reason().unwrap_or_default())
        }
        (Some(PsidVerdict::Unanswered), Some(PsidVerdict::Answered)) => {
            tracing::info!("{name}: probes with the PSID are answered again");
        }
        _ => {}
    }
}
