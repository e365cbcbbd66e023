//! Replies that are forged, replayed or come by the wrong link move no result.
//!
//! r1 probes r2, and the true reply takes 8 ms. A forgery from r3 takes 1 ms, so it is there first.

use srpm_simulator::{Impairment, Network, Packet, millis, seconds};

use super::packets::{reply, signed_reply};
use super::{R2, RESPONDER, SIGNED};
use crate::by_hand::{now, ntp, on_each_sent, udp_payload};
use crate::triangle::{Delays, assert_measures, counts, lost, only_session, triangle};

const KEY: &str = "the-Secret;42";
const FORGERIES: u64 = 20;

fn start(near_lines: &[&str], far_lines: &[&str]) -> Network {
    let mut net = triangle();
    net.impair((1, 3), Impairment::delay(millis(1)));
    net.configure(2, far_lines);
    net.configure(1, near_lines);
    net.start_capture((2, 1));
    net.run(seconds(3));
    net
}

/// `forge` makes a reply from a probe, the last true reply and the time.
fn race(net: &mut Network, forge: impl Fn(&[u8], &[u8], [u8; 8]) -> Vec<u8>) {
    on_each_sent(net, (1, 2), millis(100 * FORGERIES), |net, probe| {
        let last = net.take_captured((2, 1)).pop().unwrap().packet;
        let (headers, _, last_reply) = last.as_udp().unwrap();
        let forgery = forge(udp_payload(&probe), last_reply, ntp(now(net, 3)));
        net.inject((3, 1), Packet::udp(&headers, &forgery));
    });
    net.run(seconds(3));
}

/// Of all the samples that the session has ever had, in microseconds.
fn mean_us(net: &mut Network) -> f64 {
    let histogram = only_session(net).results.histogram;
    (histogram.sum_seconds() * 1e6 / histogram.count() as f64).round()
}

#[track_caller]
fn assert_unmoved(net: &mut Network, discarded: &[(&str, u64)]) {
    let session = only_session(net);
    assert_measures(&session, Delays::each_way(4, 4));
    assert_eq!(session.results.discarded, counts(discarded));
    assert_eq!(lost(&session)[0], Some(0));
    assert_eq!(mean_us(net), 8000.0);
}

#[test]
fn only_the_key_can_move_an_authenticated_session() {
    let key = format!("key-chain core key 1 secret {KEY}");
    let session = format!("session s destination {R2}");
    let mut net = start(
        &[&key, &format!("profile default {SIGNED}"), &session],
        &[&key, RESPONDER, &format!("{RESPONDER} {SIGNED}")],
    );

    race(&mut net, |probe, _, now| {
        signed_reply("another", probe, now)
    });
    assert_unmoved(&mut net, &[("unauthenticated", FORGERIES)]);

    race(&mut net, |probe, last, _| {
        let (sequence, t1) = (&probe[..4], &probe[16..26]);
        [&last[..48], sequence, &last[52..64], t1, &last[74..]].concat()
    });
    let unauthenticated = ("unauthenticated", 2 * FORGERIES);
    assert_unmoved(&mut net, &[unauthenticated]);

    race(&mut net, |_, last, _| last.to_vec());
    assert_unmoved(&mut net, &[unauthenticated, ("duplicate", FORGERIES)]);

    race(&mut net, |probe, _, now| signed_reply(KEY, probe, now));
    assert!(mean_us(&mut net) < 8000.0);
}

#[test]
fn a_reply_by_another_interface_cannot_move_a_link() {
    let mut net = start(&["interface r1-r2"], &[RESPONDER]);
    race(&mut net, |probe, _, now| reply(probe, now, now));
    assert_unmoved(&mut net, &[("wrongPath", FORGERIES)]);
}
