//! How a session's replies return, and whether that way is to blame for an anomaly. A policy's data
//! does not take it, so moving the data would not help.

use std::time::Duration;

use srpm_protocol::mpls::Label;
use srpm_protocol::time::Monotonic;
use srpm_view::{Remark, ReturnPath};

use super::Session;
use super::probing::Probing;

/// A change of the round trip by less than this share of the upper bound may be the clocks' drift.
const MIN_STEP: f64 = 0.05;
/// The path itself is to blame if it has more than this share in the rise of the round trip.
const MAX_OWN_SHARE: f64 = 0.25;

/// Two sessions to one far end share their way back if these are equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct WayBack {
    pub kind: ReturnPath,
    psid: Option<Label>,
}

/// What has made the round trip longer than its bound.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Slowness {
    #[default]
    OfPath,
    OfWayBack,
    /// The directions cannot be told apart. With the end of the first slow window, if an earlier one
    /// was within the bound.
    Undivided(Option<Monotonic>),
}

#[derive(Default)]
pub(crate) struct Blame {
    /// It means nothing while the delay is within its bounds.
    pub slowness: Slowness,
    /// The probes arrived, and their replies were lost.
    pub is_loss_of_way_back: bool,
    /// The last window's.
    last: Option<Delays>,
    /// The last round trip that was within the bounds, in microseconds.
    reference: Option<f64>,
    was_slow: bool,
    /// By how much the way back has become slower since then. `None` if it never has.
    backward_rise: Option<f64>,
}

/// Averages, in microseconds. The clocks' offset drops out of the changes in `forward`.
#[derive(Clone, Copy)]
struct Delays {
    two_way: f64,
    forward: Option<f64>,
}

impl Blame {
    fn add_delays(&mut self, now: Delays, end: Monotonic, is_slow: bool, upper: f64) {
        let (last, was_slow) = (self.last.replace(now), self.was_slow);
        self.was_slow = is_slow;
        if !is_slow {
            (self.reference, self.backward_rise) = (Some(now.two_way), None);
            return;
        }
        let forward_step = last.and_then(|last| Some(now.forward? - last.forward?));
        let (Some(reference), Some(last), Some(forward_step)) =
            (self.reference, last, forward_step)
        else {
            if !was_slow {
                self.slowness = Slowness::Undivided(self.reference.map(|_| end));
            }
            return;
        };
        let (step, rise) = (now.two_way - last.two_way, now.two_way - reference);
        if !was_slow || step.abs() >= MIN_STEP * upper {
            let backward_step = (step - forward_step).clamp(step.min(0.0), step.max(0.0));
            if self.backward_rise.is_some() || backward_step > step.abs() / 2.0 {
                *self.backward_rise.get_or_insert(0.0) += backward_step;
            }
        }
        self.backward_rise = self.backward_rise.map(|it| it.min(rise).max(0.0));
        let tolerance = (MAX_OWN_SHARE * rise).max(MIN_STEP * upper);
        self.slowness = match self.backward_rise {
            Some(backward_rise) if rise - backward_rise <= tolerance => Slowness::OfWayBack,
            _ => Slowness::OfPath,
        };
    }
}

impl Probing {
    /// `None` until a reply has come.
    pub(crate) fn way_back(&self) -> Option<WayBack> {
        let (flow, ends) = (self.selected(), &self.setup.ends);
        (flow.meter.has_been_active() && !self.setup.is_unanswered()).then_some(())?;
        let is_obeyed = (flow.reply_info.as_ref()).is_none_or(|it| !it.return_path_refused);
        let kind = match flow.reply_psid {
            _ if flow.variant.over_udp => ReturnPath::Udp,
            _ if ends.link.is_some() => ReturnPath::Link,
            _ if ends.return_labels.is_some() && is_obeyed => ReturnPath::Labels,
            Some(_) => ReturnPath::ReversePolicy,
            None => ReturnPath::Routed,
        };
        let psid = flow.reply_psid;
        Some(WayBack { kind, psid })
    }

    /// How long data may still be on this path after the last of it has left.
    pub(super) fn drain_time(&self) -> Duration {
        let window = self.selected().meter.last_window();
        let slowest = window
            .and_then(|it| it.two_way)
            .map(|it| it.max.as_micros());
        let timeout = self.setup.profile.timeout;
        slowest.map_or(timeout, |us| {
            Duration::from_micros(2 * us as u64).min(timeout)
        })
    }
}

impl Session {
    /// Call it when a window has been judged. True if the blame has shifted.
    pub(super) fn apportion_blame(&mut self, is_new_path: bool) -> bool {
        let profile = &self.plan.profile;
        let has_bounds = profile.delay_anomaly.is_some() || profile.loss_anomaly.is_some();
        let is_judged = has_bounds && self.plan.subject.policy().is_some();
        self.blame.take_if(|_| is_new_path || !is_judged);
        let Some(probing) = self.probing.as_ref().filter(|_| is_judged) else {
            return false;
        };
        let meter = &probing.selected().meter;
        let Some(window) = meter.last_window() else {
            return false;
        };
        let blame = self.blame.get_or_insert_default();
        let before = (blame.slowness, blame.is_loss_of_way_back);
        match window.two_way.zip(profile.delay_anomaly) {
            Some((two_way, bounds)) => {
                let delays = Delays {
                    two_way: two_way.average.as_micros(),
                    forward: meter.forward_by_clocks().map(|it| it.average.as_micros()),
                };
                let is_slow = self.anomalies.delay.is_raised();
                blame.add_delays(delays, window.end, is_slow, bounds.upper);
            }
            None if window.forward.is_some() => **blame = Blame::default(),
            None => {}
        }
        let is_of_probes = probing
            .last_data_loss()
            .and_then(|it| it.percent())
            .is_none();
        let forward = window.losses.forward_percent().zip(profile.loss_anomaly);
        blame.is_loss_of_way_back =
            is_of_probes && forward.is_some_and(|(percent, bounds)| percent <= bounds.lower);
        before != (blame.slowness, blame.is_loss_of_way_back)
    }

    /// That an anomaly is the way back's.
    pub(crate) fn way_back_note(&self) -> Option<Remark> {
        let blame = self.blame.as_ref()?;
        let is_slow = self.anomalies.delay.is_raised() && blame.slowness == Slowness::OfWayBack;
        let seen = match blame.backward_rise.filter(|_| is_slow) {
            Some(us) => format!("replies take {us:.0} us longer than before, and probes do not"),
            None if self.anomalies.loss.is_raised() && blame.is_loss_of_way_back => {
                "replies are lost, and probes are not".to_owned()
            }
            None => return None,
        };
        let seen = format!("the anomaly is on the way back: {seen}");
        Some(Remark::warning(seen).with_hint("look at the path from the endpoint to this router"))
    }
}
