//! The rules: when a candidate path is suspended, and which one carries the data.

use srpm_config::Failover;
use srpm_protocol::time::Monotonic;

use super::health::Health;

#[derive(Clone, Debug)]
pub(crate) struct Suspension {
    pub reason: String,
    /// Replies alone do not end such a suspension; a window within the bounds must come first.
    pub is_for_anomaly: bool,
    pub since: Monotonic,
    /// `None` until the path is healthy again.
    pub returns_at: Option<Monotonic>,
}

/// Starts, renews or ends a path's suspension.
pub(super) fn update(
    suspension: &mut Option<Suspension>,
    health: &Health,
    rules: Failover,
    now: Monotonic,
) {
    let fault = match health {
        Health::Dead { reason, is_lossy } if rules.leaves_failed_path() || *is_lossy => {
            Some(reason.clone())
        }
        Health::Anomalous(metric) if rules.on_anomaly => {
            Some(format!("its {metric} is above the anomaly bound"))
        }
        _ => None,
    };
    if let Some(reason) = fault {
        *suspension = Some(Suspension {
            reason,
            is_for_anomaly: matches!(health, Health::Anomalous(_)),
            since: suspension.as_ref().map_or(now, |it| it.since),
            returns_at: None,
        });
        return;
    }
    suspension.take_if(|suspension| {
        let awaits_window = suspension.is_for_anomaly && *health == Health::Unjudged;
        let returns_at = suspension.returns_at.unwrap_or(now + rules.hold_time);
        suspension.returns_at = (health.is_answered() && !awaits_window).then_some(returns_at);
        suspension.returns_at.is_some_and(|at| at <= now)
    });
}

#[derive(Clone, Copy, Debug)]
pub(super) struct PathStatus {
    pub preference: u32,
    is_answered: bool,
    /// At least one of its equal-cost branches is answered.
    has_replies: bool,
    is_dead: bool,
    pub is_suspended: bool,
}

impl PathStatus {
    pub(super) fn new(
        preference: u32,
        health: &Health,
        has_replies: bool,
        suspension: &Option<Suspension>,
    ) -> Self {
        Self {
            preference,
            has_replies,
            is_answered: health.is_answered(),
            is_dead: matches!(health, Health::Dead { .. }),
            is_suspended: suspension.is_some(),
        }
    }

    pub(super) fn is_fit(&self) -> bool {
        self.is_answered && !self.is_suspended
    }
}

/// The preference of the path that should carry the data. `paths` are in order of preference. Data
/// moves only to a path that is seen to work, but stays on a detour whose health is unknown.
pub(super) fn choose_path(paths: &[PathStatus], best: u32, current: u32) -> u32 {
    if !paths
        .iter()
        .any(|it| it.preference == best && it.is_suspended)
    {
        return best;
    }
    let first = |fits: &dyn Fn(&PathStatus) -> bool| paths.iter().find(|it| fits(it));
    let may_stay = |it: &PathStatus| it.preference == current && !it.is_dead;
    first(&|it| !it.is_suspended && (it.is_answered || may_stay(it)))
        .or_else(|| first(&may_stay))
        .or_else(|| first(&|it| it.is_answered))
        .or_else(|| first(&|it| it.has_replies && it.preference == current))
        .or_else(|| first(&|it| it.has_replies))
        .or_else(|| first(&|it| it.preference == current))
        .map_or(best, |it| it.preference)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    /// Each word is a second, with a letter for each of the preferences 3, 2 and 1.
    fn chosen_paths(seconds: &str, on_anomaly: bool) -> String {
        let hold_time = Duration::from_secs(2);
        let rules = Failover {
            on_failure: true,
            on_anomaly,
            to_fastest: None,
            hold_time,
        };
        let (mut suspensions, mut current) = ([None, None, None], 3);
        let second = |(second, letters): (u64, &str)| {
            let paths = suspensions.iter_mut().zip(letters.chars()).zip([3, 2, 1]);
            let statuses = Vec::from_iter(paths.map(|((suspension, letter), preference)| {
                let health = match letter {
                    'u' => Health::Up,
                    'j' => Health::Unjudged,
                    'a' => Health::Anomalous(srpm_view::Quantity::Delay),
                    'd' => Health::Dead {
                        reason: String::new(),
                        is_lossy: false,
                    },
                    _ => Health::Unknown,
                };
                let now = Monotonic::default() + Duration::from_secs(second);
                update(suspension, &health, rules, now);
                PathStatus::new(preference, &health, health.is_answered(), suspension)
            }));
            current = choose_path(&statuses, 3, current);
            current.to_string()
        };
        (0..).zip(seconds.split(' ')).map(second).collect()
    }

    #[test]
    fn data_returns_once_a_path_has_been_well_for_the_whole_hold_time() {
        assert_eq!(chosen_paths("uu du uu uu uu", false), "32223");
        assert_eq!(
            chosen_paths("uu du uu du uu ?u uu uu uu", false),
            "322222223"
        );
    }

    #[test]
    fn a_path_that_has_never_answered_is_left_and_not_taken() {
        assert_eq!(chosen_paths("?u du du", false), "322");
        assert_eq!(chosen_paths("udu ddu", false), "31");
    }

    #[test]
    fn the_last_path_stays_until_another_works() {
        assert_eq!(chosen_paths("u ? ?", false), "333");
        assert_eq!(chosen_paths("uu du ?? u? ud", false), "32223");
    }

    #[test]
    fn a_detour_is_kept_while_its_own_session_has_no_verdict() {
        assert_eq!(chosen_paths("duu ??? ??u ?uu", false), "2222");
    }

    #[test]
    fn an_anomaly_counts_only_if_asked_and_a_slow_path_beats_a_dead_one() {
        assert_eq!(chosen_paths("uu au", false), "33");
        assert_eq!(chosen_paths("uu au aa ad", true), "3223");
    }

    #[test]
    fn only_a_path_that_was_anomalous_waits_for_a_window() {
        assert_eq!(chosen_paths("au ju ju ju uu uu uu", true), "2222223");
        assert_eq!(chosen_paths("du ju ju ju", true), "2223");
    }
}
