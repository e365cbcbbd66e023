//! The minimum delay in force. Jitter and short queues only add to a delay, so they leave it alone.

use std::collections::VecDeque;
use std::time::Duration;

use srpm_protocol::time::Monotonic;

use super::{CostFormula, Damping};

/// A verdict rests on this many samples, which the extra probes give in a second.
const SAMPLES: usize = 20;
/// Samples closer than this count as one, so that quick probes cannot pass a short queue for a rise.
const SLOT: Duration = Duration::from_millis(40);
/// A smaller change is left to refinement.
const MIN_CHANGE: f64 = 0.1;
const MIN_STEPS: u32 = 2;
const SMOOTHING: u32 = 16;
/// A fall is off once so many samples in a row, over at least [`MAX_LAPSE`], were not lower.
const MAX_MISSES: u32 = 3;
const MAX_LAPSE: Duration = Duration::from_millis(900);
const FIRST_REFINEMENT: Duration = Duration::from_secs(30);
const REFINE_EVERY: Duration = Duration::from_secs(3600);
/// A later refinement takes the minimum of this last part of its time.
const REFINEMENT_SPAN: Duration = Duration::from_secs(300);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    First,
    Rose,
    Fell,
    Refined,
}

#[derive(Debug, Default)]
pub(super) struct Delay {
    in_force: Option<Duration>,
    recent: VecDeque<(Monotonic, Duration)>,
    /// Smoothed, and from before the present run of high samples.
    jitter: Duration,
    /// How many of the latest samples are higher than jitter explains.
    high_run: usize,
    fall: Option<Fall>,
    refinement: Refinement,
}

#[derive(Clone, Copy, Debug)]
struct Fall {
    since: Monotonic,
    last_seen: Monotonic,
    misses: u32,
}

#[derive(Clone, Copy, Debug, Default)]
struct Refinement {
    due: Monotonic,
    minimum: Option<Duration>,
    is_first: bool,
}

impl Delay {
    pub(super) fn in_force(&self) -> Option<Duration> {
        self.in_force
    }

    pub(super) fn falling_since(&self) -> Option<Monotonic> {
        self.fall.map(|it| it.since)
    }

    /// With so much jitter that no run of high samples is a rise, more probes would not help.
    pub(super) fn is_in_doubt(&self) -> bool {
        self.in_force.is_none() || (1..2 * SAMPLES).contains(&self.high_run)
    }

    pub(super) fn forget_samples(&mut self) {
        self.recent.clear();
        (self.high_run, self.fall) = (0, None);
    }

    pub(super) fn add(&mut self, sample: Duration, formula: &CostFormula, now: Monotonic) {
        let is_new_slot = match self.recent.back_mut() {
            Some((at, least)) if now.since(*at) < SLOT => {
                *least = sample.min(*least);
                false
            }
            _ => {
                self.recent
                    .drain(..self.recent.len().saturating_sub(SAMPLES - 1));
                self.recent.push_back((now, sample));
                true
            }
        };
        let Some(in_force) = self.in_force else {
            return;
        };
        let margin = margin(in_force, formula);
        if sample > in_force + margin + self.jitter {
            self.high_run = self.high_run.saturating_add(is_new_slot.into());
        } else {
            self.high_run = 0;
            let jitter = self.minimum_and_jitter().map_or(self.jitter, |it| it.1);
            self.jitter = (self.jitter * (SMOOTHING - 1) + jitter.min(in_force)) / SMOOTHING;
        }
        self.follow_fall(is_fall(in_force, sample, formula), now);
        if now + REFINEMENT_SPAN >= self.refinement.due {
            let least = self.refinement.minimum.unwrap_or(sample);
            self.refinement.minimum = Some(least.min(sample));
        }
    }

    pub(super) fn judge(
        &mut self,
        formula: &CostFormula,
        damping: &Damping,
        now: Monotonic,
    ) -> Option<Verdict> {
        let Some(in_force) = self.in_force else {
            return self.adopt(now).then_some(Verdict::First);
        };
        let margin = margin(in_force, formula);
        if self.high_run >= SAMPLES {
            let (minimum, jitter) = self.minimum_and_jitter()?;
            if minimum > in_force + margin + jitter / 2 {
                return self.adopt(now).then_some(Verdict::Rose);
            }
        }
        match self.fall {
            Some(fall) if damping.hold_ends(fall.since) <= now && fall.misses == 0 => {
                self.adopt(now).then_some(Verdict::Fell)
            }
            None if self.refinement.due <= now => self.refine(in_force, formula, now),
            _ => None,
        }
    }

    /// Puts the minimum of the latest samples in force. False if they are too few.
    pub(super) fn adopt(&mut self, now: Monotonic) -> bool {
        let Some((minimum, jitter)) = self.minimum_and_jitter() else {
            return false;
        };
        self.jitter = jitter.min(minimum);
        (self.in_force, self.high_run, self.fall) = (Some(minimum), 0, None);
        self.refinement = Refinement {
            due: now + FIRST_REFINEMENT,
            minimum: None,
            is_first: true,
        };
        true
    }

    fn follow_fall(&mut self, is_low: bool, now: Monotonic) {
        if is_low {
            self.fall = Some(Fall {
                since: self.falling_since().unwrap_or(now),
                last_seen: now,
                misses: 0,
            });
            return;
        }
        self.fall.take_if(|fall| {
            fall.misses += 1;
            fall.misses >= MAX_MISSES && now.since(fall.last_seen) >= MAX_LAPSE
        });
    }

    /// Equal links thus come to the same cost, whatever each has been through.
    fn refine(
        &mut self,
        in_force: Duration,
        formula: &CostFormula,
        now: Monotonic,
    ) -> Option<Verdict> {
        let next = Refinement {
            due: now + REFINE_EVERY,
            ..Refinement::default()
        };
        let Refinement {
            minimum, is_first, ..
        } = std::mem::replace(&mut self.refinement, next);
        // A fall that did not outlast the hold must not come in by this way.
        let minimum = minimum.filter(|&it| !is_fall(in_force, it, formula))?;
        // Else a delay on the edge between two costs would change sides every hour.
        let least_change = match is_first {
            true => Duration::ZERO,
            false => (formula.step / 4).max(in_force / 100).max(self.jitter / 2),
        };
        let is_change = minimum.abs_diff(in_force) > least_change;
        self.in_force = Some(if is_change { minimum } else { in_force });
        let is_new_cost = formula.of(minimum, 0.0) != formula.of(in_force, 0.0);
        (is_change && is_new_cost).then_some(Verdict::Refined)
    }

    /// The jitter is the median less the minimum.
    fn minimum_and_jitter(&self) -> Option<(Duration, Duration)> {
        (self.recent.len() == SAMPLES).then_some(())?;
        let mut delays: [_; SAMPLES] = std::array::from_fn(|nth| self.recent[nth].1);
        delays.sort_unstable();
        Some((delays[0], delays[SAMPLES / 2] - delays[0]))
    }
}

/// Whether the way back would be a rise.
fn is_fall(from: Duration, to: Duration, formula: &CostFormula) -> bool {
    to + margin(to, formula) < from
}

fn margin(in_force: Duration, formula: &CostFormula) -> Duration {
    in_force.mul_f64(MIN_CHANGE).max(formula.step * MIN_STEPS)
}
