//! Sessions: what each one is doing, and the table that schedules them all.

mod advertising;
mod anomalies;
mod branches;
mod bundle;
mod continuity;
mod data_loss;
mod direction;
mod egress;
mod event_log;
mod far_clock;
mod fault;
mod flow;
mod history;
mod icmp;
mod leaves;
mod link_loss;
mod own_queue;
mod phase;
mod probing;
mod psid;
mod reason;
mod receivers;
mod relay;
mod replies;
mod reply_timing;
mod scout;
mod setup;
mod silence;
mod stamp;
mod table;
mod trouble;
mod variant;
mod way_back;
mod wrap;

use std::sync::Arc;

use smol_str::SmolStr;
use srpm_config::{Mode, Protocol};
use srpm_igp_export::cost::CostTracker;
use srpm_igp_export::{Advertiser, Observation, OnFailure, Packets};
use srpm_plan::{Plan, Subject};
use srpm_protocol::measure::Liveness;
use srpm_protocol::mpls::Label;
use srpm_protocol::time::{ClockState, Monotonic};
use srpm_view::{EventKind, PsidVerdict, Remark, State};

pub(crate) use anomalies::{Anomalies, is_delay_unjudged};
pub(crate) use bundle::Bundle;
pub(crate) use data_loss::DataLossMeter;
pub(crate) use direction::Direction;
pub(crate) use event_log::EventLog;
pub(crate) use flow::Flow;
pub(crate) use history::{History, PastWindow, metrics};
pub(crate) use link_loss::LinkLoss;
pub(crate) use probing::Probing;
pub(crate) use receivers::{Receiver, Receivers, receiver_key, receiver_name};
pub(crate) use replies::Delivery;
pub(crate) use reply_timing::ReplyTiming;
pub(crate) use stamp::ReplyInfo;
pub(crate) use table::{Planner, PolicyData, Revision, Sessions};
pub(crate) use trouble::Location;
pub(crate) use variant::Swept;
pub(crate) use way_back::{Blame, Slowness, WayBack};

/// A session's index in the table.
type Slot = usize;

/// The state that was last reported for a session, to detect changes.
#[derive(Clone, Copy)]
pub(crate) struct Reported {
    state: State,
    psid: Option<PsidVerdict>,
    /// When the state last changed.
    pub since: Monotonic,
}

pub(crate) struct Session {
    pub name: SmolStr,
    pub plan: Plan,
    /// `None` while the plan has no path.
    pub probing: Option<Probing>,
    /// The last `probing` of a candidate path that has lost its route. It is kept for its count of
    /// data, which another path can still complete.
    stranded: Option<Box<Probing>>,
    /// Candidate paths with `anomaly` bounds only.
    pub blame: Option<Box<Blame>>,
    /// Links and members only.
    pub advertiser: Option<Box<Advertiser>>,
    /// Links and members only.
    pub loss: Option<Box<LinkLoss>>,
    /// Links and their neighbours only, while the profile has `cost` and there is a path.
    pub cost: Option<Box<CostTracker>>,
    /// Bonds only.
    pub bundle: Option<Box<Bundle>>,
    /// For a member, the slot of its bundle.
    bundle_slot: Option<Slot>,
    /// The windows that a member has closed since its bundle last pooled them.
    unpooled_windows: u8,
    pub anomalies: Anomalies,
    /// Only while it is in trouble, on the same labels.
    pub location: Option<Box<Location>>,
    /// The labels of the last plan that had a path.
    labels: Arc<[Label]>,
    pub history: History,
    pub reported: Reported,
    /// When the table's timer next visits this session.
    wake_at: Option<Monotonic>,
    /// The table's count of local drops when its open probes were last excused.
    drops_seen: u32,
}

impl Session {
    fn new(name: SmolStr, plan: Plan, now: Monotonic) -> Self {
        let is_link = plan.subject.interface().is_some();
        Self {
            name,
            probing: None,
            stranded: None,
            blame: None,
            advertiser: is_link
                .then(|| Box::new(Advertiser::new(plan.profile.advertising_policy()))),
            loss: is_link.then(Box::default),
            plan,
            reported: Reported {
                state: State::Idle,
                psid: None,
                since: now,
            },
            cost: None,
            bundle: None,
            bundle_slot: None,
            unpooled_windows: 0,
            anomalies: Anomalies::default(),
            location: None,
            labels: Arc::default(),
            history: History::default(),
            wake_at: None,
            drops_seen: 0,
        }
    }

    pub(crate) fn state(&self) -> State {
        self.liveness().map_or(State::Idle, State::from)
    }

    fn is_shown(&self) -> bool {
        self.plan.subject != Subject::Trial
    }

    /// Whether it is of a policy's path, and has failed or is anomalous.
    fn is_in_trouble(&self) -> bool {
        let is_anomalous = self.anomalies.delay.is_raised() || self.anomalies.loss.is_raised();
        self.plan.subject.policy().is_some()
            && (self.plan.path.as_ref()).is_ok_and(|path| path.ends.source.is_some())
            && (self.reported.state == State::Failed || is_anomalous)
    }

    /// Why it is not active, or is active only by a fall-back.
    fn reasons(&self, witnesses: Option<silence::Witnesses<'_>>) -> Vec<Remark> {
        match (&self.probing, &self.plan.path) {
            (_, Err(why)) => vec![reason::idle(why)],
            (Some(probing), Ok(path)) => probing.reasons(path, self.plan.clues, witnesses),
            (None, Ok(_)) => Vec::new(),
        }
    }

    /// The same as one sentence, for the moment at which its state changes. Other sessions cannot yet
    /// tell anything about it then.
    pub(crate) fn reason(&self) -> Option<String> {
        Remark::join(&self.reasons(None))
    }

    /// `None` if its probes cannot tell whether the endpoint knows the PSID.
    pub(crate) fn psid_verdict(&self) -> Option<PsidVerdict> {
        match &self.probing {
            Some(probing) => probing.psid_verdict(),
            None => {
                let way = (self.plan.profile.protocol, self.plan.profile.mode);
                matches!(way, (_, Mode::TwoWay) | (Protocol::Rfc6374, Mode::OneWay))
                    .then_some(PsidVerdict::Untried)
            }
        }
    }

    fn liveness(&self) -> Option<Liveness> {
        let probing = self.probing.as_ref()?;
        let dead = probing.dead_branches().next();
        Some(dead.unwrap_or(probing.selected()).meter.liveness())
    }

    /// The one whose flows get replies, and which counts the data.
    fn probing_or_stranded(&self) -> Option<&Probing> {
        self.probing.as_ref().or(self.stranded.as_deref())
    }

    fn probing_or_stranded_mut(&mut self) -> Option<&mut Probing> {
        self.probing.as_mut().or(self.stranded.as_deref_mut())
    }

    pub(crate) fn data_loss(&self) -> Option<&DataLossMeter> {
        self.probing_or_stranded()?.data_loss.as_deref()
    }

    fn data_loss_mut(&mut self) -> Option<&mut DataLossMeter> {
        self.probing_or_stranded_mut()?.data_loss.as_deref_mut()
    }

    /// Dropped packets may have held any session's replies, so no probe that was then in flight
    /// counts as lost. Call it before a probe is sent or settled.
    fn excuse_for(&mut self, drops: u32) {
        if std::mem::replace(&mut self.drops_seen, drops) != drops {
            let meters = self.probing.iter_mut().flat_map(Probing::meters_mut);
            meters.for_each(|meter| meter.excuse_unanswered());
        }
    }

    /// Lets time pass. True if an advertisement was made, or a failover or a new cost may be due.
    fn advance(&mut self, now: Monotonic, clock: ClockState, event_log: &mut EventLog) -> bool {
        let is_first_window =
            (self.probing.as_ref()).is_some_and(|it| it.selected().meter.last_window().is_none());
        let has_closed = self
            .probing
            .as_mut()
            .is_some_and(|probing| probing.advance(now));
        self.estimate_probe_loss(has_closed, now);
        self.record_interrupted_window();
        if has_closed {
            self.record_window(event_log, now);
        }
        self.unpooled_windows = self.unpooled_windows.saturating_add(has_closed.into());
        let has_closed = (self.bundle.as_mut()).map_or(has_closed, |it| it.take_window(has_closed));
        let link = (has_closed && self.advertiser.is_some())
            .then(|| self.observation_to_advertise(clock, now))
            .flatten();
        // The empty windows of an outage must not replace the values that are to be held.
        let holds = self.plan.profile.advertising.on_failure == OnFailure::Hold;
        let is_failing = holds && self.derivation().is_none() && self.state() == State::Failed;
        let measured = link.filter(|_| !self.is_down(now) && !is_failing);
        if let Some((advertiser, link)) = self.advertiser.as_mut().zip(measured) {
            advertiser.measured(link, now);
        }
        // A path that was suspended before a restart waits for its first window, which may cross
        // no bound.
        let on_anomaly = self.plan.profile.failover.on_anomaly;
        let mut may_fail_over = on_anomaly && has_closed && is_first_window;
        if has_closed && let Some(figures) = self.figures(link, clock) {
            let is_new_path = self.anomalies.are_of_earlier_path;
            self.anomalies
                .judge(figures, &self.plan.profile, |crossed| {
                    may_fail_over = on_anomaly;
                    event_log.record(&self.name, EventKind::Crossed(crossed), now);
                });
            may_fail_over |= self.apportion_blame(is_new_path) && on_anomaly;
        }
        may_fail_over |= has_closed && self.plan.profile.failover.to_fastest.is_some();
        let has_new_cost = self.track_cost(clock, now) || (has_closed && self.cost.is_some());
        self.advertise(now, event_log) || may_fail_over || has_new_cost
    }

    fn record_interrupted_window(&mut self) {
        let Some(probing) = self.probing.as_mut().filter(|it| !it.setup.is_tree) else {
            return;
        };
        if let Some(window) = probing.selected_mut().meter.take_interrupted_window() {
            let data = probing.data_loss.as_mut();
            let data = data.and_then(|it| it.forward.loss.take_interrupted_window());
            self.history.interrupted(&window, data);
        }
    }

    fn record_window(&mut self, event_log: &mut EventLog, now: Monotonic) {
        // The figures of a tree's root mix those of all its leaves.
        if let Some(probing) = self.probing.as_ref().filter(|it| !it.setup.is_tree)
            && let Some(window) = probing.selected().meter.last_window()
            && window.losses.probes > 0
        {
            self.history.closed(window, probing.last_data_loss());
        }
        event_log.record(&self.name, EventKind::WindowClosed, now);
    }

    /// A link is judged by what it advertises.
    fn figures(&self, link: Option<Observation>, clock: ClockState) -> Option<anomalies::Figures> {
        let probing = self.probing.as_ref()?;
        let data = probing.last_data_loss();
        Some(match link {
            Some(link) => anomalies::Figures {
                delay_us: link.delays.map(|delays| delays.average),
                is_one_way: true,
                loss_percent: link.packets.and_then(Packets::percent_lost),
            },
            None => {
                let window = probing.selected().meter.last_window()?;
                anomalies::Figures::of(window, data, &self.plan.profile, clock.synchronised)
            }
        })
    }

    fn deadline(&self, now: Monotonic) -> Option<Monotonic> {
        let probing = self.probing.as_ref().map(|probing| probing.deadline(now));
        let advertising = self.advertiser.as_ref().and_then(|it| it.deadline());
        let stranded = self.stranded.as_ref().and_then(|it| it.relay_deadline());
        probing.into_iter().chain(advertising).chain(stranded).min()
    }
}
