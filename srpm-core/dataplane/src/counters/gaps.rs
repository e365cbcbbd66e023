//! The times in which a program may have missed packets.

use super::TrafficDirection;
use crate::IfIndex;
use crate::ebpf::GapCause;

/// It has begun by the time that it is reported. It ends when [`crate::Counters::attachment`] is
/// `Ok` again, which may already be so.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gap {
    pub interface: IfIndex,
    pub direction: TrafficDirection,
    pub cause: GapCause,
}
