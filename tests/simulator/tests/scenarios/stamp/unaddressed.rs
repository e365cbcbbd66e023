//! Neighbours that probe a link at 127/8 or at all routers, since they do not know our address.

use srpm_simulator::{Network, Packet, millis};

use super::packets::{U_FLAG, probe, signed_probe, tlv};
use super::{PORT, RESPONDER, SIGNED, tally};
use crate::by_hand::{address, datagram, udp_payload};
use crate::triangle::{counts, triangle};

const SENDER_PORT: u16 = 49_152;
const MEASURED: &str = "interface r1-r3";
const IPV4: [&str; 4] = ["127.0.0.0", "127.0.0.1", "127.255.255.255", "224.0.0.2"];
const IPV6: [&str; 3] = ["::ffff:127.0.0.0", "::ffff:127.1.2.3", "ff02::2"];

/// Each destination, with the addresses of r3 and of r1 on their link.
fn cases() -> impl Iterator<Item = (&'static str, &'static str, &'static str)> {
    let ipv4 = IPV4.map(|to| (to, "10.0.3.2", "10.0.3.1"));
    let ipv6 = IPV6.map(|to| (to, "2001:db8:3::2", "2001:db8:3::1"));
    ipv4.into_iter().chain(ipv6)
}

fn with(lines: &[&str]) -> Network {
    let mut net = triangle();
    net.configure(1, lines);
    net.run(millis(200));
    net
}

/// Sends a probe from r3 to r1. Returns the replies that r1 sends to r3, and those to r2.
fn ask(net: &mut Network, (from, to): (&str, &str), ttl: u8, payload: &[u8]) -> [Vec<Packet>; 2] {
    let mut packet = datagram((from, SENDER_PORT), (to, PORT), payload);
    packet.set_ip_ttl(ttl);
    let directions = [(1, 3), (1, 2)];
    directions.iter().for_each(|&it| net.start_capture(it));
    net.inject((3, 1), packet);
    net.run(millis(200));
    let is_reply = |it: &Packet| it.as_udp().is_some_and(|it| it.0.source.port() == PORT);
    directions.map(|direction| {
        let sent = net.take_captured(direction).into_iter();
        sent.map(|it| it.packet).filter(is_reply).collect()
    })
}

#[test]
fn a_measured_link_answers_them_from_its_own_address() {
    for lines in [&[MEASURED][..], &[MEASURED, RESPONDER]] {
        let mut net = with(lines);
        for (to, neighbour, own) in cases() {
            for (ttl, length) in [(255, 44), (1, 14)] {
                let [direct, detoured] = ask(&mut net, (neighbour, to), ttl, &probe(7)[..length]);
                assert_eq!((direct.len(), detoured.len()), (1, 0), "{to}");
                let (headers, _, reply) = direct[0].as_udp().unwrap();
                assert_eq!(headers.source, (address(own), PORT).into());
                assert_eq!(
                    headers.destination,
                    (address(neighbour), SENDER_PORT).into()
                );
                assert_eq!((&reply[24..38], reply[40]), (&probe(7)[..14], ttl));
            }
        }
        assert_eq!(tally(&mut net, 1).refused, counts(&[]));
    }
}

#[test]
fn a_link_that_is_not_measured_answers_none() {
    let mut net = with(&[MEASURED, "interface r1-r2"]);
    net.configure(1, &[format!("no {MEASURED}")]);
    net.run(millis(200));
    for (to, neighbour, _) in cases() {
        assert_eq!(ask(&mut net, (neighbour, to), 255, &probe(7)), [[], []]);
    }
    // The two groups are left, so their probes do not arrive.
    assert_eq!(tally(&mut net, 1).refused, counts(&[("notEnabled", 5)]));
}

#[test]
fn no_reply_goes_to_a_source_that_is_no_neighbour() {
    let mut net = with(&[MEASURED]);
    // r2, the link's broadcast address, and r1 itself.
    let ipv4 = ["192.0.2.2", "10.0.3.3", "10.0.3.1", "192.0.2.1"];
    let ipv6 = ["2001:db8::2", "2001:db8:3::1"];
    for (sources, destinations) in [(&ipv4[..], &IPV4[..]), (&ipv6, &IPV6)] {
        for (&from, ttl) in sources.iter().flat_map(|it| [(it, 255), (it, 64)]) {
            // The packet socket also takes IPv4 that is sent from its own destination.
            let looped = address(from).is_ipv4().then_some(&from);
            for &to in destinations.iter().chain(looped) {
                assert_eq!(ask(&mut net, (from, to), ttl, &probe(7)), [[], []]);
            }
        }
    }
    assert_eq!(tally(&mut net, 1).replied, 0);
}

#[test]
fn a_probe_to_all_routers_cannot_ask_for_another_way_back() {
    let mut net = with(&[MEASURED, RESPONDER, "responder allow 0.0.0.0/0"]);
    let to_r2 = [probe(7), tlv(10, &tlv(2, &[192, 0, 2, 2]))].concat();
    let [direct, detoured] = ask(&mut net, ("10.0.3.2", "224.0.0.2"), 1, &to_r2);
    assert_eq!((udp_payload(&direct[0])[44], detoured.len()), (U_FLAG, 0));
}

#[test]
fn they_need_the_links_key() {
    let signed = format!("profile default {SIGNED}");
    let mut net = with(&["key-chain core key 1 secret sesame", &signed, MEASURED]);
    for (to, neighbour, _) in cases() {
        assert_eq!(ask(&mut net, (neighbour, to), 255, &probe(7)), [[], []]);
        let [direct, _] = ask(&mut net, (neighbour, to), 255, &signed_probe("sesame"));
        assert_eq!(direct.len(), 1, "{to}");
    }
}
