//! `ping mpls`: the PSIDs of both directions, and the command's own timing.

use std::collections::BTreeMap;

use srpm_simulator::{Impairment, Network, millis};
use srpm_view::ping::PingResults;

use super::{add_policy, configure, give_psid, has_logged, outcome, psid_line, row};
use crate::triangle::counts;

const THERE: (u8, u8) = (1, 3);
const BACK: (u8, u8) = (3, 1);
const WAYS_BACK: [&str; 2] = ["reverse fec", "reverse reply-path"];

/// Of the router's policy of colour 1 to r3.
fn ping(net: &mut Network, router: u8, options: &str) -> PingResults {
    let line = format!("ping mpls policy color 1 endpoint 192.0.2.3 {options} count 1");
    net.ping(router, &line).0
}

fn there_and_back() -> Network {
    let mut net = row(3);
    add_policy(&mut net, THERE, 1, &[(100, &[16003])]);
    add_policy(&mut net, BACK, 2, &[(100, &[16001])]);
    give_psid(&mut net, 14002, BACK, 2, "");
    give_psid(&mut net, 14001, THERE, 1, "reverse-color 2");
    net
}

#[test]
fn segment_lists_that_share_a_psid_get_a_request_each() {
    let mut net = row(3);
    let candidates = [(300, &[16003][..]), (200, &[16002, 16003]), (100, &[16003])];
    add_policy(&mut net, THERE, 1, &candidates);
    give_psid(
        &mut net,
        14001,
        THERE,
        1,
        "preference 300 segment-list-id 1",
    );
    give_psid(
        &mut net,
        14001,
        THERE,
        1,
        "preference 200 segment-list-id 2",
    );
    give_psid(
        &mut net,
        14002,
        THERE,
        1,
        "preference 100 segment-list-id 3",
    );
    let codes = |net: &mut Network, options| {
        let it = ping(net, 1, options);
        let codes = it.replies.iter().map(|it| (it.preference, it.return_code));
        (it.success, it.sent, BTreeMap::from_iter(codes))
    };

    let both = [(Some(300), 3), (Some(200), 3)];
    assert_eq!(codes(&mut net, ""), (true, 2, both.into()));
    assert_eq!(
        codes(&mut net, "preference 100"),
        (true, 1, [(None, 3)].into())
    );

    let line = psid_line(14001, THERE, 1) + " preference 200 segment-list-id";
    configure(&mut net, 3, &[format!("no {line} 2"), format!("{line} 9")]);
    let one = [(Some(300), 3), (Some(200), 10)];
    assert_eq!(codes(&mut net, ""), (false, 2, one.into()));
}

#[test]
fn a_psid_that_the_endpoint_lacks_is_reported() {
    let mut net = row(3);
    add_policy(&mut net, THERE, 1, &[(100, &[16003])]);
    configure(&mut net, 1, &[psid_line(14001, THERE, 1)]);
    assert_eq!(outcome(&ping(&mut net, 1, "")), (false, vec![(3, 10)]));
    let mismatches = net.responder(3).lsp_ping.mismatches;
    assert_eq!(mismatches, counts(&[("notProvisioned", 1)]));
}

#[test]
fn a_broken_reverse_psid_is_caught_at_the_headend() {
    let mut net = there_and_back();
    for (line, why) in [
        ("no psid 14002", "the label is not provisioned as a PSID"),
        (&psid_line(14002, BACK, 3), "the color differs"),
    ] {
        configure(&mut net, 1, &[line]);
        for way in WAYS_BACK {
            let results = ping(&mut net, 1, way);
            assert_eq!((outcome(&results), results.received), ((false, vec![]), 0));
            let [dropped] = results.dropped.try_into().unwrap();
            assert!(dropped.reason.unwrap().contains(why));
        }
        assert!(has_logged(&net, 1, why));
        assert_eq!(outcome(&ping(&mut net, 1, "")), (true, vec![(3, 3)]));
    }
}

#[test]
fn an_endpoint_without_a_reverse_colour_fails_the_reverse_check() {
    let mut net = there_and_back();
    configure(&mut net, 3, &[psid_line(14001, THERE, 1)]);
    for way in WAYS_BACK {
        let results = ping(&mut net, 1, way);
        assert_eq!((results.success, results.received), (false, 1));
        let [reply] = results.replies.try_into().unwrap();
        assert_eq!(reply.reverse_path_valid, Some(false));
        assert!(reply.reason.unwrap().contains("reverse-color"));
    }
}

#[test]
fn a_reply_does_not_take_the_way_back_to_another_headend() {
    let mut net = there_and_back();
    add_policy(&mut net, (2, 3), 1, &[(100, &[16003])]);
    configure(&mut net, 2, &[psid_line(14001, (2, 3), 1)]);
    let results = ping(&mut net, 2, "reverse fec");
    assert_eq!(outcome(&results), (false, vec![(3, 10)]));
    assert_eq!(net.tally((2, 1)).sent, 0);
}

#[test]
fn the_count_and_the_interval_are_kept() {
    let mut net = row(3);
    net.start_capture((1, 2));
    let (results, _) = net.ping(1, "ping mpls prefix 192.0.2.3/32 count 150 interval 10");

    assert!(results.replies.iter().map(|it| it.sequence).eq(1..=150));
    // The four links, and the time in the responder's socket.
    assert!(
        results.replies.iter().all(|it| it.rtt_us == 4050.0),
        "{results:?}"
    );
    let requests = net.take_captured((1, 2));
    assert_eq!(requests.len(), 150);
    assert!(
        requests[1..]
            .windows(2)
            .all(|it| it[1].at - it[0].at == millis(10))
    );
}

#[test]
fn a_reply_counts_only_within_the_timeout() {
    let mut net = row(3);
    net.impair_one_way((3, 2), Impairment::delay(millis(400)));
    let mut ping = |timeout| {
        let line = format!("ping mpls prefix 192.0.2.3/32 count 1 timeout {timeout}");
        net.ping(1, &line).0
    };
    for timeout in [100, 403] {
        let late = ping(timeout);
        assert_eq!((late.success, late.sent, late.received), (false, 1, 0));
    }
    for timeout in [404, 30_000] {
        assert_eq!(ping(timeout).replies[0].rtt_us, 403_050.0);
    }
}

#[test]
fn partial_loss_fails_a_ping_only_above_its_max_loss() {
    let lossy_ping = |option: &str| {
        let mut net = row(3);
        net.impair_one_way((2, 3), Impairment::delay(millis(1)).with_loss(20.0));
        net.ping(
            1,
            &format!("ping mpls prefix 192.0.2.3/32 count 100 {option}"),
        )
    };
    let (plain, _) = lossy_ping("");
    let lost = plain.sent - plain.received;
    assert!(plain.success && lost > 1, "{lost}");
    assert!(lossy_ping(&format!("max-loss {lost}")).0.success);
    for percent in [0, lost - 1] {
        let (results, text) = lossy_ping(&format!("max-loss {percent}"));
        let reason = format!("{lost} lost, which is more than max-loss {percent} %");
        assert!(!results.success && text.contains(&reason), "{text}");
    }
    assert!(ping(&mut there_and_back(), 1, "max-loss 0").success);
}
