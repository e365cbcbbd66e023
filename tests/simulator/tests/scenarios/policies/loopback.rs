//! Looped probes on a segment list that ends before the policy's endpoint.

use srpm_simulator::addresses::router_v4;
use srpm_simulator::{Network, Policy, seconds};
use srpm_view::{PsidVerdict, State};

use super::{PROTOCOLS, PSID, give_psid, psid_line};
use crate::triangle::{Delays, assert_settles, only_session, triangle};

/// The policy's only label ends at r2, and its endpoint is r3.
fn looping(protocol: &str) -> (Network, Policy) {
    let (mut net, policy) = (triangle(), Policy::new(1, router_v4(3), &[(100, &[16002])]));
    net.set_policy(1, &policy);
    net.set_profile(1, &[protocol, "mode loopback"]);
    net.configure(1, &["policy all"]);
    (net, policy)
}

#[test]
fn the_probes_go_on_to_the_endpoint_and_fail_with_the_last_hop() {
    for protocol in PROTOCOLS {
        let (mut net, _) = looping(protocol);
        assert_settles(&mut net, Delays::round_trip(28));
        assert_eq!(only_session(&mut net).notes, [""; 0]);

        net.cut((2, 3));
        net.run(seconds(3));
        net.run_checking(seconds(5), |net| {
            assert_eq!(only_session(net).state, State::Failed)
        });
    }
}

#[test]
fn probes_that_cannot_go_on_say_where_they_turn_back() {
    for protocol in PROTOCOLS {
        let (mut net, _) = looping(protocol);
        net.swap_label((2, 3), 16003, &[17_000]);
        assert_settles(&mut net, Delays::round_trip(8));
        let [note] = only_session(&mut net).notes.try_into().unwrap();
        assert!(note.contains("turn back at 192.0.2.2"), "{note}");
    }
}

#[test]
fn a_probe_that_goes_further_than_the_data_does_not_vouch_for_the_psid() {
    let (mut net, policy) = looping("protocol stamp");
    give_psid(&mut net, 3, &psid_line(&policy, PSID, ""));
    net.run(seconds(5));
    let session = only_session(&mut net);
    assert_eq!(Delays::of(&session), Delays::round_trip(28));
    assert_eq!(session.psid_state, Some(PsidVerdict::Unanswered));
    assert_eq!(net.data_stack(1, &policy), [16002]);
}

#[test]
fn return_labels_end_in_the_psid_of_the_reverse_policy() {
    const REVERSE_PSID: u32 = 14_002;
    let (mut net, policy) = (triangle(), Policy::new(1, router_v4(3), &[(100, &[16003])]));
    net.set_policy(1, &policy);
    net.set_profile(1, &["mode loopback"]);
    let reverse = format!("psid {REVERSE_PSID} headend 192.0.2.3 color 2 endpoint 192.0.2.1");
    let measured = "policy color 1 endpoint 192.0.2.3 return-labels 16001";
    net.configure(
        1,
        &[
            &psid_line(&policy, PSID, "reverse-color 2"),
            &reverse,
            measured,
        ],
    );
    assert_settles(&mut net, Delays::round_trip(28));

    net.start_capture((1, 2));
    net.run(seconds(1));
    let probes = net.take_captured((1, 2));
    assert_eq!(probes.len(), 10);
    for probe in probes {
        let labels = Vec::from_iter(probe.packet.stack.iter().map(|it| it.label.get()));
        assert_eq!(labels, [16003, 16001, REVERSE_PSID]);
    }
    let mut psids = net.psids(1).into_iter();
    let counted = psids.find_map(|it| it.received).expect("the reverse PSID");
    assert_eq!(counted.packets, 0);
}
