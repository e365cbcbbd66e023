//! Feeds a link's cost with its probes, and sends extra ones while the cost is in doubt.
//!
//! The extra probes are a flow of their own. Their number depends on what the link does, so among
//! the session's they would bias its loss, and a short gap would fail it.

use std::sync::Arc;
use std::time::Duration;

use srpm_config::{Loss, Profile};
use srpm_igp_export::cost::{Condition, CostTracker, QUICK_INTERVAL};
use srpm_protocol::measure::Traced;
use srpm_protocol::time::{ClockState, Monotonic};

use super::Session;
use super::egress::egress;
use super::flow::Flow;
use super::probing::{Probing, Scout};
use super::setup::Setup;
use super::variant::FlowId;
use crate::host::Host;

/// Replies to extra probes show a lossy link to be alive for this long, though its session has failed.
const SIGN_OF_LIFE: Duration = Duration::from_millis(500);
/// So many that each loss waits for the answer that shows its direction, unless none will come.
const MAX_UNANSWERED: u32 = 200;

impl Probing {
    /// A session whose own probes are quick enough needs none.
    pub(super) fn lacks_scout(&self) -> bool {
        self.scout.is_none()
            && self.setup.profile.interval > QUICK_INTERVAL
            && !self.setup.is_unanswered()
    }

    /// False once a whole window has given no delay that a cost could use.
    pub(crate) fn may_yet_give_delay(&self) -> bool {
        self.selected().meter.last_window().is_none() && !self.setup.is_unanswered()
    }

    /// Returns the identifier that it had.
    pub(super) fn end_scout(&mut self) -> Option<FlowId> {
        self.meters_mut().for_each(|meter| meter.stop_tracing());
        Some(self.scout.take()?.flow.id)
    }

    pub(super) fn start_scout(&mut self, id: FlowId, now: Monotonic) {
        let mut setup: Setup = self.setup.clone();
        let profile = Arc::make_mut(&mut setup.profile);
        (profile.interval, profile.loss) = (QUICK_INTERVAL, Loss::Inferred);
        profile.liveness_multiplier = MAX_UNANSWERED;
        profile.stamp.access_report = Profile::BUILT_IN.stamp.access_report;
        self.scout = Some(Box::new(Scout {
            flow: Flow::new(id, self.selected().variant, &setup, now),
            setup,
            next_probe: None,
            first_reply: None,
            last_reply: None,
        }));
    }

    pub(super) fn probe_by_scout(&mut self, now: Monotonic, host: &mut Host, packet: &mut Vec<u8>) {
        let Some(Scout {
            flow,
            setup,
            next_probe: Some(due),
            ..
        }) = self.scout.as_deref_mut()
        else {
            return;
        };
        if *due <= now {
            *due = now + flow.agreed_interval().unwrap_or(QUICK_INTERVAL);
            let egress = (self.hops.first()).map(|hop| egress(setup, hop, flow.variant, host));
            flow.probe(setup, egress, None, host, packet);
        }
    }
}

impl Session {
    /// Call it at every turn. True if the link's condition has changed.
    pub(super) fn track_cost(&mut self, clock: ClockState, now: Monotonic) -> bool {
        if self.cost.is_none() {
            return false;
        }
        let before = self.cost_condition();
        let window = (self.probing.as_ref()).and_then(|it| it.selected().meter.last_window());
        let is_one_way = window.is_some_and(|it| self.one_way_delay(it, clock).is_some());
        let (Some(tracker), Some(probing)) = (self.cost.as_deref_mut(), &mut self.probing) else {
            return false;
        };
        let formula = &self.plan.profile.cost;
        let mut feed = |traced, is_extra| match traced {
            Traced::Answered { .. } => {
                if let Some(delay) = delay_of(traced, is_one_way) {
                    tracker.answered(delay, formula, now);
                }
            }
            Traced::Settled { sent_at, is_lost } => {
                tracker.settled(sent_at, is_lost, is_extra, now)
            }
        };
        (probing.selected_mut().meter.trace()).for_each(|it| feed(it, false));
        if let Some(scout) = &mut probing.scout {
            for traced in scout.flow.meter.trace() {
                if delay_of(traced, is_one_way).is_some() {
                    scout.first_reply.get_or_insert(now);
                    scout.last_reply = Some(now);
                }
                // A far end may serve only one flow, and the link loses nothing for that.
                let is_unserved = matches!(traced, Traced::Settled { sent_at, .. }
                    if scout.first_reply.is_none_or(|first| sent_at < first));
                if !is_unserved {
                    feed(traced, true);
                }
            }
        }
        follow_liveness(tracker, probing, now);
        self.cost_condition() != before
    }

    fn cost_condition(&self) -> Option<Condition> {
        Some(self.cost.as_ref()?.condition()?.0)
    }
}

fn delay_of(traced: Traced, is_one_way: bool) -> Option<Duration> {
    let Traced::Answered { two_way, forward } = traced else {
        return None;
    };
    let nanos = forward.filter(|_| is_one_way).map(|it| it.0);
    let nanos = nanos.or(two_way.map(|it| it.0 / 2))?;
    Some(Duration::from_nanos(nanos.try_into().ok()?))
}

fn follow_liveness(tracker: &mut CostTracker, probing: &mut Probing, now: Monotonic) {
    let last_reply = probing.scout.as_ref().and_then(|it| it.last_reply);
    let is_silent =
        probing.has_failed() && last_reply.is_none_or(|at| now.since(at) > SIGN_OF_LIFE);
    if is_silent {
        tracker.silent(now);
    }
    let meter = &probing.selected().meter;
    // The last probe may still be on its way.
    let is_failing = meter.silent_probes() > 1 || probing.has_failed();
    let is_measurable =
        last_reply.is_some() || tracker.condition().is_some() || probing.may_yet_give_delay();
    let is_worth_it = meter.has_been_active() && !is_silent && is_measurable;
    let wants_probes = is_worth_it && (tracker.wants_probes(now) || is_failing);
    if let Some(scout) = &mut probing.scout {
        let next = scout.next_probe.unwrap_or(now + QUICK_INTERVAL);
        scout.next_probe = wants_probes.then_some(next);
    }
}
