//! The count of a channel at the moment when a STAMP packet passed (RFC 8972 §4.5).

use std::io;

use aya::Ebpf;
use aya::maps::{HashMap, MapData};

use super::Channel;
use super::layout::{KEY_PAYLOAD_LEN, Snapshot, SnapshotKey};
use crate::ebpf;

/// Whether a packet was counted on its way in or on its way out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TrafficDirection {
    Received = 0,
    Sent = 1,
}

pub struct Snapshots(HashMap<MapData, SnapshotKey, Snapshot>);

impl Snapshots {
    pub fn new(object: &mut Ebpf) -> io::Result<Self> {
        ebpf::take(object, "snapshots").map(Self)
    }

    pub fn take(
        &mut self,
        direction: TrafficDirection,
        udp_payload: &[u8],
    ) -> Option<(Channel, u64)> {
        let mut key = SnapshotKey {
            direction: direction as u32,
            payload: [0; KEY_PAYLOAD_LEN],
        };
        let len = udp_payload.len().min(KEY_PAYLOAD_LEN);
        key.payload[..len].copy_from_slice(&udp_payload[..len]);
        let snapshot = self.0.get(&key, 0).ok()?;
        // Removal fails only if the entry has just been evicted for a newer one.
        self.0.remove(&key).ok();
        Some((Channel(snapshot.channel), snapshot.packets))
    }
}
