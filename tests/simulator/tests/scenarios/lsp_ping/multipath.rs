//! `traceroute mpls … multipath`, judged by the links that its requests really cross.

use std::collections::BTreeSet;
use std::net::IpAddr;

use srpm_simulator::addresses::{router_v4, router_v6};
use srpm_simulator::{Network, seconds};
use srpm_view::ping::{Outcome, PathView, PingResults};

use super::{RESPONDER, add_policy, configure, give_psid};

/// It forks at r2, and joins at r6.
const DIAMOND: [(u8, u8); 7] = [(1, 2), (2, 3), (2, 4), (2, 5), (3, 6), (4, 6), (5, 6)];
const ALL_THREE: [[u8; 3]; 3] = [[2, 3, 6], [2, 4, 6], [2, 5, 6]];
const TO_R6: [&str; 2] = ["prefix 192.0.2.6/32", "prefix 2001:db8::6/128"];

fn network(links: &[(u8, u8)]) -> Network {
    let mut net = Network::new(1, links);
    for router in net.routers() {
        net.configure(router, &[RESPONDER]);
    }
    for &(a, b) in links {
        net.start_capture((a, b));
        net.start_capture((b, a));
    }
    net.run(seconds(1));
    net
}

/// The routers that have answered, with 0 for a silent one.
fn routers(path: &PathView) -> Vec<u8> {
    let is_at = |router, from| [router_v4(router), router_v6(router)].contains(&from);
    let number =
        |from: Option<IpAddr>| (1..=u8::MAX).find(|&it| from.is_some_and(|from| is_at(it, from)));
    Vec::from_iter(path.hops.iter().map(|hop| number(hop.from).unwrap_or(0)))
}

fn paths(results: &PingResults, outcome: Outcome) -> Vec<Vec<u8>> {
    let paths = results.paths.iter().filter(|it| it.outcome == outcome);
    let mut paths = Vec::from_iter(paths.map(routers));
    paths.sort();
    paths
}

/// Checks that each path's destination has crossed each of its links.
#[track_caller]
fn trace(net: &mut Network, from: u8, target: &str) -> (PingResults, String) {
    let (results, text) = net.ping(from, &format!("traceroute mpls {target} multipath"));
    let mut crossed = BTreeSet::new();
    for path in (results.paths.iter()).filter(|it| it.outcome == Outcome::Reached) {
        let routers = [vec![from], routers(path)].concat();
        for pair in routers.windows(2).filter(|pair| !pair.contains(&0)) {
            let link = (pair[0], pair[1]);
            let sent = net.take_captured(link);
            let headers = sent.iter().filter_map(|it| it.packet.as_udp());
            crossed.extend(headers.map(|(it, ..)| (link, it.destination.ip())));
            assert!(
                crossed.contains(&(link, path.destination.unwrap())),
                "{text}"
            );
        }
    }
    (results, text)
}

#[test]
fn each_path_of_a_diamond_is_tested_as_its_fork_predicts() {
    let mut net = network(&DIAMOND);
    for line in ["no mpls-echo router-alert", "mpls-echo router-alert"] {
        configure(&mut net, 1, &[line]);
        for target in TO_R6 {
            let (results, text) = trace(&mut net, 1, target);
            assert_eq!(paths(&results, Outcome::Reached), ALL_THREE, "{text}");
            assert_eq!((results.success, results.sent), (true, 7), "{text}");
            let shares = results.replies[0].downstream.iter();
            let shared = shares.map(|it| it.destinations.unwrap()).sum::<usize>();
            assert_eq!(shared, 255);
        }
    }
}

#[test]
fn the_text_ends_each_path_with_a_line() {
    let (_, text) = trace(&mut network(&[(1, 2), (2, 3)]), 1, "prefix 192.0.2.3/32");
    let next_hop = "next hop 10.0.2.2, MTU 1500, labels none, for 255 of the addresses\n";
    let end = "Path 1 via 10.0.1.2, 10.0.2.2 (destination 127.0.0.1): reached the end\n\
               Paths: 1 reached the end, 0 broken, 0 untested, 0 unfinished\n\
               2 sent, 2 received\n";
    assert!(text.contains(next_hop) && text.ends_with(end), "{text}");
}

#[test]
fn the_headends_own_next_hops_are_all_traced() {
    let (results, text) = trace(&mut network(&DIAMOND), 6, "prefix 192.0.2.1/32");
    let expected = [[3, 2, 1], [4, 2, 1], [5, 2, 1]];
    assert_eq!(paths(&results, Outcome::Reached), expected, "{text}");
    assert!(results.success);
}

#[test]
fn a_policy_is_traced_through_the_forks_of_each_segment() {
    let mut net = network(&[&DIAMOND[..], &[(6, 7), (6, 8), (7, 9), (8, 9)]].concat());
    add_policy(&mut net, (1, 9), 1, &[(100, &[16002, 16006, 16009])]);
    give_psid(&mut net, 14001, (1, 9), 1, "");
    let (results, text) = trace(&mut net, 1, "policy color 1 endpoint 192.0.2.9");
    let expected = [3, 4, 5].map(|first| [7, 8].map(|second| [2, first, 6, second, 9]));
    assert_eq!(
        paths(&results, Outcome::Reached),
        expected.concat(),
        "{text}"
    );
    assert!(results.success);
}

#[test]
fn a_fork_that_pops_its_own_label_first_predicts_from_the_next() {
    let mut net = network(&DIAMOND);
    net.swap_label((1, 2), 16002, &[16002]);
    net.end_label(2, 16002);
    let (results, text) = trace(&mut net, 1, "labels 16002/16006");
    assert_eq!(paths(&results, Outcome::Reached), ALL_THREE, "{text}");
}

#[test]
fn a_fault_breaks_only_its_own_path() {
    let mut net = network(&DIAMOND);
    net.cut((4, 6));
    net.end_label(5, 16006);
    let (results, text) = trace(&mut net, 1, TO_R6[0]);
    assert_eq!(paths(&results, Outcome::Reached), [[2, 3, 6]], "{text}");
    assert_eq!(paths(&results, Outcome::Broken), [&[2, 4, 0][..], &[2, 5]]);
    assert!(!results.success);
}

#[test]
fn a_silent_router_is_passed_on_its_own_path() {
    let mut net = network(&DIAMOND);
    configure(&mut net, 4, &["no responder lsp-ping"]);
    let (results, text) = trace(&mut net, 1, TO_R6[0]);
    let expected = [[2, 0, 6], [2, 3, 6], [2, 5, 6]];
    assert_eq!(paths(&results, Outcome::Reached), expected, "{text}");
}

#[test]
fn forks_that_hash_alike_leave_paths_untested_but_no_next_hop() {
    let first = [(1, 2), (2, 3), (2, 4), (3, 5), (4, 5)];
    let mut net = network(&[&first[..], &[(5, 6), (5, 7), (6, 8), (7, 8)]].concat());
    let (results, text) = trace(&mut net, 1, "prefix 192.0.2.8/32");
    let reached = [[2, 3, 5, 6, 8], [2, 4, 5, 7, 8]];
    assert_eq!(paths(&results, Outcome::Reached), reached, "{text}");
    assert_eq!(paths(&results, Outcome::Untested).len(), 2);
    assert_eq!(
        (results.success, results.untested_next_hops),
        (true, Some(0))
    );
}

#[test]
fn under_five_labels_no_address_reaches_the_other_next_hops() {
    let labels = "labels 16006/15005/15005/15005/15005";
    let (results, text) = trace(&mut network(&DIAMOND), 1, labels);
    assert_eq!(paths(&results, Outcome::Reached).len(), 1, "{text}");
    assert_eq!(
        (results.success, results.untested_next_hops),
        (false, Some(2))
    );
}

#[test]
fn more_next_hops_than_a_reply_holds_are_all_found() {
    let middle = (4..24).flat_map(|it| [(2, it), (it, 3)]);
    let mut net = network(&Vec::from_iter(middle.chain([(1, 2)])));
    for target in ["prefix 192.0.2.3/32", "prefix 2001:db8::3/128"] {
        let (results, text) = trace(&mut net, 1, target);
        let expected = Vec::from_iter((4..24).map(|it| [2, it, 3]));
        assert_eq!(paths(&results, Outcome::Reached), expected, "{text}");
    }
}

#[track_caller]
fn assert_is_sampled(results: &PingResults) {
    let mut named = results.replies[0].downstream.iter();
    assert!(named.all(|it| it.destinations.is_none()));
    let mut hops = results.paths.iter().flat_map(|path| &path.hops);
    assert!(results.success && hops.all(|it| it.next_hop.is_some()));
}

#[test]
fn a_fork_that_does_not_know_its_hash_says_nothing_and_is_sampled() {
    let mut net = network(&DIAMOND);
    net.set_linux_release(2, "6.4.0");
    let (results, text) = trace(&mut net, 1, TO_R6[1]);
    assert_eq!(paths(&results, Outcome::Reached), ALL_THREE, "{text}");
    assert_is_sampled(&results);
    assert_eq!(results.sent, 7 + 32);
}

#[test]
fn a_route_with_a_next_hop_that_is_down_is_not_predicted() {
    let mut net = network(&DIAMOND);
    net.set_link_up((2, 3), false);
    net.spread_label(2, &[3, 4, 5], 16006, &[16006]);
    let (results, text) = trace(&mut net, 1, TO_R6[0]);
    assert_eq!(paths(&results, Outcome::Reached), ALL_THREE[1..], "{text}");
    assert_is_sampled(&results);
}

#[test]
fn max_ttl_leaves_each_path_unfinished() {
    let (results, _) = trace(&mut network(&DIAMOND), 1, "prefix 192.0.2.6/32 max-ttl 2");
    assert_eq!(paths(&results, Outcome::Unfinished).len(), 3);
    assert_eq!((results.success, results.sent), (false, 4));
}
