//! A session that gets no reply.

use srpm_simulator::{Network, seconds};
use srpm_view::State;

use super::{PRIMARY, PROTOCOLS, STANDBY, measuring, reason};
use crate::triangle::triangle;

/// r2's Adjacency SID towards r3, and r1's.
const R2_TO_R3: u32 = 15_002;
const R1_TO_R3: u32 = 15_003;

fn restart_behind_a_cut(net: &mut Network) {
    net.run(seconds(3));
    assert_eq!(net.session(1, PRIMARY).state, State::Active);
    net.stop_engine(1);
    net.cut((2, 3));
    net.start_engine(1);
}

#[test]
fn a_label_that_is_nobodys_prefix_sid_is_named() {
    for protocol in PROTOCOLS {
        let mut net = measuring(protocol, &[&[16002, 16099, 16003]]);
        let expected = "no reply from 192.0.2.3, and the IGP knows no Prefix SID with label 16099; \
            likely causes: that label is wrong, or its router is cut off; \
            compare the labels with `show mpls table`";
        assert_eq!(reason(&mut net, PRIMARY), expected);
        assert!(net.log(1).iter().any(|(_, line)| line.ends_with(expected)));
    }
}

#[test]
fn a_label_that_only_another_router_can_judge_is_the_first_guess() {
    let mut net = measuring("stamp", &[&[16002, 15099]]);
    let reason = reason(&mut net, PRIMARY);
    let expected = "no reply from 192.0.2.3; likely causes: label 15099 is wrong, this path";
    assert!(reason.starts_with(expected), "{reason}");
}

#[test]
fn labels_that_end_at_another_router_are_named_whether_or_not_it_responds() {
    let mut net = measuring("rfc6374", &[&[16002]]);
    let unanswered = reason(&mut net, PRIMARY);
    let expected = "no reply from 192.0.2.3, and the labels end at 192.0.2.2; \
        likely causes: the last label is wrong";
    assert!(unanswered.starts_with(expected), "{unanswered}");

    net.configure(2, &["responder rfc6374"]);
    let declined = reason(&mut net, PRIMARY);
    let expected = "(error 0x15), and the labels end at 192.0.2.2; end them with";
    assert!(declined.contains(expected), "{declined}");
}

#[test]
fn a_cut_after_a_restart_is_the_first_guess() {
    let mut net = measuring("rfc6374", &[&[16002, 16003]]);
    restart_behind_a_cut(&mut net);
    assert_eq!(
        reason(&mut net, PRIMARY),
        "no reply from 192.0.2.3; likely causes: this path or its way back is broken, \
        the far end lacks `responder rfc6374`, or its `responder allow` lines omit 192.0.2.1; \
        run `traceroute mpls` here, and `srpm check` there"
    );
}

#[test]
fn an_answered_standby_clears_the_far_end() {
    for protocol in PROTOCOLS {
        let mut net = measuring(protocol, &[&[16002, 16003], &[16002, R2_TO_R3]]);
        net.run(seconds(1));
        net.swap_label((2, 1), 16003, &[17000]);
        net.stop_engine(1);
        net.start_engine(1);
        let expected = format!(
            "no reply from 192.0.2.3, though session {STANDBY} is answered; \
            likely cause: this path or its way back is broken; \
            run `traceroute mpls` to see where it breaks"
        );
        assert_eq!(reason(&mut net, PRIMARY), expected);
    }
}

#[test]
fn a_standby_that_is_answered_as_a_neighbour_does_not_clear_the_far_end() {
    let mut net = measuring("stamp", &[&[16002, 16003], &[R1_TO_R3]]);
    net.configure(3, &["no responder stamp", "interface r1-r3"]);
    let reason = reason(&mut net, PRIMARY);
    assert_eq!(net.session(1, STANDBY).state, State::Active);
    assert!(reason.contains("lacks `responder stamp`"), "{reason}");
}

#[test]
fn a_slow_session_that_has_yet_to_fail_clears_nobody() {
    let mut net = measuring("stamp", &[&[16003]]);
    let slow = "session slow destination 192.0.2.3 labels 16002/16003 profile slow";
    net.configure(1, &["profile slow interval 60000", slow]);
    net.run(seconds(3));
    net.configure(3, &["no responder stamp"]);
    let reason = reason(&mut net, PRIMARY);
    assert_eq!(net.session(1, "slow").state, State::Active);
    assert!(reason.starts_with("no more replies from 192.0.2.3; likely causes:"));
    assert!(reason.contains("the responder has stopped"), "{reason}");
}

#[test]
fn another_protocol_on_the_same_labels_clears_the_path() {
    let mut net = measuring("rfc6374", &[&[16003]]);
    net.configure(3, &["no responder rfc6374", "responder stamp"]);
    let other = "session other destination 192.0.2.3 labels 16003 profile plain";
    net.configure(1, &["profile plain", other]);
    assert_eq!(
        reason(&mut net, PRIMARY),
        "no reply from 192.0.2.3, though session other is answered; likely causes: \
        the far end lacks `responder rfc6374`, or its `responder allow` lines omit 192.0.2.1; \
        run `srpm check` there"
    );
}

#[test]
fn a_link_that_is_cut_from_the_start_does_not_blame_its_peer_alone() {
    let mut net = triangle();
    net.cut((1, 2));
    net.measure((1, 2), &[]);
    let reason = reason(&mut net, "link-r1-r2");
    let expected = "no reply from 10.0.1.2; likely causes: the link is cut, the far end lacks";
    assert!(reason.starts_with(expected), "{reason}");
    assert_eq!(net.interface((1, 2)).reason, Some(reason));
}

#[test]
fn responses_over_udp_do_not_ask_for_a_prefix_sid_that_is_there() {
    let mut net = measuring("rfc6374", &[&[16003]]);
    net.run(seconds(1));
    net.swap_label((3, 2), 16001, &[17000]);
    let broken = reason(&mut net, PRIMARY);
    let expected = "though 192.0.2.1 has a Prefix SID; likely causes: the labelled way back";
    assert!(broken.contains(expected), "{broken}");

    let line = "session s destination 192.0.2.3 source 10.0.1.1 labels 16003";
    net.configure(1, &[line]);
    let missing = reason(&mut net, "s");
    assert!(missing.contains("no Prefix SID is known for 10.0.1.1"));
}
