use std::collections::BTreeMap;
use std::fs::File;
use std::future::poll_fn;
use std::io::{self, Read};
use std::os::fd::AsRawFd;
use std::task::{Context, Poll};

use srpm_dataplane::{Batch, Family, Frame, FramePort, HardwareAddress, IfIndex, Netlink, clock};
use srpm_protocol::time::{Departure, WallTime};

use crate::lab::{FAR_MAC, Lab, NEAR, datagram, ip, is_pending, open, receive, soon, tc};

const EXPERIMENTAL: u16 = 0x88b5;
const BLOCKED: IfIndex = IfIndex(21);

fn frame(interface: IfIndex, payload: &[u8]) -> Frame<'_> {
    Frame {
        interface,
        to: FAR_MAC.into(),
        ether_type: EXPERIMENTAL,
        payload,
        counter: None,
    }
}

type Departures = BTreeMap<u64, WallTime>;

fn note(departures: &mut Departures) -> impl FnMut(u64, Departure) {
    |token, departure| {
        let Departure::Driver(time) = departure else {
            panic!("no NIC is here")
        };
        assert_eq!(departures.insert(token, time), None, "{token} came twice")
    }
}

async fn collect(
    count: usize,
    poll_ready: impl Fn(&mut Context<'_>) -> Poll<()>,
    mut drain: impl FnMut(&mut Departures),
) -> Departures {
    let mut departures = Departures::new();
    while departures.len() < count {
        soon(poll_fn(&poll_ready)).await;
        drain(&mut departures);
    }
    departures
}

async fn frame_departures(port: &FramePort, count: usize) -> Departures {
    collect(
        count,
        |cx| port.poll_ready(cx),
        |all| port.drain_departures(note(all)),
    )
    .await
}

/// A link whose queue drops everything.
fn add_blocked_link(lab: &Lab) {
    lab.add_link("blocked", BLOCKED, "unreached", IfIndex(22));
    tc("qdisc add dev blocked root pfifo limit 0");
}

/// Sends in four ways in an uneven order; only the first two work. A veth stamps a packet during
/// its send, so the clock before and after shows which packet a timestamp belongs to.
fn send_mixed(send: impl Fn(u64, &[u8], u64) -> io::Result<()>) -> BTreeMap<u64, [WallTime; 2]> {
    let attempt = |token: u64| {
        let (way, before) = ((token + token / 5 + token / 13) % 4, clock::wall());
        let result = send(way, format!("probe {token:08}").as_bytes(), token);
        assert_eq!(result.is_ok(), way < 2, "way {way}: {result:?}");
        result.ok().map(|()| (token, [before, clock::wall()]))
    };
    (0..200).filter_map(attempt).collect()
}

fn assert_stamped_during_send(sent: &BTreeMap<u64, [WallTime; 2]>, departures: &Departures) {
    for (token, [before, after]) in sent {
        assert!((before..=after).contains(&&departures[token]), "{token}");
    }
}

#[tokio::test]
async fn datagrams_get_their_own_stamps_among_failures_and_icmp_errors() {
    let lab = Lab::new();
    add_blocked_link(&lab);
    ip("address add 198.51.100.1/24 dev blocked
        address add 2001:db8:1::1/64 dev blocked nodad");
    for (family, ways) in [
        (
            Family::V4,
            ["192.0.2.2", "127.0.0.1", "198.51.100.2", "203.0.113.1"],
        ),
        (
            Family::V6,
            ["2001:db8::2", "::1", "2001:db8:1::2", "2001:db8:2::1"],
        ),
    ] {
        ip(&format!(
            "neighbour replace {} lladdr 02:00:00:00:00:02 dev near
             neighbour replace {} lladdr 02:00:00:00:00:02 dev blocked",
            ways[0], ways[2]
        ));
        let (port, mut batch) = (open(family, 0), Batch::new());
        let sent = send_mixed(|way, payload, token| {
            let _ = port.send(&datagram(b"no token", ways[0], 9), None);
            port.send(&datagram(payload, ways[way as usize], 9), Some(token))
        });
        let drain = |all: &mut Departures| {
            port.receive(&mut batch);
            port.drain_departures(note(all));
        };
        let departures = collect(sent.len(), |cx| port.poll_ready(cx), drain).await;
        assert_stamped_during_send(&sent, &departures);
    }
}

#[tokio::test]
async fn frames_get_their_own_stamps_among_failures() {
    let lab = Lab::new();
    add_blocked_link(&lab);
    let port = FramePort::open().unwrap();
    let sent = send_mixed(|way, payload, token| {
        port.send(&frame(NEAR, b"no token"), None).unwrap();
        let interface = [NEAR, NEAR, BLOCKED, IfIndex(99)][way as usize];
        port.send(&frame(interface, payload), Some(token))
    });
    assert_stamped_during_send(&sent, &frame_departures(&port, sent.len()).await);
    tokio::task::yield_now().await;
    assert!(is_pending(poll_fn(|cx| port.poll_ready(cx))).await);
}

#[tokio::test]
async fn a_queued_frame_is_stamped_when_it_leaves_and_wakes_the_caller() {
    let lab = Lab::new();
    lab.add_link("slow", IfIndex(21), "other", IfIndex(22));
    // A bucket for one frame, refilled in half a second.
    tc("qdisc add dev slow root tbf rate 16kbit burst 1500 limit 10000");
    let port = FramePort::open().unwrap();
    for (token, interface) in [
        (0, IfIndex(21)),
        (1, IfIndex(21)),
        (2, IfIndex(21)),
        (3, NEAR),
    ] {
        port.send(&frame(interface, &[0; 1000]), Some(token))
            .unwrap();
    }
    let departures = frame_departures(&port, 4).await;
    assert!(departures[&0] < departures[&3] && departures[&3] < departures[&2]);
}

#[tokio::test]
async fn only_the_first_stamp_of_a_bridged_frame_is_reported() {
    let lab = Lab::new();
    lab.far(|| {
        ip("link add bridge type bridge
            link add onward type veth peer end
            link set far master bridge
            link set onward master bridge
            link set end up
            link set onward up
            link set bridge up");
        let forwards = || ip("link show onward");
        assert!((0..2000).any(|_| forwards().contains("state UP")));
    });
    let port = FramePort::open().unwrap();
    let mut departures = Departures::new();
    for token in 0..50 {
        // Not a broadcast: the bridge would pass on a copy, and a copy is not stamped.
        let flooded = Frame {
            to: [2, 0, 0, 0, 0, 9].into(),
            ..frame(NEAR, b"same")
        };
        port.send(&flooded, Some(token)).unwrap();
        port.drain_departures(note(&mut departures));
        assert!(departures.keys().copied().eq(0..=token));
    }
}

#[tokio::test]
async fn a_frame_reaches_the_neighbours_ip_stack() {
    // 192.0.2.1:1000 to 192.0.2.2:862, TTL 61, with no UDP checksum.
    const PACKET: &[u8] = b"\x45\x00\x00\x1e\x00\x00\x00\x00\x3d\x11\xf9\xcb\xc0\x00\x02\x01\
        \xc0\x00\x02\x02\x03\xe8\x03\x5e\x00\x0a\x00\x00hi";
    let lab = Lab::new();
    let far = lab.far(|| open(Family::V4, 862));
    let probe = Frame {
        ether_type: 0x0800,
        ..frame(NEAR, PACKET)
    };
    FramePort::open().unwrap().send(&probe, None).unwrap();
    let mut batch = Batch::new();
    let got = receive(&far, &mut batch).await;
    assert_eq!((&*got.payload, got.ttl), (&b"hi"[..], 61));
}

#[tokio::test]
async fn a_tun_device_takes_a_frame_without_a_hardware_address() {
    let _lab = Lab::new();
    let mut tun = File::options()
        .read(true)
        .write(true)
        .open("/dev/net/tun")
        .unwrap();
    let mut request = [0u8; size_of::<libc::ifreq>()];
    request[..3].copy_from_slice(b"tun");
    request[libc::IFNAMSIZ..][..2].copy_from_slice(&(libc::IFF_TUN as u16).to_ne_bytes());
    // SAFETY: the request is a whole `ifreq`: a name, then flags.
    let status = unsafe { libc::ioctl(tun.as_raw_fd(), libc::TUNSETIFF, &mut request) };
    assert_eq!(status, 0);
    ip("link set tun addrgenmode none\nlink set tun up");
    let interface = Netlink::open()
        .unwrap()
        .topology()
        .interface_named("tun")
        .unwrap()
        .clone();
    assert!(interface.up && interface.point_to_point && interface.no_arp);

    let port = FramePort::open().unwrap();
    let bare = Frame {
        to: HardwareAddress::EMPTY,
        ..frame(interface.index, b"payload")
    };
    port.send(&bare, Some(5)).unwrap();
    assert!(frame_departures(&port, 1).await.contains_key(&5));
    let mut buffer = [0; 200];
    let arrived = (0..10).any(|_| {
        let len = tun.read(&mut buffer).unwrap();
        buffer[..len] == *b"\0\0\x88\xb5payload"
    });
    assert!(arrived);
}

#[tokio::test]
async fn queued_frames_leave_at_the_flush_and_each_failure_is_told() {
    let lab = Lab::new();
    add_blocked_link(&lab);
    let port = FramePort::open().unwrap();
    let is_blocked = |token: &u64| [0, 7, 8, 39].contains(token);
    for token in 0..40 {
        let interface = if is_blocked(&token) { BLOCKED } else { NEAR };
        let payload = format!("probe {token:08}");
        port.queue(&frame(interface, payload.as_bytes()), token)
            .unwrap();
    }
    let (before, mut failed) = (clock::wall(), Vec::new());
    port.flush(|token, _| failed.push(token));
    assert!(failed.into_iter().eq((0..40).filter(is_blocked)));

    let departures = frame_departures(&port, 36).await;
    assert!(!departures.keys().any(is_blocked));
    assert!(departures.values().is_sorted() && departures[&1] >= before);
}

#[tokio::test]
async fn queued_datagrams_all_leave_past_a_full_queue_and_icmp_errors() {
    let lab = Lab::new();
    let (near, far) = (open(Family::V4, 0), lab.far(|| open(Family::V4, 862)));
    let is_to_closed_port = |token: u64| token % 30 == 5;
    for token in 0..100 {
        let port = if is_to_closed_port(token) { 9 } else { 862 };
        let payload = format!("probe {token:08}");
        near.queue(&datagram(payload.as_bytes(), "192.0.2.2", port), token)
            .unwrap();
    }
    near.flush(|token, error| panic!("{token}: {error}"));

    let (mut batch, mut arrived) = (Batch::new(), 0);
    while arrived < 96 {
        soon(poll_fn(|cx| far.poll_ready(cx))).await;
        far.drain_departures(|_, _| {});
        arrived += far.receive(&mut batch);
    }
    assert_eq!(arrived, 96);
}
