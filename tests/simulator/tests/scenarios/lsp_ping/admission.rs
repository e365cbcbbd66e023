//! Who is answered, and how often.

use srpm_simulator::{millis, seconds};

use super::configure;
use super::initiator::{EGRESS, Request, TESTER, TESTER_V6, fec_stack, replies, responder, tlv};
use crate::triangle::counts;

#[test]
fn nothing_is_answered_without_the_responder_line() {
    let mut net = responder();
    let lines = [
        "no responder lsp-ping",
        "responder stamp",
        "responder rfc6374",
    ];
    configure(&mut net, 1, &lines);
    assert!(!net.responder(1).lsp_ping.enabled);

    // RFC 8029 §3.2.1.
    let ldp_fec = tlv(1, &[192, 0, 2, 1, 32]);
    Request::new(&[], &[&fec_stack(&[&ldp_fec])]).send(&mut net);
    for ttl in [1, 255] {
        Request {
            ttl,
            ..Request::sound(&[])
        }
        .send(&mut net);
    }
    net.run(seconds(10));
    assert_eq!(net.tally((1, 2)).sent, 0);
}

#[test]
fn responder_allow_checks_the_source() {
    let mut net = responder();
    configure(&mut net, 1, &[format!("responder allow {TESTER}/32")]);
    for request in [Request::sound(&[]), Request::new(&[14049], &[])] {
        assert_eq!(
            Request {
                source: TESTER_V6,
                ..request
            }
            .ask(&mut net),
            None
        );
    }
    assert_eq!(Request::sound(&[]).code(&mut net), EGRESS);
    let refused = net.responder(1).lsp_ping.tally.refused;
    assert_eq!(refused, counts(&[("notAllowed", 2)]));
}

#[test]
fn requests_over_the_rate_limit_are_refused_and_counted() {
    let (mut net, request) = (responder(), Request::sound(&[]));
    configure(&mut net, 1, &["responder rate-limit 5"]);
    (0..100).for_each(|_| request.send(&mut net));
    // A burst may run 250 ms ahead of the rate.
    assert_eq!(replies(&mut net).len(), 2);

    let shown = net.responder(1);
    let tally = shown.lsp_ping.tally;
    assert_eq!(
        (shown.rate_limit_pps, tally.received, tally.replied),
        (5, 100, 2)
    );
    assert_eq!(tally.refused, counts(&[("rateLimited", 98)]));
    net.run(millis(200));
    assert_eq!(request.code(&mut net), EGRESS);
}
