//! The eBPF counters, at both ends of a veth pair.

mod attaching;
mod direct_measurement;
mod interference;
mod links;
mod messages;
mod packets;
mod paths;
mod services;
mod timestamping;

use std::thread;
use std::time::{Duration, Instant};

use srpm_dataplane::{
    Channel, Count, Counters, Frame, FrameCounter, FramePort, Rules, Scope, SentStack,
};
use srpm_protocol::mpls::Label;

use crate::lab::{FAR, FAR_MAC, Lab, NEAR};
use packets::{MPLS, STAMP_PORT, Tap, Wrapping};

const PSID: u32 = 14001;
/// The far router's Prefix SID.
const NODE: u32 = 16003;

struct End {
    counters: Counters,
    rules: Rules,
    link: Channel,
    path: Channel,
}

impl End {
    fn new() -> Self {
        let mut counters = Counters::load().unwrap();
        Self {
            link: counters.allocate().unwrap(),
            path: counters.allocate().unwrap(),
            rules: Rules {
                oam_ports: [STAMP_PORT].into(),
                ..Rules::default()
            },
            counters,
        }
    }

    fn apply(&mut self) {
        self.counters.apply(&self.rules).unwrap();
    }

    #[track_caller]
    fn reaches(&self, channel: Channel, scope: Scope, (packets, bytes): (u64, u64)) {
        let read = || self.counters.read(channel, scope).unwrap();
        let deadline = Instant::now() + Duration::from_secs(10);
        while read().packets < packets && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(1));
        }
        assert_eq!(read(), Count { packets, bytes });
    }
}

/// The near end sends on the link, and on a path of `NODE` and `PSID`; the far end receives.
struct Bench {
    near: End,
    far: End,
    port: FramePort,
    lab: Lab,
}

impl Bench {
    fn new() -> Self {
        let lab = Lab::new();
        let (mut near, mut far) = (End::new(), End::new());
        near.rules.links_sent.insert(NEAR, near.link);
        (near.rules.stacks_sent).insert(sent_stack(&[NODE, PSID]), near.path);
        near.apply();
        near.counters.attach([NEAR]);
        assert_eq!(near.counters.attach_error(NEAR), None);

        far.rules.links_received.insert(FAR, far.link);
        far.rules.psids_received.insert(label(PSID), far.path);
        far.rules.local_labels.insert(label(NODE));
        far.apply();
        lab.far(|| far.counters.attach([FAR]));
        let port = FramePort::open().unwrap();
        Self {
            near,
            far,
            port,
            lab,
        }
    }

    fn send(&self, ether_type: u16, payload: &[u8]) {
        self.port.send(&frame(ether_type, payload), None).unwrap();
    }

    fn send_under(&self, labels: &[u32], payload: &[u8]) {
        self.send(MPLS, &packets::labelled(labels, payload));
    }

    /// Sends a UDP payload, and returns its IP packet once that has passed the far end's tc.
    fn pass(
        &self,
        labels: &[u32],
        wrapping: Wrapping,
        payload: &[u8],
        counter: Option<FrameCounter>,
    ) -> Vec<u8> {
        let (ether_type, packet) = match labels {
            [] => (wrapping.ether_type, wrapping.around(payload)),
            _ => (MPLS, packets::labelled(labels, &wrapping.around(payload))),
        };
        let tap = self.lab.far(|| Tap::of(ether_type));
        let frame = Frame {
            counter,
            ..frame(ether_type, &packet)
        };
        self.port.send(&frame, None).unwrap();
        loop {
            let mut arrived = tap.next();
            // Data that was sent before may still be on its way.
            if arrived.len() == packet.len() {
                return arrived.split_off(4 * labels.len());
            }
        }
    }

    #[track_caller]
    fn link_reaches(&self, count: (u64, u64)) {
        self.near.reaches(self.near.link, Scope::default(), count);
        self.far.reaches(self.far.link, Scope::default(), count);
    }

    #[track_caller]
    fn path_reaches(&self, scope: Scope, count: (u64, u64)) {
        self.near.reaches(self.near.path, scope, count);
        self.far.reaches(self.far.path, scope, count);
    }
}

fn frame(ether_type: u16, payload: &[u8]) -> Frame<'_> {
    Frame {
        interface: NEAR,
        to: FAR_MAC.into(),
        ether_type,
        payload,
        counter: None,
    }
}

fn label(value: u32) -> Label {
    Label::new(value).unwrap()
}

fn sent_stack(labels: &[u32]) -> SentStack {
    SentStack {
        labels: srpm_protocol::mpls::Labels::new(labels.iter().copied().map(label)).unwrap(),
        interface: None,
        next_hop: None,
    }
}
