//! Direct loss where the fault is in a router: a counter that misses data, or a queue that drops it.

use std::time::Duration;

use srpm_simulator::addresses::router_v4;
use srpm_simulator::{
    Congestion, Data, GapCause, Network, Policy, TrafficDirection, millis, seconds,
};
use srpm_view::sessions::{DataLossView, SessionView};

use crate::links::{BACK, LINK, QUICK, delay, lossy, measured_link};
use crate::watch::Watch;

const PROTOCOLS: [&str; 2] = ["protocol stamp", "protocol rfc6374"];
const HOOKS: [TrafficDirection; 2] = [TrafficDirection::Received, TrafficDirection::Sent];
const PSID: &str = "psid 14001 headend 192.0.2.1 color 1 endpoint 192.0.2.3";

/// Lost data stays in the totals, so looking ten times a second misses none.
fn watch(net: &mut Network, span: Duration, mut check: impl FnMut(&mut Network)) {
    let end = net.now() + span;
    while net.now() < end {
        net.run(millis(100).min(end - net.now()));
        check(net);
    }
}

/// Data flows both ways. At equal rates the reflector would seem to count test packets.
fn busy_link(settings: &[&str]) -> Network {
    let mut net = measured_link(4, &[&["loss direct"], settings].concat());
    for ((from, to), interval) in [(LINK, millis(10)), (BACK, millis(35))] {
        let data = Data::routed(from, router_v4(to));
        net.start_data(&Data { interval, ..data });
    }
    net
}

/// From r1 to r3 by r2. r4 is another way into r3.
fn measured_policy(settings: &[&str]) -> (Network, Policy) {
    let mut net = Network::new(1, &[(1, 2), (2, 3), (3, 4)]);
    let policy = Policy::new(1, router_v4(3), &[(100, &[16002, 16003])]);
    net.set_policy(1, &policy);
    net.configure(3, &["responder stamp", "responder rfc6374", PSID]);
    net.set_profile(1, &[&QUICK[..], &["loss direct"], settings].concat());
    net.configure(1, &["policy all", PSID]);
    net.run(seconds(3));
    (net, policy)
}

fn directions(session: &SessionView) -> Vec<DataLossView> {
    let both = (session.direct_loss.iter()).flat_map(|it| [it.forward, it.backward]);
    both.flatten().collect()
}

#[track_caller]
fn assert_no_loss(session: &SessionView) {
    for data in directions(session) {
        assert_eq!((data.lost, data.percent.unwrap_or(0.0)), (0, 0.0));
    }
}

fn link_loses_nothing(net: &mut Network) {
    for direction in [LINK, BACK] {
        assert_no_loss(&net.link_session(direction));
        assert_eq!(net.advertised(direction).loss.unwrap_or(0), 0);
    }
}

fn forward(session: SessionView) -> DataLossView {
    session.forward_data().expect("counted data")
}

#[test]
fn data_that_a_links_counter_misses_is_no_loss_at_either_end() {
    for (protocol, hook) in PROTOCOLS
        .into_iter()
        .flat_map(|it| HOOKS.map(|hook| (it, hook)))
    {
        let mut net = busy_link(&[protocol]);
        net.run(seconds(3));
        net.interrupt_counter(BACK, hook, GapCause::Removed);
        watch(&mut net, seconds(2), link_loses_nothing);
        for direction in [LINK, BACK] {
            let session = net.link_session(direction);
            assert_eq!(session.direct_loss, None);
            assert!(session.notes[0].starts_with("no direct loss"));
        }
        let said = net.responder(2).remarks.remove(0).cause;
        assert!(said.contains("r1-r2") && said.contains("removed"));

        net.restore_counter(BACK);
        watch(&mut net, seconds(11), link_loses_nothing);
        assert!(net.responder(2).remarks.is_empty());
        for direction in [LINK, BACK] {
            let session = net.link_session(direction);
            assert_eq!(directions(&session).len(), 2);
            assert!(session.notes.is_empty());
        }
    }
}

#[test]
fn a_gap_between_two_probes_is_no_loss() {
    for (protocol, hook) in PROTOCOLS
        .into_iter()
        .flat_map(|it| HOOKS.map(|hook| (it, hook)))
    {
        let mut net = busy_link(&[protocol, "window 20", "interval 10000"]);
        net.run(seconds(45));
        let before = forward(net.link_session(LINK)).sent;
        net.interrupt_counter(BACK, hook, GapCause::Shadowed);
        net.run(millis(100));
        net.restore_counter(BACK);
        watch(&mut net, seconds(50), link_loses_nothing);
        assert!(forward(net.link_session(LINK)).sent > before + 1000);
    }
}

#[test]
fn data_that_a_psids_counter_misses_is_no_loss_and_later_loss_is_exact() {
    let modes: [&[&str]; 3] = [
        &["protocol stamp"],
        &["protocol rfc6374"],
        &["protocol rfc6374", "loss direct alternate-marking"],
    ];
    // The last is not on the probes' way, but the data could have come by it.
    let places = [
        ((1, 2), TrafficDirection::Sent),
        ((3, 2), TrafficDirection::Received),
        ((3, 4), TrafficDirection::Received),
    ];
    for (mode, (place, hook)) in modes.into_iter().flat_map(|it| places.map(|at| (it, at))) {
        let (mut net, policy) = measured_policy(mode);
        let session = |net: &mut Network| net.session(1, &policy.session(100));
        let steady = net.start_data(&Data::by_policy(1, &policy));
        net.run(seconds(2));
        net.interrupt_counter(place, hook, GapCause::Shadowed);
        watch(&mut net, seconds(2), |net| assert_no_loss(&session(net)));
        assert_eq!(session(&mut net).direct_loss, None);
        net.restore_counter(place);
        watch(&mut net, seconds(12), |net| assert_no_loss(&session(net)));
        net.stop_data(steady);

        net.impair_one_way((2, 3), lossy(1, 10));
        let stream = net.start_data(&Data::by_policy(1, &policy));
        net.run(millis(1995));
        net.stop_data(stream);
        net.run(seconds(4));
        let lost = net.data_totals(stream).lost() + net.data_totals(steady).lost();
        assert!(lost > 0);
        assert_eq!(forward(session(&mut net)).lost, lost);
    }
}

#[test]
fn a_one_way_receiver_takes_no_gap_of_its_own_for_loss() {
    let (mut net, policy) = measured_policy(&["mode one-way", "interval 10000", "window 20"]);
    net.configure(1, &[format!("{PSID} force")]);
    net.start_data(&Data::by_policy(1, &policy));
    net.run(seconds(42));
    let before = forward(net.sessions(3).remove(0)).sent;
    net.interrupt_counter((3, 2), TrafficDirection::Received, GapCause::Removed);
    net.run(millis(100));
    net.restore_counter((3, 2));
    watch(&mut net, seconds(40), |net| {
        assert_no_loss(&net.sessions(3)[0])
    });
    assert!(forward(net.sessions(3).remove(0)).sent > before + 1000);
}

fn dropping(every: u32) -> Congestion {
    Congestion {
        drop_every: Some(every),
        ..Congestion::default()
    }
}

/// With a queue at r1 that does nothing yet.
fn queued_link(settings: &[&str]) -> Network {
    let mut net = measured_link(4, &[&["loss direct"], settings].concat());
    net.congest(LINK, Congestion::default());
    net.run(seconds(1));
    net
}

fn local_drops(net: &mut Network) -> Option<u64> {
    net.link_session(LINK).direct_loss?.local_drops
}

#[test]
fn what_the_routers_own_queue_drops_is_shown_apart_and_not_advertised() {
    let octets = ["protocol rfc6374", "rfc6374 counter-unit octets"];
    let modes = [(&PROTOCOLS[..1], 1), (&PROTOCOLS[1..], 1), (&octets, 128)];
    for (mode, size) in modes {
        let mut net = queued_link(mode);
        net.congest(LINK, dropping(4));
        let stream = net.start_data(&Data::routed(1, router_v4(2)));
        watch(&mut net, millis(4995), |net| {
            assert_no_loss(&net.link_session(LINK));
            assert_eq!(net.advertised(LINK).loss.unwrap_or(0), 0);
        });
        assert_eq!(net.advertised(LINK).loss, Some(0));
        net.stop_data(stream);
        net.reaches(seconds(1), local_drops, Some(125 * size));
        net.run(seconds(1));
        assert_eq!(forward(net.link_session(LINK)).sent, 375 * size);
    }
}

#[test]
fn a_links_own_loss_stays_exact_beside_the_queues() {
    for protocol in PROTOCOLS {
        let mut net = queued_link(&[protocol]);
        net.congest(LINK, dropping(4));
        net.impair_one_way(LINK, lossy(4, 20));
        let stream = net.start_data(&Data::routed(1, router_v4(2)));
        net.run(millis(9995));
        let measured = net.interface(LINK).measured.loss_percent.unwrap();
        assert!((18.0..22.0).contains(&measured), "{measured}");
        net.stop_data(stream);
        net.impair_one_way(LINK, delay(4));
        net.run(seconds(1));
        assert_eq!(local_drops(&mut net), Some(250));
        let on_the_link = net.data_totals(stream).lost() - 250;
        assert_eq!(forward(net.link_session(LINK)).lost, on_the_link);
    }
}

#[test]
fn a_growing_backlog_is_no_loss() {
    for protocol in PROTOCOLS {
        let mut net = queued_link(&[protocol]);
        let holding = Congestion {
            hold_every: Some(2),
            ..Congestion::default()
        };
        net.congest(LINK, holding);
        let stream = net.start_data(&Data::routed(1, router_v4(2)));
        let loses_nothing = |net: &mut Network| assert_no_loss(&net.link_session(LINK));
        watch(&mut net, millis(4995), loses_nothing);
        assert_eq!(net.advertised(LINK).loss, Some(0));
        net.stop_data(stream);
        net.congest(LINK, Congestion::default());
        watch(&mut net, seconds(2), loses_nothing);
        assert_eq!(forward(net.link_session(LINK)).sent, 500);
        assert_eq!(local_drops(&mut net), Some(0));
    }
}

#[test]
fn what_the_headends_queue_drops_is_a_policys_loss() {
    let (mut net, policy) = measured_policy(&[]);
    net.congest((1, 2), dropping(4));
    let stream = net.start_data(&Data::by_policy(1, &policy));
    net.run(millis(995));
    net.stop_data(stream);
    net.run(seconds(1));
    let shown = net.session(1, &policy.session(100)).direct_loss.unwrap();
    assert_eq!((shown.forward.unwrap().lost, shown.local_drops), (25, None));
}
