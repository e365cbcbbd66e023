use srpm_dataplane::Service;
use srpm_dataplane::TrafficDirection::Received;

use super::packets::*;
use super::*;

const VPN: u32 = 30_000;

/// A service over the bench's path and over the best path, and its channel at each end.
fn with_service(kind: Service) -> (Bench, [Channel; 2]) {
    let mut bench = Bench::new();
    let [sent, received] = [&mut bench.near, &mut bench.far].map(|end| {
        let channel = end.counters.allocate().unwrap();
        end.rules.services.insert(channel, kind);
        channel
    });
    for labels in [&[NODE, VPN][..], &[NODE, PSID, VPN]] {
        bench
            .near
            .rules
            .stacks_sent
            .insert(sent_stack(labels), sent);
    }
    bench.far.rules.psids_received.insert(label(VPN), received);
    bench.near.apply();
    bench.far.apply();
    (bench, [sent, received])
}

#[tokio::test]
async fn a_service_counts_beside_the_psid_above_it_and_answers_its_probes() {
    let (mut bench, [sent, received]) = with_service(Service::L3);
    bench.send_under(&[NODE, PSID, VPN], &data(100));
    bench.send_under(&[NODE, VPN], &data(200));
    bench.send_under(&[NODE, VPN], &data(300));
    bench.send_under(&[NODE, PSID], &data(400));
    bench.pass(&[NODE, PSID, VPN], Wrapping::USUAL, &stamp(1), None);
    bench.path_reaches(Scope::default(), (2, 104 + 400));
    bench.near.reaches(sent, Scope::default(), (3, 600));
    bench.far.reaches(received, Scope::default(), (3, 600));
    let snapshot = bench.far.counters.take_snapshot(Received, &stamp(1));
    assert_eq!(snapshot, Some((received, 3)));
}

#[tokio::test]
async fn every_frame_of_an_l2_service_is_data_whatever_it_looks_like() {
    let (mut bench, [sent, received]) = with_service(Service::L2);
    bench.near.counters.set_colour(sent, Some(true)).unwrap();
    let tap = bench.lab.far(Tap::open);
    let ethernet = |first| {
        [
            &[first, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2, 8, 0],
            &data(58)[..],
        ]
        .concat()
    };
    let with_control_word = [&[0; 4], &ethernet(2)[..]].concat();
    let like_a_probe = Wrapping::USUAL.around(&stamp(1));
    let frames = [0x02, 0x10, 0x45, 0x60].map(ethernet);
    for payload in frames.iter().chain([&with_control_word, &like_a_probe]) {
        let packet = labelled(&[NODE, VPN], payload);
        bench.send(MPLS, &packet);
        assert_eq!(tap.next(), packet);
    }
    let mut probe = labelled(&[NODE, VPN], &Wrapping::USUAL.around(&stamp(2)));
    probe[7] = 1;
    bench.send(MPLS, &probe);
    tap.next();

    bench.near.reaches(sent, Scope::default(), (6, 6 * 72 + 4));
    bench
        .far
        .reaches(received, Scope::default(), (6, 6 * 72 + 4));
    let mut take = |sequence| bench.far.counters.take_snapshot(Received, &stamp(sequence));
    assert_eq!([take(1), take(2)], [None, Some((received, 6))]);
}
