use std::collections::BTreeSet;

use super::packets::*;
use super::*;
use crate::lab::{ip, soon};

const T: u8 = 0x04;
const X: u8 = 0x80;
const B: u8 = 0x40;
const UNTOUCHED: u64 = u64::MAX;

/// The ACH and a message of RFC 6374 §3.1 or §3.3, which ends with its four counters.
fn query(channel_type: u8, flags: u8, data_flags: u8, ds: u8) -> Vec<u8> {
    let len = if channel_type == 0x0A { 52 } else { 76 };
    let mut message = vec![0x10, 0, 0, channel_type, flags, 0, 0, len];
    message.extend([data_flags, 0, 0, 0, 0, 0, 1, ds]);
    message.resize(4 + usize::from(len), 0xFF);
    message
}

/// Counters 1 and 2 as they arrive. The rest must arrive as it was sent.
fn exchange(bench: &Bench, labels: &[u32], message: &[u8], counter: Option<Channel>) -> [u64; 2] {
    let tap = bench.lab.far(Tap::open);
    let packet = labelled(labels, message);
    let mut frame = frame(MPLS, &packet);
    frame.counter = counter.map(Into::into);
    bench.port.send(&frame, None).unwrap();
    let mut arrived = tap.next();
    let start = arrived.len() - 32;
    let read = |at: usize| u64::from_be_bytes(*arrived[at..].first_chunk().unwrap());
    let counters = [read(start), read(start + 8)];
    arrived[start..start + 16].copy_from_slice(&packet[start..start + 16]);
    assert_eq!(arrived, packet);
    counters
}

#[tokio::test]
async fn a_query_gets_both_counts_in_the_form_that_it_asks_for() {
    let mut bench = Bench::new();
    let path = bench.near.path;
    bench.send_under(&[NODE, PSID], &data(100));
    bench.send_under(&[NODE, PSID], &ipv4(46, 17, &udp(1, 2, 180)));
    bench.near.counters.set_colour(path, Some(true)).unwrap();
    bench.send_under(&[NODE, PSID], &ipv4(40, 17, &udp(1, 2, 380)));
    bench.send(IPV4, &data(50));
    bench.link_reaches((4, 774));
    for channel_type in [0x0A, 0x0D] {
        for (flags, data_flags, count) in [(0, X, 3), (0, B, 700), (T, X, 2), (T, X | B, 600)] {
            let query = query(channel_type, flags, data_flags, 40);
            let counters = exchange(&bench, &[NODE, PSID, GAL], &query, Some(path));
            assert_eq!(counters, [count; 2]);
        }
    }
    let query = query(0x0A, 0, X, 0);
    let on_link = exchange(&bench, &[GAL], &query, Some(bench.near.link));
    assert_eq!(on_link, [4, 4]);
    let deepest = [&[NODE; 38][..], &[PSID, GAL]].concat();
    assert_eq!(exchange(&bench, &deepest, &query, Some(path)), [3, 3]);
}

#[tokio::test]
async fn a_32_bit_counter_wraps() {
    let bench = Bench::new();
    ip("link set near mtu 65535");
    bench.lab.far(|| ip("link set far mtu 65535"));
    let packet = labelled(&[NODE, PSID], &data(65_000));
    for _ in 0..67_000 {
        // The sender's count is all that matters here, even if the far queue overflows.
        bench.port.send(&frame(MPLS, &packet), None).ok();
    }
    let path = Some(bench.near.path);
    let sent = |data_flags| exchange(&bench, &[GAL], &query(0x0A, 0, data_flags, 0), path)[0];
    assert!(sent(X | B) > 1 << 32);
    assert_eq!(sent(B), sent(X | B) - (1 << 32));
}

#[tokio::test]
async fn other_messages_are_left_alone() {
    let bench = Bench::new();
    let path = Some(bench.near.path);
    let direct = query(0x0A, 0, X, 0);
    for elsewhere in [&[16_004, PSID, GAL][..], &[PSID, 16_001, GAL], &[NODE, GAL]] {
        assert_eq!(exchange(&bench, elsewhere, &direct, None), [UNTOUCHED; 2]);
    }
    let (inferred, version_1) = (query(0x0E, 0, X, 0), query(0x0A, 0x10, X, 0));
    for message in [&inferred[..], &version_1, &direct[..55]] {
        let counters = exchange(&bench, &[PSID, GAL], message, path);
        assert_eq!(counters, [UNTOUCHED; 2]);
    }
}

#[tokio::test]
async fn a_rewritten_query_gets_its_departure_time_after_a_failed_send() {
    let bench = Bench::new();
    let mut departed = BTreeSet::new();
    for (token, channel_type) in [(0, 0x0A), (1, 0x0D)] {
        assert!(bench.port.send(&frame(MPLS, &[0; 2000]), Some(9)).is_err());
        let packet = labelled(&[GAL], &query(channel_type, 0, X, 0));
        let mut frame = frame(MPLS, &packet);
        frame.counter = Some(bench.near.link.into());
        bench.port.send(&frame, Some(token)).unwrap();
        soon(async {
            while !departed.contains(&token) {
                std::future::poll_fn(|cx| bench.port.poll_ready(cx)).await;
                (bench.port).drain_departures(|token, _| departed.extend([token]));
            }
        })
        .await;
    }
}
