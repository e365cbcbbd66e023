//! Whether a responder has been running all along. One that restarts counts data from zero again,
//! and the data that it missed would pass for loss.

use srpm_config::Protocol;
use srpm_protocol::measure::Answer;
use srpm_protocol::time::Monotonic;

/// What the replies to one flow have shown.
#[derive(Default)]
pub(super) struct Continuity {
    since: Option<Monotonic>,
    /// Our number and the reflector's, in the newest STAMP reply.
    numbers: Option<(u32, u32)>,
}

impl Continuity {
    /// A restart after this time would have shown. An RFC 6374 responder reports one with a code.
    pub(super) fn since(&self) -> Option<Monotonic> {
        self.since
    }

    /// True if a STAMP reflector has started its numbers again.
    pub(super) fn answered(&mut self, answer: &Answer, protocol: Protocol, now: Monotonic) -> bool {
        self.since.get_or_insert(now);
        let Some(theirs) = (answer.responder_sequence).filter(|_| protocol == Protocol::Stamp)
        else {
            return false;
        };
        let (our_gain, their_gain) = self.numbers.map_or((1, 1), |(our_last, their_last)| {
            let ours = answer.sequence.wrapping_sub(our_last);
            (ours as i32, theirs.wrapping_sub(their_last) as i32)
        });
        if our_gain <= 0 {
            return false;
        }
        self.numbers = Some((answer.sequence, theirs));
        // A stateless reflector copies our number, whatever became of it during a silence.
        if their_gain <= 0 || (our_gain > 1 && !answer.stateful) {
            self.since = Some(now);
        }
        their_gain <= 0
    }
}
