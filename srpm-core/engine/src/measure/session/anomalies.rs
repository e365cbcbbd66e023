//! Detects when delay and loss cross the profile's bounds (draft-ietf-spring-stamp-srpm-mpls §14).

use srpm_config::{Clocks, Profile};
use srpm_protocol::measure::{self, Anomaly, Bounds, DataLoss, WindowResult};
use srpm_view::{Crossing, Quantity};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Anomalies {
    pub delay: Anomaly,
    pub loss: Anomaly,
    /// The labels have changed, and no window has been judged since.
    pub are_of_earlier_path: bool,
}

/// The figures of a window that are compared with the bounds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Figures {
    pub delay_us: Option<f64>,
    pub is_one_way: bool,
    pub loss_percent: Option<f64>,
}

impl Figures {
    /// Takes the two-way delay, or else the forward one; and the loss of data, or else of probes.
    pub(super) fn of(
        window: &WindowResult,
        data: Option<DataLoss>,
        profile: &Profile,
        is_clock_synchronised: bool,
    ) -> Self {
        let losses = &window.losses;
        let of_probes = losses.round_trip_percent().or(losses.forward_percent());
        Self {
            delay_us: window
                .two_way
                .or(window.forward)
                .filter(|_| !is_delay_unjudged(window, profile, is_clock_synchronised))
                .map(|delay| delay.average.as_micros()),
            is_one_way: window.two_way.is_none(),
            loss_percent: data.and_then(|data| data.percent()).or(of_probes),
        }
    }
}

/// Whether the window's only delay is one-way, by clocks that may be far apart.
pub(crate) fn is_delay_unjudged(
    window: &WindowResult,
    profile: &Profile,
    is_clock_synchronised: bool,
) -> bool {
    let is_trusted = profile.advertising.one_way == Some(Clocks::Trusted)
        || (is_clock_synchronised && window.responder_synchronised);
    window.two_way.is_none() && window.forward.is_some() && !is_trusted
}

impl Anomalies {
    pub(super) fn judge(
        &mut self,
        figures: Figures,
        profile: &Profile,
        mut crossed: impl FnMut(Crossing),
    ) {
        let (delay, loss) = (profile.delay_anomaly, profile.loss_anomaly);
        let is_new_path = self.are_of_earlier_path;
        self.are_of_earlier_path &= figures.delay_us.is_none() && figures.loss_percent.is_none();
        for (anomaly, value, bounds, metric) in [
            (&mut self.delay, figures.delay_us, delay, Quantity::Delay),
            (&mut self.loss, figures.loss_percent, loss, Quantity::Loss),
        ] {
            let Some(Bounds { upper, lower }) = bounds else {
                *anomaly = Anomaly::default();
                continue;
            };
            let Some(value) = value else { continue };
            // A new path has never crossed the upper bound, so it need not get below the lower one.
            let lower = if is_new_path { upper } else { lower };
            if let Some(crossing) = anomaly.update(value, Bounds { upper, lower }) {
                let is_anomalous = crossing == measure::Crossing::Raised;
                let bound = if is_anomalous { upper } else { lower };
                crossed(Crossing {
                    metric,
                    is_one_way: figures.is_one_way,
                    is_anomalous,
                    value,
                    bound,
                });
            }
        }
    }
}
