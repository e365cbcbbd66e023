//! The rules: when a candidate path is suspended, and which one carries the data.

use srpm_protocol::time::Monotonic;

use crate::config::Failover;

#[derive(Clone, Debug)]
pub(super) enum Health {
    Up,
    /// By this metric.
    Anomalous(&'static str),
    /// For this reason.
    Down(String),
    /// And its loss is above the bound, so either rule suspends it.
    DownAndAnomalous(String),
    Unknown,
}

impl Health {
    pub(super) fn is_answered(&self) -> bool {
        matches!(self, Self::Up | Self::Anomalous(_))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Suspension {
    pub reason: String,
    pub since: Monotonic,
    /// `None` until the path is well again.
    pub returns_at: Option<Monotonic>,
}

#[derive(Debug, Default)]
pub(super) struct Watch {
    has_been_up: bool,
    pub suspension: Option<Suspension>,
}

impl Watch {
    pub(super) fn update(&mut self, health: &Health, rules: Failover, now: Monotonic) {
        self.has_been_up |= health.is_answered();
        let fault = match health {
            Health::Down(why) if rules.on_failure && self.has_been_up => Some(why.clone()),
            Health::DownAndAnomalous(why) if self.has_been_up => Some(why.clone()),
            Health::Anomalous(metric) if rules.on_anomaly => {
                Some(format!("its {metric} is above the anomaly bound"))
            }
            _ => None,
        };
        if let Some(reason) = fault {
            let since = self.suspension.as_ref().map_or(now, |it| it.since);
            self.suspension = Some(Suspension {
                reason,
                since,
                returns_at: None,
            });
            return;
        }
        self.suspension.take_if(|suspension| {
            let returns_at = suspension.returns_at.unwrap_or(now + rules.hold_time);
            suspension.returns_at = health.is_answered().then_some(returns_at);
            suspension.returns_at.is_some_and(|at| at <= now)
        });
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Standing {
    pub preference: u32,
    pub is_answered: bool,
    pub is_suspended: bool,
}

/// `paths` are in order of preference. Data moves only to a path that is seen to work.
pub(super) fn carrier(paths: &[Standing], best: u32, current: u32) -> u32 {
    if !paths
        .iter()
        .any(|it| it.preference == best && it.is_suspended)
    {
        return best;
    }
    let first = |fits: &dyn Fn(&Standing) -> bool| paths.iter().find(|it| fits(it));
    first(&|it| it.is_answered && !it.is_suspended)
        .or_else(|| first(&|it| it.is_answered && it.preference == current))
        .or_else(|| first(&|it| it.is_answered))
        .or_else(|| first(&|it| it.preference == current))
        .map_or(best, |it| it.preference)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    /// Each word is a second, with a letter for each of the preferences 3, 2 and 1.
    fn carriers(seconds: &str, on_anomaly: bool) -> String {
        let hold_time = Duration::from_secs(2);
        let rules = Failover {
            on_failure: true,
            on_anomaly,
            hold_time,
        };
        let (mut watches, mut current) = (<[Watch; 3]>::default(), 3);
        let second = |(second, letters): (u64, &str)| {
            let paths = watches.iter_mut().zip(letters.chars()).zip([3, 2, 1]);
            let standings = Vec::from_iter(paths.map(|((watch, letter), preference)| {
                let health = match letter {
                    'u' => Health::Up,
                    'a' => Health::Anomalous("delay"),
                    'd' => Health::Down(String::new()),
                    _ => Health::Unknown,
                };
                watch.update(
                    &health,
                    rules,
                    Monotonic::default() + Duration::from_secs(second),
                );
                Standing {
                    preference,
                    is_answered: health.is_answered(),
                    is_suspended: watch.suspension.is_some(),
                }
            }));
            current = carrier(&standings, 3, current);
            current.to_string()
        };
        (0..).zip(seconds.split(' ')).map(second).collect()
    }

    #[test]
    fn data_returns_once_a_path_has_been_well_for_the_whole_hold_time() {
        assert_eq!(carriers("uu du uu uu uu", false), "32223");
        assert_eq!(carriers("uu du uu du uu ?u uu uu uu", false), "322222223");
    }

    #[test]
    fn a_path_that_has_never_been_up_is_neither_left_nor_taken() {
        assert_eq!(carriers("?u du du", false), "333");
        assert_eq!(carriers("udu ddu", false), "31");
        assert_eq!(carriers("ud dd", false), "33");
    }

    #[test]
    fn the_last_path_stays_until_another_works() {
        assert_eq!(carriers("u d d", false), "333");
        assert_eq!(carriers("uu du dd ud", false), "3223");
    }

    #[test]
    fn an_anomaly_counts_only_if_asked_and_a_slow_path_beats_a_dead_one() {
        assert_eq!(carriers("uu au", false), "33");
        assert_eq!(carriers("uu au aa ad", true), "3223");
    }
}
