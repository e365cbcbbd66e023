//! The replies of both paths take the link r4-r1, which their data never does.

use srpm_simulator::{Clock, Network, millis, seconds};
use srpm_view::ReturnPath;

use super::two_paths::{
    FAILOVER, ON_PRIMARY, PRIMARY, STANDBY, guard, network, policy, shown, stack,
};
use super::{PROTOCOLS, session};
use crate::links::{delay, lossy};
use crate::watch::Watch;

const WAY_BACK: (u8, u8) = (4, 1);
const NONE: [u32; 0] = [];
const BOUNDS: &str = "anomaly delay upper 60000 lower 40000";

/// The clocks are far apart, so no one-way delay is shown.
fn judged(settings: &[&str], way_back_ms: u64) -> Network {
    let mut net = network();
    net.set_clock(4, Clock::ahead_by_us(700_000));
    net.impair_one_way(WAY_BACK, delay(way_back_ms));
    guard(
        &mut net,
        &[&FAILOVER[..], &["failover on-anomaly"], settings].concat(),
    );
    net
}

fn suspended(net: &mut Network) -> Vec<u32> {
    let paths = shown(net).candidate_paths.into_iter();
    paths
        .filter_map(|it| it.suspended.map(|_| it.preference))
        .collect()
}

#[test]
fn the_output_says_how_replies_return() {
    let ways = [
        ("mode two-way", "", ReturnPath::Routed),
        ("mode two-way", "return-labels 16001", ReturnPath::Labels),
        ("mode one-way", "", ReturnPath::Udp),
    ];
    for (mode, option, way) in ways {
        let mut net = judged(&["protocol rfc6374"], 1);
        net.set_clock(4, Clock::default());
        net.set_profile(1, &[mode]);
        net.configure(1, &[format!("policy color 1 endpoint 192.0.2.4 {option}")]);
        net.run(seconds(1));
        assert_eq!(session(&mut net, &policy(), 200).return_path, Some(way));
    }
    let text = shown(&mut judged(&[], 1)).to_string();
    assert!(text.contains("way back, by the far end's route"), "{text}");
}

#[test]
fn a_way_back_that_slows_suspends_no_path() {
    // With 57 ms, only the standby's round trip is above the bound.
    for (protocol, slow_ms) in PROTOCOLS.into_iter().zip([90, 57]) {
        let mut net = judged(&[protocol, BOUNDS], 1);
        net.impair_one_way(WAY_BACK, delay(slow_ms));
        net.keeps(seconds(10), suspended, NONE);
        let standby = session(&mut net, &policy(), 100);
        assert_eq!(standby.delay_anomalous, Some(true));
        assert!(
            standby.notes.concat().contains("on the way back"),
            "{standby}"
        );
    }
}

#[test]
fn a_path_is_still_left_for_its_own_delay_while_the_way_back_is_slow() {
    for protocol in PROTOCOLS {
        let mut net = judged(&[protocol, BOUNDS], 1);
        net.impair_one_way(WAY_BACK, delay(90));
        net.run(seconds(3));
        net.impair_one_way(ON_PRIMARY, delay(80));
        net.reaches(millis(2200), stack, STANDBY);
        net.keeps(seconds(5), suspended, [200]);
        net.impair_one_way(ON_PRIMARY, delay(1));
        net.reaches(seconds(5), stack, PRIMARY);
    }
}

#[test]
fn a_way_back_that_was_always_slow_suspends_no_path() {
    let mut net = judged(&[BOUNDS], 90);
    net.keeps(seconds(10), suspended, NONE);
}

#[test]
fn looped_probes_are_compared_with_those_of_the_other_path() {
    let mut net = judged(&["mode loopback", BOUNDS], 1);
    net.impair_one_way(WAY_BACK, delay(900));
    net.set_profile(1, &["timeout 3000", "liveness multiplier 20 failover"]);
    net.keeps(seconds(10), suspended, NONE);
    net.impair_one_way(WAY_BACK, delay(1));
    net.run(seconds(5));
    net.impair_one_way(ON_PRIMARY, delay(90));
    net.reaches(millis(3300), stack, STANDBY);
}

#[test]
fn lost_replies_suspend_no_path() {
    for protocol in PROTOCOLS {
        let mut net = judged(&[protocol, "anomaly loss upper 1 lower 0.5", "window 5"], 1);
        net.impair_one_way(WAY_BACK, lossy(1, 10));
        net.keeps(seconds(60), suspended, NONE);
        let is_lossy = |it| session(&mut net, &policy(), it).loss_anomalous == Some(true);
        assert!([200, 100].into_iter().any(is_lossy));
    }
}
