//! Delay and loss, as every kind of session shows them.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_with::skip_serializing_none;
use srpm_protocol::measure::{DelaySummary, Histogram, Losses, Meter, WindowResult};
use srpm_protocol::time::{Nanos, TimestampSource};

use crate::session::{Direction, Flow};
use crate::show::{Show, by_reason, rounded};

#[skip_serializing_none]
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Results {
    pub sent: u64,
    pub received: u64,
    pub timestamps: Option<&'static str>,
    pub delay: Option<Delays>,
    pub loss: Option<LossView>,
    pub reordered: u64,
    pub local_drops: u64,
    pub discarded: BTreeMap<String, u64>,
    #[serde(skip)]
    pub histogram: Histogram,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Delays {
    pub two_way: Option<Delay>,
    pub forward: Option<Delay>,
    pub backward: Option<Delay>,
    /// Without this, `forward` and `backward` include the offset between the two clocks.
    pub clocks_synchronized: bool,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Delay {
    pub min_us: f64,
    pub avg_us: f64,
    pub max_us: f64,
    pub p50_us: f64,
    pub p99_us: f64,
    pub variation_us: f64,
    pub samples: u64,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct LossView {
    pub round_trip: Option<Loss>,
    pub forward: Option<Loss>,
    pub backward: Option<Loss>,
    pub longest_run: u64,
}

#[skip_serializing_none]
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Loss {
    pub lost: u64,
    pub percent: Option<f64>,
}

#[skip_serializing_none]
#[derive(Serialize)]
pub(crate) struct DirectLossView {
    pub unit: &'static str,
    pub forward: Option<DataLossView>,
    pub backward: Option<DataLossView>,
}

#[skip_serializing_none]
#[derive(Clone, Copy, Serialize)]
pub(crate) struct DataLossView {
    pub sent: u64,
    pub received: u64,
    pub lost: u64,
    pub percent: Option<f64>,
}

impl DirectLossView {
    pub(super) fn new(
        forward: &Direction,
        backward: Option<&Direction>,
        octets: bool,
    ) -> Option<Self> {
        let view = |direction: &Direction| {
            let totals = direction.totals()?;
            let percent = direction.last_window.and_then(|window| window.percent());
            Some(DataLossView {
                sent: totals.sent,
                received: totals.received,
                lost: totals.lost,
                percent: percent.map(|percent| rounded(percent, 6)),
            })
        };
        Some(Self {
            unit: if octets { "octets" } else { "packets" },
            forward: Some(view(forward)?),
            backward: backward.and_then(view),
        })
    }
}

impl Results {
    /// The two-way delay or, where there is none, the forward one.
    pub(super) fn main_delay(&self) -> Option<Delay> {
        self.delay
            .as_ref()
            .and_then(|delays| delays.two_way.or(delays.forward))
    }

    pub(super) fn counts_only(&self) -> Self {
        Self {
            sent: self.sent,
            received: self.received,
            local_drops: self.local_drops,
            ..Self::default()
        }
    }
}

impl Show<'_> {
    pub(super) fn flow_results(&self, flow: &Flow) -> Results {
        let mut results = self.results(&flow.meter);
        let rejected = [
            ("wrongPath", flow.strays),
            ("unauthenticated", flow.unauthenticated),
        ];
        let rejected = rejected.into_iter().filter(|&(_, count)| count > 0);
        results
            .discarded
            .extend(rejected.map(|(why, count)| (why.to_owned(), count)));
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
                    TimestampSource::UserSpace => "user-space",
                    TimestampSource::Kernel => "kernel",
                    TimestampSource::Hardware => "hardware",
                }),
            delay: window.and_then(|window| self.delays(window)),
            loss: (totals.losses.probes > 0).then(|| {
                let window = window.map(|window| window.losses).unwrap_or_default();
                LossView::new(&totals.losses, &window, totals.longest_loss_run)
            }),
            reordered: totals.reordered,
            local_drops: totals.local_drops,
            discarded: by_reason(&totals.discarded),
            histogram: totals.delays,
        }
    }

    fn delays(&self, window: &WindowResult) -> Option<Delays> {
        let summaries = [window.two_way, window.forward, window.backward];
        let [two_way, forward, backward] = summaries.map(|summary| summary.map(Delay::from));
        summaries.iter().any(Option::is_some).then_some(Delays {
            two_way,
            forward,
            backward,
            clocks_synchronized: window.responder_synchronised && self.network.clock.synchronised,
        })
    }
}

impl From<DelaySummary> for Delay {
    fn from(summary: DelaySummary) -> Self {
        let micros = |delay: Nanos| rounded(delay.as_micros(), 1);
        Self {
            min_us: micros(summary.min),
            avg_us: micros(summary.average),
            max_us: micros(summary.max),
            p50_us: micros(summary.median),
            p99_us: micros(summary.p99),
            variation_us: micros(summary.variation()),
            samples: summary.samples,
        }
    }
}

impl LossView {
    fn new(total: &Losses, window: &Losses, longest_run: u64) -> Self {
        let loss = |lost, percent: Option<f64>| Loss {
            lost,
            percent: percent.map(|percent| rounded(percent, 6)),
        };
        let is_two_way = !total.one_way;
        Self {
            round_trip: is_two_way.then(|| loss(total.round_trip, window.round_trip_percent())),
            forward: (total.stateful || total.one_way)
                .then(|| loss(total.forward, window.forward_percent())),
            backward: (total.stateful && is_two_way)
                .then(|| loss(total.backward, window.backward_percent())),
            longest_run,
        }
    }
}
