use std::future::poll_fn;
use std::io::Write;
use std::net::IpAddr;
use std::process::{self, Command, Stdio};

use srpm_dataplane::{
    Batch, Family, Frame, FramePort, HardwareAddress, IfIndex, LabelPort, Netlink,
};
use srpm_protocol::mpls::Label;
use srpm_protocol::time::TimestampSource;

use crate::lab::{FAR, FAR_MAC, Lab, NEAR, ip, is_pending, soon, tc};

const GAL: u32 = 13;
const UDP: u8 = 17;
const TCP: u8 = 6;

fn labelled(labels: &[u32], payload: &[u8]) -> Vec<u8> {
    let entry = |(at, label): (usize, &u32)| {
        (label << 12 | u32::from(at + 1 == labels.len()) << 8 | 255).to_be_bytes()
    };
    let mut packet = Vec::from_iter(labels.iter().enumerate().flat_map(entry));
    packet.extend(payload);
    packet
}

fn ports(destination: u16) -> Vec<u8> {
    [[0x13, 0x88], destination.to_be_bytes(), [0, 8], [0, 0]].concat()
}

fn ipv4(option_words: u8, fragment: u16, protocol: u8, port: u16) -> Vec<u8> {
    let mut header = vec![0; 20 + 4 * usize::from(option_words)];
    header[0] = 0x45 + option_words;
    header[6..8].copy_from_slice(&fragment.to_be_bytes());
    header[9] = protocol;
    [header, ports(port)].concat()
}

fn ipv6(next_header: u8, port: u16) -> Vec<u8> {
    let mut header = vec![0; 40];
    (header[0], header[6]) = (0x60, next_header);
    [header, ports(port)].concat()
}

/// A sender at the near end, and a label port at the far one.
struct Link {
    lab: Lab,
    sender: FramePort,
    port: LabelPort,
}

impl Link {
    fn new() -> Self {
        let lab = Lab::new();
        Self {
            sender: FramePort::open().unwrap(),
            port: lab.far(|| LabelPort::open().unwrap()),
            lab,
        }
    }

    fn send_to(&self, to: [u8; 6], packet: &[u8]) {
        send(&self.sender, NEAR, to, packet);
    }

    async fn fill(&self, batch: &mut Batch) {
        while self.port.receive(batch) == 0 {
            soon(poll_fn(|cx| self.port.poll_ready(cx))).await;
        }
    }

    /// What arrives before a marker that is sent now.
    async fn arrived(&self) -> Vec<Vec<u8>> {
        let marker = labelled(&[GAL], b"marker");
        self.send_to(FAR_MAC, &marker);
        let (mut batch, mut packets) = (Batch::new(), Vec::new());
        while packets.last() != Some(&marker) {
            self.fill(&mut batch).await;
            packets.extend(batch.frames().map(|frame| frame.packet.to_vec()));
        }
        packets.pop();
        packets
    }

    async fn passes(&self, packet: &[u8]) -> bool {
        self.send_to(FAR_MAC, packet);
        self.arrived().await == [packet]
    }
}

fn send(port: &FramePort, interface: IfIndex, to: [u8; 6], payload: &[u8]) {
    let frame = Frame {
        interface,
        to: to.into(),
        ether_type: 0x8847,
        payload,
        counter: None,
    };
    port.send(&frame, None).unwrap();
}

#[tokio::test]
async fn a_frame_comes_with_its_link_its_sender_and_the_kernels_time() {
    let link = Link::new();
    ip("link set near address 02:00:00:00:00:01");
    let packet = labelled(&[16002, GAL], b"query");
    let mut batch = Batch::new();
    // The kernel turns timestamps on a moment after the first socket asks for them.
    soon(async {
        let source = |batch: &Batch| batch.frames().next().map(|frame| frame.timestamp.source);
        while source(&batch) != Some(TimestampSource::Kernel) {
            link.send_to(FAR_MAC, &packet);
            link.fill(&mut batch).await;
            tokio::task::yield_now().await;
        }
    })
    .await;
    let frame = batch.frames().next().unwrap();
    assert_eq!((frame.packet, frame.truncated), (&packet[..], false));
    assert_eq!(frame.interface, FAR);
    assert_eq!(frame.from, HardwareAddress::from([2, 0, 0, 0, 0, 1]));
    assert_eq!(batch.iter_mut().count(), 0);

    while !is_pending(poll_fn(|cx| link.port.poll_ready(cx))).await {
        assert_eq!(link.port.receive(&mut batch), 0);
    }
}

#[tokio::test]
async fn only_the_gal_and_the_chosen_ports_pass() {
    let link = Link::new();
    let probe = labelled(&[16], &ipv4(0, 0, UDP, 862));
    assert!(!link.passes(&probe).await);
    let most = Vec::from_iter(831..=862);
    link.port.set_udp_ports(&most).unwrap();
    assert!(link.port.set_udp_ports(&[1; 33]).is_err());

    let deep = |depth: usize, bottom| [vec![16; depth - 1], vec![bottom]].concat();
    for (labels, payload, passes) in [
        (deep(1, GAL), vec![], true),
        (deep(40, GAL), vec![], true),
        (deep(41, GAL), vec![], false),
        (vec![GAL, 16], vec![0x10; 60], false),
        (deep(1, 16), ipv4(0, 0, UDP, 862), true),
        (deep(40, 0), ipv4(10, 0x4000, UDP, 831), true),
        (deep(2, 16), ipv4(0, 0, UDP, 863), false),
        (deep(2, 16), ipv4(0, 0, TCP, 862), false),
        (deep(2, 16), ipv4(0, 0x2000, UDP, 862), false),
        (deep(2, 16), ipv4(0, 1, UDP, 862), false),
        (deep(2, 16), ipv4(0, 0, UDP, 862)[..22].to_vec(), false),
        (deep(3, 2), ipv6(UDP, 862), true),
        (deep(3, 2), ipv6(UDP, 830), false),
        (deep(3, 2), ipv6(TCP, 862), false),
        (deep(1, 16), vec![], false),
    ] {
        let packet = labelled(&labels, &payload);
        assert_eq!(link.passes(&packet).await, passes, "{packet:02x?}");
    }

    link.port.set_udp_ports(&[900]).unwrap();
    assert!(!link.passes(&probe).await);
    assert_eq!(link.port.dropped(), 0);
}

#[tokio::test]
async fn unlabelled_udp_passes_only_if_ip_input_would_refuse_it() {
    let between = |from: &str, to: &str, mut packet: Vec<u8>| {
        match (from.parse().unwrap(), to.parse().unwrap()) {
            (IpAddr::V4(from), IpAddr::V4(to)) => {
                packet[12..20].copy_from_slice(&[from.octets(), to.octets()].concat());
            }
            (IpAddr::V6(from), IpAddr::V6(to)) => {
                packet[8..40].copy_from_slice(&[from.octets(), to.octets()].concat());
            }
            _ => panic!("{from} and {to} are of two families"),
        }
        packet
    };
    let v4 = vec![
        ("192.0.2.1", "192.0.2.2", ipv4(0, 0, UDP, 862), false),
        ("127.0.0.1", "192.0.2.2", ipv4(0, 0, UDP, 862), false),
        ("192.0.2.1", "127.0.0.1", ipv4(0, 0, UDP, 863), false),
        ("192.0.2.1", "127.0.0.1", ipv4(0, 0, TCP, 862), false),
        ("192.0.2.1", "127.0.0.1", ipv4(0, 1, UDP, 862), false),
        ("192.0.2.2", "192.0.2.2", ipv4(0, 0, UDP, 863), false),
        ("192.0.2.2", "192.0.2.2", ipv4(1, 0, UDP, 862), true),
        ("192.0.2.1", "127.255.0.9", ipv4(0, 0, UDP, 862), true),
    ];
    let v6 = vec![
        ("2001:db8::2", "2001:db8::2", ipv6(UDP, 862), false),
        ("2001:db8::1", "::ffff:192.0.2.2", ipv6(UDP, 862), false),
        ("2001:db8::1", "::127.0.0.1", ipv6(UDP, 862), false),
        (
            "2001:db8::1",
            "2001:db8::ffff:127.0.0.1",
            ipv6(UDP, 862),
            false,
        ),
        ("2001:db8::1", "::ffff:127.0.0.1", ipv6(UDP, 863), false),
        ("2001:db8::1", "::ffff:127.0.0.1", ipv6(TCP, 862), false),
        ("2001:db8::1", "::2", ipv6(UDP, 862), false),
        ("2001:db8::1", "::1", ipv6(UDP, 862), true),
        ("2001:db8::1", "::ffff:127.255.0.9", ipv6(UDP, 862), true),
    ];
    for (family, ether_type, cases) in [(Family::V4, 0x0800, v4), (Family::V6, 0x86dd, v6)] {
        let mut link = Link::new();
        link.port = link.lab.far(|| LabelPort::open_for(family).unwrap());
        link.port.set_udp_ports(&[862]).unwrap();
        let mut expected = Vec::new();
        for (from, to, packet, passes) in cases {
            let packet = between(from, to, packet);
            let frame = Frame {
                interface: NEAR,
                to: FAR_MAC.into(),
                ether_type,
                payload: &packet,
                counter: None,
            };
            link.sender.send(&frame, None).unwrap();
            expected.extend(passes.then_some(packet));
        }
        let (mut batch, mut arrived) = (Batch::new(), Vec::new());
        while arrived.last() != expected.last() {
            link.fill(&mut batch).await;
            arrived.extend(batch.frames().map(|frame| frame.packet.to_vec()));
        }
        assert_eq!(arrived, expected);
    }
}

#[tokio::test]
async fn frames_for_others_on_loopback_or_leaving_do_not_pass() {
    let link = Link::new();
    let packet = |name: &str| labelled(&[GAL], name.as_bytes());
    let far_sender = link.lab.far(|| FramePort::open().unwrap());
    send(&far_sender, IfIndex(1), [0; 6], &packet("loopback"));
    send(&far_sender, FAR, [0xff; 6], &packet("leaving"));
    link.send_to([2, 0, 0, 0, 0, 9], &packet("another's"));
    link.send_to([0xff; 6], &packet("broadcast"));
    link.send_to([1, 0, 0x5e, 0x80, 0, 0x0d], &packet("multicast"));
    assert_eq!(
        link.arrived().await,
        [packet("broadcast"), packet("multicast")]
    );
}

#[tokio::test]
async fn a_frame_shows_what_tc_wrote_at_ingress() {
    // Helper 9 is `bpf_skb_store_bytes`; the offset is past an Ethernet header and one label.
    const SOURCE: &str = r#"
        static long (*store)(void *, int, const void *, int, long) = (void *)9;
        __attribute__((section("classifier"))) int overwrite(void *packet) {
            char byte = 'm';
            store(packet, 18, &byte, 1, 0);
            return 0;
        }"#;
    let object = format!(
        "{}/ingress-{}.o",
        env!("CARGO_TARGET_TMPDIR"),
        process::id()
    );
    let mut clang = Command::new("clang");
    clang.args(["-O2", "-target", "bpf", "-xc", "-c", "-", "-o", &object]);
    let mut clang = clang.stdin(Stdio::piped()).spawn().unwrap();
    write!(clang.stdin.take().unwrap(), "{SOURCE}").unwrap();
    assert!(clang.wait().unwrap().success());

    let link = Link::new();
    let filter = format!("filter add dev far ingress bpf direct-action object-file {object}");
    link.lab
        .far(|| tc(&format!("qdisc add dev far clsact\n{filter}")));
    std::fs::remove_file(object).unwrap();
    link.send_to(FAR_MAC, &labelled(&[GAL], b"-odified"));
    assert_eq!(link.arrived().await, [labelled(&[GAL], b"modified")]);
}

#[tokio::test]
async fn frames_that_find_no_room_are_counted() {
    const SENT: u64 = 20_000;
    let link = Link::new();
    let packet = labelled(&[GAL], &[0; 1400]);
    (0..SENT).for_each(|_| link.send_to(FAR_MAC, &packet));
    let (mut batch, mut received) = (Batch::new(), 0);
    while received + link.port.dropped() < SENT {
        link.fill(&mut batch).await;
        received += batch.frames().count() as u64;
    }
    assert!(received < SENT);
    assert_eq!(received + link.port.dropped(), SENT);
}

/// A new namespace has an empty label table, if the kernel has MPLS at all.
#[tokio::test]
async fn a_pop_route_that_fails_says_the_fix_until_it_is_removed() {
    let _lab = Lab::new();
    let label = Label::new(14001).unwrap();
    let mut netlink = Netlink::open().unwrap();
    assert_eq!(netlink.topology().label_routes().count(), 0);

    netlink.install_pop_route(label);
    netlink.remove_pop_route(label);
    netlink.install_pop_route(label);
    while netlink.topology().pop_route_failure(label).is_none() {
        soon(netlink.changed()).await;
    }
    let fix = match std::fs::exists("/proc/sys/net/mpls").unwrap() {
        true => "net.mpls.platform_labels above 14001",
        false => "modprobe mpls_router",
    };
    let failure = netlink.topology().pop_route_failure(label).unwrap();
    assert!(failure.contains(fix), "{failure}");

    netlink.remove_pop_route(label);
    while netlink.topology().pop_route_failure(label).is_some() {
        soon(netlink.changed()).await;
    }
}
