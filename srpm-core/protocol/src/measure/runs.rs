//! Lost probes in whole runs, for estimating a link's loss. A run is counted when the answer after
//! it comes, since only that shows how long it was, and in which direction.

use std::mem;
use std::time::Duration;

use super::estimator::LossSample;
use super::in_flight::{Direction, Fate, Outcome};
use super::liveness::OUTAGE;
use crate::time::Monotonic;

/// Both samples are of the same probes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ProbeLoss {
    pub forward: LossSample,
    /// The probes that were lost one way or the other.
    pub undirected: LossSample,
    /// The session failed and recovered.
    pub has_failure: bool,
}

/// An outage that has ended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outage {
    /// How long the session was failed. `None` if nothing had been answered on this path before.
    pub length: Option<Duration>,
    /// Its probes, and any before it that had not been taken.
    pub loss: ProbeLoss,
}

#[derive(Clone, Copy, Debug, Default)]
struct Run {
    probes: u64,
    forward: u64,
    undirected: u64,
    /// It was long enough to fail the session.
    is_failure: bool,
}

#[derive(Debug)]
pub struct LossRuns {
    /// A failure that lasts this long is an outage, and a shorter one is a burst of loss.
    pub outage_after: Duration,
    run: Run,
    /// Since the last window closed.
    counted: ProbeLoss,
    /// Of the windows that have closed and not been taken.
    closed: ProbeLoss,
    /// This host may have dropped an answer, so the other probes alone would understate the loss.
    has_excused: bool,
    /// When the first answered probe after an outage was sent, and the outage's length.
    resumed: Option<(Monotonic, Option<Duration>)>,
    outage: Option<Outage>,
}

impl Default for LossRuns {
    fn default() -> Self {
        Self {
            outage_after: OUTAGE,
            run: Run::default(),
            counted: ProbeLoss::default(),
            closed: ProbeLoss::default(),
            has_excused: false,
            resumed: None,
            outage: None,
        }
    }
}

impl LossRuns {
    /// The windows that have closed since the last call, or since the last outage.
    pub fn take(&mut self) -> ProbeLoss {
        mem::take(&mut self.closed)
    }

    pub fn take_outage(&mut self) -> Option<Outage> {
        self.outage.take()
    }

    pub(super) fn resumed(&mut self, sent_at: Monotonic, length: Option<Duration>) {
        self.resumed = Some((sent_at, length));
    }

    /// For a window that closes with no probe after it settled.
    pub(super) fn window_closed(&mut self) {
        // Only the answer after a run gives it a direction, so such a run is complete.
        if self.run.undirected == 0 {
            self.end_run(None);
        }
        self.close();
    }

    pub(super) fn add(&mut self, outcome: &Outcome, starts_window: bool, multiplier: u32) {
        if let Fate::Answered { .. } = outcome.fate {
            self.end_run(outcome.forward_of_abandoned);
        }
        if starts_window {
            self.close();
        }
        match outcome.fate {
            Fate::Declined => {}
            Fate::Excused => self.has_excused = true,
            Fate::Lost(direction) => {
                self.run.probes += 1;
                self.run.is_failure = self.run.probes >= multiplier.into();
                self.run.forward += u64::from(direction == Direction::Forward);
                self.run.undirected += u64::from(direction == Direction::Unknown);
            }
            Fate::Answered { .. } => {
                if let Some((_, length)) = self.resumed.take_if(|it| it.0 <= outcome.sent_at) {
                    self.close();
                    let loss = self.take();
                    self.outage = Some(Outage { length, loss });
                }
                self.count(Run {
                    probes: 1,
                    ..Run::default()
                });
            }
        }
    }

    fn close(&mut self) {
        let counted = mem::take(&mut self.counted);
        if !mem::take(&mut self.has_excused) {
            self.closed.forward = self.closed.forward + counted.forward;
            self.closed.undirected = self.closed.undirected + counted.undirected;
            self.closed.has_failure |= counted.has_failure;
        }
    }

    fn end_run(&mut self, forward_of_abandoned: Option<u64>) {
        let mut run = mem::take(&mut self.run);
        if let Some(forward) = forward_of_abandoned {
            run.forward += forward.min(mem::take(&mut run.undirected));
        }
        self.count(run);
    }

    fn count(&mut self, run: Run) {
        self.counted.has_failure |= run.is_failure;
        let ProbeLoss {
            forward,
            undirected,
            ..
        } = &mut self.counted;
        *forward = *forward + LossSample::burst(run.probes, run.forward);
        *undirected = *undirected + LossSample::burst(run.probes, run.undirected);
    }
}
