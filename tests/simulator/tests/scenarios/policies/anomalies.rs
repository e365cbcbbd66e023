//! `failover on-anomaly`: a path that is slow or lossy loses its data.

use srpm_simulator::{Clock, Network, millis, seconds};
use srpm_view::State;

use super::session;
use super::two_paths::{
    FAILOVER, ON_PRIMARY, PRIMARY, STANDBY, guard, guarded, network, policy, shown, stack, states,
};
use crate::links::delay;
use crate::watch::Watch;

fn is_slow(net: &mut Network) -> Option<bool> {
    session(net, &policy(), 200).delay_anomalous
}

#[test]
fn an_anomaly_moves_data_only_when_asked() {
    let bounds = "anomaly delay upper 60000 lower 40000";
    let mut net = guarded(&[&FAILOVER[..], &[bounds]].concat());
    net.impair(ON_PRIMARY, delay(90));
    net.keeps(seconds(5), stack, PRIMARY);
    assert_eq!(is_slow(&mut net), Some(true));

    net.set_profile(1, &["failover on-anomaly"]);
    net.reaches(millis(100), stack, STANDBY);
    let moved = shown(&mut net).last_failover.expect("a move");
    assert_eq!((moved.from, moved.to), (200, 100));
    assert!(moved.reason.contains("delay is above"), "{moved:?}");

    net.impair(ON_PRIMARY, delay(1));
    net.reaches(seconds(2), is_slow, Some(false));
    net.keeps(millis(1990), stack, STANDBY);
    net.reaches(millis(100), stack, PRIMARY);
}

#[test]
fn new_labels_do_not_inherit_an_anomaly() {
    // No path is ever below the lower bound.
    let bounds = "anomaly delay upper 60000 lower 1";
    let mut net = guarded(&[bounds, "failover on-anomaly", "failover hold-time 1"]);
    net.impair(ON_PRIMARY, delay(90));
    net.reaches(millis(2200), stack, STANDBY);
    assert_eq!(is_slow(&mut net), Some(true));

    let mut edited = policy();
    edited.candidates.insert(200, vec![16004]);
    net.set_policy(1, &edited);
    net.reaches(millis(2200), stack, [16004]);
    net.keeps(seconds(5), stack, [16004]);
    assert_eq!(is_slow(&mut net), Some(false));
    assert_eq!(states(&mut net), [State::Active; 2]);
}

#[test]
fn one_way_delay_suspends_a_path_only_with_trusted_clocks() {
    let mut net = network();
    net.set_clock(4, Clock::ahead_by_us(50_000));
    let bounds = "anomaly delay upper 20000 lower 10000";
    guard(
        &mut net,
        &[
            "protocol rfc6374",
            "mode one-way",
            bounds,
            "failover on-anomaly",
        ],
    );
    net.keeps(
        seconds(5),
        |net| (is_slow(net), stack(net)),
        (Some(false), PRIMARY.to_vec()),
    );
    let notes = session(&mut net, &policy(), 200).notes;
    assert!(
        notes[0].contains("`advertise one-way trust-clocks`"),
        "{notes:?}"
    );

    net.set_clock(4, Clock::default());
    net.run(seconds(2));
    net.set_profile(1, &["advertise one-way trust-clocks"]);
    net.impair(ON_PRIMARY, delay(30));
    net.reaches(seconds(3), stack, STANDBY);
}
