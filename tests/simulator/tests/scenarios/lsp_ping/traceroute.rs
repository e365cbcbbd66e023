//! `traceroute mpls` and `ping mpls` along policies whose paths have faults.

use srpm_simulator::Network;

use super::{add_policy, configure, outcome, row};

const EGRESS: u8 = 3;
const SWITCHED: u8 = 8;
const WRONG_LABEL: u8 = 10;
const TRACE: &str = "traceroute mpls policy color 1 endpoint 192.0.2.5";

/// Five routers, and a policy from the first to the last.
fn with_policy(segments: &[u32]) -> Network {
    let mut net = row(5);
    add_policy(&mut net, (1, 5), 1, &[(100, segments)]);
    net
}

#[test]
fn a_policy_without_a_psid_is_checked_by_its_last_segment() {
    let mut net = with_policy(&[16003, 16005]);
    let ping = "ping mpls policy color 1 endpoint 192.0.2.5 count 1";
    assert_eq!(outcome(&net.ping(1, ping).0), (true, vec![(5, EGRESS)]));
    net.swap_label((3, 4), 16005, &[]);
    assert_eq!(
        outcome(&net.ping(1, ping).0),
        (false, vec![(4, WRONG_LABEL)])
    );
}

#[test]
fn traceroute_passes_a_silent_router_between_adjacency_sids() {
    let mut net = with_policy(&[15001, 16003, 15003, 16005]);
    let hops = |net: &mut Network| {
        let (trace, _) = net.ping(1, TRACE);
        let (success, answers) = outcome(&trace);
        let hops = trace.replies.iter().map(|it| it.hop.unwrap());
        let mut hops = Vec::from_iter(hops.zip(answers.iter().map(|it| it.0)));
        hops.dedup();
        (success, hops)
    };
    assert_eq!(hops(&mut net), (true, vec![(1, 2), (2, 3), (3, 4), (4, 5)]));
    configure(&mut net, 3, &["no responder lsp-ping"]);
    assert_eq!(hops(&mut net), (true, vec![(1, 2), (3, 4), (4, 5)]));
}

#[test]
fn a_segment_that_ends_at_the_headend_is_not_traced() {
    let mut net = row(3);
    net.end_label(1, 16001);
    add_policy(&mut net, (1, 3), 1, &[(100, &[16001, 16003])]);
    let line = "traceroute mpls policy color 1 endpoint 192.0.2.3 preference 100";
    let answers = vec![(2, SWITCHED), (3, EGRESS)];
    assert_eq!(outcome(&net.ping(1, line).0), (true, answers));
}
