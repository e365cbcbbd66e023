//! What an answer to a probe contains, and the delays that follow from it.

use super::passage::Passage;
use crate::time::{Nanos, Timestamp, WallTime, WireTime};

/// A one-way delay beyond this, either way, shows a wrong clock or timescale and not the path. It
/// is below the 18 s and 37 s by which GPS time and TAI are ahead of UTC.
pub const MAX_CLOCK_OFFSET: Nanos = Nanos::from_seconds(10);

/// A reply, in a form that is the same for every protocol.
#[derive(Clone, Copy, Debug)]
pub struct Answer {
    /// The sequence number of the probe that it answers.
    pub sequence: u32,
    /// The timestamp field of that probe, as echoed.
    pub echo: WireTime,
    /// T4.
    pub arrived: Timestamp,
    pub far_end: FarEnd,
    /// How many of our probes the responder had seen before this one.
    pub responder_sequence: Option<u32>,
    /// This answer shows that `responder_sequence` is a count, not a copy of `sequence`.
    pub stateful: bool,
    /// The responder says that its clock is synchronised.
    pub synchronised: bool,
    pub follow_up: FollowUp,
}

impl Answer {
    /// The round trip of a probe that was sent at `left`, less its time at the far end.
    pub fn two_way(&self, left: WallTime) -> Result<Option<Nanos>, Discard> {
        Ok(Delays::of(left, self.far_end, self.arrived.time)?.two_way)
    }
}

/// The timestamps that the far end wrote, by its own clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FarEnd {
    /// T2 and T3.
    Reflected { received: WallTime, sent: WallTime },
    /// T2 alone, from an answer that came back by another way.
    Received(WallTime),
    /// The probe itself came back, untouched.
    Looped,
    /// The probe itself came back, with the T2 that the far end wrote in passing.
    LoopedVia(WallTime),
    /// A message that measures only loss.
    Absent,
    /// Timestamps that are zero, or impossible in their format.
    Unreadable,
}

/// A better T3 for an earlier answer (RFC 8972 §4.7).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FollowUp {
    /// This responder sends no follow-ups, so no sample waits for one.
    Never,
    NotYet,
    Departure {
        responder_sequence: u32,
        sent: WallTime,
    },
}

/// Why a reply gave no delay sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Discard {
    /// It answers nothing that we sent.
    Unmatched,
    /// It came after its probe's timeout.
    Late,
    Duplicate,
    UnreadableTimestamps,
    /// T3 before T2, longer in the responder than the whole round trip, or a one-way delay beyond
    /// [`MAX_CLOCK_OFFSET`].
    ImpossibleTimestamps,
    /// Our own clock was set while the probe was out.
    ClockStep,
}

/// The delays of one probe. One-way delays include the offset between the two clocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Delays {
    pub two_way: Option<Nanos>,
    pub forward: Option<Nanos>,
    pub backward: Option<Nanos>,
}

impl Delays {
    /// Takes the round trip from the NIC's clock, if one NIC has stamped both the probe and its
    /// answer. One-way delays stay with the host's clock, since only that can be compared with the
    /// far end's.
    pub(super) fn by_nic(self, left: Passage, arrived: Passage) -> Option<Self> {
        let in_this_host = (arrived.time - left.time) - arrived.nic()?.since(left.nic()?)?;
        let two_way = self.two_way? - in_this_host;
        // A negative time means that the NIC's clock was set meanwhile.
        (in_this_host >= Nanos::ZERO && two_way >= Nanos::ZERO).then_some(Self {
            two_way: Some(two_way),
            ..self
        })
    }

    pub(super) fn of(left: WallTime, far_end: FarEnd, arrived: WallTime) -> Result<Self, Discard> {
        match far_end {
            FarEnd::Unreadable => Err(Discard::UnreadableTimestamps),
            FarEnd::Absent => Ok(Self::default()),
            FarEnd::Received(received) => {
                // An answer that took still longer to come back shows that the path is that slow.
                let is_within_round_trip = left <= received && received < arrived;
                if (received - left).abs() > MAX_CLOCK_OFFSET && !is_within_round_trip {
                    return Err(Discard::ImpossibleTimestamps);
                }
                Ok(Self {
                    forward: Some(received - left),
                    ..Self::default()
                })
            }
            FarEnd::Looped | FarEnd::LoopedVia(_) if arrived < left => {
                Err(Discard::ImpossibleTimestamps)
            }
            FarEnd::Looped => Ok(Self {
                two_way: Some(arrived - left),
                ..Self::default()
            }),
            FarEnd::LoopedVia(passed) => Ok(Self {
                two_way: Some(arrived - left),
                forward: Some(passed - left),
                backward: None,
            }),
            FarEnd::Reflected { received, sent } => {
                let two_way = (arrived - left) - (sent - received);
                if sent < received || two_way < Nanos::ZERO {
                    return Err(Discard::ImpossibleTimestamps);
                }
                Ok(Self {
                    two_way: Some(two_way),
                    forward: Some(received - left),
                    backward: Some(arrived - sent),
                })
            }
        }
    }
}
