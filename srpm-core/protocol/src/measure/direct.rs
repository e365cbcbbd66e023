//! The loss of data in one direction, from the counters at its two ends (RFC 6374 §2.2).

use super::estimator::LossSample;

/// After this many readings in a row that step back, reordering is no longer taken for the cause.
/// After this many that do not change, no data is taken to be in flight.
const MAX_READINGS_IN_DOUBT: u8 = 4;
/// A counter that seems to have wrapped has in fact restarted if its gain exceeds twice the other
/// end's by this much.
const WRAP_TOLERANCE: u64 = 1 << 20;

/// Where a counter wraps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Width {
    Bits32,
    #[default]
    Bits64,
}

impl Width {
    pub(crate) const fn truncate(self, counter: u64) -> u64 {
        match self {
            Self::Bits32 => counter as u32 as u64,
            Self::Bits64 => counter,
        }
    }
}

/// The counters at both ends as one probe passed them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reading {
    pub sent: u64,
    pub received: u64,
    pub width: Width,
    /// The counters are those of this block's colour, which is not being sent.
    pub block: Option<u8>,
}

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

/// One counter, at two readings.
#[derive(Clone, Copy)]
struct Step {
    from: u64,
    to: u64,
    /// `None` if the counter went backwards.
    gain: Option<u64>,
}

impl Step {
    fn new(from: u64, to: u64, width: Width) -> Self {
        let gain = width.truncate(to.wrapping_sub(from));
        Self {
            from: width.truncate(from),
            to: width.truncate(to),
            gain: (gain <= width.truncate(u64::MAX) / 2).then_some(gain),
        }
    }

    /// Whether it started again from zero, judged by the step at the other end.
    fn is_restart(self, other: Self) -> bool {
        let traffic = other.gain.unwrap_or(0);
        match self.gain {
            _ if self.to >= self.from => false,
            Some(gain) => gain > traffic.saturating_mul(2).saturating_add(WRAP_TOLERANCE),
            // Probes that swap places on the way set a counter back too, but only a little.
            None => self.to <= traffic || self.to < self.from / 2,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct DirectLoss {
    /// The last reading of each colour. Unmarked data has only the first.
    baselines: [Option<Reading>; 2],
    is_marked: bool,
    latest_order: Option<u32>,
    steps_back: u8,
    standstills: u8,
    total: Tally,
    window: Tally,
    spread: Spread,
    /// The least surplus since the window began.
    lasting_surplus: u64,
    /// For each colour, whether its baseline is from before the window was restarted.
    predates_window: [bool; 2],
}

impl DirectLoss {
    /// `order` is the probe's sequence number. Counters are cumulative, so nothing is missed
    /// when a reading is lost, or is ignored here for coming after a later one.
    pub fn add(&mut self, order: u32, reading: Reading) {
        if (self.latest_order).is_some_and(|latest| order.wrapping_sub(latest) as i32 <= 0) {
            return;
        }
        let colour = usize::from(reading.block.unwrap_or(0) & 1);
        if self.is_marked != reading.block.is_some() {
            self.rebase();
            self.is_marked = reading.block.is_some();
        }
        let window = (self.window, self.spread);
        if self.baselines[colour].is_none_or(|last| self.advance(last, reading)) {
            self.baselines[colour] = Some(reading);
            if std::mem::take(&mut self.predates_window[colour]) {
                (self.window, self.spread) = window;
            }
        }
        self.latest_order = Some(order);
    }

    /// The loss since the start or the last clearing. `None` while a colour has no baseline.
    pub fn totals(&self) -> Option<DataLoss> {
        self.has_baseline().then(|| self.total.loss())
    }

    /// The loss since the last call. `None` while a colour has no baseline.
    pub fn take_window(&mut self) -> Option<DataLoss> {
        self.take_window_and_sample().map(|(loss, _)| loss)
    }

    /// The same, with a sample for a [`LossEstimator`](super::LossEstimator).
    pub fn take_window_and_sample(&mut self) -> Option<(DataLoss, LossSample)> {
        if !self.has_baseline() {
            return None;
        }
        let window = std::mem::take(&mut self.window);
        // Data that overtakes a probe is soon counted as sent. A surplus that has lasted a whole
        // window is duplicates, and would hide as much later loss.
        let duplicates = self.lasting_surplus.min(window.surplus());
        self.window.received = window.surplus() - duplicates;
        self.lasting_surplus = self.window.received;
        self.total.received = self.total.received.saturating_sub(duplicates);
        let loss = window.loss();
        Some((loss, std::mem::take(&mut self.spread).sample(loss)))
    }

    /// Starts a new window. Data up to the next readings counts only in the totals.
    pub fn restart_window(&mut self) {
        (self.window, self.spread, self.lasting_surplus) = Default::default();
        self.predates_window = [true; 2];
    }

    /// Drops the baselines, because the next readings come from other counters or are numbered
    /// afresh. The totals stay.
    pub fn rebase(&mut self) {
        *self = Self {
            is_marked: self.is_marked,
            total: self.total,
            window: self.window,
            spread: self.spread,
            ..Self::default()
        };
    }

    /// Zeroes the totals. Data from the last reading on is still counted.
    pub fn clear(&mut self) {
        self.total = Tally::default();
    }

    fn has_baseline(&self) -> bool {
        let [first, second] = self.baselines.map(|baseline| baseline.is_some());
        first && (second || !self.is_marked)
    }

    /// Whether `reading` becomes the baseline.
    fn advance(&mut self, last: Reading, reading: Reading) -> bool {
        let width = last.width.min(reading.width);
        let sent = Step::new(last.sent, reading.sent, width);
        let received = Step::new(last.received, reading.received, width);
        let restarted = sent.is_restart(received) || received.is_restart(sent);
        match sent.gain.zip(received.gain) {
            Some((sent, received)) if !restarted => self.count(sent, received),
            None if !restarted && self.steps_back + 1 < MAX_READINGS_IN_DOUBT => {
                self.steps_back += 1;
                return false;
            }
            _ => self.rebase(),
        }
        true
    }

    fn count(&mut self, sent: u64, received: u64) {
        self.steps_back = 0;
        self.total.add(sent, received);
        self.window.add(sent, received);
        self.spread.add(sent, received);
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

    use super::Width::{Bits32, Bits64};
    use super::*;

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
    fn both_colours_need_a_baseline_and_a_restart_takes_both_away() {
        let mut loss = DirectLoss::default();
        for (block, sent, received, totals) in [
            (0, 500, 400, None),
            (1, 70, 10, lost(0, 0)),
            (2, 600, 498, lost(2, 100)),
            (4, 700, 30, None),
            (5, 270, 20, lost(2, 100)),
            (7, 370, 119, lost(3, 200)),
        ] {
            loss.add(block.into(), reading(sent, received, Bits64, Some(block)));
            assert_eq!(loss.totals(), totals, "block {block}");
        }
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
