//! The loss of data in one direction, from the counters at its two ends (RFC 6374 §2.2).

use std::mem;

use super::estimator::LossSample;
use super::reading::{Interval, Reading, Restart};

/// After this many readings in a row that step back, reordering is no longer taken for the cause.
/// After this many that do not change, no data is taken to be in flight.
const MAX_READINGS_IN_DOUBT: u8 = 4;

/// Packets or octets. `received` and `lost` add up to `sent`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DataLoss {
    pub sent: u64,
    pub received: u64,
    pub lost: u64,
}

impl DataLoss {
    /// `None` if nothing was sent.
    pub fn percent(&self) -> Option<f64> {
        (self.sent > 0).then(|| self.lost as f64 * 100.0 / self.sent as f64)
    }
}

/// Running totals. `received` can be ahead of `sent`, because data that overtakes a probe is
/// counted as sent only by the next probe.
#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    sent: u64,
    received: u64,
}

impl Tally {
    fn add(&mut self, sent: u64, received: u64) {
        self.sent = self.sent.saturating_add(sent);
        self.received = self.received.saturating_add(received);
    }

    fn surplus(self) -> u64 {
        self.received.saturating_sub(self.sent)
    }

    fn loss(self) -> DataLoss {
        DataLoss {
            sent: self.sent,
            received: self.received.min(self.sent),
            lost: self.sent.saturating_sub(self.received),
        }
    }
}

/// Sums over the intervals between readings, which show how unevenly the loss was spread.
#[derive(Clone, Copy, Debug, Default)]
struct Spread {
    lost_squared: f64,
    lost_by_sent: f64,
    sent_squared: f64,
}

impl Spread {
    fn add(&mut self, sent: u64, received: u64) {
        let (sent, lost) = (sent as f64, sent as f64 - received as f64);
        self.lost_squared += lost * lost;
        self.lost_by_sent += lost * sent;
        self.sent_squared += sent * sent;
    }

    fn sample(self, DataLoss { sent, lost, .. }: DataLoss) -> LossSample {
        let rate = lost as f64 / sent as f64;
        let variance =
            self.lost_squared - 2.0 * rate * self.lost_by_sent + rate * rate * self.sent_squared;
        match lost < sent {
            true => LossSample::clumped(sent, lost, variance / (1.0 - rate).powi(2)),
            false => LossSample::scattered(sent, lost),
        }
    }
}

/// The last reading of one colour.
#[derive(Clone, Copy, Debug)]
struct Baseline {
    reading: Reading,
    restart: Restart,
    counts_for: CountsFor,
}

/// Where the data between a baseline and the next reading belongs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum CountsFor {
    Window,
    InterruptedWindow,
    Predecessor,
}

#[derive(Clone, Debug, Default)]
pub struct DirectLoss {
    /// Unmarked data has only the first.
    baselines: [Option<Baseline>; 2],
    /// The last readings before the receiver stopped counting.
    before_interruption: [Option<Reading>; 2],
    is_marked: bool,
    /// Its counters are read elsewhere now, so the figures stand without a baseline.
    is_handed_over: bool,
    latest_order: Option<u32>,
    steps_back: u8,
    standstills: u8,
    total: Tally,
    unaccounted: u64,
    window: Tally,
    interrupted_window: Tally,
    of_predecessor: Tally,
    spread: Spread,
    /// The least surplus since the window began.
    lasting_surplus: u64,
    last_windows_loss: u64,
    /// As much of the surplus as may be data that an earlier window took for lost.
    late: u64,
}

impl DirectLoss {
    /// `order` is the probe's sequence number. Counters are cumulative, so nothing is missed
    /// when a reading is lost, or is ignored here for coming after a later one.
    pub fn add(&mut self, order: u32, reading: Reading) {
        if (self.latest_order).is_some_and(|latest| order.wrapping_sub(latest) as i32 <= 0) {
            return;
        }
        if self.is_marked != reading.block.is_some() {
            self.rebase();
            self.is_marked = reading.block.is_some();
        }
        (self.latest_order, self.is_handed_over) = (Some(order), false);
        let colour = usize::from(reading.block.unwrap_or(0) & 1);
        if let Some(last) = self.before_interruption[colour].take()
            && let Interval::Gap { sent } = Interval::between(last, reading, Restart::Certain)
        {
            self.unaccounted = self.unaccounted.saturating_add(sent);
        }
        if let Some(last) = self.baselines[colour] {
            match Interval::between(last.reading, reading, last.restart) {
                Interval::Counted { sent, received } => {
                    self.count(Tally { sent, received }, last.counts_for)
                }
                Interval::Reversed if self.steps_back + 1 < MAX_READINGS_IN_DOUBT => {
                    self.steps_back += 1;
                    return;
                }
                Interval::Reversed => self.skip(0),
                Interval::Gap { sent } if last.restart == Restart::Certain => {
                    self.unaccounted = self.unaccounted.saturating_add(sent)
                }
                Interval::Gap { sent } => self.skip(sent),
            }
        }
        self.steps_back = 0;
        self.baselines[colour] = Some(Baseline {
            reading,
            restart: Restart::Unsuspected,
            counts_for: CountsFor::Window,
        });
    }

    /// The loss since the start or the last clearing. `None` while a colour has no baseline.
    pub fn totals(&self) -> Option<DataLoss> {
        self.has_figures().then(|| self.total.loss())
    }

    /// The same, also while nothing is being counted.
    pub fn counted(&self) -> DataLoss {
        self.total.loss()
    }

    /// How much was sent while the receiver's counter started again. It is in no other figure.
    pub fn unaccounted(&self) -> u64 {
        self.unaccounted
    }

    /// Whether further readings would add nothing, while the sender's counter stands at `sent`.
    pub fn is_settled(&self, sent: u64) -> bool {
        let readings = self.baselines.iter().flatten().map(|it| it.reading);
        let Some(width) = readings.clone().map(|it| it.width).min() else {
            return self.is_handed_over;
        };
        let unread = readings.fold(sent, |rest, it| rest.wrapping_sub(it.sent));
        self.standstills >= MAX_READINGS_IN_DOUBT && width.truncate(unread) == 0
    }

    /// The loss since the last call. `None` while a colour has no baseline.
    pub fn take_window(&mut self) -> Option<DataLoss> {
        self.take_window_and_sample().map(|(loss, _)| loss)
    }

    /// The same, with a sample for a [`LossEstimator`](super::LossEstimator).
    pub fn take_window_and_sample(&mut self) -> Option<(DataLoss, LossSample)> {
        if !self.has_figures() {
            return None;
        }
        self.interrupted_window = Tally::default();
        let window = mem::take(&mut self.window);
        // Data that overtakes a probe is soon counted as sent. A surplus that has lasted a whole
        // window is duplicates, and would hide as much later loss.
        let duplicates = self.lasting_surplus.min(window.surplus());
        self.window.received = window.surplus() - duplicates;
        self.lasting_surplus = self.window.received;
        // Data that a probe overtook leaves a lasting surplus too, but it has arrived only once.
        let extra = duplicates.saturating_sub(self.late);
        self.total.received = self.total.received.saturating_sub(extra);
        let loss = window.loss();
        let missed = mem::replace(&mut self.last_windows_loss, loss.lost);
        self.late = missed.min(self.lasting_surplus);
        Some((loss, mem::take(&mut self.spread).sample(loss)))
    }

    /// Starts a new window. Data up to the next readings counts for the one that is interrupted.
    pub fn restart_window(&mut self) {
        let Tally { sent, received } = mem::take(&mut self.window);
        self.interrupted_window.add(sent, received);
        (self.spread, self.lasting_surplus) = Default::default();
        let baselines = self.baselines.iter_mut().flatten();
        for baseline in baselines.filter(|it| it.counts_for == CountsFor::Window) {
            baseline.counts_for = CountsFor::InterruptedWindow;
        }
    }

    /// What [`Self::restart_window`] has cut short since a window last closed.
    pub fn take_interrupted_window(&mut self) -> Option<DataLoss> {
        let window = mem::take(&mut self.interrupted_window);
        self.has_figures().then(|| window.loss())
    }

    /// Drops the baselines, because the next readings come from other counters or are numbered
    /// afresh. The totals stay.
    pub fn rebase(&mut self) {
        *self = Self {
            is_marked: self.is_marked,
            total: self.total,
            unaccounted: self.unaccounted,
            window: self.window,
            spread: self.spread,
            ..Self::default()
        };
    }

    /// As [`Self::rebase`], for a receiver that has stopped counting. The sender's counter goes on,
    /// so what is sent until the next readings is unaccounted for.
    pub fn receiver_interrupted(&mut self) {
        let readings = self.baselines.map(|it| Some(it?.reading));
        let earlier = self.before_interruption;
        self.rebase();
        self.before_interruption = [0, 1].map(|colour| readings[colour].or(earlier[colour]));
    }

    /// The receiver's counter has started again since the last readings.
    pub fn receiver_restarted(&mut self) {
        self.suspect(Restart::Certain);
    }

    /// One of the counters may have started again since the last readings. If the next ones can be
    /// explained by that, they show no loss.
    pub fn suspect_restart(&mut self) {
        self.suspect(Restart::Possible);
    }

    /// Lets `successor` read the same counters from now on. The data up to its first readings still
    /// belongs here, and goes from its [`Self::take_predecessors`] to [`Self::credit`].
    pub fn hand_over(&mut self, successor: &mut Self) {
        for (own, theirs) in self.baselines.iter_mut().zip(&mut successor.baselines) {
            let counts_for = CountsFor::Predecessor;
            *theirs = theirs.or(own.take().map(|it| Baseline { counts_for, ..it }));
        }
        (successor.is_marked, successor.standstills) = (self.is_marked, 0);
        self.is_handed_over = true;
    }

    /// The data that has been counted for the one that handed over its counters.
    pub fn take_predecessors(&mut self) -> Option<DataLoss> {
        Some(mem::take(&mut self.of_predecessor).loss()).filter(|it| it.sent > 0)
    }

    pub fn credit(&mut self, DataLoss { sent, received, .. }: DataLoss) {
        self.count(Tally { sent, received }, CountsFor::Window);
    }

    /// Whether it has a reading with which the next one can be compared.
    pub fn has_baseline(&self) -> bool {
        self.baselines.iter().any(Option::is_some)
    }

    /// Zeroes the totals. Data from the last reading on is still counted.
    pub fn clear(&mut self) {
        (self.total, self.unaccounted) = Default::default();
    }

    fn has_figures(&self) -> bool {
        let [first, second] = self.baselines.map(|baseline| baseline.is_some());
        self.is_handed_over || (first && (second || !self.is_marked))
    }

    fn suspect(&mut self, restart: Restart) {
        for baseline in self.baselines.iter_mut().flatten() {
            baseline.restart = baseline.restart.max(restart);
        }
    }

    /// One colour has shown a restart, which the other has suffered too.
    fn skip(&mut self, sent: u64) {
        self.unaccounted = self.unaccounted.saturating_add(sent);
        self.suspect(Restart::Certain);
    }

    fn count(&mut self, Tally { sent, received }: Tally, counts_for: CountsFor) {
        match counts_for {
            CountsFor::Predecessor => return self.of_predecessor.add(sent, received),
            CountsFor::InterruptedWindow => self.interrupted_window.add(sent, received),
            CountsFor::Window => {
                self.window.add(sent, received);
                self.spread.add(sent, received);
            }
        }
        self.total.add(sent, received);
        self.lasting_surplus = self.lasting_surplus.min(self.window.surplus());
        self.standstills = match (sent, received) {
            (0, 0) => self.standstills.saturating_add(1),
            _ => 0,
        };
        if self.standstills >= MAX_READINGS_IN_DOUBT {
            // Nothing is in flight, so a surplus is duplicates or older data. If it were kept, it
            // would hide the same amount of later loss.
            self.total.received -= self.total.surplus();
            self.window.received -= self.window.surplus();
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::sample::select;

    use super::*;
    use crate::measure::Width::{self, Bits32, Bits64};

    const TOP: u64 = u32::MAX as u64;

    fn reading(sent: u64, received: u64, width: Width, block: Option<u8>) -> Reading {
        Reading {
            sent,
            received,
            width,
            block,
        }
    }

    fn feed(loss: &mut DirectLoss, width: Width, counters: &[(u64, u64)]) {
        for &(sent, received) in counters {
            let order = loss
                .latest_order
                .map_or(u32::MAX, |order| order.wrapping_add(1));
            loss.add(order, reading(sent, received, width, None));
        }
    }

    fn fed(width: Width, counters: &[(u64, u64)]) -> DirectLoss {
        let mut loss = DirectLoss::default();
        feed(&mut loss, width, counters);
        loss
    }

    fn lost(lost: u64, sent: u64) -> Option<DataLoss> {
        Some(DataLoss {
            sent,
            received: sent - lost,
            lost,
        })
    }

    #[test]
    fn counters_wrap_without_phantom_loss() {
        for (width, top) in [(Bits32, TOP), (Bits64, u64::MAX)] {
            let counters = [(top - 9, top - 149), (90, top - 52), (190, 47)];
            assert_eq!(fed(width, &counters).totals(), lost(3, 200));
        }
    }

    #[test]
    fn a_restart_at_either_end_costs_only_its_interval() {
        // The last start makes a restart of a 32-bit counter look like a wrap.
        for (width, start) in [(Bits64, 0), (Bits64, 1 << 40), (Bits32, TOP / 4 * 3)] {
            let before = [(start, start), (start + 100, start + 98)];
            for after in [
                [(start + 200, 60), (start + 300, 159)],
                [(60, start + 198), (160, start + 297)],
            ] {
                let loss = fed(width, &[before, after].concat());
                assert_eq!(loss.totals(), lost(3, 200), "{after:?}");
            }
        }
    }

    #[test]
    fn a_restarted_window_leaves_out_each_colours_data_up_to_its_next_reading() {
        let mut loss = DirectLoss::default();
        let readings = [(0, 0), (0, 0), (100, 0), (100, 50), (200, 99), (200, 150)];
        for (block, (sent, received)) in (0..).zip(readings) {
            if block == 2 {
                loss.restart_window();
            }
            loss.add(block.into(), reading(sent, received, Bits64, Some(block)));
        }
        assert_eq!(
            [loss.totals(), loss.take_window()],
            [lost(151, 400), lost(1, 200)]
        );
    }

    #[test]
    fn a_counter_that_stays_behind_becomes_the_baseline() {
        let behind: Vec<_> = (1..=5).map(|n| (9000 + n * 10, 8000 + n * 9)).collect();
        let mut loss = fed(Bits64, &[(9000, 9000)]);
        feed(&mut loss, Bits64, &behind);
        assert_eq!(loss.totals(), lost(1, 10));
    }

    #[test]
    fn data_that_overtakes_a_probe_is_credited_to_the_next_window() {
        let mut loss = fed(Bits64, &[(0, 0), (100, 104)]);
        assert_eq!([loss.totals(), loss.take_window()], [lost(0, 100); 2]);
        feed(&mut loss, Bits64, &[(200, 198)]);
        assert_eq!(loss.totals(), lost(2, 200));
        assert_eq!(loss.take_window().unwrap().percent(), Some(2.0));
        assert_eq!(loss.take_window().unwrap().percent(), None);
    }

    #[test]
    fn data_that_a_probe_overtakes_at_a_windows_end_is_not_lost_for_good() {
        let mut loss = fed(Bits64, &[(0, 0), (100, 96)]);
        assert_eq!(loss.take_window(), lost(4, 100));
        for count in [200, 300, 400] {
            feed(&mut loss, Bits64, &[(count, count)]);
            assert_eq!(loss.take_window(), lost(0, 100));
            assert_eq!(loss.totals(), lost(0, count));
        }
    }

    #[test]
    fn duplicates_do_not_cancel_older_loss() {
        let mut loss = fed(Bits64, &[(0, 0)]);
        for counters in [(100, 90), (200, 190), (300, 300), (400, 400)] {
            feed(&mut loss, Bits64, &[counters]);
            loss.take_window();
        }
        assert_eq!(loss.totals(), lost(10, 400));
    }

    #[test]
    fn duplicates_hide_no_loss_once_the_path_has_been_idle() {
        let mut loss = fed(Bits64, &[(0, 0)]);
        feed(&mut loss, Bits64, &[(100, 104); 5]);
        feed(&mut loss, Bits64, &[(200, 201)]);
        assert_eq!(loss.totals(), lost(3, 200));
    }

    #[test]
    fn a_surplus_lasts_one_window_while_data_goes_on() {
        let mut loss = fed(Bits64, &[(0, 0)]);
        for (counters, window) in [
            ((100, 200), lost(0, 100)),
            ((200, 300), lost(0, 100)),
            ((300, 390), lost(10, 100)),
        ] {
            feed(&mut loss, Bits64, &[counters]);
            assert_eq!(loss.take_window(), window);
        }
        assert_eq!(loss.totals(), lost(10, 300));
    }

    #[test]
    fn clearing_keeps_the_baseline_and_rebasing_keeps_the_totals() {
        let mut loss = fed(Bits64, &[(0, 0), (100, 90)]);
        loss.clear();
        feed(&mut loss, Bits64, &[(150, 139)]);
        assert_eq!(loss.totals(), lost(1, 50));
        loss.rebase();
        assert_eq!(loss.totals(), None);
        feed(&mut loss, Bits64, &[(5000, 200), (5010, 210)]);
        assert_eq!(loss.totals(), lost(1, 60));
    }

    #[test]
    fn both_colours_need_a_baseline_and_a_restart_is_a_gap_in_both() {
        let mut loss = DirectLoss::default();
        for (block, sent, received, totals) in [
            (0, 500, 400, None),
            (1, 70, 10, lost(0, 0)),
            (2, 600, 498, lost(2, 100)),
            (4, 700, 30, lost(2, 100)),
            (5, 270, 20, lost(2, 100)),
            (7, 370, 119, lost(3, 200)),
        ] {
            loss.add(block.into(), reading(sent, received, Bits64, Some(block)));
            assert_eq!(loss.totals(), totals, "block {block}");
        }
        assert_eq!(loss.unaccounted(), 100 + 200);
    }

    /// What happens between two probes, and to the second one's response.
    #[derive(Clone, Copy, Debug)]
    struct Interval {
        arrived: u64,
        lost: u64,
        /// One end's counter, as the interval starts.
        restarts: bool,
        copies: usize,
        /// How many intervals late the response is.
        delay: usize,
    }

    fn interval() -> impl Strategy<Value = Interval> {
        let restart = prop::bool::weighted(0.05);
        (0..1000_u64, 0..20_u64, restart, 0..3_usize, 0..3_usize).prop_map(
            |(arrived, lost, restarts, copies, delay)| Interval {
                arrived,
                lost,
                restarts,
                copies,
                delay,
            },
        )
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(1000))]

        #[test]
        fn whatever_becomes_of_responses_and_counters_no_loss_is_made_up(
            width in select(&[Bits32, Bits64][..]),
            mut counters in prop::array::uniform2(select(&[100_000, TOP / 4 * 3, TOP - 2000, u64::MAX - 2000][..])),
            restarting_end in 0..2_usize,
            intervals in vec(interval(), 1..30),
        ) {
            let (mut loss, mut responses) = (DirectLoss::default(), Vec::new());
            loss.add(0, reading(counters[0], counters[1], width, None));
            let (mut truth, mut has_restarted) = (DataLoss::default(), false);
            for (nth, it) in (1..).zip(&intervals) {
                for (end, gain) in [it.arrived + it.lost, it.arrived].into_iter().enumerate() {
                    // From near either end of its range, a restart looks like going on.
                    let shows = (50_000..TOP / 8 * 7).contains(&counters[end]);
                    if it.restarts && end == restarting_end && shows {
                        (counters[end], has_restarted) = (0, true);
                    }
                    counters[end] = counters[end].wrapping_add(gain);
                }
                truth.sent += it.arrived + it.lost;
                truth.lost += it.lost;
                let now = reading(counters[0], counters[1], width, None);
                responses.extend(std::iter::repeat_n((nth + it.delay, nth, now), it.copies));
            }
            responses.sort_by_key(|response| response.0);
            for (_, nth, reading) in responses {
                loss.add(nth as u32, reading);
            }
            loss.add(100, reading(counters[0], counters[1], width, None));
            let totals = loss.totals().unwrap();
            prop_assert!(totals.lost <= truth.lost, "{totals:?}");
            prop_assert!(has_restarted || Some(totals) == lost(truth.lost, truth.sent));
        }
    }
}
