//! The counters at the two ends of a path, and what two readings of them show.

/// A counter that seems to have wrapped has in fact restarted if its gain exceeds twice the other
/// end's by this much.
const WRAP_TOLERANCE: u64 = 1 << 20;

/// Where a counter wraps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Width {
    Bits32,
    #[default]
    Bits64,
}

impl Width {
    pub(crate) const fn truncate(self, counter: u64) -> u64 {
        match self {
            Self::Bits32 => counter as u32 as u64,
            Self::Bits64 => counter,
        }
    }
}

/// The counters at both ends as one probe passed them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reading {
    pub sent: u64,
    pub received: u64,
    pub width: Width,
    /// The counters are those of this block's colour, which is not being sent.
    pub block: Option<u8>,
}

/// One counter, at two readings.
#[derive(Clone, Copy)]
struct Step {
    from: u64,
    to: u64,
    /// `None` if the counter went backwards.
    gain: Option<u64>,
}

impl Step {
    fn new(from: u64, to: u64, width: Width) -> Self {
        let gain = width.truncate(to.wrapping_sub(from));
        Self {
            from: width.truncate(from),
            to: width.truncate(to),
            gain: (gain <= width.truncate(u64::MAX) / 2).then_some(gain),
        }
    }

    /// Whether it lags the other end, and all that it holds may have come since the first reading.
    fn may_be_restart(self, other: Self) -> bool {
        let traffic = other.gain.unwrap_or(0);
        self.to <= traffic && self.gain.is_none_or(|gain| gain < traffic)
    }

    /// Whether it started again from zero, judged by the step at the other end.
    fn is_restart(self, other: Self) -> bool {
        let traffic = other.gain.unwrap_or(0);
        match self.gain {
            _ if self.to >= self.from => false,
            Some(gain) => gain > traffic.saturating_mul(2).saturating_add(WRAP_TOLERANCE),
            // Probes that swap places on the way set a counter back too, but only a little.
            None => self.to <= traffic || self.to < self.from / 2,
        }
    }
}

/// Whether a counter has started again since a reading, as far as the caller can tell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Restart {
    #[default]
    Unsuspected,
    Possible,
    Certain,
}

/// What lies between two readings.
pub(super) enum Interval {
    Counted {
        sent: u64,
        received: u64,
    },
    /// A counter has started again. So much was sent meanwhile, if that is known.
    Gap {
        sent: u64,
    },
    /// The second reading was overtaken by the first.
    Reversed,
}

impl Interval {
    pub(super) fn between(first: Reading, second: Reading, restart: Restart) -> Self {
        let width = first.width.min(second.width);
        let sent = Step::new(first.sent, second.sent, width);
        let received = Step::new(first.received, second.received, width);
        let has_restarted = |own: Step, other| {
            own.is_restart(other) || (restart == Restart::Possible && own.may_be_restart(other))
        };
        match sent.gain.zip(received.gain) {
            _ if has_restarted(sent, received) => Self::Gap { sent: 0 },
            _ if has_restarted(received, sent) || restart == Restart::Certain => Self::Gap {
                sent: sent.gain.unwrap_or(0),
            },
            Some((sent, received)) => Self::Counted { sent, received },
            None => Self::Reversed,
        }
    }
}
