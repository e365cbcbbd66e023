use std::collections::BTreeSet;
use std::future::poll_fn;
use std::{fs, mem};

use srpm_dataplane::{IfIndex, TcChanges, TcWatch, TrafficDirection};

use super::packets::*;
use super::*;
use crate::lab::{ip, soon, tc};

const DROP_LABELLED: &str = "protocol mpls_uc bpf da bytecode \"1,6 0 0 2\"";

/// Decided by the kernel's version, since the library's own detection is what is tested.
fn has_tcx() -> bool {
    let release = fs::read_to_string("/proc/sys/kernel/osrelease").unwrap();
    let numbers = release.split('.').map_while(|it| it.parse::<u32>().ok());
    Vec::from_iter(numbers.take(2)) >= vec![6, 6]
}

fn has_qdisc(name: &str) -> bool {
    tc(&format!("qdisc show dev {name}")).contains("ffff:")
}

#[test]
fn a_qdisc_is_made_only_without_tcx_and_goes_with_the_last_filter() {
    let lab = Lab::new();
    let other = IfIndex(21);
    lab.add_link("other", other, "peer", IfIndex(22));
    let mut counters = Counters::load().unwrap();
    assert_eq!(counters.needs_qdisc(), !has_tcx());
    counters.attach([NEAR, other]);
    assert_eq!([has_qdisc("near"), has_qdisc("other")], [!has_tcx(); 2]);

    counters.attach([NEAR]);
    assert!(counters.is_attached(NEAR) && !counters.is_attached(other));
    tc("qdisc add dev other ingress");

    ip("link del other");
    counters.attach([NEAR, other]);
    assert!(!counters.is_attached(other));
    assert_eq!(counters.attach_error(other), None);
    drop(counters);
    assert!(!has_qdisc("near"));
}

#[tokio::test]
async fn a_successor_counts_and_leaves_nothing() {
    let mut bench = Bench::new();
    let mut successor = End::new();
    successor.rules.links_sent.insert(NEAR, successor.link);
    successor.apply();
    successor.counters.attach([NEAR]);
    let _predecessor = mem::replace(&mut bench.near, successor);

    bench.send(IPV4, &data(100));
    bench.link_reaches((1, 100));
    bench.near.counters.attach([]);
    bench.send(IPV4, &data(100));
    (bench.far).reaches(bench.far.link, Scope::default(), (2, 200));
    (bench.near).reaches(bench.near.link, Scope::default(), (1, 100));
    assert!(!has_qdisc("near"));
}

#[tokio::test]
async fn another_tools_filter_comes_after_ours_and_stays() {
    let mut bench = Bench::new();
    let mut watch = TcWatch::open().unwrap();
    tc(&format!(
        "qdisc replace dev near clsact
         filter add dev near egress prio 1 protocol arp bpf bytecode \"1,6 0 0 0\"
         filter add dev near egress prio 9 {DROP_LABELLED}"
    ));
    let mut changes = TcChanges::default();
    soon(poll_fn(|cx| watch.poll_ready(cx))).await;
    watch.add_to(&mut changes);
    assert!(!changes.is_empty());
    bench.near.counters.follow_tc(&changes);

    let labelled = labelled(&[100], &data(100));
    assert!(bench.port.send(&frame(MPLS, &labelled), None).is_err());
    (bench.near).reaches(bench.near.link, Scope::default(), (1, 104));
    bench.near.counters.attach([]);
    let shown = tc("filter show dev near egress");
    let has = |word| shown.contains(word);
    assert!(has("arp") && has("mpls_uc") && !has("srpm"), "{shown}");
}

#[tokio::test]
async fn with_tcx_other_tools_add_and_delete_their_qdiscs_and_no_packet_is_missed() {
    let bench = Bench::new();
    let rounds = if has_tcx() {
        &["ingress", "clsact"][..]
    } else {
        &[]
    };
    for kind in rounds {
        bench.lab.far(|| {
            tc(&format!(
                "qdisc add dev far {kind}\nfilter add dev far ingress prio 1 {DROP_LABELLED}"
            ))
        });
        bench.send_under(&[100], &data(96));
        bench.lab.far(|| tc(&format!("qdisc del dev far {kind}")));
    }
    bench.send_under(&[100], &data(96));
    let sent = rounds.len() as u64 + 1;
    bench.link_reaches((sent, 100 * sent));
}

#[test]
fn an_ingress_qdisc_keeps_out_only_the_egress_filter() {
    let _lab = Lab::new();
    tc("qdisc add dev near ingress");
    let mut counters = Counters::load().unwrap();
    counters.attach([NEAR]);
    assert_eq!(
        counters.attachment(NEAR, TrafficDirection::Received),
        Some(Ok(()))
    );
    match counters.attachment(NEAR, TrafficDirection::Sent).unwrap() {
        Ok(()) => assert!(has_tcx()),
        Err(why) => assert!(
            !has_tcx() && why.contains("replace it with clsact"),
            "{why}"
        ),
    }
    drop(counters);
    assert!(has_qdisc("near"));
    assert_eq!(tc("filter show dev near ingress"), "");
}

#[test]
fn attaching_without_waiting_is_finished_by_later_calls() {
    let _lab = Lab::new();
    let mut counters = Counters::load().unwrap();
    counters.start_attaching([NEAR].into(), BTreeSet::new());
    let deadline = Instant::now() + Duration::from_secs(30);
    while counters.attachment(NEAR, TrafficDirection::Received) != Some(Ok(())) {
        assert!(Instant::now() < deadline);
        counters.follow_tc(&TcChanges::default());
    }
    assert_eq!(counters.attachment(NEAR, TrafficDirection::Sent), None);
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
    assert!(!has_qdisc("near"));
}
