//! Our querier, and a responder made from the figures of RFC 6374 §3.

use std::time::Duration;

use srpm_simulator::{Network, Packet, millis, seconds};
use srpm_view::State;

use super::probing;
use crate::by_hand::{now, ntp, on_each_sent};
use crate::triangle::{assert_reason, counts, only_session};

/// The ACH of a delay message (RFC 5586).
const ACH: [u8; 4] = [0x10, 0, 0, 0x0C];
const NTP: u8 = 2;
const PTP: u8 = 3;
const SUCCESS: u8 = 0x01;
const NO_RESOURCES: u8 = 0x1A;

fn interval_tlv(millis: u32) -> Vec<u8> {
    [&[2, 4][..], &millis.to_be_bytes()].concat()
}

fn has_tlv(query: &[u8], tlv: &[u8]) -> bool {
    query[44..].windows(tlv.len()).any(|it| it == tlv)
}

/// §3.2, in NTP alone.
fn response(net: &Network, query: &[u8], code: u8, tlvs: &[u8]) -> Vec<u8> {
    let (now, length) = (ntp(now(net, 2)), 44 + tlvs.len() as u8);
    let head = [0x0C, code, 0, length, query[4] & 0xF0 | NTP, NTP << 4, 0, 0];
    let (session, t1) = (&query[8..12], &query[12..20]);
    [&ACH[..], &head, session, &now, &[0; 8], t1, &now, tlvs].concat()
}

fn respond(net: &mut Network, query: &[u8], code: u8, tlvs: &[u8]) {
    net.inject(
        (2, 1),
        Packet::on_channel(&response(net, query, code, tlvs)),
    );
}

/// r1 queries r2 for ten seconds, where `answer` takes the engine's place. Returns each query with
/// its time.
fn query(mut answer: impl FnMut(&mut Network, &[u8])) -> (Network, Vec<(Duration, Vec<u8>)>) {
    let mut net = probing(&[], "interface r1-r2", &["rfc6374 message delay"]);
    net.stop_engine(2);
    let mut queries = Vec::new();
    on_each_sent(&mut net, (1, 2), seconds(10), |net, packet| {
        let query = packet.payload.strip_prefix(&ACH).unwrap();
        answer(net, query);
        queries.push((net.now(), query.to_vec()));
    });
    net.run(millis(5));
    (net, queries)
}

fn gaps(queries: &[(Duration, Vec<u8>)]) -> Vec<Duration> {
    Vec::from_iter(queries.windows(2).map(|pair| pair[1].0 - pair[0].0))
}

#[test]
fn the_querier_takes_the_interval_and_format_that_the_responder_needs() {
    let (mut net, queries) = query(|net, query| respond(net, query, SUCCESS, &interval_tlv(200)));

    let (first, last) = (&queries[0].1, &queries[queries.len() - 1].1);
    assert_eq!([first[4] >> 4, last[4] >> 4], [PTP, NTP]);
    assert!(has_tlv(first, &interval_tlv(0)));
    assert!(has_tlv(last, &interval_tlv(200)));
    // The first gaps lead to the new phase.
    let gaps = gaps(&queries[2..]);
    assert_eq!(gaps, vec![millis(200); gaps.len()]);
    let session = only_session(&mut net);
    assert_eq!(session.interval_ms, Some(200.0));
    assert_eq!(session.results.received, queries.len() as u64);
}

#[test]
fn an_error_is_the_reason_and_slows_the_queries() {
    let (mut net, queries) = query(|net, query| respond(net, query, NO_RESOURCES, &[]));

    let gaps = gaps(&queries);
    assert!(gaps.len() >= 3, "{gaps:?}");
    assert!(gaps.iter().all(|&gap| gap >= seconds(1)), "{gaps:?}");
    let session = only_session(&mut net);
    assert_eq!(session.state, State::Failed);
    assert_reason(&session, "has no resources");
    let declined = counts(&[("declined", queries.len() as u64)]);
    assert_eq!(session.results.discarded, declined);
    assert!(session.results.delay.is_none());
}

#[test]
fn an_error_that_echoes_no_query_does_not_end_a_session_that_is_answered() {
    let mut is_first = true;
    let (mut net, queries) = query(|net, query| {
        assert!(std::mem::take(&mut is_first) || only_session(net).state == State::Active);
        respond(net, query, SUCCESS, &[]);
        respond(net, &[&query[..12], &[0; 8]].concat(), NO_RESOURCES, &[]);
    });

    let gaps = gaps(&queries);
    assert_eq!(gaps, vec![millis(100); gaps.len()]);
    let session = only_session(&mut net);
    assert_eq!(session.state, State::Active);
    assert_eq!(session.results.received, queries.len() as u64);
}

#[test]
fn a_response_that_is_not_used_is_counted_and_is_the_reason() {
    type Fault = fn(&mut Vec<u8>);
    let faults: [(Fault, _, _); 5] = [
        (|it| it.truncate(40), "malformed", "are malformed"),
        (|it| it[4] |= 0x10, "malformed", "are malformed"),
        (|it| it[3] = 0x0B, "unexpected", "another message type"),
        (|it| it[32..40].fill(0), "unmatched", "match no probe"),
        (|it| it[32] ^= 0x40, "unmatched", "match no probe"),
    ];
    for (fault, key, reason) in faults {
        let (mut net, queries) = query(|net, query| {
            let mut response = response(net, query, SUCCESS, &[]);
            fault(&mut response);
            net.inject((2, 1), Packet::on_channel(&response));
        });
        let session = only_session(&mut net);
        let results = &session.results;
        assert_eq!(results.discarded, counts(&[(key, queries.len() as u64)]));
        assert_eq!((session.state, results.received), (State::Failed, 0));
        assert_reason(&session, reason);
    }
}

#[test]
fn responses_that_come_many_queries_too_late_are_counted_and_are_the_reason() {
    let mut held = Vec::new();
    let (mut net, queries) = query(|net, query| {
        held.push(query.to_vec());
        if let Some(old) = held.len().checked_sub(51) {
            respond(net, &held[old], SUCCESS, &[]);
        }
    });
    let session = only_session(&mut net);
    let late = counts(&[("late", queries.len() as u64 - 50)]);
    assert_eq!(session.results.discarded, late);
    assert_reason(&session, "too late");
}

#[test]
fn null_timestamps_are_the_reason_that_there_is_no_delay() {
    let (mut net, _) = query(|net, query| {
        let mut response = response(net, query, SUCCESS, &[]);
        response[8] &= 0xF0;
        net.inject((2, 1), Packet::on_channel(&response));
    });
    let session = only_session(&mut net);
    assert_eq!(session.state, State::Active);
    assert_reason(&session, "zero or unreadable");
}
