//! Keeps this router's own egress queue out of a link's loss (RFC 8570 §7).
//!
//! Data is counted before the queue. So what the queue drops never arrives, and what waits there
//! is missing from a probe that overtakes it. Each reading is kept until the queue has been sampled
//! after it. Of the data that is missing, as much as the queue may have dropped or held is left for
//! later readings to judge. Drops are taken off the count of what was sent by the first reading that
//! follows them.

use std::collections::VecDeque;

use srpm_dataplane::{Queue, QueueSample};
use srpm_protocol::measure::{DirectLoss, Reading, Width};

/// A burst can come and go between two samples, so the backlog is the largest of this many.
const BACKLOG_SAMPLES: usize = 8;
const MAX_WAITING: usize = 256;
const MAX_ALLOWANCES: usize = 64;
/// `UDP_MAX_SEGMENTS`. TCP's buffers hold fewer.
const MAX_PACKETS_PER_BUFFER: u64 = 128;
/// A qdisc does not count the octets that it drops, so each packet may have been a jumbo frame.
const MAX_PACKET_OCTETS: u64 = 10_000;

/// The link's own counts, read after the sample was taken.
#[derive(Clone, Copy)]
pub(super) struct Counts {
    /// In the unit and the traffic class of the readings.
    pub sent: u64,
    /// See [`srpm_dataplane::Counters::merged`].
    pub merged: u64,
}

/// As much as the queue may have dropped of the data that was sent up to a count.
struct Allowance {
    amount: u64,
    up_to: u64,
}

struct Waiting {
    order: u32,
    reading: Reading,
    /// The first round of samples that began after it came.
    round: Option<u64>,
}

#[derive(Default)]
pub(crate) struct OwnQueue {
    /// Since the start or the last clearing.
    pub dropped: u64,
    /// False where the queue cannot be read. Its loss is then the link's.
    pub is_known: bool,
    round: u64,
    last_sample: Option<(Queue, Counts)>,
    /// Nothing is known of the drops of the data that was sent before this count.
    known_from: Option<u64>,
    allowances: VecDeque<Allowance>,
    backlogs: VecDeque<u64>,
    waiting: VecDeque<Waiting>,
    last_reading: Option<Reading>,
    /// Missing data that may only have been waiting, or whose drops no reading has passed yet.
    undecided: u64,
    /// What is taken off the count of what was sent, beside that.
    deducted: u64,
}

impl OwnQueue {
    pub(super) fn add(&mut self, order: u32, reading: Reading) {
        // Counters are cumulative, so a later reading makes up for one that is left out.
        if self.waiting.len() < MAX_WAITING {
            self.waiting.push_back(Waiting {
                order,
                reading,
                round: None,
            });
        }
    }

    /// Passes the readings that the sample covers on to `loss`.
    pub(super) fn sampled(
        &mut self,
        sample: Option<(QueueSample, Counts)>,
        octets: bool,
        loss: &mut DirectLoss,
    ) {
        let was_known = std::mem::replace(&mut self.is_known, sample.is_some());
        if was_known != self.is_known {
            self.start_afresh(loss);
        }
        let Some((sample, counts)) = sample else {
            return;
        };
        for waiting in &mut self.waiting {
            waiting.round.get_or_insert(sample.next_round);
        }
        if sample.round == 0 || sample.round == self.round {
            return;
        }
        self.round = sample.round;
        self.follow(sample.queue, counts, octets, loss);
        while let Some(&Waiting {
            order,
            reading,
            round,
        }) = self.waiting.front()
            && round.is_some_and(|it| it <= sample.round)
        {
            self.waiting.pop_front();
            self.known_from = self.known_from.filter(|&it| !has_reached(reading, it));
            if self.known_from.is_none() {
                loss.add(order, self.without_queue(reading));
            }
        }
    }

    /// The next reading is not to be compared with those before it.
    pub(super) fn rebase(&mut self) {
        self.drop_waiting();
        (self.last_reading, self.undecided, self.deducted) = (None, 0, 0);
    }

    pub(super) fn drop_waiting(&mut self) {
        self.waiting.clear();
    }

    fn start_afresh(&mut self, loss: &mut DirectLoss) {
        (self.last_sample, self.known_from) = (None, None);
        self.allowances.clear();
        self.backlogs.clear();
        self.rebase();
        loss.rebase();
    }

    fn follow(&mut self, queue: Queue, counts: Counts, octets: bool, loss: &mut DirectLoss) {
        let goes_on = |(before, _): &(Queue, Counts)| {
            before.handles == queue.handles && queue.drops.wrapping_sub(before.drops) as i32 >= 0
        };
        let (before, counts_before) = self.last_sample.filter(goes_on).unwrap_or_else(|| {
            // A qdisc that is replaced takes its backlog and its count of drops with it.
            self.start_afresh(loss);
            self.known_from = Some(counts.sent);
            (queue, counts)
        });
        self.last_sample = Some((queue, counts));

        let merged = counts.merged.saturating_sub(counts_before.merged);
        let at_most = |buffers: u32| {
            let buffers = u64::from(buffers);
            let packets = buffers + merged.min(buffers * (MAX_PACKETS_PER_BUFFER - 1));
            packets * if octets { MAX_PACKET_OCTETS } else { 1 }
        };
        self.backlogs.truncate(BACKLOG_SAMPLES - 1);
        self.backlogs.push_front(at_most(queue.backlog));
        let mut amount = at_most(queue.drops.wrapping_sub(before.drops));
        if self.allowances.len() == MAX_ALLOWANCES {
            amount = amount.saturating_add(self.allowances.pop_back().map_or(0, |it| it.amount));
        }
        if amount > 0 {
            let up_to = counts.sent;
            self.allowances.push_back(Allowance { amount, up_to });
        }
    }

    fn without_queue(&mut self, reading: Reading) -> Reading {
        if let Some(last) = self.last_reading.replace(reading) {
            let width = last.width.min(reading.width);
            let sent = gain(last.sent, reading.sent, width);
            let received = gain(last.received, reading.received, width);
            // `DirectLoss` judges a counter that steps back.
            if sent >= 0 && received >= 0 {
                self.undecided = self.undecided.saturating_add_signed(sent - received);
            }
        }
        self.deduct_drops(reading);
        self.undecided = self.undecided.min(self.explicable());
        Reading {
            sent: (reading.sent).wrapping_sub(self.deducted.wrapping_add(self.undecided)),
            ..reading
        }
    }

    /// Drops that may have come after the reading must wait. Its missing data may be a backlog,
    /// which would use them up and then arrive after all.
    fn deduct_drops(&mut self, reading: Reading) {
        while let Some(&Allowance { amount, up_to }) = self.allowances.front()
            && has_reached(reading, up_to)
        {
            self.allowances.pop_front();
            // The rest of it was not this link's data, or not as large as it could have been.
            let dropped = self.undecided.min(amount);
            self.undecided -= dropped;
            self.deducted = self.deducted.wrapping_add(dropped);
            self.dropped = self.dropped.saturating_add(dropped);
        }
    }

    /// How much missing data the queue may still account for.
    fn explicable(&self) -> u64 {
        let backlog = self.backlogs.iter().copied().max().unwrap_or(0);
        (self.allowances.iter()).fold(backlog, |sum, it| sum.saturating_add(it.amount))
    }
}

/// Negative if the counter went backwards.
fn gain(from: u64, to: u64, width: Width) -> i64 {
    match width {
        Width::Bits32 => (to.wrapping_sub(from) as i32).into(),
        Width::Bits64 => to.wrapping_sub(from) as i64,
    }
}

fn has_reached(reading: Reading, sent: u64) -> bool {
    gain(sent, reading.sent, reading.width) >= 0
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    const LIMIT: u32 = 70;
    const PROBES_PER_SAMPLE: u32 = 3;
    const PROBES_PER_WINDOW: u32 = 6;

    /// A queue that probes overtake, before a link that loses only what it is told to.
    #[derive(Default)]
    struct Link {
        queue: Queue,
        sent: u64,
        received: u64,
        probes: u32,
        own_queue: OwnQueue,
        loss: DirectLoss,
    }

    impl Link {
        fn with_baseline() -> Self {
            let mut link = Self::default();
            link.idle();
            link
        }

        fn offer(&mut self, packets: u32) {
            let taken = packets.min(LIMIT - self.queue.backlog);
            self.queue.backlog += taken;
            self.queue.drops += packets - taken;
            self.sent += u64::from(packets);
        }

        fn drain(&mut self, packets: u32) {
            let packets = packets.min(self.queue.backlog);
            self.queue.backlog -= packets;
            self.received += u64::from(packets);
        }

        /// Takes a reading, which waits for the next round of samples.
        fn probe(&mut self) {
            self.probes += 1;
            let sample = QueueSample {
                queue: self.queue,
                round: (self.probes / PROBES_PER_SAMPLE).into(),
                next_round: self.probes.div_ceil(PROBES_PER_SAMPLE).into(),
            };
            let (sent, received) = (self.sent, self.received);
            let counts = Counts { sent, merged: 0 };
            (self.own_queue).sampled(Some((sample, counts)), false, &mut self.loss);
            let reading = Reading {
                sent,
                received,
                width: Width::Bits32,
                block: None,
            };
            self.own_queue.add(self.probes, reading);
            if self.probes.is_multiple_of(PROBES_PER_WINDOW) {
                self.loss.take_window();
            }
        }

        fn idle(&mut self) {
            self.drain(LIMIT);
            (0..2 * BACKLOG_SAMPLES as u32 * PROBES_PER_SAMPLE).for_each(|_| self.probe());
        }

        fn congest(&mut self, probes: u32) {
            for _ in 0..probes {
                self.offer(2 * LIMIT);
                self.probe();
                self.drain(10);
            }
        }

        fn lost(&self) -> u64 {
            self.loss.counted().lost
        }
    }

    #[test]
    fn a_full_queue_that_drains_for_a_moment_leaves_no_loss_behind() {
        let mut link = Link::with_baseline();
        link.congest(2 * PROBES_PER_SAMPLE);
        link.drain(5);
        link.probe();
        link.congest(3 * PROBES_PER_WINDOW);
        link.idle();
        assert_eq!(link.lost(), 0);
        assert_eq!(link.own_queue.dropped, u64::from(link.queue.drops));
    }

    #[test]
    fn a_backlog_that_no_sample_has_seen_leaves_no_loss_behind() {
        for delay in 0..PROBES_PER_WINDOW {
            let mut link = Link::with_baseline();
            for nth in 0..5 * PROBES_PER_WINDOW {
                link.offer(10);
                link.drain(if nth == delay { 0 } else { LIMIT });
                link.probe();
            }
            assert_eq!(link.lost(), 0);
        }
    }

    proptest! {
        #[test]
        fn only_the_links_loss_is_loss_beside_a_queue_that_is_often_seen_full(
            steps in vec((prop_oneof![Just(0), 0..2 * LIMIT], 0..LIMIT), 1..80),
            lost_later in 0..LIMIT,
        ) {
            let mut link = Link::with_baseline();
            link.congest(PROBES_PER_SAMPLE);
            for (offered, drained) in steps {
                link.drain(drained);
                let is_due = (link.probes + 1).is_multiple_of(2 * PROBES_PER_WINDOW);
                link.offer(if is_due { LIMIT } else { offered });
                link.probe();
                prop_assert_eq!(link.lost(), 0);
            }
            link.idle();
            prop_assert_eq!(link.lost(), 0);
            prop_assert_eq!(link.own_queue.dropped, u64::from(link.queue.drops));

            link.sent += u64::from(lost_later);
            link.idle();
            prop_assert_eq!(link.lost(), u64::from(lost_later));
        }
    }
}
