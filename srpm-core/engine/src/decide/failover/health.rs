//! What the sessions of a policy say of its paths.
//!
//! Silence has two causes: the path is broken, or the endpoint does not answer, as while its pathd
//! restarts. Only the first is a reason to move data. So a silent path counts as dead only once
//! another path has shown that the endpoint was answering meanwhile.

use std::time::Duration;

use srpm_config::Profile;
use srpm_protocol::time::Monotonic;
use srpm_view::Quantity;

use super::own_share::OwnDelay;
use crate::measure::session::ReplyTiming;

/// How often in a window the other paths are looked at, while their results may clear a slow one.
const LOOKS_PER_WINDOW: u32 = 8;

/// What one path's own session says.
#[derive(Clone, Debug)]
pub(super) enum Report {
    /// This router cannot send on it, for this reason.
    Unusable(String),
    Failed {
        reason: String,
        /// Its loss is above the anomaly bound too.
        is_lossy: bool,
        timing: Option<ReplyTiming>,
        /// Of an equal-cost branch that is still answered.
        survivor: Option<ReplyTiming>,
    },
    Active {
        delay: OwnDelay,
        is_lossy: bool,
        has_window: bool,
        timing: ReplyTiming,
    },
    Nothing,
}

impl Report {
    /// When replies come, if any do.
    pub(super) fn replies(&self) -> Option<&ReplyTiming> {
        match self {
            Self::Active { timing, .. } => Some(timing),
            Self::Failed { survivor, .. } => survivor.as_ref(),
            Self::Unusable(_) | Self::Nothing => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Health {
    Up,
    /// The path is answered, but no window has shown yet whether it is within its bounds.
    Unjudged,
    /// This metric is above its bound.
    Anomalous(Quantity),
    Dead {
        reason: String,
        is_lossy: bool,
    },
    Unknown,
}

impl Health {
    pub(super) fn is_answered(&self) -> bool {
        matches!(self, Self::Up | Self::Unjudged | Self::Anomalous(_))
    }
}

/// The health of the `nth` path; and when to ask again, if more replies may change the answer.
pub(super) fn judge(
    reports: &[Report],
    nth: usize,
    profile: &Profile,
    now: Monotonic,
) -> (Health, Option<Monotonic>) {
    let others = reports.iter().enumerate().filter(|&(it, _)| it != nth);
    let mut active_paths = others.filter_map(|(_, report)| report.replies());
    let has_active_path = active_paths.clone().next().is_some();
    let dead = |reason: &str, is_lossy| Health::Dead {
        reason: reason.to_owned(),
        is_lossy,
    };
    let health = match &reports[nth] {
        Report::Nothing => Health::Unknown,
        Report::Unusable(_) | Report::Failed { .. } if !has_active_path => Health::Unknown,
        Report::Unusable(reason) => dead(reason, false),
        Report::Failed {
            reason,
            is_lossy,
            timing,
            ..
        } => match active_paths
            .any(|active| was_answered_meanwhile(active, timing.as_ref(), profile))
        {
            true => dead(reason, *is_lossy),
            false => {
                let min_wait = timing.map_or(profile.timeout / 16, |_| Duration::ZERO);
                let again = now + min_wait.max(profile.interval / 2);
                return (Health::Unknown, Some(again));
            }
        },
        Report::Active {
            delay: OwnDelay::TooLong,
            ..
        } => Health::Anomalous(Quantity::Delay),
        Report::Active {
            is_lossy: true,
            timing,
            ..
        } => match doubts_loss(timing, active_paths, profile, now) {
            again @ Some(_) => return (Health::Unjudged, again),
            None => Health::Anomalous(Quantity::Loss),
        },
        Report::Active {
            delay: OwnDelay::Undecided,
            ..
        } => {
            let again = now + profile.window / LOOKS_PER_WINDOW;
            return (
                Health::Unjudged,
                Some(again).filter(|_| profile.failover.on_anomaly),
            );
        }
        Report::Active { has_window, .. } => match has_window {
            true => Health::Up,
            false => Health::Unjudged,
        },
    };
    (health, None)
}

/// Whether the endpoint answered on the `active` path while the `silent` one missed its replies.
fn was_answered_meanwhile(
    active: &ReplyTiming,
    silent: Option<&ReplyTiming>,
    profile: &Profile,
) -> bool {
    let (interval, steady_since) = (profile.interval, active.steady_since());
    let Some(silent) = silent else {
        // Its round trip is unknown, and may be as long as the timeout.
        return active.last >= (active.first + profile.timeout).max(steady_since + 2 * interval);
    };
    // When the endpoint stops or starts, this shows later on the path with the longer round trip.
    let skew = active.round_trip.abs_diff(silent.round_trip);
    let enough = match steady_since <= silent.last {
        true => silent.last + interval + interval / 2,
        false => steady_since + 2 * interval + interval / 2,
    };
    active.last > enough + skew
}

/// Loss may come from a gap in the replies on every path, which is the endpoint's fault. While that
/// is possible, this returns the time at which to ask again.
fn doubts_loss<'a>(
    lossy: &ReplyTiming,
    others: impl Iterator<Item = &'a ReplyTiming>,
    profile: &Profile,
    now: Monotonic,
) -> Option<Monotonic> {
    let interval = profile.interval;
    // A reply that is overdue may be the start of a gap.
    let is_overdue = now.since(lossy.last) >= interval;
    let gap = is_overdue.then_some(now).or(lossy.last_gap(now))?;
    // One window closes on the gap, and the next clears the anomaly.
    let end = gap + 2 * profile.window + profile.timeout;
    let mut again = end.min(now + profile.window);
    for other in others {
        let skew = other.round_trip.abs_diff(lossy.round_trip);
        let is_near = |its: Monotonic| its.since(gap).max(gap.since(its)) <= 3 * interval + skew;
        if other.last_gap(now).is_some_and(is_near) {
            continue;
        }
        let may_be_to_come = other.last <= gap.min(lossy.last + 2 * interval) + skew;
        again = may_be_to_come.then_some(now + interval / 2)?;
    }
    (now < end).then_some(again)
}
