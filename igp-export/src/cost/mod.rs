//! From a link's probes to its cost in the IGP: quick to leave a link, and slow to move for nothing.
//!
//! A [`CostTracker`] holds one delay and one loss in force, and changes them only on evidence. While
//! it has a suspicion it asks for extra probes, so the evidence comes within a second or two. A rise
//! counts at once. A fall must last, and the more often the link has changed, the longer
//! (RFC 9616 §4 gives the reasons for such stillness).

mod damping;
mod delay;
mod formula;
mod loss;
#[cfg(test)]
mod tests;

use std::fmt;
use std::time::Duration;

use srpm_protocol::time::Monotonic;

use damping::Damping;
use delay::{Delay, Verdict};
pub use formula::{CostFormula, MAX_COST};
use loss::Loss;

/// The time between extra probes.
pub const QUICK_INTERVAL: Duration = Duration::from_millis(50);
/// Probes a second apart can miss 15 % loss for half a minute, so a steady link is looked at closely
/// this often, for as long as [`LOOK`].
const LOOK_EVERY: Duration = Duration::from_secs(12);
const LOOK: Duration = Duration::from_secs(1);

/// What a link's cost rests on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Condition {
    Measured {
        delay: Duration,
        loss_percent: f64,
    },
    /// It was measured, and has stopped answering.
    Silent,
}

/// Why the condition last changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CostCause {
    FirstResult,
    DelayRose,
    DelayFell,
    /// Minutes of probes have corrected what the first few gave.
    DelayRefined,
    LossRose,
    LossFell,
    Silence,
    Recovery,
}

impl fmt::Display for CostCause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::FirstResult => "first result",
            Self::DelayRose => "delay rose",
            Self::DelayFell => "delay fell",
            Self::DelayRefined => "delay was measured more closely",
            Self::LossRose => "loss rose",
            Self::LossFell => "loss fell",
            Self::Silence => "replies stopped",
            Self::Recovery => "replies came back",
        })
    }
}

/// An improvement that is waiting out the hold time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hold {
    pub until: Monotonic,
    /// Earlier changes have made the wait longer than usual.
    pub is_damped: bool,
}

#[derive(Debug, Default)]
pub struct CostTracker {
    delay: Delay,
    loss: Loss,
    damping: Damping,
    silence: Option<Silence>,
    cause: Option<CostCause>,
    last_look: Monotonic,
}

#[derive(Clone, Copy, Debug)]
struct Silence {
    answered_since: Option<Monotonic>,
}

impl CostTracker {
    /// `None` before the first result.
    pub fn condition(&self) -> Option<(Condition, CostCause)> {
        let measured = Condition::Measured {
            delay: self.delay.in_force()?,
            loss_percent: self.loss.in_force(),
        };
        Some((
            self.silence.map_or(measured, |_| Condition::Silent),
            self.cause?,
        ))
    }

    pub fn hold(&self) -> Option<Hold> {
        let since = match self.silence {
            Some(silence) => silence.answered_since,
            None => self.delay.falling_since().or(self.loss.falling_since()),
        };
        Some(Hold {
            until: self.damping.hold_ends(since?),
            is_damped: self.damping.is_damped(since?),
        })
    }

    pub fn forget_damping(&mut self) {
        self.damping = Damping::default();
    }

    /// Whether probes should now go out every [`QUICK_INTERVAL`].
    pub fn wants_probes(&mut self, now: Monotonic) -> bool {
        if self.silence.is_some_and(|it| it.answered_since.is_none()) {
            return false;
        }
        if now.since(self.last_look) >= LOOK_EVERY {
            self.last_look = now;
        }
        // The value that ends a hold must come from the moment at which it ends.
        let delay_hold = match self.silence {
            Some(silence) => silence.answered_since,
            None => self.delay.falling_since(),
        };
        now.since(self.last_look) < LOOK
            || delay_hold.is_some_and(|since| now + LOOK >= self.damping.hold_ends(since))
            || self.delay.is_in_doubt()
            || self.loss.is_in_doubt(now)
    }

    /// A reply has just come, and gives this one-way delay.
    pub fn answered(&mut self, delay: Duration, formula: &CostFormula, now: Monotonic) {
        self.delay.add(delay, formula, now);
        if let Some(silence) = &mut self.silence {
            let since = *silence.answered_since.get_or_insert(now);
            if self.damping.hold_ends(since) <= now && self.delay.adopt(now) {
                self.silence = None;
                self.loss.ignore_probes_before(now);
                self.fell(CostCause::Recovery, now);
            }
            return;
        }
        match self.delay.judge(formula, &self.damping, now) {
            Some(Verdict::First) => {
                self.cause = Some(CostCause::FirstResult);
                self.loss.ignore_probes_before(now);
            }
            Some(Verdict::Refined) => self.cause = Some(CostCause::DelayRefined),
            Some(Verdict::Rose) => self.rose(CostCause::DelayRose, now),
            Some(Verdict::Fell) => self.fell(CostCause::DelayFell, now),
            None => {}
        }
    }

    /// A probe's fate is known. `is_extra` says that it was one of those asked for.
    pub fn settled(&mut self, sent_at: Monotonic, is_lost: bool, is_extra: bool, now: Monotonic) {
        // Before the first result, the far end may not have been listening.
        if self.silence.is_some() || self.cause.is_none() {
            return;
        }
        self.loss.add(sent_at, is_lost, is_extra, now);
        match self.loss.judge(&self.damping, now) {
            Some(Verdict::Rose) => self.rose(CostCause::LossRose, now),
            Some(_) => self.fell(CostCause::LossFell, now),
            None => {}
        }
    }

    /// Call it for as long as no probe is answered and the session is failed.
    pub fn silent(&mut self, now: Monotonic) {
        self.delay.forget_samples();
        if self.delay.in_force().is_none() {
            return;
        }
        let silence = Silence {
            answered_since: None,
        };
        if self.silence.replace(silence).is_none() {
            self.rose(CostCause::Silence, now);
        }
    }

    fn rose(&mut self, cause: CostCause, now: Monotonic) {
        self.cause = Some(cause);
        self.damping.rose(now);
    }

    fn fell(&mut self, cause: CostCause, now: Monotonic) {
        self.cause = Some(cause);
        self.damping.fell(now);
    }
}
