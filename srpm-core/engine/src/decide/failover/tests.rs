//! Two paths to one endpoint, probed in virtual time.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use srpm_config as config;
use srpm_config::{PolicyKey, Profile};
use srpm_plan::{Candidate, HeadendPolicy};
use srpm_protocol::mpls::{Label, Labels};
use srpm_protocol::time::Monotonic;

use super::health::Report;
use super::own_share::OwnDelay;
use super::policy_state::PolicyState;
use super::restored::{self, Restored};
use crate::measure::session::ReplyTiming;

const PRIMARY: u32 = 200;
const STANDBY: u32 = 100;
const KEY: PolicyKey = PolicyKey {
    color: 1,
    endpoint: std::net::IpAddr::V4(std::net::Ipv4Addr::new(192, 0, 2, 4)),
};
/// In milliseconds, as all times here.
const INTERVAL: u64 = 10;
const TIMEOUT: u64 = 500;
const WINDOW: u64 = 1000;

fn at(milliseconds: u64) -> Monotonic {
    Monotonic::default() + Duration::from_millis(milliseconds)
}

fn policy(paths: &[(u32, u32)]) -> HeadendPolicy {
    let candidate = |&(preference, label)| {
        let labels = Labels::from(Label::new(label).unwrap());
        Candidate::of_labels(preference, labels, preference == paths[0].0)
    };
    HeadendPolicy {
        name: String::new(),
        binding_sid: None,
        candidates: paths.iter().map(candidate).collect(),
    }
}

fn two_paths() -> HeadendPolicy {
    policy(&[(PRIMARY, 16002), (STANDBY, 16003)])
}

fn profile(multiplier: u32, on_anomaly: bool) -> Profile {
    Profile {
        interval: Duration::from_millis(INTERVAL),
        timeout: Duration::from_millis(TIMEOUT),
        window: Duration::from_millis(WINDOW),
        liveness_multiplier: multiplier,
        failover: config::Failover {
            on_failure: true,
            on_anomaly,
            to_fastest: None,
            hold_time: Duration::from_millis(300),
        },
        ..Profile::default()
    }
}

#[derive(Clone, Debug)]
struct Path {
    phase: u64,
    one_way: u64,
    /// Probes that would reach the endpoint at these times do not.
    cut: Range<u64>,
}

fn path() -> impl Strategy<Value = Path> {
    (0..INTERVAL, 1..80_u64).prop_map(|(phase, one_way)| Path {
        phase,
        one_way,
        cut: 0..0,
    })
}

/// A session, as far as failover sees it.
#[derive(Default)]
struct Prober {
    timing: Option<ReplyTiming>,
    silent_probes: u32,
    fails_at: Option<u64>,
    lost_in_window: bool,
    is_lossy: bool,
}

impl Prober {
    fn step(&mut self, now: u64, path: &Path, outage: &Range<u64>, profile: &Profile) -> Report {
        let round_trip = 2 * path.one_way;
        if now >= round_trip && (now - round_trip) % INTERVAL == path.phase {
            let there = now - path.one_way;
            if path.cut.contains(&there) || outage.contains(&there) {
                self.lost_in_window = true;
            } else {
                self.timing = Some(ReplyTiming::after_reply(
                    self.timing,
                    at(now),
                    Duration::from_millis(round_trip / INTERVAL * INTERVAL),
                    profile.interval,
                    profile.liveness_multiplier,
                ));
                (self.silent_probes, self.fails_at) = (0, None);
            }
        }
        if now % INTERVAL == path.phase {
            self.silent_probes += 1;
            if self.silent_probes == profile.liveness_multiplier {
                self.fails_at = Some(now + self.timing.map_or(TIMEOUT, |_| INTERVAL));
            }
        }
        // Each path's windows close at another time.
        if now % WINDOW == 97 * path.phase {
            self.is_lossy = std::mem::take(&mut self.lost_in_window);
        }
        let is_lossy = self.is_lossy && profile.failover.on_anomaly;
        match self.timing {
            timing if self.fails_at.is_some_and(|at| at <= now) => Report::Failed {
                reason: "no more replies".to_owned(),
                is_lossy,
                timing,
                survivor: None,
            },
            Some(timing) => Report::Active {
                delay: OwnDelay::Fine,
                is_lossy,
                has_window: now > WINDOW,
                timing,
            },
            None => Report::Nothing,
        }
    }
}

/// When data moves, and where to. The endpoint does not answer during `outage`. As in the engine,
/// steering runs only when a session's state changes, and at its own deadline.
fn moves(
    state: &mut PolicyState,
    paths: [Path; 2],
    outage: Range<u64>,
    profile: &Profile,
) -> Moves {
    let (policy, mut probers) = (two_paths(), <[Prober; 2]>::default());
    let (mut moves, mut states) = (Vec::new(), None);
    for now in 0..6000 {
        let reports = [0, 1].map(|nth| probers[nth].step(now, &paths[nth], &outage, profile));
        let latest =
            [0, 1].map(|nth| (std::mem::discriminant(&reports[nth]), probers[nth].is_lossy));
        if states.replace(latest) != Some(latest)
            || state.deadline.is_some_and(|due| due <= at(now))
        {
            let before = state.detour;
            state.steer(&policy, (&reports, &[]), profile, at(now));
            moves
                .extend((state.detour != before).then_some((now, state.detour.unwrap_or(PRIMARY))));
        }
    }
    moves
}

type Moves = Vec<(u64, u32)>;

fn cut(path: Path, cut: Range<u64>) -> Path {
    Path { cut, ..path }
}

/// The state of a policy whose data has moved to the standby, as restored after a restart.
fn restored_detour() -> Restored {
    let quick = |cut| Path {
        phase: 0,
        one_way: 1,
        cut,
    };
    let mut state = PolicyState::default();
    let paths = [quick(1000..u64::MAX), quick(0..0)];
    moves(&mut state, paths, 0..0, &profile(3, false));
    let saved = restored::save(KEY, &state, &two_paths());
    Restored::new(vec![saved.unwrap()], at(0))
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(6374),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn an_endpoint_that_stops_answering_for_a_while_moves_no_data(
        paths in [path(), path()],
        start in 1500..2500_u64,
        length in prop_oneof![1..120_u64, 120..2000_u64],
        multiplier in 2..12_u32,
    ) {
        let profile = profile(multiplier, false);
        prop_assert_eq!(moves(&mut PolicyState::default(), paths, start..start + length, &profile), []);
    }

    #[test]
    fn nor_does_the_loss_that_it_leaves_in_the_windows(
        paths in [path(), path()],
        start in 1500..2500_u64,
        length in 200..900_u64,
        multiplier in 2..12_u32,
    ) {
        let profile = profile(multiplier, true);
        prop_assert_eq!(moves(&mut PolicyState::default(), paths, start..start + length, &profile), []);
    }

    #[test]
    fn nor_does_an_endpoint_that_answers_only_later(paths in [path(), path()], start in 0..3000_u64) {
        prop_assert_eq!(moves(&mut PolicyState::default(), paths, 0..start, &profile(3, false)), []);
    }

    #[test]
    fn a_cut_path_is_left_as_its_session_fails(
        primary in path(),
        standby in path(),
        multiplier in 3..12_u32,
    ) {
        let detection = primary.one_way + (u64::from(multiplier) + 1) * INTERVAL;
        let skew = 2 * primary.one_way.abs_diff(standby.one_way);
        let allowance = if skew == 0 { 0 } else { skew + 2 * INTERVAL };
        let paths = [cut(primary, 2000..u64::MAX), standby];
        let moves = moves(&mut PolicyState::default(), paths, 0..0, &profile(multiplier, false));
        prop_assert!(
            matches!(moves[..], [(when, STANDBY)] if when <= 2000 + detection + allowance),
            "{moves:?}"
        );
    }

    #[test]
    fn a_path_that_never_answers_is_left_for_one_that_does(primary in path(), standby in path()) {
        let latest = 2 * standby.one_way + TIMEOUT + TIMEOUT / 16 + 4 * INTERVAL;
        let paths = [cut(primary, 0..u64::MAX), standby];
        let moves = moves(&mut PolicyState::default(), paths, 0..0, &profile(3, false));
        prop_assert!(matches!(moves[..], [(when, STANDBY)] if when <= latest), "{moves:?}");
    }

    #[test]
    fn a_path_that_is_cut_while_the_endpoint_is_silent_is_left_afterwards(
        primary in path(),
        standby in path(),
    ) {
        let paths = [cut(primary, 2500..u64::MAX), standby];
        let moves = moves(&mut PolicyState::default(), paths, 2000..3000, &profile(3, false));
        prop_assert!(matches!(moves[..], [(3000..3400, STANDBY)]), "{moves:?}");
    }

    #[test]
    fn loss_on_one_path_alone_moves_data(primary in path(), standby in path()) {
        let paths = [cut(primary, 2000..2050), standby];
        let moves = moves(&mut PolicyState::default(), paths, 0..0, &profile(10, true));
        prop_assert!(matches!(moves[..], [(2000..3200, STANDBY), (_, PRIMARY)]), "{moves:?}");
    }

    #[test]
    fn after_a_restart_data_stays_off_a_dead_path(primary in path(), standby in path()) {
        let mut state = restored_detour().take(KEY, &two_paths()).unwrap();
        prop_assert_eq!(state.detour, Some(STANDBY));
        let paths = [cut(primary, 0..u64::MAX), standby];
        prop_assert_eq!(moves(&mut state, paths, 0..0, &profile(3, false)), []);
    }

    #[test]
    fn after_a_restart_a_healed_path_waits_its_hold_time(paths in [path(), path()]) {
        let mut state = restored_detour().take(KEY, &two_paths()).unwrap();
        let moves = moves(&mut state, paths, 0..0, &profile(3, false));
        prop_assert!(matches!(moves[..], [(300..500, PRIMARY)]), "{moves:?}");
    }
}

#[test]
fn a_detour_is_restored_until_all_its_paths_are_configured() {
    let mut restored = restored_detour();
    let detour = restored.detours().next().unwrap();
    assert_eq!((detour.stack(), detour.labels), (vec![16003], vec![16002]));

    assert!(restored.take(KEY, &policy(&[(PRIMARY, 16002)])).is_none());
    let relabelled = policy(&[(PRIMARY, 16005), (STANDBY, 16003)]);
    assert!(restored.take(KEY, &relabelled).is_none());
    assert_eq!(restored.detours().count(), 1);

    assert!(restored.take(KEY, &two_paths()).is_some());
    assert_eq!(restored.detours().count(), 0);
}

#[test]
fn a_policy_that_does_not_come_back_as_it_was_is_forgotten() {
    let remains = |policies: &BTreeMap<_, _>, seconds: u64| {
        let mut restored = restored_detour();
        restored.expire(policies, at(0));
        restored.expire(policies, at(1000 * seconds));
        restored.detours().count() == 1
    };
    let (absent, unguarded) = (BTreeMap::new(), BTreeMap::from([(KEY, two_paths())]));
    assert!(remains(&unguarded, 29) && !remains(&unguarded, 30));
    assert!(remains(&absent, 299) && !remains(&absent, 300));
}
