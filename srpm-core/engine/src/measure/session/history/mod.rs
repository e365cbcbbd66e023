//! A session's recent windows and advertisements.

mod advertisement;
mod windows;

use srpm_igp_export::{Advertiser, Metric};
use srpm_protocol::measure::{DataLoss, WindowResult};
use srpm_protocol::time::{Monotonic, Nanos};

use advertisement::PastAdvertisement;
use windows::{PastData, PastDelay, PastWindows};

pub(crate) use advertisement::metrics;
pub(crate) use windows::PastWindow;

const ADVERTISEMENTS: usize = 16;

/// Oldest first.
#[derive(Default)]
pub(crate) struct History {
    windows: PastWindows,
    pub advertisements: Vec<PastAdvertisement>,
}

impl History {
    pub(crate) fn windows(&self) -> impl Iterator<Item = PastWindow> {
        self.windows.iter()
    }

    pub(super) fn closed(&mut self, window: &WindowResult, data: Option<DataLoss>) {
        self.windows.push(&past_window(window, data));
    }

    pub(super) fn interrupted(&mut self, window: &WindowResult, data: Option<DataLoss>) {
        self.windows.push(&PastWindow {
            is_interrupted: true,
            ..past_window(window, data)
        });
    }

    /// The last data of a path that can no longer be probed.
    pub(super) fn closed_without_probes(&mut self, data: DataLoss, now: Monotonic) {
        let past = PastWindow {
            end: now,
            delay: None,
            probes: 0,
            lost: 0,
            data: past_data(data),
            is_interrupted: true,
        };
        if past.data.is_some() {
            self.windows.push(&past);
        }
    }

    pub(super) fn advertised(
        &mut self,
        advertiser: &Advertiser,
        now: Monotonic,
    ) -> PastAdvertisement {
        let cause = |metric| {
            let last = advertiser.last_advertisement(metric);
            Some(last.filter(|it| it.at == now)?.cause)
        };
        let past = PastAdvertisement {
            at: now,
            metrics: advertiser.advertised(),
            causes: Metric::ALL.map(cause),
        };
        if self.advertisements.len() == ADVERTISEMENTS {
            self.advertisements.remove(0);
        }
        // All the room is taken at once, so that a session's memory does not grow with its age.
        (self.advertisements).reserve_exact(ADVERTISEMENTS - self.advertisements.len());
        self.advertisements.push(past);
        past
    }
}

fn past_window(window: &WindowResult, data: Option<DataLoss>) -> PastWindow {
    let tenths = |delay: Nanos| (10.0 * delay.as_micros()).round() as i64;
    PastWindow {
        end: window.end,
        delay: window.two_way.or(window.forward).map(|delay| PastDelay {
            is_one_way: window.two_way.is_none(),
            min: tenths(delay.min),
            average: tenths(delay.average),
            max: tenths(delay.max),
            p99: tenths(delay.p99),
        }),
        probes: narrow(window.losses.probes),
        lost: narrow(window.losses.round_trip),
        data: data.and_then(past_data),
        is_interrupted: false,
    }
}

fn past_data(data: DataLoss) -> Option<PastData> {
    Some(PastData {
        loss_percent: data.percent()? as f32,
        lost: narrow(data.lost),
    })
}

fn narrow(count: u64) -> u32 {
    count.try_into().unwrap_or(u32::MAX)
}
