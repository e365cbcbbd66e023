//! One session's sequence numbers, in memory that is shared with the program.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use srpm_protocol::stamp::Numbering;
use srpm_protocol::time::{Monotonic, WallTime};

use super::layout::{ARMED, Progress};
use crate::clock;

const TIME_BITS: u32 = 48;
const TIME_MASK: u64 = (1 << TIME_BITS) - 1;

/// What the kernel has done for a session since it was last asked.
#[derive(Clone, Copy, Debug)]
pub struct Activity {
    pub answered: u64,
    pub last_seen: Monotonic,
}

impl Progress {
    pub(super) fn arm(&self, numbering: Numbering) {
        self.last_reply
            .store(numbering.last_reply.map_or(0, packed), Relaxed);
        self.sender_sequence
            .store(numbering.sender_sequence, Relaxed);
        self.overflows.store(numbering.overflows, Relaxed);
        let ticket = u64::from(numbering.next_sequence) << 32 | ARMED;
        self.ticket.store(ticket, Release);
    }

    /// From here on the program leaves the session's requests alone.
    pub(super) fn disarm(&self) -> Numbering {
        let next_sequence = (self.ticket.swap(0, AcqRel) >> 32) as u32;
        let last_reply = Some(self.last_reply.load(Relaxed)).filter(|&bits| bits != 0);
        Numbering {
            next_sequence,
            sender_sequence: self.sender_sequence.load(Relaxed),
            overflows: self.overflows.load(Relaxed),
            last_reply: last_reply.map(|bits| unpacked(bits, next_sequence)),
        }
    }

    /// Records a reply from user space, unless the program has replied since.
    pub(super) fn replied(&self, reply: (u32, WallTime)) {
        if (self.ticket.load(Acquire) >> 32) as u32 == reply.0.wrapping_add(1) {
            self.last_reply.store(packed(reply), Relaxed);
        }
    }

    pub(super) fn take_activity(&self) -> Option<Activity> {
        let answered = self.answered.swap(0, Relaxed);
        (answered > 0).then(|| Activity {
            answered,
            last_seen: Monotonic::from_nanos(self.last_seen.load(Relaxed)),
        })
    }
}

fn packed((sequence, left): (u32, WallTime)) -> u64 {
    u64::from(sequence) << TIME_BITS | left.as_unix_nanos() as u64 & TIME_MASK
}

/// Restores the full values from their low bits: the number just before `next`, and the time
/// nearest to now.
fn unpacked(bits: u64, next: u32) -> (u32, WallTime) {
    let behind = (next as u16).wrapping_sub((bits >> TIME_BITS) as u16);
    let (now, unused) = (clock::wall().as_unix_nanos(), u64::BITS - TIME_BITS);
    let ago = now.wrapping_sub(bits as i64) << unused >> unused;
    (
        next.wrapping_sub(behind.into()),
        WallTime::from_unix_nanos(now - ago),
    )
}
