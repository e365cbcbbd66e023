use std::mem;

use srpm_dataplane::IfIndex;

use super::packets::*;
use super::*;
use crate::lab::{ip, tc};

/// How many of our filters are on an interface, in and out.
fn filters(name: &str) -> [usize; 2] {
    let count = |hook| {
        let shown = tc(&format!("filter show dev {name} {hook}"));
        shown.lines().filter(|line| line.contains("srpm_")).count()
    };
    ["ingress", "egress"].map(count)
}

#[test]
fn filters_follow_the_wanted_set_and_go_with_their_owner() {
    let lab = Lab::new();
    let other = IfIndex(21);
    lab.add_link("other", other, "peer", IfIndex(22));
    let mut counters = Counters::load().unwrap();
    assert_eq!(filters("near"), [0, 0]);
    counters.attach([NEAR, other]);
    assert_eq!([filters("near"), filters("other")], [[1, 1]; 2]);

    tc("qdisc del dev near clsact");
    counters.attach([NEAR]);
    assert_eq!([filters("near"), filters("other")], [[1, 1], [0, 0]]);
    assert!(counters.is_attached(NEAR) && !counters.is_attached(other));

    ip("link del other");
    counters.attach([NEAR, other]);
    assert!(!counters.is_attached(other));
    assert_eq!(counters.attach_error(other), None);
    drop(counters);
    assert_eq!(filters("near"), [0, 0]);
}

#[tokio::test]
async fn the_filters_of_a_killed_process_are_replaced_or_removed() {
    let mut bench = Bench::new();
    let other = IfIndex(21);
    bench.lab.add_link("other", other, "peer", IfIndex(22));
    bench.near.counters.attach([NEAR, other]);
    let mut successor = End::new();
    successor.rules.links_sent.insert(NEAR, successor.link);
    successor.apply();
    successor.counters.attach([NEAR]);
    let killed = mem::replace(&mut bench.near, successor);

    assert_eq!([filters("near"), filters("other")], [[1, 1], [0, 0]]);
    bench.send(IPV4, &data(100));
    bench.link_reaches((1, 100));
    killed.reaches(killed.link, Scope::default(), (0, 0));
}

#[tokio::test]
async fn other_filters_keep_working() {
    let mut bench = Bench::new();
    bench.near.counters.attach([]);
    // One holds the first priority for another protocol; the other drops every labelled packet.
    tc("filter add dev near egress prio 1 protocol arp bpf bytecode \"1,6 0 0 0\"");
    tc("filter add dev near egress prio 9 protocol mpls_uc bpf da bytecode \"1,6 0 0 2\"");
    bench.near.counters.attach([NEAR]);
    let labelled = labelled(&[100], &data(100));
    assert!(bench.port.send(&frame(MPLS, &labelled), None).is_err());
    (bench.near).reaches(bench.near.link, Scope::default(), (1, 104));
    bench.near.counters.attach([]);
    let shown = tc("filter show dev near egress");
    assert!(
        shown.contains("arp") && shown.contains("mpls_uc"),
        "{shown}"
    );
}

#[test]
fn an_ingress_qdisc_in_the_way_is_explained() {
    let _lab = Lab::new();
    tc("qdisc add dev near ingress");
    let mut counters = Counters::load().unwrap();
    counters.attach([NEAR]);
    assert!(!counters.is_attached(NEAR));
    let error = counters.attach_error(NEAR).unwrap();
    assert!(error.contains("replace it with clsact"), "{error}");
    assert_eq!(filters("near"), [0, 0]);
}

/// Leaves this thread, and no other, as `nobody` with `CAP_NET_ADMIN` and `CAP_NET_RAW`.
pub fn drop_privileges() {
    const VERSION_3: u32 = 0x2008_0522;
    let wanted: u32 = 1 << 12 | 1 << 13;
    let (mut header, sets) = ([VERSION_3, 0], [wanted, wanted, 0, 0, 0, 0]);
    // SAFETY: the arrays have the layouts that `capset` takes; the other calls take no pointers.
    unsafe {
        assert_eq!(libc::prctl(libc::PR_SET_KEEPCAPS, 1), 0);
        assert_eq!(libc::syscall(libc::SYS_setresuid, 65534, 65534, 65534), 0);
        let status = libc::syscall(libc::SYS_capset, header.as_mut_ptr(), sets.as_ptr());
        assert_eq!(status, 0);
    }
}

#[test]
fn after_loading_two_capabilities_are_enough() {
    let lab = Lab::new();
    let tap = lab.far(Tap::open);
    let mut counters = Counters::load().unwrap();
    let engine = thread::spawn(move || {
        drop_privileges();
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_io()
            .build()
            .unwrap();
        let _entered = runtime.enter();
        let channel = counters.allocate().unwrap();
        let mut rules = Rules::default();
        rules.stacks_sent.insert(sent_stack(&[PSID]), channel);
        counters.apply(&rules).unwrap();
        counters.set_colour(channel, Some(true)).unwrap();
        counters.attach([NEAR]);

        let packet = labelled(&[PSID], &data(100));
        let mut frame = frame(MPLS, &packet);
        frame.counter = Some(channel.into());
        FramePort::open().unwrap().send(&frame, None).unwrap();
        counters.read(channel, Scope::default()).unwrap().bytes
    });
    assert_eq!(engine.join().unwrap(), 100);
    assert_eq!(tap.next()[3], 254);
    assert_eq!(filters("near"), [0, 0]);
}
