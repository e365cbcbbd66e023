//! A session's past windows and advertisements.

use srpm_protocol::measure::Histogram;
use srpm_view::NoSuchSession;
use srpm_view::history::{Bucket, HistoryView, Window};

use super::{Snapshot, rounded};
use crate::measure::session::PastWindow;

impl Snapshot<'_> {
    pub(crate) fn history(&self, name: &str) -> Result<HistoryView, NoSuchSession> {
        let session = self.session_named(name)?;
        let of_receiver = self.receiver_named(name).map(|(_, it)| &it.history);
        let history = self
            .sessions
            .get(name)
            .map(|it| &it.history)
            .or(of_receiver);
        let windows = history.iter().flat_map(|it| it.windows());
        let advertisements = history.iter().flat_map(|it| &it.advertisements);
        Ok(HistoryView {
            windows: windows.map(|past| self.past_window(&past)).collect(),
            histogram: buckets(&session.results.histogram),
            histogram_one_way: session.results.histogram.is_one_way.then_some(true),
            advertisements: advertisements.map(|it| it.view(self.now)).collect(),
            name: session.name,
        })
    }

    fn past_window(&self, past: &PastWindow) -> Window {
        let (delay, micros) = (past.delay, |tenths: i64| tenths as f64 / 10.0);
        Window {
            seconds_ago: self.seconds_since(past.end),
            one_way: delay.and_then(|it| it.is_one_way.then_some(true)),
            min_us: delay.map(|it| micros(it.min)),
            avg_us: delay.map(|it| micros(it.average)),
            max_us: delay.map(|it| micros(it.max)),
            p99_us: delay.map(|it| micros(it.p99)),
            probes: past.probes,
            lost: past.lost,
            loss_percent: (past.probes > 0)
                .then(|| rounded(100.0 * f64::from(past.lost) / f64::from(past.probes), 6)),
            direct_loss_percent: past.data.map(|it| rounded(it.loss_percent.into(), 5)),
            data_lost: past.data.map(|it| it.lost),
            interrupted: past.is_interrupted.then_some(true),
        }
    }
}

/// From the first bucket that has a delay to the last.
fn buckets(histogram: &Histogram) -> Vec<Bucket> {
    let all = histogram
        .buckets()
        .map(|(up_to_us, count)| Bucket { up_to_us, count });
    let mut buckets = Vec::from_iter(all.skip_while(|bucket| bucket.count == 0));
    while buckets.pop_if(|bucket| bucket.count == 0).is_some() {}
    buckets
}
