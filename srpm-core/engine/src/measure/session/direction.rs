//! The loss of data in one direction, from the readings that can be trusted.

use srpm_plan::Counter;
use srpm_protocol::measure::{DataLoss, DirectLoss, LossSample, Reading};

use super::own_queue::OwnQueue;
use super::wrap::WrapCheck;
use crate::host::accounting::Accounting;

#[derive(Default)]
pub(crate) struct Direction {
    pub(super) loss: DirectLoss,
    pub last_window: Option<DataLoss>,
    pub(super) wrap: WrapCheck,
    /// Of the same window.
    pub(super) last_sample: LossSample,
    /// Only the forward direction of a link has one.
    pub(super) queue: Option<Box<OwnQueue>>,
    /// Those of this router's counter, when it was last read.
    pub(super) gaps: u32,
}

impl Direction {
    /// `own_count` gives all 64 bits of the counter at this router's end.
    pub(super) fn add(
        &mut self,
        order: u32,
        reading: Reading,
        own_count: impl FnOnce() -> Option<u64>,
    ) {
        if !self.wrap.admits(&reading, own_count) {
            return self.rebase();
        }
        match self.queue.as_mut().filter(|it| it.is_known) {
            Some(queue) => queue.add(order, reading),
            None => self.loss.add(order, reading),
        }
    }

    pub(super) fn receiver_interrupted(&mut self) {
        let mut loss = std::mem::take(&mut self.loss);
        loss.receiver_interrupted();
        self.rebase();
        self.loss = loss;
    }

    pub(super) fn rebase(&mut self) {
        self.loss.rebase();
        self.queue.iter_mut().for_each(|it| it.rebase());
        self.last_window = None;
    }

    /// Drops the readings that wait for the queue's statistics, since they predate an event.
    pub(super) fn forget_waiting(&mut self) {
        self.queue.iter_mut().for_each(|it| it.drop_waiting());
    }

    /// False, after starting afresh, if the counter has a gap or has had one since the last call.
    pub(super) fn goes_on(&mut self, counter: Counter, accounting: &Accounting) -> bool {
        let gaps = accounting.gaps(counter);
        let is_whole = std::mem::replace(&mut self.gaps, gaps) == gaps
            && accounting.interruption(counter).is_none();
        if !is_whole {
            self.rebase();
        }
        is_whole
    }

    /// The data that this router's own queue has dropped. `None` where that is not told apart.
    pub(crate) fn local_drops(&self) -> Option<u64> {
        (self.queue.as_ref().filter(|it| it.is_known)).map(|it| it.dropped)
    }

    pub(super) fn close_window(&mut self) {
        let (window, sample) = self.loss.take_window_and_sample().unzip();
        (self.last_window, self.last_sample) = (window, sample.unwrap_or_default());
    }

    pub(crate) fn unaccounted(&self) -> u64 {
        self.loss.unaccounted()
    }

    pub(crate) fn totals(&self) -> Option<DataLoss> {
        self.loss.totals()
    }
}
