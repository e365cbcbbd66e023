//! Why a policy is not measured.

use srpm_simulator::seconds;

use super::{chain, measure, session};

#[test]
fn a_path_whose_first_label_has_no_route_sends_nothing_and_says_so() {
    let (mut net, policy) = chain(&[(100, &[17000])]);
    measure(&mut net, 3, &["protocol rfc6374"]);
    net.run(seconds(5));
    let session = session(&mut net, &policy, 100);
    assert_eq!(
        session.reason.as_deref(),
        Some("label 17000 has no route in this router's label table")
    );
    assert_eq!((session.results.sent, net.tally((1, 2)).sent), (0, 0));
}

#[test]
fn a_line_for_a_policy_that_pathd_lacks_says_so() {
    let (mut net, _) = chain(&[(100, &[16003])]);
    net.configure(1, &["policy color 9 endpoint 192.0.2.3"]);
    net.run(seconds(1));
    let reason = net.session(1, "policy-9-192.0.2.3").reason;
    assert_eq!(reason.as_deref(), Some("pathd has no such policy"));
}
