//! An engine that starts again goes on from the state that it saved.

use srpm_simulator::{Network, millis, seconds};
use srpm_view::State;

use super::two_paths::{ON_PRIMARY, PRIMARY, STANDBY, guarded, stack, states};
use crate::links::delay;
use crate::watch::Watch;

/// It has left a slow path, and the first window after its restart takes a minute.
fn restarted_on_the_standby() -> Network {
    let mut net = guarded(&[
        "liveness multiplier 10 failover",
        "anomaly delay upper 60000 lower 40000",
        "failover on-anomaly",
        "failover hold-time 1",
    ]);
    net.impair(ON_PRIMARY, delay(90));
    net.reaches(millis(2200), stack, STANDBY);
    net.stop_engine(1);
    net.set_profile(1, &["window 60", "interval 200"]);
    net.start_engine(1);
    net
}

#[test]
fn a_slow_path_stays_suspended_through_a_restart() {
    let mut net = restarted_on_the_standby();
    net.keeps(seconds(70), stack, STANDBY);
    assert_eq!(states(&mut net), [State::Active; 2]);
}

#[test]
fn a_path_that_was_slow_stays_suspended_until_a_window_has_judged_it() {
    let mut net = restarted_on_the_standby();
    net.impair(ON_PRIMARY, delay(1));
    net.keeps(seconds(60), stack, STANDBY);
    net.reaches(seconds(3), stack, PRIMARY);
}
