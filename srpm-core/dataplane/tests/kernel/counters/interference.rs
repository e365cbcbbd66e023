//! Other programs, devices and queues on the packets' way.

use std::collections::BTreeSet;

use srpm_dataplane::{Gap, GapCause, IfIndex, Queue, TcChanges, TrafficDirection};

use super::packets::*;
use super::*;
use crate::lab::{ip, sysctl, tc};

const UPPER: IfIndex = IfIndex(31);

#[track_caller]
fn eventually<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(30);
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(Instant::now() < deadline, "it did not happen");
        thread::sleep(Duration::from_millis(1));
    }
}

/// With TCX the newcomer runs first. Without, it takes over our filter.
#[tokio::test]
async fn another_program_in_our_place_is_a_gap_and_ours_comes_back() {
    let mut bench = Bench::new();
    let counters = &mut bench.near.counters;
    counters.check(NEAR);
    assert_eq!(counters.take_gaps(), []);

    let mut other = Counters::load().unwrap();
    other.start_attaching(BTreeSet::new(), [NEAR].into());
    eventually(|| {
        other.follow_tc(&TcChanges::default());
        other.attachment(NEAR, TrafficDirection::Sent)?.ok()
    });
    let gap = eventually(|| {
        counters.check(NEAR);
        counters.take_gaps().pop()
    });
    let expected = Gap {
        interface: NEAR,
        direction: TrafficDirection::Sent,
        cause: match counters.needs_qdisc() {
            true => GapCause::Removed,
            false => GapCause::Shadowed,
        },
    };
    assert_eq!(gap, expected);

    eventually(|| {
        counters.follow_tc(&TcChanges::default());
        counters.is_attached(NEAR).then_some(())
    });
    eventually(|| {
        other.check(NEAR);
        other.take_gaps().pop()
    });
    bench.near.counters.attach([NEAR]);
    bench.send(IPV4, &data(100));
    bench.link_reaches((1, 100));
}

#[tokio::test]
async fn data_that_leaves_by_a_macvlan_counts_once_for_its_psid() {
    let mut bench = Bench::new();
    ip(&format!(
        "link add upper index {UPPER} link near up type macvlan"
    ));
    let on_parent = SentStack {
        interface: Some(NEAR),
        ..sent_stack(&[PSID])
    };
    (bench.near.rules.stacks_sent).insert(on_parent, bench.near.path);
    bench.near.apply();
    bench.near.counters.attach([NEAR, UPPER]);

    let packet = labelled(&[NODE, PSID], &data(100));
    let mut by_upper = frame(MPLS, &packet);
    by_upper.interface = UPPER;
    bench.port.send(&by_upper, None).unwrap();
    bench.path_reaches(Scope::default(), (1, 100));
    bench.send_under(&[PSID], &data(100));
    bench.path_reaches(Scope::default(), (2, 200));
}

#[tokio::test]
async fn data_that_arrives_by_a_macvlan_counts_once_for_its_psid() {
    for (options, to) in [
        ("type macvlan mode passthru", FAR_MAC),
        ("address 02:00:00:00:00:09 type macvlan", [2, 0, 0, 0, 0, 9]),
    ] {
        let mut bench = Bench::new();
        let tap = bench.lab.far(|| {
            ip(&format!(
                "link add upper index {UPPER} link far up {options}"
            ));
            bench.far.counters.attach([FAR, UPPER]);
            Tap::open()
        });
        let packet = labelled(&[NODE, PSID], &data(100));
        let mut to_upper = frame(MPLS, &packet);
        to_upper.to = to.into();
        bench.port.send(&to_upper, None).unwrap();
        tap.next();
        bench.path_reaches(Scope::default(), (1, 100));
    }
}

#[tokio::test]
async fn data_that_passes_an_ifb_at_each_end_counts_once() {
    let mut bench = Bench::new();
    let redirect = |device: &str, hook: &str| {
        ip(&format!("link add shaper index {UPPER} up type ifb"));
        tc(&format!(
            "qdisc replace dev {device} clsact
             filter add dev {device} {hook} prio 40000 protocol all u32 match u32 0 0 \
             action mirred egress redirect dev shaper"
        ));
    };
    redirect("near", "egress");
    bench.near.counters.attach([NEAR, UPPER]);
    let tap = bench.lab.far(|| {
        redirect("far", "ingress");
        bench.far.counters.attach([FAR, UPPER]);
        Tap::open()
    });
    bench.send_under(&[NODE, PSID], &data(100));
    tap.next();
    bench.link_reaches((1, 108));
    bench.path_reaches(Scope::default(), (1, 100));
}

#[tokio::test]
async fn a_queue_is_sampled_with_those_of_the_devices_under_it() {
    let mut bench = Bench::new();
    // The kernel's own multicast reports would join the queue.
    sysctl("ipv6/conf/all/disable_ipv6", "1");
    ip(&format!(
        "link add upper index {UPPER} link near type macvlan
         link set upper up"
    ));
    // The bucket lets one frame through, and takes hours to refill.
    tc(
        "qdisc add dev near root handle 1: tbf rate 8bit burst 1100 limit 100000
        qdisc add dev near parent 1: pfifo limit 3",
    );
    let packet = data(1000);
    let send = |_: &u8| bench.port.send(&frame(IPV4, &packet), None).is_err();
    assert_eq!((0..10).filter(send).count(), 6);

    for interface in [NEAR, UPPER] {
        let mut sample = || bench.near.counters.sample_queue(interface);
        let Queue { drops, backlog, .. } = eventually(|| sample().filter(|it| it.round > 0)).queue;
        assert_eq!((drops, backlog), (6, 3));
    }
}
