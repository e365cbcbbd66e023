//! The programs that count, mark and timestamp pass every frame, and write only their own fields.

use std::ops::Range;

use srpm_dataplane::{Action, Counters, IfIndex, Rules, SentStack};
use srpm_protocol::mpls::{Label, Labels};
use srpm_protocol::time::TimestampFormat;

use super::frames::{self, ETHERNET_LENGTH, IPV4, IPV6, MPLS, word};
use super::wire::{self, Tap};

const NEAR: IfIndex = IfIndex(20);
const FAR: IfIndex = IfIndex(21);
const ETHER_TYPES: [u16; 3] = [IPV4, IPV6, MPLS];
const VLAN_TYPES: [u16; 2] = [0x8100, 0x88A8];
const NODE: u32 = 1000;
const PSID: u32 = 1001;
const MNA_INDICATOR: u32 = 4;
const GAL: u32 = 13;

/// A frame passes the egress program at the near end, and then XDP and ingress at the far end.
pub struct CountedLink {
    _near: Counters,
    far: Counters,
    sender: Tap,
    receivers: [Tap; 3],
}

impl CountedLink {
    pub fn new() -> Self {
        wire::add_pair(NEAR.0, FAR.0);
        let [node, psid] = [NODE, PSID].map(|it| Label::new(it).unwrap());
        let rules = || Rules {
            oam_ports: [862].into(),
            ..Rules::default()
        };

        let (mut near, mut sent) = (Counters::load().unwrap(), rules());
        let stack = SentStack {
            labels: Labels::new([node, psid]).unwrap(),
            interface: None,
            next_hop: None,
        };
        let path = near.allocate().unwrap();
        sent.stacks_sent.insert(stack, path);
        sent.links_sent.insert(NEAR, near.allocate().unwrap());
        near.apply(&sent).unwrap();
        near.set_colour(path, Some(true)).unwrap();
        near.attach([NEAR]);

        let (mut far, mut received) = (Counters::load().unwrap(), rules());
        received.links_received.insert(FAR, far.allocate().unwrap());
        received
            .psids_received
            .insert(psid, far.allocate().unwrap());
        received.local_labels.insert(node);
        far.apply(&received).unwrap();
        far.attach([FAR]);
        let action = Action {
            opcode: 111,
            offset: 16,
            format: TimestampFormat::Ptp,
            tai_offset: 37,
        };
        assert!(
            far.set_timestamp_and_forward(Some(action), [FAR])
                .is_empty()
        );
        assert!(near.is_attached(NEAR) && far.is_attached(FAR));
        Self {
            _near: near,
            far,
            sender: Tap::sender(NEAR.0),
            receivers: ETHER_TYPES.map(|it| Tap::open(FAR.0, it)),
        }
    }

    /// True if a program wrote to the frame.
    pub fn check(&self, frame: &[u8]) -> bool {
        // Linux takes a VLAN tag off before any socket gets the frame.
        let is_tagged = word(frame, 12).is_some_and(|it| VLAN_TYPES.contains(&it));
        let sent = match is_tagged && frame.len() >= 20 {
            true => [&frame[..12], &frame[16..]].concat(),
            false => frame.to_vec(),
        };
        let stamped = self.far.timestamped();
        let is_watched = word(&sent, 12).is_some_and(|it| ETHER_TYPES.contains(&it));
        if !(is_watched && self.sender.send(frame)) {
            return false;
        }
        let arrived = Tap::next_of(&self.receivers);
        if self.far.timestamped() > stamped {
            check_timestamped(&sent, &arrived);
        } else {
            assert_eq!(without_own_fields(&arrived), without_own_fields(&sent));
        }
        arrived != sent
    }
}

fn labels(frame: &[u8]) -> Vec<u32> {
    let end = frames::payload_offset(frame).unwrap_or(ETHERNET_LENGTH);
    let (entries, _) = frame[ETHERNET_LENGTH..end].as_chunks();
    Vec::from_iter(entries.iter().map(|&it| u32::from_be_bytes(it) >> 12))
}

/// Blanks the mark in the PSID's TTL, and Counter 2 of a direct loss message (RFC 6374 §3.1, §3.3).
fn without_own_fields(frame: &[u8]) -> Vec<u8> {
    let (mut frame, labels) = (frame.to_vec(), labels(frame));
    let message = ETHERNET_LENGTH + 4 * labels.len();
    let field = match (&labels[..], word(&frame, message + 2)) {
        ([.., GAL], Some(0x000A)) => message + 32..message + 40,
        ([.., GAL], Some(0x000D)) => message + 56..message + 64,
        ([.., GAL], _) => Range::default(),
        ([NODE, PSID, ..], _) => ETHERNET_LENGTH + 7..ETHERNET_LENGTH + 8,
        _ => Range::default(),
    };
    frame.get_mut(field).unwrap_or_default().fill(0);
    frame
}

/// The stack has lost a sub-stack, and under it only a timestamp and a checksum have changed.
fn check_timestamped(sent: &[u8], arrived: &[u8]) {
    let (before, after) = (labels(sent), labels(arrived));
    let start = before.iter().position(|&it| it == MNA_INDICATOR).unwrap();
    assert!(after.starts_with(&before[..start]) && before.ends_with(&after[start..]));
    let [old, new] = [sent, arrived].map(|it| &it[frames::payload_offset(it).unwrap()..]);
    assert_eq!((&sent[..12], old.len()), (&arrived[..12], new.len()));
    assert!(old.iter().zip(new).filter(|(a, b)| a != b).count() <= 8 + 2);
    let is_plain_udp = frames::Layout::of(sent).is_some_and(|it| it.protocol == frames::UDP);
    if is_plain_udp && frames::repaired(sent) == sent {
        assert_eq!(frames::repaired(arrived), arrived, "the checksum");
    }
}
