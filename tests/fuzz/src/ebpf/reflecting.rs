//! Whatever the kernel's reflector answers, user space would have answered in the same way.

use std::time::{Duration, Instant};

use srpm_config::Config;
use srpm_engine::driver::SteppedEngine;
use srpm_protocol::udp::UdpHeaders;

use super::frames::{self, IPV4, IPV6, Layout, UDP, word};
use super::wire::{self, ALL_PROTOCOLS, Tap};

const TESTER: u32 = 10;
const ROUTER: u32 = 11;
const ARP: u16 = 0x0806;
const FOLLOW_UP_TELEMETRY: u8 = 7;
/// How often the engine gets to renew the reflector's lease.
const RUN_INTERVAL: Duration = Duration::from_millis(200);

/// The Tree-SID is a label that ends here even on a kernel without MPLS.
const LINES: [&str; 8] = [
    "interface v11",
    "responder stamp",
    "responder rfc6374",
    "responder allow 198.51.100.0/24",
    "responder allow 2001:db8:f::/48",
    "responder rate-limit 1000000",
    "responder idle-timeout 10",
    "tree-sid 1000",
];
const ADDRESSES: &str = "address add 10.0.1.1/24 dev v11
    address add 2001:db8:1::1/64 dev v11 nodad
    address add fe80::1/64 dev v11 nodad
    address add 192.0.2.1/32 dev lo
    neighbour add 10.0.1.2 dev v11 lladdr 02:00:00:00:00:02
    neighbour add 2001:db8:1::2 dev v11 lladdr 02:00:00:00:00:02
    neighbour add fe80::2 dev v11 lladdr 02:00:00:00:00:02
    route add 198.51.100.0/24 via 10.0.1.2
    route add 2001:db8:f::/48 via 2001:db8:1::2";

pub struct Router {
    engine: SteppedEngine,
    ran_at: Instant,
    tester: Tap,
    own_end: Tap,
}

impl Router {
    pub fn new() -> Self {
        wire::add_pair(TESTER, ROUTER);
        wire::ip(ADDRESSES);
        let mut router = Self {
            engine: SteppedEngine::start(Config::from_lines(&LINES).unwrap()).unwrap(),
            ran_at: Instant::now(),
            tester: Tap::open(TESTER, ALL_PROTOCOLS),
            own_end: Tap::sender(ROUTER),
        };
        // The program is attached in the background, once there is something for it to answer.
        let (probe, began) = (plain_probe(), Instant::now());
        while began.elapsed() < RUN_INTERVAL || !router.check(&probe, &probe) {
            assert!(began.elapsed().as_secs() < 15, "the kernel never answers");
            router.run();
        }
        router
    }

    /// True if the kernel answers `frame` once user space has answered `first`.
    pub fn check(&mut self, first: &[u8], frame: &[u8]) -> bool {
        if self.ran_at.elapsed() > RUN_INTERVAL {
            self.run();
        }
        self.ask_user_space(first);
        self.tester.send(frame);
        let by_kernel = self.answers();
        if by_kernel.is_empty() {
            // User space has the frame instead, and must survive it.
            self.engine.read();
            self.answers();
            return false;
        }
        self.engine.read();
        assert!(self.answers().is_empty(), "both answered {frame:02X?}");

        let by_user_space = self.ask_user_space(frame);
        let ([by_kernel], [by_user_space]) = (&by_kernel[..], &by_user_space[..]) else {
            panic!("for {frame:02X?}\nkernel: {by_kernel:02X?}\nuser space: {by_user_space:02X?}");
        };
        let repaired = frames::repaired(by_kernel);
        assert_eq!(
            by_kernel, &repaired,
            "lengths and checksums for {frame:02X?}"
        );
        let [by_kernel, by_user_space] = [by_kernel, by_user_space].map(|it| masked(it, frame));
        assert_eq!(by_kernel, by_user_space, "for {frame:02X?}");
        true
    }

    fn run(&mut self) {
        self.engine.run(Duration::from_millis(1));
        // The link's own probes, and replies that have waited for ARP.
        self.answers();
        self.ran_at = Instant::now();
    }

    fn ask_user_space(&mut self, frame: &[u8]) -> Vec<Vec<u8>> {
        self.engine.withdraw_offload();
        self.tester.send(frame);
        assert!(self.answers().is_empty(), "a withdrawn entry answered");
        self.engine.read();
        self.answers()
    }

    fn answers(&self) -> Vec<Vec<u8>> {
        let mut frames = self.tester.collect(&self.own_end);
        frames.retain(|it| !is_from_ip_stack(it));
        frames
    }
}

fn plain_probe() -> Vec<u8> {
    let mut frame = vec![2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2, 8, 0];
    let headers = UdpHeaders {
        source: ([10, 0, 1, 2], 4000).into(),
        destination: ([10, 0, 1, 1], 862).into(),
        dscp: 0,
        flow_label: 0,
        zero_checksum: false,
    };
    headers.write(&[0; 44], &mut frame).unwrap();
    frame
}

/// ARP, ICMP, IGMP and TCP's resets.
fn is_from_ip_stack(frame: &[u8]) -> bool {
    match word(frame, 12) {
        Some(IPV4 | IPV6) => Layout::of(frame).is_some_and(|it| it.protocol != UDP),
        other => other == Some(ARP),
    }
}

/// A reply without its own numbers and timestamps, and without what Linux chooses for a UDP socket.
fn masked(reply: &[u8], request: &[u8]) -> Vec<u8> {
    let mut reply = reply.to_vec();
    let Some(Layout {
        ip, udp, is_ipv4, ..
    }) = Layout::of(&reply)
    else {
        // Timestamps 1 and 4, after the ACH (RFC 6374 §3.2).
        let start = frames::payload_offset(&reply).unwrap();
        reply[start..][16..24].fill(0);
        reply[start..][40..48].fill(0);
        return reply;
    };
    let asked = &request[frames::payload_offset(request).unwrap()..];
    if is_ipv4 {
        // The identification and the checksum.
        reply[ip..][4..6].fill(0);
        reply[ip..][10..12].fill(0);
    } else if [asked[1] & 15, asked[2], asked[3]] == [0; 3] {
        // The flow label, since the request had none.
        reply[ip + 1] &= 0xF0;
        reply[ip..][2..4].fill(0);
    }
    reply[udp..][6..8].fill(0);

    // The sequence number, T3 and T2 (RFC 8762 §4.3.1), and those of the previous reply.
    let stamp = &mut reply[udp + 8..];
    stamp[..12].fill(0);
    stamp[16..24].fill(0);
    let mut at = 44;
    while let Some(length) = word(stamp, at + 2) {
        if (stamp[at], stamp[at + 1], length) == (0, FOLLOW_UP_TELEMETRY, 16) {
            stamp[at + 4..].iter_mut().take(13).for_each(|it| *it = 0);
            break;
        }
        at += 4 + usize::from(length);
    }
    reply
}
