//! A query that is refused or unanswered gives no result, and the session says why.

use srpm_simulator::{Network, seconds};
use srpm_view::State;

use super::{ALLOW_R1, POLICY, RESPONDER, probing};
use crate::triangle::{DETOUR, Delays, assert_reason, assert_settles, counts, only_session};

/// For five seconds no delay is shown, and by then the session has failed.
#[track_caller]
fn assert_fails(net: &mut Network, reasons: &[&str]) {
    net.run(seconds(1));
    net.run_checking(seconds(4), |net| {
        assert!(only_session(net).results.delay.is_none());
    });
    let session = only_session(net);
    assert_eq!(
        (session.state, session.results.received),
        (State::Failed, 0)
    );
    for words in reasons {
        assert_reason(&session, words);
    }
}

/// The queries that have been sent to r3. It has read them all when this returns.
fn queries_read(net: &mut Network) -> u64 {
    net.cut((1, 2));
    net.run(seconds(1));
    net.mend((1, 2));
    net.tally((2, 3)).sent
}

#[test]
fn a_path_to_the_wrong_router_is_the_reason() {
    let line = "session s destination 192.0.2.2 labels 16003";
    let mut net = probing(&[RESPONDER], line, &[]);
    assert_fails(&mut net, &["0x15", "ends at another router"]);
}

#[test]
fn a_return_path_needs_an_allow_line() {
    let line = format!("{POLICY} return-labels {DETOUR}");
    let mut net = probing(&[RESPONDER], &line, &[]);
    assert_fails(&mut net, &["0x19"]);
    assert_eq!(net.tally((3, 1)).sent, 0);

    net.configure(3, &[ALLOW_R1]);
    assert_settles(&mut net, Delays::each_way(10, 25));
}

#[test]
fn only_allowed_sources_are_answered() {
    let mut net = probing(&[RESPONDER, "responder allow 192.0.2.2/32"], POLICY, &[]);
    // Every packet on the link is taken for a query.
    net.configure(1, &["mpls-echo no-auto-locate"]);
    assert_fails(&mut net, &["responder allow"]);
    let refused = counts(&[("notAllowed", queries_read(&mut net))]);
    assert_eq!(net.responder(3).rfc6374.tally.refused, refused);
    assert_eq!(net.tally((3, 2)).sent, 0);

    net.configure(3, &[ALLOW_R1]);
    assert_settles(&mut net, Delays::each_way(10, 18));
}

#[test]
fn a_missing_responder_is_the_reason() {
    assert_fails(&mut probing(&[], POLICY, &[]), &["responder rfc6374"]);
}

#[test]
fn a_probe_under_a_label_that_the_responder_does_not_hold_gets_no_success() {
    let line = "session s destination 192.0.2.3 labels 16003/14001";
    let mut net = probing(&[RESPONDER], line, &[]);
    assert_fails(&mut net, &[]);
    let queries = queries_read(&mut net);
    assert!(queries >= 10);
    assert_eq!(net.responder(3).unknown_label, queries);

    let psid = "psid 14001 headend 192.0.2.1 color 10 endpoint 192.0.2.3";
    net.configure(3, &[psid]);
    assert_settles(&mut net, Delays::each_way(10, 18));
}
