use srpm_dataplane::IfIndex;

use super::packets::*;
use super::*;
use crate::lab::ip;

#[tokio::test]
async fn a_path_counts_what_follows_its_psid_and_the_link_counts_it_too() {
    let bench = Bench::new();
    bench.send_under(&[NODE, PSID], &ipv4(0, 17, &udp(1, STAMP_PORT, 52)));
    bench.send_under(&[NODE, PSID, GAL], &[0x10, 0, 0, 0x0C]);
    bench.send_under(&[NODE, PSID], &data(100));
    bench.send_under(&[NODE, PSID, 30_000], &data(200));
    bench.path_reaches(Scope::default(), (2, 100 + 204));
    bench.link_reaches((2, 108 + 212));
}

#[tokio::test]
async fn a_short_payload_that_is_not_ip_counts_the_same_padded_or_not() {
    let bench = Bench::new();
    bench.send_under(&[NODE, PSID], &[0; 10]);
    bench.send_under(&[NODE, PSID], &[0; 38]);
    bench.path_reaches(Scope::default(), (2, 2 * 42));
    bench.link_reaches((2, 2 * 46));
}

#[tokio::test]
async fn a_psid_is_received_only_under_labels_that_end_here() {
    let bench = Bench::new();
    for transit in [&[16_004, PSID][..], &[NODE, 16_004, PSID], &[7, PSID]] {
        bench.send_under(transit, &data(51));
    }
    for ours in [&[PSID][..], &[0, PSID], &[2, NODE, 7, 99_999, PSID]] {
        bench.send_under(ours, &data(100));
    }
    (bench.far).reaches(bench.far.path, Scope::default(), (3, 300));
}

#[tokio::test]
async fn the_most_specific_sent_stack_counts() {
    let mut bench = Bench::new();
    let by = |interface, next_hop: Option<[u8; 6]>| SentStack {
        interface,
        next_hop: next_hop.map(Into::into),
        ..sent_stack(&[PSID])
    };
    let mut deepest = [7_000; 16];
    deepest[0] = PSID;
    let never = bench.near.counters.allocate().unwrap();
    bench.near.rules.stacks_sent.extend([
        (by(Some(IfIndex(99)), Some(FAR_MAC)), never),
        (by(Some(NEAR), Some([2, 0, 0, 0, 0, 9])), never),
        (sent_stack(&[PSID, 7_001]), never),
    ]);
    let ever_more_specific = [
        (by(None, None), 164),
        (by(Some(NEAR), None), 164),
        (by(None, Some(FAR_MAC)), 164),
        (by(Some(NEAR), Some(FAR_MAC)), 164),
        (sent_stack(&deepest), 104),
    ];
    let mut expected = vec![(never, (0, 0))];
    for (stack, bytes) in ever_more_specific {
        let channel = bench.near.counters.allocate().unwrap();
        bench.near.rules.stacks_sent.insert(stack, channel);
        bench.near.apply();
        bench.send_under(&[&deepest[..], &[50]].concat(), &data(100));
        expected.push((channel, (1, bytes)));
    }
    for (channel, count) in expected {
        bench.near.reaches(channel, Scope::default(), count);
    }
}

#[tokio::test]
async fn a_removed_rule_stops_counting() {
    let mut bench = Bench::new();
    bench.send_under(&[NODE, PSID], &data(100));
    bench.link_reaches((1, 108));
    bench.near.rules.stacks_sent = [(sent_stack(&[PSID]), bench.near.path)].into();
    bench.near.apply();
    bench.far.rules.local_labels.clear();
    bench.far.apply();
    bench.send_under(&[NODE, PSID], &data(51));
    bench.send_under(&[PSID], &data(200));
    bench.path_reaches(Scope::default(), (2, 300));
}

#[tokio::test]
async fn the_class_is_that_of_the_psid_or_else_of_the_payload() {
    let bench = Bench::new();
    bench.send_under(&[NODE, PSID], &ipv4(46, 17, &udp(1, 2, 80)));
    bench.send_under(&[NODE, PSID], &ipv6(26, 17, &udp(1, 2, 80)));
    let mut classed = labelled(&[NODE, PSID], &ipv4(46, 17, &udp(1, 2, 30)));
    classed[6] |= 2 << 1;
    bench.send(MPLS, &classed);
    for (class, count) in [(5, (1, 100)), (3, (1, 120)), (2, (1, 50)), (0, (0, 0))] {
        let (class, colour) = (Some(class), None);
        bench.path_reaches(Scope { class, colour }, count);
    }
}

#[tokio::test]
async fn marking_sets_the_psids_ttl_in_data_and_both_ends_count_by_it() {
    let mut bench = Bench::new();
    let tap = bench.lab.far(Tap::open);
    let probe = ipv4(0, 17, &udp(1, STAMP_PORT, 52));
    for (colour, payload, ttl) in [
        (Some(false), data(100), 255),
        (Some(true), data(200), 254),
        (Some(true), probe, 64),
        (None, data(400), 64),
    ] {
        (bench.near.counters.set_colour(bench.near.path, colour)).unwrap();
        let mut packet = labelled(&[NODE, PSID], &payload);
        bench.send(MPLS, &packet);
        packet[7] = ttl;
        assert_eq!(tap.next(), packet);
    }
    // Linux may copy this TTL from the IP header.
    let mut by_chance = labelled(&[NODE, PSID], &data(800));
    by_chance[7] = 254;
    bench.send(MPLS, &by_chance);
    for (colour, count) in [(false, (2, 500)), (true, (2, 1000))] {
        let (class, colour) = (None, Some(colour));
        bench.path_reaches(Scope { class, colour }, count);
    }
}

#[tokio::test]
async fn a_psid_counts_once_across_a_bridge_port_and_the_loopback_device() {
    let mut bench = Bench::new();
    let (lo, bridge) = (IfIndex(1), IfIndex(20));
    let packet = labelled(&[PSID], &data(100));
    bench.lab.far(|| {
        ip(
            "link add bridge index 20 address 02:00:00:00:00:02 type bridge
            link set far master bridge
            link set bridge up",
        );
        bench.far.counters.attach([lo, FAR, bridge]);
        let mut popped = frame(MPLS, &packet);
        (popped.interface, popped.to) = (lo, [0; 6].into());
        FramePort::open().unwrap().send(&popped, None).unwrap();
    });
    bench.send_under(&[PSID], &data(200));
    (bench.far).reaches(bench.far.path, Scope::default(), (1, 200));
    (bench.far).reaches(bench.far.link, Scope::default(), (1, 204));
}

#[tokio::test]
async fn every_channel_can_be_used_and_a_reused_one_starts_afresh() {
    let mut bench = Bench::new();
    let near = &mut bench.near;
    let channels: Vec<_> = std::iter::from_fn(|| near.counters.allocate()).collect();
    assert_eq!(channels.len() + 2, 32_768);
    let stacks = (100_000..).map(|psid| sent_stack(&[NODE, psid]));
    near.rules.stacks_sent.extend(stacks.zip(channels.clone()));
    near.apply();
    let used = channels[30_000];
    near.counters.set_colour(used, Some(true)).unwrap();
    bench.send_under(&[NODE, 130_000], &data(100));
    bench.near.reaches(used, Scope::default(), (1, 100));

    bench.near.counters.release(used);
    assert!(bench.near.counters.read(used, Scope::default()).is_err());
    assert_eq!(bench.near.counters.allocate(), Some(used));
    bench.send_under(&[NODE, 130_000], &data(60));
    bench.near.reaches(used, Scope::default(), (1, 60));
    let (class, colour) = (None, Some(true));
    bench.near.reaches(used, Scope { class, colour }, (0, 0));
}
