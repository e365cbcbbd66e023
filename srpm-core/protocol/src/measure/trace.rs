//! Single probes as they are answered or lost, for a caller that cannot wait for a window.

use super::in_flight::{Direction, Fate, Outcome};
use crate::time::{Monotonic, Nanos};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Traced {
    /// An answer has just come. Its delays lack any correction that a later answer brings.
    Answered {
        two_way: Option<Nanos>,
        forward: Option<Nanos>,
    },
    /// In the order of sending. A probe whose answer is known to have been lost on the way back is
    /// not lost.
    Settled { sent_at: Monotonic, is_lost: bool },
}

impl Traced {
    pub(super) fn answered(fate: Fate) -> Option<Self> {
        let Fate::Answered {
            delays: Ok(delays), ..
        } = fate
        else {
            return None;
        };
        Some(Self::Answered {
            two_way: delays.two_way,
            forward: delays.forward,
        })
    }

    pub(super) fn settled(&Outcome { sent_at, fate, .. }: &Outcome) -> Option<Self> {
        let is_lost = match fate {
            Fate::Answered { .. } => false,
            Fate::Lost(direction) => direction != Direction::Backward,
            Fate::Excused | Fate::Declined => return None,
        };
        Some(Self::Settled { sent_at, is_lost })
    }
}
