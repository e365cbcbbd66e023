//! Key chains: what is answered under them, and changing keys while sessions run.

use srpm_simulator::{Network, millis, seconds};

use super::packets::{I_FLAG, probe, signed_probe, tag, tlv};
use super::{PORT, RESPONDER, SIGNED, ask, tally};
use crate::triangle::{Delays, assert_measures, assert_reason, counts, lost, triangle};

const OLD: &str = "the-old-Secret;42";
const NEW: &str = "the-new-$ecret#43";
const TLVS_ONLY: &str = "authentication key-chain core tlvs-only";
const SESSIONS: [(u8, &str); 3] = [(1, "link-r1-r2"), (1, "routed"), (2, "link-r1-r2")];

fn key(number: u8, secret: &str) -> String {
    format!("key-chain core key {number} secret {secret}")
}

fn reflecting(protection: &str, secret: Option<&str>) -> Network {
    let mut net = triangle();
    net.configure(2, secret.map(|it| key(1, it)).as_slice());
    net.configure(2, &[&format!("{RESPONDER} {protection}"), RESPONDER]);
    net
}

/// The link by its profile's keys, and a session to r2's loopback by the responder's.
fn measuring(protection: &str, far_secret: &str) -> Network {
    let mut net = reflecting(protection, Some(far_secret));
    net.configure(1, &[key(1, OLD)]);
    net.measure((1, 2), &[protection]);
    net.configure(1, &["session routed destination 192.0.2.2"]);
    net
}

/// Adds a key, sends with it, and removes the old one: each step at one end and then at the other.
fn roll_over(protection: &str) -> Network {
    let mut net = measuring(protection, OLD);
    net.run(seconds(3));
    let before = SESSIONS.map(|(router, name)| net.session(router, name));
    let steps = [
        &key(2, NEW),
        "key-chain core send-key 2",
        "no key-chain core key 1",
    ];
    for line in steps {
        for router in [1, 2] {
            net.configure(router, &[line]);
            net.run(millis(500));
        }
    }
    // Longer than the timeout, after which a probe counts as lost.
    net.run(seconds(3));

    for ((router, name), before) in SESSIONS.into_iter().zip(before) {
        let after = net.session(router, name);
        assert_measures(&after, Delays::each_way(4, 4));
        assert_eq!(after.ssid, before.ssid);
        assert_eq!(after.results.received, before.results.received + 60);
        assert_eq!(lost(&after)[0], Some(0));
        assert_eq!(after.results.discarded, counts(&[]));
        assert_eq!(tally(&mut net, router).refused, counts(&[]));
    }
    net
}

#[test]
fn the_keys_of_packets_roll_over_without_losing_a_probe() {
    let mut net = roll_over(SIGNED);
    assert!(ask(&mut net, &signed_probe(NEW)).is_some());
    assert_eq!(ask(&mut net, &signed_probe(OLD)), None);
}

#[test]
fn the_keys_of_tlvs_roll_over_without_losing_a_probe() {
    roll_over(TLVS_ONLY);
}

#[test]
fn a_wrong_key_gets_no_reply_and_is_counted() {
    let mut net = measuring(SIGNED, NEW);
    net.start_capture((1, 2));
    net.start_capture((2, 1));
    net.run(seconds(5));
    net.cut((1, 2));
    net.run(millis(5));

    for (router, name) in SESSIONS {
        let session = net.session(router, name);
        assert_eq!(session.results.received, 0);
        assert_reason(&session, "the same key");
    }
    for (from, to) in [(1, 2), (2, 1)] {
        let mut probes = net.take_captured((from, to));
        probes.retain(|it| it.delay.is_some());
        let mut headers = probes.iter().map(|it| it.packet.as_udp().unwrap().0);
        assert!(probes.len() >= 10 && headers.all(|it| it.destination.port() == PORT));
        let refused = counts(&[("unauthenticated", probes.len() as u64)]);
        let tally = tally(&mut net, to);
        assert_eq!((tally.replied, tally.refused), (0, refused));
    }
}

#[test]
fn only_a_packet_signed_as_in_the_rfc_is_answered() {
    let (mut net, good) = (reflecting(SIGNED, Some(OLD)), signed_probe(OLD));
    let reply = ask(&mut net, &good).unwrap();
    assert_eq!(reply.len(), 112);
    assert_eq!(reply[64..72], good[16..24]);
    assert_eq!(reply[96..], tag(OLD, &reply[..96]));

    let altered = [&[1], &good[1..]].concat();
    let untagged = [&good[..96], &[0; 16]].concat();
    for bad in [&probe(7), &good[..111], &altered, &untagged] {
        assert_eq!(ask(&mut net, bad), None);
    }
    let tally = tally(&mut net, 2);
    assert_eq!(tally.replied, 1);
    assert_eq!(tally.refused, counts(&[("unauthenticated", 4)]));
}

#[test]
fn a_key_chain_without_keys_answers_nobody() {
    let mut net = reflecting(SIGNED, None);
    assert_eq!(ask(&mut net, &probe(7)), None);
    assert_eq!(ask(&mut net, &signed_probe("")), None);
    let tally = tally(&mut net, 2);
    assert_eq!(tally.replied, 0);
    assert_eq!(tally.refused, counts(&[("unauthenticated", 2)]));
}

#[test]
fn tlvs_under_a_wrong_hmac_are_flagged_and_not_acted_on() {
    const TIMESTAMP_INFORMATION: u8 = 3;
    const HMAC: u8 = 8;
    let mut net = reflecting(TLVS_ONLY, Some(OLD));
    let question = tlv(TIMESTAMP_INFORMATION, &[0; 4]);
    let [right, wrong] = [OLD, NEW].map(|secret| {
        // RFC 8972 §4.8: the text is the Sequence Number and the TLVs before this one.
        let signature = tlv(HMAC, &tag(secret, &[&[0; 4], &question[..]].concat()));
        let reply = ask(&mut net, &[&probe(7)[..], &question, &signature].concat());
        reply.unwrap()[44..52].to_vec()
    });

    assert_eq!(right[0], 0);
    assert!(!right[4..].contains(&0));
    assert_eq!(wrong[0] & I_FLAG, I_FLAG);
    assert_eq!(wrong[1..], question[1..]);
    let refused = counts(&[("tlvsUnauthenticated", 1)]);
    assert_eq!(tally(&mut net, 2).refused, refused);
}
