use srpm_dataplane::TrafficDirection::{Received, Sent};
use srpm_dataplane::{FrameCounter, TxField};

use super::packets::*;
use super::*;
use crate::lab::soon;

fn tlv(kind: u8, value: &[u8]) -> Vec<u8> {
    [&[0x80, kind, 0, value.len() as u8], value].concat()
}

fn counters(values: [u32; 3]) -> Vec<u8> {
    tlv(5, &values.map(u32::to_be_bytes).concat())
}

fn writing(channel: Channel, field: TxField) -> Option<FrameCounter> {
    Some(FrameCounter {
        channel,
        field: Some(field),
    })
}

#[tokio::test]
async fn snapshots_hold_the_counts_as_the_packet_passed() {
    let mut bench = Bench::new();
    for (sequence, wrapping) in (0..).zip(Wrapping::all()) {
        let (on_path, on_link) = (stamp(sequence), stamp(100 + sequence));
        let (path, link) = (bench.near.path, bench.near.link);
        bench.pass(&[NODE, PSID], wrapping, &on_path, Some(path.into()));
        bench.send_under(&[NODE, PSID], &data(100));
        bench.pass(&[], wrapping, &on_link, Some(link.into()));
        bench.send(IPV4, &data(100));
        let earlier = u64::from(sequence);
        bench.link_reaches((2 * earlier + 2, 208 * (earlier + 1)));

        for (end, direction) in [(&mut bench.near, Sent), (&mut bench.far, Received)] {
            let mut take = |payload| end.counters.take_snapshot(direction, payload);
            assert_eq!(take(&on_path), Some((end.path, earlier)));
            assert_eq!(take(&on_link), Some((end.link, 2 * earlier + 1)));
            assert_eq!(take(&on_path), None);
        }
    }
}

#[tokio::test]
async fn only_what_ends_here_on_a_channel_or_asks_leaves_a_snapshot() {
    let mut bench = Bench::new();
    for labels in [&[NODE][..], &[16_004, PSID], &[PSID, 16_001]] {
        bench.pass(labels, Wrapping::USUAL, &stamp(1), None);
    }
    let other = Wrapping {
        ports: [1000, 2000],
        ..Wrapping::USUAL
    };
    bench.pass(&[NODE, PSID], other, &stamp(1), None);
    assert_eq!(bench.far.counters.take_snapshot(Received, &stamp(1)), None);
    assert_eq!(bench.near.counters.take_snapshot(Sent, &stamp(1)), None);

    bench.pass(&[PSID], Wrapping::USUAL, &stamp(1), None);
    assert_eq!(bench.far.counters.take_snapshot(Sent, &stamp(1)), None);
    assert!(
        bench
            .far
            .counters
            .take_snapshot(Received, &stamp(1))
            .is_some()
    );
}

#[tokio::test]
async fn a_senders_own_port_leaves_snapshots_and_is_still_data() {
    let mut bench = Bench::new();
    bench.far.rules.stamp_ports.insert(40_000);
    bench.far.apply();
    for (sequence, ports) in [(0, [40_000, 7]), (1, [7, 40_000])] {
        let wrapping = Wrapping {
            ports,
            ..Wrapping::USUAL
        };
        bench.pass(&[NODE, PSID], wrapping, &stamp(sequence), None);
    }
    bench.path_reaches(Scope::default(), (2, 2 * 72));
    let far = &mut bench.far;
    assert_eq!(far.counters.take_snapshot(Received, &stamp(0)), None);
    assert_eq!(
        far.counters.take_snapshot(Received, &stamp(1)),
        Some((far.path, 1))
    );
}

#[tokio::test]
async fn short_packets_and_those_that_differ_only_in_the_authenticated_ssid_are_told_apart() {
    let mut bench = Bench::new();
    let mut other_session = stamp(1);
    other_session[27] = 0;
    // The last is a duplicate.
    let payloads = [&stamp(1)[..], &stamp(1)[..14], &other_session, &stamp(1)];
    for payload in payloads {
        bench.pass(&[NODE, PSID], Wrapping::USUAL, payload, None);
        bench.send_under(&[NODE, PSID], &data(100));
        bench.pass(&[NODE], Wrapping::USUAL, &[], None);
    }
    let far = &mut bench.far;
    let counts = payloads.map(|payload| Some(far.counters.take_snapshot(Received, payload)?.1));
    assert_eq!(counts, [Some(0), Some(1), Some(2), None]);
}

#[tokio::test]
async fn snapshots_that_nobody_takes_make_room_for_new_ones() {
    let mut bench = Bench::new();
    let link = bench.near.link;
    for sequence in 0..40_000 {
        let packet = Wrapping::USUAL.around(&stamp(sequence));
        let mut frame = frame(IPV4, &packet);
        frame.counter = Some(link.into());
        // Only the sender's snapshots matter here, even if the far queue overflows.
        bench.port.send(&frame, None).ok();
    }
    let mut take = |sequence| bench.near.counters.take_snapshot(Sent, &stamp(sequence));
    assert_eq!([take(20_000), take(39_999)], [None, Some((link, 0))]);
}

#[tokio::test]
async fn the_count_goes_into_the_tlv_and_the_checksum_stays_valid_or_zero() {
    let mut bench = Bench::new();
    for _ in 0..3 {
        bench.send_under(&[NODE, PSID], &data(100));
    }
    let path = bench.near.path;
    let old = 0xFEDC_BA98;
    let fields = [
        (TxField::Sender, [3, 7, old]),
        (TxField::Reflector, [old, 7, 3]),
    ];
    for before in [vec![], tlv(1, &[9; 5]), tlv(1, &[5; 4]).repeat(15)] {
        let payload = |values| [stamp(1), before.clone(), counters(values), tlv(1, &[1])].concat();
        for wrapping in Wrapping::all() {
            for labels in [&[][..], &[NODE, PSID]] {
                for (field, written) in fields {
                    let sent = payload([old, 7, old]);
                    let arrived = bench.pass(labels, wrapping, &sent, writing(path, field));
                    assert_eq!(arrived, wrapping.around(&payload(written)));
                    let snapshot = bench.near.counters.take_snapshot(Sent, &sent);
                    assert_eq!(snapshot, Some((path, 3)));
                }
            }
        }
    }
}

#[tokio::test]
async fn a_checksum_that_comes_to_zero_is_sent_as_all_ones() {
    let bench = Bench::new();
    let payload = |values| [stamp(1), counters(values)].concat();
    let sum = &Wrapping::USUAL.around(&payload([0; 3]))[26..28];
    let filler = u16::from_be_bytes([sum[0], sum[1]]).into();
    let counter = writing(bench.near.link, TxField::Sender);
    let arrived = bench.pass(&[], Wrapping::USUAL, &payload([9, filler, 0]), counter);
    assert_eq!(arrived[26..28], [0xFF; 2]);
    assert_eq!(arrived, Wrapping::USUAL.around(&payload([0, filler, 0])));
}

#[tokio::test]
async fn nothing_is_written_unasked_or_without_a_whole_tlv() {
    let bench = Bench::new();
    let (link, whole) = (bench.near.link, counters([9; 3]));
    let asked = writing(link, TxField::Sender);
    for (tlvs, counter) in [
        (whole.clone(), Some(link.into())),
        (vec![], asked),
        (whole[..15].to_vec(), asked),
        (tlv(5, &[9; 16]), asked),
        (tlv(1, &whole), asked),
    ] {
        let payload = [stamp(1), tlvs].concat();
        let arrived = bench.pass(&[], Wrapping::USUAL, &payload, counter);
        assert_eq!(arrived, Wrapping::USUAL.around(&payload));
    }
}

#[tokio::test]
async fn a_rewritten_packet_gets_its_departure_time_after_a_failed_send() {
    let bench = Bench::new();
    let packet = Wrapping::USUAL.around(&[stamp(1), counters([9; 3])].concat());
    let under_a_label = labelled(&[PSID], &packet);
    for (token, mut sent) in (0..).zip([frame(IPV4, &packet), frame(MPLS, &under_a_label)]) {
        assert!(bench.port.send(&frame(MPLS, &[0; 2000]), Some(9)).is_err());
        sent.counter = writing(bench.near.link, TxField::Sender);
        bench.port.send(&sent, Some(token)).unwrap();
        let mut departed = None;
        soon(async {
            while departed != Some(token) {
                std::future::poll_fn(|cx| bench.port.poll_ready(cx)).await;
                (bench.port).drain_departures(|token, _| departed = Some(token));
            }
        })
        .await;
    }
}
