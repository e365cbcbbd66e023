//! The multipath traceroute, against routers that answer otherwise than srpm does.

use std::net::Ipv4Addr;

use super::*;
use crate::lsp_ping::mapping::Mapping;

/// A reply, and the last byte of its source.
type Answer = Option<(u8, DetailedReply)>;

fn tree() -> TreeTrace {
    let trace = Trace::new(
        vec![prefix(9)],
        &[label(WIDE_SID)],
        address("10.0.1.2"),
        1500,
    );
    TreeTrace::new(vec![trace], false, 30)
}

/// With a mapping to 10.0.N.2 for each next hop.
fn reply(code: u8, next_hops: Vec<(u8, Option<Multipath>)>) -> DetailedReply {
    let mut bytes = hex(&format!("0001 0000 0202{code:02X}01 {}", "00".repeat(24)));
    for (link, multipath) in next_hops {
        let interface = Interface::at([10, 0, link, 2].into());
        let mapping = Mapping {
            multipath,
            ..Mapping::detailed(Downstream::new(interface, 1500, Vec::new()))
        };
        mapping.write(&mut bytes);
    }
    DetailedReply::parse(&bytes).unwrap()
}

fn host(address: Ipv4Addr) -> u8 {
    address.octets()[3]
}

/// `network` gets each request, and the last byte of its destination.
fn run(mut network: impl FnMut(&Probe<'_>, u8) -> Answer) -> (TreeTrace, usize) {
    let (mut tree, mut requests) = (tree(), 0);
    while let Some(probe) = tree.probe() {
        let Some(IpAddr::V4(destination)) = probe.destination else {
            panic!("{probe:?} has no destination");
        };
        match network(&probe, host(destination)) {
            Some((router, reply)) => tree.answered([192, 0, 2, router].into(), &reply),
            None => tree.timed_out(),
        }
        requests += 1;
    }
    (tree, requests)
}

/// Each path's outcome and second next hop.
fn outcomes(tree: &mut TreeTrace) -> Vec<(PathOutcome, Option<IpAddr>)> {
    let outcome = |path: Path| (path.outcome, path.hops.get(1).and_then(|it| it.next_hop));
    tree.take_paths().into_iter().map(outcome).collect()
}

fn via(outcome: PathOutcome, link: u8) -> (PathOutcome, Option<IpAddr>) {
    (outcome, Some([10, 0, link, 2].into()))
}

#[test]
fn the_first_request_offers_255_addresses_as_a_mask() {
    let mut request = Vec::new();
    (tree().probe().unwrap()).write(1, 1, WireTime(0), &mut request);
    let mapping = format!(
        "00140044 05DC0100 0A000102 0A000102 00000034
         00020004 03E89106 00010028 08002400 7F000000 7F{}",
        "FF".repeat(31)
    );
    assert_eq!(request[48..], hex(&mapping));
}

#[test]
fn addresses_that_a_router_skips_are_offered_again() {
    let link_of = |host: u8| 2 + host / 200;
    let (mut tree, requests) = run(|probe, destination| {
        if probe.trace.hop() > 1 {
            let expected = [10, 0, link_of(destination), 2];
            assert_eq!(
                probe.trace.downstream.interface,
                Interface::at(expected.into())
            );
            return Some((9, reply(3, Vec::new())));
        }
        let offer = probe.offer.unwrap();
        let last = offer.addresses[offer.addresses.len().min(64) - 1];
        let share = |link| offer.filtered(|it| it <= last && link_of(host(it)) == link);
        Some((2, reply(8, vec![(2, Some(share(2))), (3, Some(share(3)))])))
    });
    let reached = [2, 3].map(|link| via(PathOutcome::Reached, link));
    assert_eq!((outcomes(&mut tree), requests), (reached.into(), 4 + 2));
    assert!(tree.has_succeeded());
}

#[test]
fn a_next_hop_that_no_address_takes_is_untested_and_fails_the_trace() {
    let (mut tree, _) = run(|probe, _| match probe.trace.hop() {
        // An address counts for the first next hop that claims it.
        1 => Some((
            2,
            reply(8, [2, 3].map(|it| (it, probe.offer.cloned())).into()),
        )),
        _ => Some((9, reply(3, Vec::new()))),
    });
    let expected = [via(PathOutcome::Reached, 2), via(PathOutcome::Untested, 3)];
    assert_eq!(outcomes(&mut tree), expected);
    assert_eq!(
        (tree.has_succeeded(), tree.untested_next_hops()),
        (false, 1)
    );
}

#[test]
fn samples_that_name_no_interface_still_find_each_router() {
    for (routers, has_succeeded) in [(2, true), (1, false)] {
        let (mut tree, _) = run(|probe, destination| match probe.trace.hop() {
            1 => Some((2, reply(8, vec![(2, None), (3, None)]))),
            _ => Some((3 + destination % routers, reply(3, Vec::new()))),
        });
        let reached = outcomes(&mut tree).into_iter();
        let reached = reached.filter(|it| *it == (PathOutcome::Reached, None));
        assert_eq!(reached.count(), routers.into());
        assert_eq!(tree.has_succeeded(), has_succeeded);
    }
}

#[test]
fn with_code_14_each_next_hop_has_its_own_code() {
    let mappings = "00140010 05DC0100 0A000202 0A000202 09010000
                    00140020 05DC0100 0A000302 0A000302 08010010 0001000C 04000800 7F000001 7F0000FF";
    let bytes = hex(&format!(
        "0001 0000 02020E00 {} {mappings}",
        "00".repeat(24)
    ));
    let (mut tree, _) = run(|probe, _| match probe.trace.hop() {
        1 => Some((2, DetailedReply::parse(&bytes).unwrap())),
        _ => Some((9, reply(3, Vec::new()))),
    });
    let expected = [via(PathOutcome::Broken, 2), via(PathOutcome::Reached, 3)];
    assert_eq!(outcomes(&mut tree), expected);
}

#[test]
fn one_lost_request_hides_no_fork() {
    let mut requests = 0..;
    let (mut tree, _) = run(|probe, _| {
        let share = |link| Some(probe.offer?.filtered(|it| 2 + host(it) % 2 == link));
        match (requests.next(), probe.trace.hop()) {
            (Some(0), _) => None,
            (_, 1) => Some((2, reply(8, vec![(2, share(2)), (3, share(3))]))),
            _ => Some((9, reply(3, Vec::new()))),
        }
    });
    let reached = [2, 3].map(|link| via(PathOutcome::Reached, link));
    assert_eq!(outcomes(&mut tree), reached);
}

#[test]
fn a_network_that_forks_without_end_gets_a_bounded_number_of_requests() {
    for width in [2, 200] {
        let (mut tree, requests) = run(|probe, _| {
            let (offer, hop) = (probe.offer?, u32::from(probe.trace.hop()));
            let link_of = |it| host(it).rotate_right(hop) % width;
            let next_hop = |link| (link, Some(offer.filtered(|it| link_of(it) == link)));
            Some((2, reply(8, (0..width).map(next_hop).collect())))
        });
        let paths = tree.take_paths();
        assert!(requests <= TreeTrace::MAX_REQUESTS && paths.len() <= TreeTrace::MAX_PATHS);
        assert!(paths.iter().any(|it| it.outcome == PathOutcome::Unfinished));
        assert!(!tree.has_succeeded());
    }
}
