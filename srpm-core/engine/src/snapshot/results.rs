//! A meter's delay and loss.

use srpm_protocol::measure::{DelaySummary, Losses, Meter, WindowResult};
use srpm_protocol::time::{Nanos, TimestampSource};
use srpm_view::reasons::by_reason;
use srpm_view::sessions::{DataLossView, Delay, Delays, DirectLossView, Loss, LossView, Results};
use srpm_view::{DataUnit, Timestamps};

use super::{Snapshot, rounded};
use crate::measure::session::{Direction, Flow};

impl Snapshot<'_> {
    pub(super) fn flow_results(&self, flow: &Flow) -> Results {
        let mut results = self.results(&flow.meter);
        let rejections = flow.rejections.iter();
        (results.discarded).extend(rejections.map(|(&why, &count)| (why.to_owned(), count)));
        results
    }

    pub(super) fn results(&self, meter: &Meter) -> Results {
        let (totals, window) = (meter.totals(), meter.last_window());
        Results {
            sent: totals.sent,
            received: totals.received,
            timestamps: window
                .and_then(|window| window.timestamps)
                .map(|source| match source {
                    TimestampSource::UserSpace => Timestamps::UserSpace,
                    TimestampSource::Kernel => Timestamps::Kernel,
                    TimestampSource::Hardware => Timestamps::Hardware,
                }),
            delay: window.and_then(|window| self.delays(window)),
            loss: (totals.losses.probes > 0).then(|| {
                let window = window.map(|window| window.losses).unwrap_or_default();
                loss(&totals.losses, &window, totals.longest_loss_run)
            }),
            reordered: totals.reordered,
            local_drops: totals.local_drops,
            discarded: by_reason(&totals.discarded),
            histogram: totals.delays,
            fine_histogram: totals.fine_delays.clone(),
        }
    }

    fn delays(&self, window: &WindowResult) -> Option<Delays> {
        let summaries = [window.two_way, window.forward, window.backward];
        let [two_way, forward, backward] = summaries.map(|summary| summary.map(delay));
        summaries.iter().any(Option::is_some).then_some(Delays {
            two_way,
            forward,
            backward,
            clocks_synchronized: window.responder_synchronised && self.host.clock.synchronised,
        })
    }
}

pub(super) fn direct_loss(
    forward: &Direction,
    backward: Option<&Direction>,
    octets: bool,
) -> Option<DirectLossView> {
    let view = |direction: &Direction| {
        let totals = direction.totals()?;
        let percent = direction.last_window.and_then(|window| window.percent());
        Some(DataLossView {
            sent: totals.sent,
            received: totals.received,
            lost: totals.lost,
            unaccounted: Some(direction.unaccounted()).filter(|&count| count > 0),
            percent: percent.map(|percent| rounded(percent, 6)),
        })
    };
    Some(DirectLossView {
        unit: unit(octets),
        forward: Some(view(forward)?),
        backward: backward.and_then(view),
        local_drops: forward.local_drops(),
    })
}

pub(super) fn unit(octets: bool) -> DataUnit {
    match octets {
        true => DataUnit::Octets,
        false => DataUnit::Packets,
    }
}

fn delay(summary: DelaySummary) -> Delay {
    let micros = |delay: Nanos| rounded(delay.as_micros(), 1);
    Delay {
        min_us: micros(summary.min),
        avg_us: micros(summary.average),
        max_us: micros(summary.max),
        p50_us: micros(summary.median),
        p99_us: micros(summary.p99),
        variation_us: micros(summary.variation()),
        samples: summary.samples,
    }
}
fn loss(total: &Losses, window: &Losses, longest_run: u64) -> LossView {
    let loss = |lost, percent: Option<f64>| Loss {
        lost,
        percent: percent.map(|percent| rounded(percent, 6)),
    };
    let is_two_way = !total.one_way;
    LossView {
        round_trip: is_two_way.then(|| loss(total.round_trip, window.round_trip_percent())),
        forward: (total.stateful || total.one_way)
            .then(|| loss(total.forward, window.forward_percent())),
        backward: (total.stateful && is_two_way)
            .then(|| loss(total.backward, window.backward_percent())),
        longest_run,
    }
}
