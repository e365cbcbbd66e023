//! Which way a probe was lost. A stateful responder numbers its answers (RFC 8762 §4), so a
//! number that never arrives is an answer lost on the way back.

use std::collections::VecDeque;

/// Bounds memory on a link that loses most answers.
const MAX_GAPS: usize = 4096;
/// How many later answers may overtake an answer, with its gap still explaining a loss.
const REORDERING_HORIZON: u64 = 128;

/// Numbers from `first` up to, but not including, `end`.
#[derive(Clone, Copy, Debug)]
struct Gap {
    first: u64,
    end: u64,
}

/// The responder's numbers that have not arrived. They are widened to 64 bits, so wrapping
/// is dealt with once.
#[derive(Debug, Default)]
pub(super) struct ResponderNumbers {
    highest: Option<u64>,
    gaps: VecDeque<Gap>,
}

/// Where an answer stands in the responder's numbering.
#[derive(Clone, Copy, Debug)]
pub(super) struct Position {
    number: u64,
    /// The numbering runs unbroken from the answer before to this one.
    continues: bool,
}

impl Position {
    /// The number as the responder wrote it.
    pub(super) fn responder_sequence(self) -> u32 {
        self.number as u32
    }
}

impl ResponderNumbers {
    /// Records an answer. `unanswered` is how many earlier probes could explain a jump in the
    /// numbers.
    pub(super) fn saw(&mut self, number: u32, unanswered: u64) -> Position {
        let Some(highest) = self.highest else {
            return self.restart(number);
        };
        let ahead = i64::from(number.wrapping_sub(highest as u32) as i32);
        let wide = highest.wrapping_add_signed(ahead);
        let continues = if ahead > 0 {
            self.advance(highest, wide, unanswered)
        } else {
            self.fill(wide)
        };
        if continues {
            Position {
                number: wide,
                continues,
            }
        } else {
            self.restart(number)
        }
    }

    /// Records a second answer to one probe. It has a number of its own if the probe was duplicated
    /// on the way out.
    pub(super) fn saw_duplicate(&mut self, number: u32) {
        let Some(highest) = self.highest else { return };
        let ahead = i64::from(number.wrapping_sub(highest as u32) as i32);
        let wide = highest.wrapping_add_signed(ahead);
        if ahead > 0 {
            self.advance(highest, wide, REORDERING_HORIZON);
        } else {
            self.fill(wide);
        }
    }

    /// Of `lost` probes just before the answer at `next`, how many reached the responder.
    pub(super) fn take_backward_losses(&mut self, next: Position, lost: u64) -> Option<u64> {
        if !next.continues {
            return None;
        }
        let mut backward = 0;
        while let Some(gap) = self.gaps.front_mut() {
            if gap.first >= next.number || backward == lost {
                break;
            }
            let taken = (gap.end.min(next.number) - gap.first).min(lost - backward);
            backward += taken;
            gap.first += taken;
            if gap.first == gap.end {
                self.gaps.pop_front();
            }
        }
        Some(backward)
    }

    /// Drops the gaps before `settled` that have explained no loss.
    pub(super) fn forget_before(&mut self, settled: Position) {
        let too_old = |gap: &Gap| gap.end + REORDERING_HORIZON < settled.number;
        while self.gaps.front().is_some_and(too_old) {
            self.gaps.pop_front();
        }
    }

    fn advance(&mut self, highest: u64, number: u64, unanswered: u64) -> bool {
        let skipped = number - highest - 1;
        if skipped > unanswered || self.gaps.len() >= MAX_GAPS {
            return false;
        }
        if skipped > 0 {
            self.gaps.push_back(Gap {
                first: highest + 1,
                end: number,
            });
        }
        self.highest = Some(number);
        true
    }

    fn fill(&mut self, number: u64) -> bool {
        let holds = |gap: &Gap| (gap.first..gap.end).contains(&number);
        let Some(index) = self.gaps.iter().rposition(holds) else {
            return false;
        };
        let Gap { first, end } = self.gaps[index];
        self.gaps.remove(index);
        for (first, end) in [(number + 1, end), (first, number)] {
            if first < end {
                self.gaps.insert(index, Gap { first, end });
            }
        }
        true
    }

    /// Starts a numbering far above the old one. The old gaps stay, for the losses before it.
    fn restart(&mut self, number: u32) -> Position {
        let epoch = self.highest.map_or(1, |highest| (highest >> 32) + 2);
        let number = epoch << 32 | u64::from(number);
        self.highest = Some(number);
        Position {
            number,
            continues: false,
        }
    }
}
