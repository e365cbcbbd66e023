//! Estimates a rate of loss from as many packets as that rate calls for, and follows it when it
//! changes.
//!
//! One window of 30 probes can only say 0 % or 3.3 % of a link that loses 0.1 %. So the estimate
//! pools every sample since the rate last changed, until it is precise enough.

mod sample;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::time::Duration;

use crate::time::Monotonic;
pub use sample::LossSample;

const MAX_AGE: Duration = Duration::from_secs(8 * 3600);
/// With this many independent losses the standard error is 2.5 % of the rate.
const ENOUGH_LOSSES: f64 = 1600.0;
/// The contrast between two spans that counts as a change. Many pairs are tried in each window, so
/// it is nearly four standard errors.
const CHANGE: f64 = 15.0;
/// Past this, what came before the change is forgotten. Below it, later samples may yet show that
/// it was chance.
const CERTAIN_CHANGE: f64 = 2.0 * CHANGE;
/// The evidence that replaces the value in force: three standard errors.
const CONTRADICTION: f64 = 9.0;
/// Loss has ended once this many losses in a row were due and did not come.
const MISSED_LOSSES: f64 = 8.0;
/// Beyond this many blocks of one size, the oldest two become one.
const BLOCKS_OF_A_SIZE: usize = 4;

#[derive(Clone, Copy, Debug)]
struct Block {
    sample: LossSample,
    end: Monotonic,
    /// It holds two to the power of this many samples.
    size: u8,
}

#[derive(Debug, Default)]
pub struct LossEstimator {
    /// Oldest first. Older blocks are larger, so hours of samples take a few dozen.
    blocks: VecDeque<Block>,
    /// The samples since the rate last changed.
    current: LossSample,
    /// It follows `current` in steps, so that chance does not move it.
    estimate: LossSample,
    sent_since_estimate: u64,
    /// In the samples after the last one with a loss.
    sent_since_loss: u64,
}

impl LossEstimator {
    /// The packets that the value in force rests on. `None` before the first.
    pub fn estimate(&self) -> Option<LossSample> {
        (self.estimate.sent > 0).then_some(self.estimate)
    }

    /// The samples since the rate last changed. Unlike the estimate, this follows every one.
    pub fn since_change(&self) -> LossSample {
        self.current
    }

    /// See [`LossSample::burst_length`]. It follows every sample.
    pub fn burst_length(&self) -> f64 {
        self.current.burst_length()
    }

    pub fn add(&mut self, sample: LossSample, now: Monotonic) {
        self.add_refreshing(sample, now, 1.0);
    }

    /// For a sample in which an outage has ended. The span since an earlier one is a whole number
    /// of cycles, so this is a good moment for a new value.
    pub fn add_with_outage(&mut self, sample: LossSample, now: Monotonic) {
        self.add_refreshing(sample, now, 0.4);
    }

    /// The value is renewed at the latest when `growth` times its packets have been sent since.
    fn add_refreshing(&mut self, sample: LossSample, now: Monotonic, growth: f64) {
        if sample.sent == 0 {
            return;
        }
        let expired = self.blocks.partition_point(|it| it.end + MAX_AGE < now);
        self.blocks.drain(..expired);
        self.keep(sample, now);
        self.sent_since_estimate = self.sent_since_estimate.saturating_add(sample.sent);
        self.sent_since_loss = match sample.lost {
            0 => self.sent_since_loss.saturating_add(sample.sent),
            _ => 0,
        };
        let first = self.first_since_change();
        self.current = self.sum_from(first);
        let has_ended = self.forget_ended_loss();

        // One lost packet alone is no rate.
        let current = match self.current.lost {
            1 => LossSample::scattered(self.current.sent, 0),
            _ => self.current,
        };
        let is_old = self.sent_since_estimate as f64 >= growth * self.estimate.sent as f64
            && current.sent >= self.estimate.sent / 2;
        // After a fall in traffic, there may never be as many packets again.
        let has_expired = expired > 0 && current.sent < self.estimate.sent / 2;
        if has_ended
            || is_old
            || has_expired
            || current.evidence_against(self.estimate) > CONTRADICTION
        {
            (self.estimate, self.sent_since_estimate) = (current, 0);
        }
    }

    fn keep(&mut self, sample: LossSample, now: Monotonic) {
        let blocks = &mut self.blocks;
        blocks.push_back(Block {
            sample,
            end: now,
            size: 0,
        });
        for size in 0.. {
            let first = blocks.partition_point(|it| it.size > size);
            if blocks.partition_point(|it| it.size >= size) - first <= BLOCKS_OF_A_SIZE {
                break;
            }
            let earlier = blocks[first].sample;
            blocks.remove(first);
            blocks[first].sample = earlier + blocks[first].sample;
            blocks[first].size += 1;
        }
    }

    /// Looks further and further back, until the samples hold a change or are enough.
    fn first_since_change(&mut self) -> usize {
        let count = self.blocks.len();
        // Entry n is the sum of the blocks from n on.
        let mut tails = vec![LossSample::default(); count + 1];
        for first in (0..count).rev() {
            tails[first] = self.blocks[first].sample + tails[first + 1];
            let (mut before, mut best) = (LossSample::default(), (0.0, first));
            for (split, &after) in tails.iter().enumerate().take(count).skip(first + 1) {
                before = before + self.blocks[split - 1].sample;
                let contrast = before.contrast(after);
                if contrast > best.0 {
                    best = (contrast, split);
                }
            }
            match best {
                (CERTAIN_CHANGE.., split) => {
                    self.blocks.drain(..split);
                    return 0;
                }
                (CHANGE.., split) => return split,
                _ if tails[first].weight() >= ENOUGH_LOSSES => return first,
                _ => {}
            }
        }
        0
    }

    /// A few long bursts never make a strong contrast, and would otherwise fade only as slowly as
    /// clean samples thin them out.
    fn forget_ended_loss(&mut self) -> bool {
        let while_lossy = self.current.sent.saturating_sub(self.sent_since_loss);
        let missed =
            self.current.weight() * self.sent_since_loss as f64 / while_lossy.max(1) as f64;
        let last_lossy = self.blocks.iter().rposition(|it| it.sample.lost > 0);
        let Some(last_lossy) = last_lossy.filter(|_| missed > MISSED_LOSSES) else {
            return false;
        };
        self.blocks.drain(..=last_lossy);
        self.current = self.sum_from(0);
        true
    }

    fn sum_from(&self, first: usize) -> LossSample {
        (self.blocks.range(first..)).fold(LossSample::default(), |sum, it| sum + it.sample)
    }
}
