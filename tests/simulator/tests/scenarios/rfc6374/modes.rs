//! Each mode, and each way back, measures the delay and loss that the links add.

use srpm_simulator::addresses::{router_v4, router_v6};
use srpm_simulator::{Impairment, Policy, millis, seconds};
use srpm_view::State;

use super::{ALLOW_R1, POLICY, RESPONDER, probing};
use crate::triangle::{
    DETOUR, Delays, assert_reason, assert_settles, losing_a_quarter, loss_percent, lost,
    only_session,
};

#[test]
fn the_response_comes_back_on_the_prefix_sid() {
    for setting in [
        "timestamp-format ptp",
        "timestamp-format ntp",
        "rfc6374 message delay",
    ] {
        let mut net = probing(&[RESPONDER], POLICY, &[setting]);
        net.start_capture((3, 2));
        assert_settles(&mut net, Delays::each_way(10, 18));
        let responses = net.take_captured((3, 2));
        assert!(responses.iter().all(|it| it.packet.labels() == [16001, 13]));
    }
}

#[test]
fn ipv6_ends_are_measured() {
    for (mode, delays) in [
        ("mode two-way", Delays::each_way(10, 18)),
        ("mode one-way", Delays::forward(10)),
    ] {
        let line = "session s destination 2001:db8::3 labels 16103";
        let mut net = probing(&[RESPONDER], line, &[mode]);
        assert_settles(&mut net, delays);
        assert_eq!(only_session(&mut net).source, Some(router_v6(1)));
    }
}

#[test]
fn the_response_takes_the_stack_or_the_binding_sid_of_the_return_path_tlv() {
    let back = Policy::new(20, router_v4(1), &[(100, &[DETOUR])]);
    for label in [DETOUR, back.binding_sid()] {
        let line = format!("{POLICY} return-labels {label}");
        let mut net = probing(&[RESPONDER, ALLOW_R1], &line, &[]);
        net.set_policy(3, &back);
        assert_settles(&mut net, Delays::each_way(10, 25));
    }
}

#[test]
fn without_a_prefix_sid_the_response_comes_over_udp_and_the_session_says_so() {
    let line = "session s destination 192.0.2.3 source 10.0.1.1 labels 16003";
    let mut net = probing(&[RESPONDER], line, &[]);
    net.run(seconds(3));
    net.run_checking(seconds(3), |net| {
        let session = only_session(net);
        assert_eq!(session.state, State::Active);
        assert_eq!(Delays::of(&session), Delays::forward(10));
        assert_reason(&session, "over UDP");
    });
}

#[test]
fn an_empty_stack_reaches_the_neighbour() {
    let mut net = probing(&[], "session s destination 192.0.2.2 labels 16002", &[]);
    net.configure(2, &[RESPONDER]);
    assert_settles(&mut net, Delays::each_way(4, 4));
}

#[test]
fn loopback_mode_needs_no_responder() {
    for (line, round_trip) in [
        (POLICY, 28),
        (&format!("{POLICY} return-labels {DETOUR}"), 35),
        ("interface r1-r2", 8),
    ] {
        let mut net = probing(&[], line, &["mode loopback"]);
        net.stop_engine(2);
        net.stop_engine(3);
        assert_settles(&mut net, Delays::round_trip(round_trip));
    }
}

#[test]
fn inferred_loss_is_told_by_direction() {
    for message in ["rfc6374 message combined", "rfc6374 message loss"] {
        for (lossy, delay_ms, quarters) in [((2, 3), 6, [1_u8, 1, 0]), ((3, 2), 14, [1, 0, 1])] {
            let mut net = probing(&[RESPONDER], POLICY, &["window 2", message]);
            net.run(seconds(1));
            net.impair_one_way(lossy, losing_a_quarter(delay_ms));
            net.run(seconds(8));
            let percent = quarters.map(|it| Some(25.0 * f64::from(it)));
            assert_eq!(loss_percent(&only_session(&mut net)), percent, "{message}");

            net.impair_one_way(lossy, Impairment::delay(millis(delay_ms)));
            net.run(seconds(4));
            let dropped = quarters.map(|it| Some(u64::from(it) * net.tally(lossy).lost));
            assert_eq!(lost(&only_session(&mut net)), dropped, "{message}");
        }
    }
}
