//! What other vendors' initiators send, and what their responders may insist on.

use super::initiator::{EGRESS, OTHER_LABEL, Request, TESTER, TESTER_V6, responder, tlv};
use super::{configure, row};
use crate::by_hand::octets;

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
