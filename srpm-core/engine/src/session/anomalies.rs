//! Logs delay and loss as they cross the profile's bounds (draft-ietf-spring-stamp-srpm-mpls §14).

use srpm_protocol::measure::{Anomaly, Bounds, Crossing, DataLoss, WindowResult};

use crate::config::Profile;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Anomalies {
    pub delay: Anomaly,
    pub loss: Anomaly,
}

/// What a window is judged by.
#[derive(Clone, Copy, Debug)]
pub(super) struct Figures {
    pub delay_us: Option<f64>,
    pub loss_percent: Option<f64>,
}

impl Figures {
    /// The two-way delay or else the forward; the loss of data or else of probes.
    pub(super) fn of(window: &WindowResult, data: Option<DataLoss>) -> Self {
        let losses = &window.losses;
        let of_probes = losses.round_trip_percent().or(losses.forward_percent());
        Self {
            delay_us: window
                .two_way
                .or(window.forward)
                .map(|delay| delay.average.as_micros()),
            loss_percent: data.and_then(|data| data.percent()).or(of_probes),
        }
    }
}

impl Anomalies {
    pub(super) fn judge(&mut self, session: &str, figures: Figures, profile: &Profile) {
        let (delay, loss) = (profile.delay_anomaly, profile.loss_anomaly);
        for (anomaly, value, bounds, metric, unit) in [
            (&mut self.delay, figures.delay_us, delay, "delay", "us"),
            (&mut self.loss, figures.loss_percent, loss, "loss", "%"),
        ] {
            let Some(Bounds { upper, lower }) = bounds else {
                *anomaly = Anomaly::default();
                continue;
            };
            let Some(value) = value else { continue };
            match anomaly.update(value, Bounds { upper, lower }) {
                Some(Crossing::Raised) => {
                    tracing::warn!(
                        "{session}: {metric} of {value:.1} {unit} is above its upper bound of {upper}"
                    );
                }
                Some(Crossing::Cleared) => {
                    tracing::info!(
                        "{session}: {metric} of {value:.1} {unit} is back within its lower bound of {lower}"
                    );
                }
                None => {}
            }
        }
    }
}
