//! The search that runs by itself, and its place in a session's reason.

use srpm_simulator::addresses::router_v4;
use srpm_simulator::{Impairment, Network, Policy, millis, seconds};
use srpm_view::State;

use super::{diamond, spoil};
use crate::watch::Watch;

/// Both policies go by r4.
fn measured(settings: &[&str]) -> Network {
    let mut net = diamond();
    for color in [1, 2] {
        net.set_policy(
            1,
            &Policy::new(color, router_v4(5), &[(100, &[16004, 16005])]),
        );
    }
    net.configure(5, &["responder stamp"]);
    net.set_profile(1, &[&crate::links::QUICK, settings].concat());
    net.configure(1, &["policy all"]);
    net.run(seconds(3));
    net
}

fn reason(net: &mut Network, color: u32) -> String {
    let session = net.session(1, &format!("policy-{color}-192.0.2.5-100"));
    session.reason.unwrap_or_default()
}

/// When each began, in seconds.
fn searches(net: &mut Network, span: u64) -> Vec<u64> {
    net.start_capture((1, 2));
    net.run(seconds(span));
    let packets = net.take_captured((1, 2)).into_iter();
    let probes = packets.filter(|it| {
        it.packet
            .as_udp()
            .is_some_and(|it| it.0.source.port() == 3503)
    });
    let times = Vec::from_iter(probes.map(|it| it.at.as_secs()));
    times
        .chunk_by(|a, b| b - a < 5)
        .map(|search| search[0])
        .collect()
}

#[test]
fn the_reason_of_a_failed_path_names_the_link_until_the_path_is_back() {
    let mut net = measured(&[]);
    net.cut((4, 5));
    let names_it =
        |net: &mut Network| reason(net, 1).contains("found 100.0 % loss on r4 -> r5 (10.0.5.1)");
    net.run(seconds(8));
    assert!(names_it(&mut net), "{}", reason(&mut net, 1));
    assert!(
        reason(&mut net, 2).contains("r4 -> r5"),
        "one search serves both"
    );
    let lines = net
        .log(1)
        .iter()
        .filter(|(_, line)| line.contains("a search found"));
    assert_eq!(lines.count(), 1);

    net.mend((4, 5));
    net.reaches(seconds(3), |net| reason(net, 1), String::new());
}

#[test]
fn an_anomalous_path_gets_a_reason_that_names_the_lossy_or_the_slowest_link() {
    let mut net = measured(&["window 5", "anomaly loss upper 5 lower 1"]);
    spoil(&mut net, 4, 25.0);
    net.run(seconds(20));
    assert_eq!(
        net.session(1, "policy-1-192.0.2.5-100").state,
        State::Active
    );
    assert!(
        reason(&mut net, 1).contains("loss on r2 -> r4"),
        "{}",
        reason(&mut net, 1)
    );

    let mut net = measured(&["anomaly delay upper 50000 lower 40000"]);
    net.impair((1, 2), Impairment::delay(millis(40)));
    net.run(seconds(8));
    let found = "found no link that loses probes, and the slowest link is r1 -> r2 (10.0.1.1), with 40000 us";
    assert!(
        reason(&mut net, 1).contains(found),
        "{}",
        reason(&mut net, 1)
    );
}

#[test]
fn a_path_that_stays_failed_is_searched_ever_less_often() {
    let mut net = measured(&["interval 1000", "liveness multiplier 3"]);
    assert_eq!(searches(&mut net, 20), [0; 0]);
    net.cut((4, 5));
    let began = searches(&mut net, 500);
    let gaps = Vec::from_iter(began.windows(2).map(|it| (it[1] - it[0]) / 10));
    assert_eq!(gaps, [6, 12, 24], "{began:?}");
}

#[test]
fn a_path_that_flaps_is_searched_at_a_bounded_rate_and_a_line_turns_searches_off() {
    let mut net = measured(&["interval 200", "liveness multiplier 3"]);
    let outages = Some(srpm_simulator::Outages {
        every: seconds(4),
        lasting: seconds(3),
    });
    net.impair(
        (4, 5),
        Impairment {
            outages,
            ..super::link(5)
        },
    );
    let began = searches(&mut net, 60);
    assert!(
        began.len() > 1 && began.windows(2).all(|it| it[1] - it[0] >= 12),
        "{began:?}"
    );

    net.configure(1, &["mpls-echo no-auto-locate"]);
    net.run(seconds(15));
    assert_eq!(searches(&mut net, 60), [0; 0]);
}
