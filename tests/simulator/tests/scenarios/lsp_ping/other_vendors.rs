//! What other vendors' initiators send, and what their responders may insist on.

use srpm_simulator::millis;

use super::initiator::{
    EGRESS, MALFORMED, OTHER_LABEL, Request, TESTER, TESTER_V6, fec_stack, responder, tlv,
};
use super::{configure, row};
use crate::by_hand::{datagram, octets};

/// RFC 8029 §3.2.15 and §3.2.16, for a host.
fn generic_prefix(address: &str) -> Vec<u8> {
    let address = octets(address);
    let kind = if address.len() == 4 { 14 } else { 15 };
    tlv(kind, &[&address[..], &[8 * address.len() as u8]].concat())
}

#[test]
fn a_generic_prefix_fec_is_checked_as_a_prefix_sid() {
    let mut net = responder();
    net.end_label(1, 16001);
    net.end_label(1, 16101);
    for (source, label, network) in [
        (TESTER, 16001, "192.0.2."),
        (TESTER_V6, 16101, "2001:db8::"),
    ] {
        for (host, code) in [(1, EGRESS), (2, OTHER_LABEL), (9, [4, 1])] {
            let request = Request {
                source,
                ..Request::for_fec(label, &generic_prefix(&format!("{network}{host}")))
            };
            assert_eq!(request.code(&mut net), code, "{network}{host}");
        }
    }
}

#[test]
fn requests_have_router_alert_only_while_the_line_is_there() {
    let mut net = row(3);
    net.start_capture((1, 2));
    for (line, is_alerted) in [
        ("mpls-echo router-alert", true),
        ("no mpls-echo router-alert", false),
    ] {
        configure(&mut net, 1, &[line]);
        for (prefix, at, option) in [
            ("192.0.2.3/32", 20, &[148, 4, 0, 0][..]),
            ("2001:db8::3/128", 40, &[17, 0, 5, 2, 0, 69, 1, 0]),
        ] {
            let ping = format!("ping mpls prefix {prefix} count 1 size 200");
            for line in [ping, format!("traceroute mpls prefix {prefix}")] {
                assert!(net.ping(1, &line).0.success, "{line}");
            }
            let sent = net.take_captured((1, 2));
            assert_eq!((sent.len(), sent[0].packet.payload.len()), (3, 200));
            for request in sent {
                assert_eq!(request.packet.payload[at..].starts_with(option), is_alerted);
            }
        }
    }
}

#[test]
fn a_deprecated_mapping_is_answered_in_kind_and_a_malformed_one_is_counted() {
    let mut net = responder();
    // RFC 8029 A.2: MTU 1500, numbered, no multipath, and one label.
    let mapping = |host, entry: [u8; 4]| {
        let address = [10, 0, 1, host];
        [[5, 220, 1, 0], address, address, [0; 4], entry].concat()
    };
    let request = |mapping: &[u8]| Request {
        ttl: 1,
        ..Request::new(
            &[16002],
            &[
                &fec_stack(&[&generic_prefix("192.0.2.2")]),
                &tlv(2, mapping),
            ],
        )
    };
    let asked = mapping(1, [0x03, 0xE8, 0x21, 0]);
    let reply = request(&asked).ask(&mut net).unwrap();
    assert_eq!((reply.code, reply.values(20).len()), ([8, 1], 0));
    assert_eq!(reply.values(2), [mapping(2, [0, 0, 0x31, 0])]);

    assert_eq!(request(&asked[..18]).code(&mut net), MALFORMED);
    assert_eq!(net.responder(1).lsp_ping.return_codes["1"], 1);
}

#[test]
fn a_malformed_reply_is_counted_and_answers_nothing() {
    let mut net = row(2);
    net.stop_engine(2);
    net.start_capture((1, 2));
    let run = net.start_ping(1, "ping mpls prefix 192.0.2.2/32 count 1");
    net.run(millis(100));
    let [request] = &net.take_captured((1, 2))[..] else {
        panic!("one request");
    };
    let (headers, _, message) = request.packet.as_udp().unwrap();
    // Code 3, and a mapping that is cut short.
    let reply = [
        &message[..4],
        &[2, 2, 3, 1],
        &message[8..32],
        &tlv(20, &[0; 4]),
    ]
    .concat();
    let to = ("192.0.2.1", headers.source.port());
    net.inject((2, 1), datagram(("192.0.2.2", 3503), to, &reply));
    let (results, text) = net.finish_ping(run);
    assert_eq!(
        (results.malformed, results.received),
        (Some(1), 0),
        "{text}"
    );
}
