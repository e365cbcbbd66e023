//! A session's recent windows and advertisements. It is kept small, since every session has one.

use std::collections::VecDeque;
use std::time::Duration;

use srpm_igp_export::{Advertiser, Cause, LinkMetrics, Metric};
use srpm_protocol::measure::{DataLoss, WindowResult};
use srpm_protocol::time::Monotonic;
use srpm_view::history::Advertisement;
use srpm_view::interfaces::Metrics;

const WINDOWS: usize = 30;
const ADVERTISEMENTS: usize = 16;

#[derive(Clone, Copy, Debug)]
pub(crate) struct PastWindow {
    pub end: Monotonic,
    pub delay: Option<PastDelay>,
    pub probes: u32,
    pub lost: u32,
    pub data: Option<PastData>,
    /// An outage has ended it early.
    pub is_interrupted: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct PastData {
    pub loss_percent: f32,
    pub lost: u32,
}

impl PastData {
    fn of(data: DataLoss) -> Option<Self> {
        Some(Self {
            loss_percent: data.percent()? as f32,
            lost: narrow(data.lost),
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct PastDelay {
    pub is_one_way: bool,
    pub min_us: f32,
    pub avg_us: f32,
    pub max_us: f32,
    pub p99_us: f32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct PastAdvertisement {
    pub at: Monotonic,
    pub metrics: LinkMetrics,
    /// Why each metric changed, in the order of `Metric::ALL`. `None` for one that did not.
    pub causes: [Option<Cause>; 4],
}

impl PastAdvertisement {
    pub(crate) fn view(&self, now: Monotonic) -> Advertisement {
        let causes = ["delay", "minMax", "variation", "loss"]
            .into_iter()
            .zip(self.causes);
        let reasons =
            causes.filter_map(|(metric, cause)| Some((metric.to_owned(), cause?.to_string())));
        Advertisement {
            seconds_ago: now.since(self.at).as_secs(),
            advertised: metrics(self.metrics),
            reasons: reasons.collect(),
            values: self.metrics.to_string(),
        }
    }
}

pub(crate) fn metrics(metrics: LinkMetrics) -> Metrics {
    let a_bit = |metric| metrics.is_anomalous(metric).then_some(true);
    Metrics {
        delay_us: metrics.delay.map(|delay| delay.value),
        min_delay_us: metrics.min_max.map(|range| range.value.min),
        max_delay_us: metrics.min_max.map(|range| range.value.max),
        variation_us: metrics.variation,
        loss_percent: metrics.loss.map(|loss| loss.value.percent()),
        delay_anomalous: a_bit(Metric::Delay),
        min_max_anomalous: a_bit(Metric::MinMax),
        loss_anomalous: a_bit(Metric::Loss),
        te_metric: metrics.te_metric,
    }
}

/// A [`PastWindow`] without its data, in 32 bytes.
#[derive(Clone, Copy)]
struct Packed {
    end_seconds: u32,
    end_millis: u16,
    is_one_way: Option<bool>,
    is_interrupted: bool,
    delays_us: [f32; 4],
    probes: u32,
    lost: u32,
}

impl Packed {
    fn new(past: &PastWindow) -> Self {
        let end = past.end.since(Monotonic::default());
        let delays = |it: PastDelay| [it.min_us, it.avg_us, it.max_us, it.p99_us];
        Self {
            end_seconds: narrow(end.as_secs()),
            end_millis: end.subsec_millis() as u16,
            is_one_way: past.delay.map(|it| it.is_one_way),
            is_interrupted: past.is_interrupted,
            delays_us: past.delay.map(delays).unwrap_or_default(),
            probes: past.probes,
            lost: past.lost,
        }
    }

    fn unpack(&self, data: Option<PastData>) -> PastWindow {
        let [min_us, avg_us, max_us, p99_us] = self.delays_us;
        let end_millis = 1000 * u64::from(self.end_seconds) + u64::from(self.end_millis);
        PastWindow {
            end: Monotonic::default() + Duration::from_millis(end_millis),
            delay: self.is_one_way.map(|is_one_way| PastDelay {
                is_one_way,
                min_us,
                avg_us,
                max_us,
                p99_us,
            }),
            probes: self.probes,
            lost: self.lost,
            data,
            is_interrupted: self.is_interrupted,
        }
    }
}

/// Oldest first.
#[derive(Default)]
pub(crate) struct History {
    windows: VecDeque<Packed>,
    /// For the newest of `windows`, from the first that had any. Most sessions count no data.
    data: VecDeque<Option<PastData>>,
    pub advertisements: VecDeque<PastAdvertisement>,
}

impl History {
    pub(crate) fn windows(&self) -> impl Iterator<Item = PastWindow> {
        let without_data = std::iter::repeat_n(None, self.windows.len() - self.data.len());
        let data = without_data.chain(self.data.iter().copied());
        (self.windows.iter().zip(data)).map(|(packed, data)| packed.unpack(data))
    }

    fn push_window(&mut self, past: &PastWindow) {
        push(&mut self.windows, WINDOWS, Packed::new(past));
        if past.data.is_some() || !self.data.is_empty() {
            push(&mut self.data, WINDOWS, past.data);
        }
    }

    pub(super) fn closed(&mut self, window: &WindowResult, data: Option<DataLoss>) {
        let delay = window.two_way.or(window.forward).map(|delay| PastDelay {
            is_one_way: window.two_way.is_none(),
            min_us: delay.min.as_micros() as f32,
            avg_us: delay.average.as_micros() as f32,
            max_us: delay.max.as_micros() as f32,
            p99_us: delay.p99.as_micros() as f32,
        });
        let past = PastWindow {
            end: window.end,
            delay,
            probes: narrow(window.losses.probes),
            lost: narrow(window.losses.round_trip),
            data: data.and_then(PastData::of),
            is_interrupted: false,
        };
        self.push_window(&past);
    }

    pub(super) fn interrupted(&mut self, window: &WindowResult, data: Option<DataLoss>) {
        self.closed(window, data);
        if let Some(past) = self.windows.back_mut() {
            past.is_interrupted = true;
        }
    }

    /// The last data of a path that can no longer be probed.
    pub(super) fn closed_without_probes(&mut self, data: DataLoss, now: Monotonic) {
        let past = PastWindow {
            end: now,
            delay: None,
            probes: 0,
            lost: 0,
            data: PastData::of(data),
            is_interrupted: true,
        };
        if past.data.is_some() {
            self.push_window(&past);
        }
    }

    pub(super) fn advertised(
        &mut self,
        advertiser: &Advertiser,
        now: Monotonic,
    ) -> PastAdvertisement {
        let cause = |metric| {
            Some(
                advertiser
                    .last_advertisement(metric)
                    .filter(|it| it.at == now)?
                    .cause,
            )
        };
        let past = PastAdvertisement {
            at: now,
            metrics: advertiser.advertised(),
            causes: Metric::ALL.map(cause),
        };
        push(&mut self.advertisements, ADVERTISEMENTS, past);
        past
    }
}

fn narrow(count: u64) -> u32 {
    count.try_into().unwrap_or(u32::MAX)
}

/// Allocates the full capacity at once, so that a session's memory does not grow with its age.
fn push<T>(ring: &mut VecDeque<T>, capacity: usize, newest: T) {
    if ring.len() == capacity {
        ring.pop_front();
    }
    ring.reserve_exact(capacity - ring.len());
    ring.push_back(newest);
}
