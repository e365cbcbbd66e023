//! The reflector's keys and values. `bpf/offload.h` has the same for C, with their meanings.

use std::sync::atomic::{AtomicU32, AtomicU64};

use aya::Pod;

use crate::ebpf::Atomics;

pub const MAX_LABELS: usize = 8;
pub const MAX_COMPARED: usize = 128;
pub const MAX_HEAD_LENGTH: usize = 96;
pub const ARMED: u64 = 1;

/// Identifies a session in the kernel's table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(C)]
pub struct OffloadKey {
    pub(super) addresses: [[u8; 16]; 2],
    pub(super) ports: [[u8; 2]; 2],
    pub(super) identifier: [u8; 4],
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub struct Shape {
    pub interface: u32,
    pub length: u32,
    pub labels: [[u8; 4]; MAX_LABELS],
    pub class_and_flow: u32,
    pub ttl: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub struct Template {
    pub shape: Shape,
    pub asked: [u8; MAX_COMPARED],
    pub answer: [u8; MAX_COMPARED],
    pub reply_addresses: [[u8; 16]; 2],
    pub head: [u8; MAX_HEAD_LENGTH],
    pub slot: u32,
    pub out: u32,
    pub epoch_seconds: u32,
    pub asked_length: u16,
    pub answer_length: u16,
    pub head_length: u16,
    pub follow_up: u16,
    pub is_ntp: u8,
    pub is_stateful: u8,
    pub rate: u8,
    pub padding: u8,
}

// SAFETY: both are C structures of integers with no gaps.
unsafe impl Pod for OffloadKey {}
// SAFETY: as above.
unsafe impl Pod for Template {}

#[repr(C)]
pub struct Progress {
    pub ticket: AtomicU64,
    pub last_reply: AtomicU64,
    pub answered: AtomicU64,
    pub last_seen: AtomicU64,
    pub sender_sequence: AtomicU32,
    pub overflows: AtomicU32,
}

#[repr(C)]
pub struct Rate {
    pub caught_up_at: AtomicU64,
    pub spacing: AtomicU64,
    pub burst: AtomicU64,
}

#[repr(C)]
pub struct Counts {
    pub replied: AtomicU64,
    pub rate_limited: AtomicU64,
}

#[repr(C)]
pub struct Shared {
    pub lease_until: AtomicU64,
    pub tai_ahead: AtomicU64,
    pub overflows: AtomicU64,
    pub rates: [Rate; 2],
    pub rfc6374: Counts,
    pub stamp: Counts,
    /// A bit for each UDP port that has had an entry.
    pub ports: [AtomicU64; 1024],
}

// SAFETY: both consist of atomic integers, and fill a multiple of eight bytes.
unsafe impl Atomics for Progress {}
// SAFETY: as above.
unsafe impl Atomics for Shared {}
