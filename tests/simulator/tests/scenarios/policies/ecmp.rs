//! A sweep of entropy labels finds each of two equal-cost paths.

use srpm_simulator::{Network, seconds};
use srpm_view::State;
use srpm_view::sessions::{PathName, Sweep, SweptBy, SweptPath};

use super::PROTOCOLS;
use crate::links::{QUICK, delay};
use crate::watch::Watch;

const LABELS: usize = 12;
const FAST_US: f64 = 12_000.0;
const SLOW_US: f64 = 30_000.0;
const ON_THE_SLOW_PATH: (u8, u8) = (4, 5);

/// Between r1 and r5, the way forks at r2 and at r5. So a router in transit chooses for r1's probes,
/// and the engine chooses for r5's.
fn swept(from: u8, to: u8, settings: &[&str]) -> Network {
    let links = [(1, 2), (2, 3), (3, 5), (2, 4), ON_THE_SLOW_PATH];
    let mut net = Network::new(1, &links);
    for (link, delay_ms) in links.into_iter().zip([2, 5, 5, 14, 14]) {
        net.impair(link, delay(delay_ms));
    }
    net.configure(to, &["responder stamp", "responder rfc6374"]);
    let sweep = ["interval 200", &format!("ecmp entropy-label {LABELS}")];
    net.set_profile(from, &[&QUICK[..], &sweep, settings].concat());
    let session = format!("session s destination 192.0.2.{to} labels 1600{to}");
    net.configure(from, &[session]);
    net.run(seconds(3));
    net
}

fn sweep(net: &mut Network, router: u8) -> Sweep {
    net.session(router, "s").ecmp.expect("a sweep")
}

/// Forward, then two-way.
fn averages_us(path: &SweptPath) -> [f64; 2] {
    let delays = path.results.delay.as_ref().expect("a measured path");
    [delays.forward, delays.two_way].map(|it| it.expect("a delay").avg_us)
}

#[track_caller]
fn assert_finds_both_paths(sweep: &Sweep) {
    let forward = sweep.paths.iter().map(|path| averages_us(path)[0]);
    let [fast, slow] = [FAST_US, SLOW_US].map(|us| forward.clone().filter(|&it| it == us).count());
    assert!(fast > 0 && slow > 0 && fast + slow == LABELS, "{sweep:?}");

    let two_way = sweep.paths.iter().map(|path| averages_us(path)[1]);
    let two_way_of = |name| {
        let Some(PathName::Label(label)) = name else {
            panic!("{name:?} is no entropy label");
        };
        let mut paths = sweep.paths.iter();
        let path = paths.find(|it| it.by == SweptBy::EntropyLabel(label));
        path.map(|it| averages_us(it)[1])
    };
    assert_eq!(two_way_of(sweep.fastest), two_way.clone().reduce(f64::min));
    assert_eq!(two_way_of(sweep.slowest), two_way.reduce(f64::max));
}

#[test]
fn the_sweep_finds_both_paths_of_a_router_in_transit() {
    for protocol in PROTOCOLS {
        assert_finds_both_paths(&sweep(&mut swept(1, 5, &[protocol]), 1));
    }
}

#[test]
fn the_sweep_finds_both_paths_of_the_headend() {
    for protocol in PROTOCOLS {
        assert_finds_both_paths(&sweep(&mut swept(5, 1, &[protocol]), 5));
    }
}

#[test]
fn a_broken_path_fails_only_its_labels() {
    let mut net = swept(1, 5, &["protocol rfc6374", "liveness multiplier 5"]);
    let before = sweep(&mut net, 1);
    assert_finds_both_paths(&before);
    let fate = |path| match averages_us(path)[0] == FAST_US {
        true => State::Active,
        false => State::Failed,
    };
    let fates = Vec::from_iter(before.paths.iter().map(fate));
    let states = |net: &mut Network| Vec::from_iter(sweep(net, 1).paths.iter().map(|it| it.state));

    net.impair_one_way(ON_THE_SLOW_PATH, delay(14).with_loss(100.0));
    net.reaches(seconds(2), states, fates.clone());
    net.keeps(seconds(2), states, fates);
}

#[test]
fn a_broken_path_of_a_sweep_fails_the_session() {
    for broken in [(3, 5), ON_THE_SLOW_PATH] {
        let mut net = swept(1, 5, &["liveness multiplier 3"]);
        net.impair_one_way(broken, delay(5).with_loss(100.0));
        net.reaches(seconds(2), |net| net.session(1, "s").state, State::Failed);
        net.impair_one_way(broken, delay(5));
        net.reaches(seconds(1), |net| net.session(1, "s").state, State::Active);
    }
}

#[test]
fn replies_without_a_return_path_are_swept_too() {
    let destinations = format!("ecmp destination-sweep {LABELS}");
    for settings in [&[][..], &[destinations.as_str()]] {
        for (from, to) in [(1, 5), (5, 1)] {
            let sweep = sweep(&mut swept(from, to, settings), from);
            let backward = |path| averages_us(path)[1] - averages_us(path)[0];
            let count = |us| sweep.paths.iter().filter(|it| backward(it) == us).count();
            let [fast, slow] = [FAST_US, SLOW_US].map(count);
            assert!(fast > 0 && slow > 0 && fast + slow == LABELS, "{sweep:?}");
        }
    }
}
