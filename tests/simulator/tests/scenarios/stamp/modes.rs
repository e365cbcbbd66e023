//! Each mode, on each kind of SR path, measures the delay and loss that the links add.

use srpm_simulator::{Network, Policy, seconds};
use srpm_view::sessions::SessionView;
use srpm_view::{PsidVerdict, SessionKind};

use super::{RESPONDER, tally};
use crate::by_hand::{address, udp_payload};
use crate::triangle::{
    DETOUR, Delays, assert_measures, assert_settles, counts, losing_a_quarter, loss_percent, lost,
    triangle,
};

const R3: &str = "192.0.2.3";
const R3_V6: &str = "2001:db8::3";
const PHP: u32 = 16003;
const PHP_V6: u32 = 16103;
const NO_PHP: u32 = 16033;

/// The endpoint, the segment and the PSID, by colour from 1.
const POLICIES: [(&str, u32, Option<u32>); 8] = [
    (R3, PHP, None),
    (R3, PHP, Some(14002)),
    (R3, NO_PHP, None),
    (R3, NO_PHP, Some(14004)),
    ("0.0.0.0", PHP, None),
    ("0.0.0.0", NO_PHP, Some(14006)),
    (R3_V6, PHP_V6, Some(14007)),
    ("::", PHP_V6, None),
];
/// The policies, and each of r3's addresses as an endpoint.
const PATHS: usize = POLICIES.len() + 2;

const ALLOW: [&str; 3] = [
    "responder allow 192.0.2.1/32",
    "responder allow 10.0.3.1/32",
    "responder allow 2001:db8::/32",
];
const QUARTER: Option<f64> = Some(25.0);

/// The way out loses a quarter of the probes. `way_back` is for IPv4 paths, then for IPv6.
fn probe_every_path(far_lines: &[&str], settings: &[&str], way_back: [&str; 2]) -> Network {
    let mut net = triangle();
    net.swap_label((1, 2), NO_PHP, &[NO_PHP]);
    net.swap_label((2, 3), NO_PHP, &[NO_PHP]);
    net.end_label(3, NO_PHP);
    net.impair_one_way((2, 3), losing_a_quarter(6));
    for router in [1, 3] {
        net.set_profile(router, &["window 2"]);
    }
    net.set_profile(1, settings);
    net.configure(3, far_lines);

    let mut lines = vec![format!("endpoint {R3}"), format!("endpoint {R3_V6}")];
    for (color, (endpoint, label, psid)) in (1..).zip(POLICIES) {
        net.set_policy(
            1,
            &Policy::new(color, address(endpoint), &[(100, &[label])]),
        );
        let key = format!("color {color} endpoint {endpoint}");
        let headend = ["192.0.2.1", "2001:db8::1"][usize::from(endpoint.contains(':'))];
        for (router, psid) in [1, 3].into_iter().filter_map(|it| Some((it, psid?))) {
            net.configure(router, &[format!("psid {psid} headend {headend} {key}")]);
        }
        lines.push(format!("policy {key}"));
    }
    net.run(seconds(1));
    for line in lines {
        let way_back = way_back[usize::from(line.contains(':'))];
        net.configure(1, &[format!("{line} {way_back}")]);
    }
    net.run(seconds(5));
    net
}

/// Of three windows in a row. Returns the router's sessions.
#[track_caller]
fn assert_on_every_path(
    net: &mut Network,
    router: u8,
    mode: &str,
    delays: Delays,
    percent: [Option<f64>; 3],
) -> Vec<SessionView> {
    for _ in 0..3 {
        net.run(seconds(2));
        let sessions = net.sessions(router);
        assert_eq!(sessions.len(), PATHS);
        for session in &sessions {
            assert_measures(session, delays);
            assert_eq!((&*session.mode, loss_percent(session)), (mode, percent));
            assert_eq!(session.results.discarded, counts(&[]));

            let lost = lost(session).into_iter().flatten().next().unwrap();
            let share = 100 * lost / (lost + session.results.received);
            assert!((20..=26).contains(&share), "{session}");
        }
    }
    net.sessions(router)
}

#[track_caller]
fn assert_two_way_mode_measures_every_path(way_back: [&str; 2], back_ms: u32) {
    let mut net = probe_every_path(&[&[RESPONDER][..], &ALLOW].concat(), &[], way_back);
    let (delays, percent) = (Delays::each_way(10, back_ms), [QUARTER, QUARTER, Some(0.0)]);
    let sessions = assert_on_every_path(&mut net, 1, "two-way", delays, percent);

    assert!(sessions.iter().all(|it| lost(it)[2] == Some(0)));
    let verdicts = sessions.iter().filter(|it| it.psid.is_some());
    let verdicts = Vec::from_iter(verdicts.map(|it| it.psid_state));
    assert_eq!(verdicts, [Some(PsidVerdict::Answered); 4]);
    assert_eq!(tally(&mut net, 3).refused, counts(&[]));
}

#[test]
fn two_way_mode_measures_every_path_with_replies_by_labels() {
    assert_two_way_mode_measures_every_path([&format!("return-labels {DETOUR}"); 2], 25);
}

#[test]
fn two_way_mode_measures_every_path_with_replies_to_an_address() {
    let way_back = ["return-address 10.0.3.1", "return-address 2001:db8:3::1"];
    assert_two_way_mode_measures_every_path(way_back, 25);
}

#[test]
fn one_way_mode_measures_every_path_at_a_receiver_with_its_own_port() {
    let receiver = ["responder stamp one-way port 8620"];
    let mut net = probe_every_path(&receiver, &["mode one-way", "port 8620"], [""; 2]);
    let (delays, percent) = (Delays::forward(10), [None, QUARTER, None]);
    let receivers = assert_on_every_path(&mut net, 3, "one-way", delays, percent);

    let senders = net.sessions(1);
    for receiver in receivers {
        assert_eq!(receiver.r#type, SessionKind::Receiver);
        let pointer = format!(" in {}", receiver.name);
        let notes = senders.iter().flat_map(|it| &it.notes);
        assert_eq!(notes.filter(|it| it.ends_with(&pointer)).count(), 1);
    }
    let tally = tally(&mut net, 3);
    assert_eq!((tally.replied, tally.refused), (0, counts(&[])));
    assert_eq!([(3, 1), (3, 2)].map(|it| net.tally(it).sent), [0, 0]);
}

#[test]
fn loopback_mode_measures_every_path_with_a_way_back_by_labels() {
    let way_back = format!("return-labels {DETOUR}");
    let mut net = probe_every_path(&[], &["mode loopback"], [&way_back; 2]);
    let (delays, percent) = (Delays::round_trip(35), [QUARTER, None, None]);
    assert_on_every_path(&mut net, 1, "loopback", delays, percent);
}

#[test]
fn a_colour_only_policy_names_the_neighbour_of_its_adjacency_sid() {
    let mut net = triangle();
    net.set_policy(1, &Policy::new(1, address("0.0.0.0"), &[(100, &[15_001])]));
    net.configure(2, &[RESPONDER]);
    net.configure(1, &["policy all"]);
    net.start_capture((1, 2));
    assert_settles(&mut net, Delays::each_way(4, 4));
    let destination_node = [0x80, 9, 0, 4, 10, 0, 1, 2];
    for sent in net.take_captured((1, 2)) {
        assert_eq!(udp_payload(&sent.packet)[44..52], destination_node);
    }
}
