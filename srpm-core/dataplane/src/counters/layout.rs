//! The keys and values of the maps. `bpf/maps.h` has the same, for C.

use aya::Pod;
use srpm_protocol::mpls::MAX_LABELS;

pub const MAX_CHANNELS: u32 = 32768;
pub const NO_CHANNEL: u32 = u32::MAX;
/// The top 14 bits of the mark of a frame that asks for a counter. Two bits for the field of the
/// TLV follow, and then the channel.
pub const MARK_PATTERN: u32 = 0x6374_0000;
/// Long enough for the sequence number, the timestamp and the SSID, in both modes of STAMP.
pub const KEY_PAYLOAD_LEN: usize = 28;
/// The kind of a label that is not a service label.
pub const PATH: u32 = 0;

/// Bits for the shapes of [`Settings::stack_shapes`].
pub const ALL_SHAPES: u32 = 0b1111;
pub const SHAPES_WITH_INTERFACE: u32 = 0b1010;

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Tallies {
    /// Packets and bytes, by colour and then by class.
    pub counts: [[[u64; 2]; 8]; 2],
    /// The packets that a link has sent in another's buffer.
    pub merged: u64,
    pub is_in_use: u64,
}

/// The PSID's TTL for eight channels, or zero to leave it.
pub type Markings = [u8; 8];

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub struct Device {
    /// Zero if the device is not Ethernet.
    pub ethernet_length: u32,
    pub counts_psids: u32,
    pub is_loopback: u32,
    /// The shapes of the stack rules that apply here.
    pub stack_shapes: u32,
    pub is_ifb: u32,
    /// The host has an ifb.
    pub may_repeat: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub struct Link {
    pub sent: u32,
    pub received: u32,
}

/// An interface or next hop of zero stands for any.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[repr(C)]
pub struct StackKey {
    pub interface: u32,
    pub next_hop: [u8; 6],
    pub is_service: u16,
    pub labels: [u32; MAX_LABELS],
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub struct LabelRule {
    pub channel: u32,
    /// [`PATH`], or a [`super::Service`].
    pub kind: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub struct StackRule {
    pub label: LabelRule,
    pub depth: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub struct Settings {
    /// Bit `n` is set if some [`StackKey`] has the shape `n`: 1 for an interface, plus 2 for a
    /// next hop, plus 4 for a service. It saves looking for the others.
    pub stack_shapes: u32,
    /// A bit for each port.
    pub oam_ports: [u8; 8192],
    pub stamp_ports: [u8; 8192],
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct SnapshotKey {
    pub direction: u32,
    /// Filled up with zeros.
    pub payload: [u8; KEY_PAYLOAD_LEN],
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Snapshot {
    pub packets: u64,
    pub channel: u32,
    padding: u32,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct ActionSettings {
    /// The seconds of a timestamp when the kernel's TAI clock reads zero.
    pub epoch_seconds: u32,
    pub offset: u16,
    pub opcode: u8,
    pub is_ntp: u8,
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub struct SizeLimit {
    pub with_psid: u32,
    pub without_psid: u32,
    /// A label, or zero.
    pub bypass: u32,
    pub channel: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub struct Oversize {
    pub bypassed: u64,
    pub dropped: u64,
    pub longest: u64,
}

macro_rules! pod {
    ($($type:ty),*) => {$(
        // SAFETY: each is a C structure of integers with no gaps.
        unsafe impl Pod for $type {}
    )*};
}
pod!(
    Device, Link, Tallies, LabelRule, StackKey, StackRule, Settings
);
pod!(SnapshotKey, Snapshot, ActionSettings, SizeLimit, Oversize);
