//! `traceroute mpls … locate`.

use srpm_simulator::addresses::router_v4;
use srpm_simulator::{Impairment, Network, Policy, faulty_links, millis, seconds};
use srpm_topology::locate::MAX_PROBES;
use srpm_view::HopState::{Healthy, Lossy, Unknown};
use srpm_view::locate::Located;

use super::{diamond, spoil};

const TO_R5: &str = "prefix 192.0.2.5/32";

/// Only r1 runs srpm.
fn bare(mut net: Network) -> Network {
    net.routers()[1..]
        .iter()
        .for_each(|&it| net.stop_engine(it));
    net.run(seconds(1));
    net
}

fn chain(routers: u8) -> Network {
    bare(Network::new(
        1,
        &Vec::from_iter((1..routers).map(|it| (it, it + 1))),
    ))
}

#[track_caller]
fn assert_loses(located: &Located, address: &str, percent: f64) {
    let mut hops = located.hops.iter();
    let hop = hops
        .find(|it| it.local_address == address.parse().ok())
        .unwrap();
    let (loss, error) = (hop.loss_percent.unwrap(), hop.loss_error_percent.unwrap());
    assert!(
        (loss - percent).abs() <= 2.0 * error && error < 5.0,
        "{located}"
    );
}

#[test]
fn each_link_of_each_branch_has_its_delay_and_a_healthy_path_takes_one_round() {
    let (located, text) = bare(diamond()).locate(1, TO_R5);
    let hops = located.hops.iter();
    let seen =
        Vec::from_iter(hops.map(|it| (&it.to[..], it.delay_us.unwrap(), it.loss_percent.unwrap())));
    let expected = [
        ("r2", 1.0),
        ("r3", 2.0),
        ("r4", 4.0),
        ("r5", 3.0),
        ("r5", 5.0),
    ];
    assert_eq!(seen, expected.map(|(to, millis)| (to, millis * 1e3, 0.0)));
    assert_eq!(
        (located.success, located.sent, located.received),
        (true, 1250, 1250)
    );
    assert!(
        text.contains("Round 1: probing 5 of 5 links\n\nDelay"),
        "{text}"
    );
}

#[test]
fn a_little_loss_is_found_behind_much_that_cannot_be_avoided() {
    let mut net = bare(diamond());
    spoil(&mut net, 1, 30.0);
    spoil(&mut net, 5, 5.0);
    let (located, _) = net.locate(1, TO_R5);
    assert_eq!(located.suspects, ["10.0.1.1", "10.0.5.1"]);
    assert_loses(&located, "10.0.1.1", 30.0);
    assert_loses(&located, "10.0.5.1", 5.0);
}

#[test]
fn links_behind_a_dead_one_are_reached_around_it() {
    let mut net = bare(diamond());
    net.cut((2, 3));
    spoil(&mut net, 3, 10.0);
    let (located, _) = net.locate(1, "labels 16003/16005");
    assert_eq!(located.suspects, ["10.0.2.1", "10.0.3.1"]);
    assert_loses(&located, "10.0.3.1", 10.0);
    assert!(located.conclusive);
}

#[test]
fn a_lossy_link_that_is_not_on_the_path_is_not_named() {
    let mut net = bare(diamond());
    net.cut((2, 3));
    spoil(&mut net, 4, 20.0);
    assert_eq!(net.locate(1, "labels 16003/16005").0.suspects, ["10.0.2.1"]);
}

#[test]
fn it_says_so_where_it_cannot_tell() {
    let mut net = chain(4);
    net.cut((2, 3));
    let (located, text) = net.locate(1, "prefix 192.0.2.4/32");
    assert_eq!(
        Vec::from_iter(located.hops.iter().map(|it| it.state)),
        [Healthy, Lossy, Unknown]
    );
    let behind = &located.hops[2];
    assert_eq!(
        (behind.delay_us, behind.loss_percent, located.conclusive),
        (None, None, false)
    );
    assert!(text.contains("no probe got to r3 and back"), "{text}");

    let (located, text) = net.locate(1, "labels 16002/999/16004");
    assert_eq!((located.hops.len(), located.success), (1, false));
    assert!(text.contains("no SID that r2 reads as label 999"), "{text}");
}

#[test]
fn a_link_beyond_the_deepest_stack_is_not_blamed() {
    let (located, _) = chain(23).locate(1, "prefix 192.0.2.23/32");
    let states = Vec::from_iter(located.hops.iter().map(|it| it.state));
    assert_eq!(states, [&[Healthy; 20][..], &[Unknown; 2]].concat());
}

#[test]
fn a_satellite_link_is_slow_and_not_dead_and_copies_count_once() {
    let mut net = chain(3);
    net.impair((2, 3), Impairment::delay(millis(700)).with_duplicates(30.0));
    let (located, _) = net.locate(1, "prefix 192.0.2.3/32");
    assert_eq!(
        (located.success, located.hops[1].delay_us),
        (true, Some(700e3))
    );
    assert_eq!(located.received, located.sent);
}

#[test]
fn a_policy_and_its_binding_sid_have_the_links_of_its_segments() {
    let (mut net, policy) = (
        bare(diamond()),
        Policy::new(1, router_v4(5), &[(100, &[16004, 15005])]),
    );
    net.set_policy(1, &policy);
    net.run(seconds(1));
    let binding_sid = net.policy(1, &policy).binding_sid.unwrap();
    for target in [
        "policy color 1 endpoint 192.0.2.5",
        &format!("labels {binding_sid}"),
    ] {
        let hops = net.locate(1, target).0.hops;
        assert_eq!(
            Vec::from_iter(hops.iter().map(|it| &it.to)),
            ["r2", "r4", "r5"]
        );
    }
}

#[test]
fn a_third_search_at_once_is_refused() {
    let mut net = chain(2);
    let line = "traceroute mpls prefix 192.0.2.2/32 locate";
    let _running = [(); 2].map(|()| net.start_ping(1, line));
    assert!(net.ping(1, line).1.starts_with("% 2 searches are running"));
}

/// The example `locate` runs a thousand of these.
#[test]
fn seeded_networks_have_the_right_links_named_within_the_bounds() {
    let runs = Vec::from_iter((0..24).map(faulty_links::run));
    for run in &runs {
        assert_eq!(run.tested(), run.path, "{run:?}");
        assert!(
            run.took < seconds(15) && run.located.sent <= MAX_PROBES,
            "{run:?}"
        );
        assert!(
            !run.blames_a_healthy_link() && !run.misses_silently(),
            "{run:?}"
        );
    }
    assert!(runs.iter().filter(|it| it.is_exact()).count() >= 23);
}
