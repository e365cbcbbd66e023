//! A session's recent windows and advertisements. It is kept small, since every session has one.

use std::collections::VecDeque;

use srpm_igp_export::{Advertiser, Cause, LinkMetrics, Metric};
use srpm_protocol::measure::{DataLoss, WindowResult};
use srpm_protocol::time::Monotonic;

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

/// Oldest first.
#[derive(Default)]
pub(crate) struct History {
    pub windows: VecDeque<PastWindow>,
    pub advertisements: VecDeque<PastAdvertisement>,
}

impl History {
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
        push(&mut self.windows, WINDOWS, past);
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
            push(&mut self.windows, WINDOWS, past);
        }
    }

    pub(super) fn advertised(&mut self, advertiser: &Advertiser, now: Monotonic) {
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
