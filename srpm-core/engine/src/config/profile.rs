//! How a session measures.

use std::time::Duration;

/// Lines come in any order, so no setting is checked against another: `interval` may be longer
/// than `window` or `timeout`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Profile {
    pub interval: Duration,
    pub window: Duration,
    /// When an unanswered probe counts as lost.
    pub timeout: Duration,
    pub liveness_multiplier: u32,
    pub port: u16,
    pub dscp: u8,
    pub advertise_interval: Duration,
    pub delay_threshold: Threshold<Duration>,
    /// Its `minimum_change` is in percent of packets.
    pub loss_threshold: Threshold<f64>,
}

/// How far a value must move to be advertised again.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Threshold<T> {
    /// Of the advertised value.
    pub percent: f64,
    pub minimum_change: T,
}

impl Profile {
    pub(crate) const BUILT_IN: Self = Self {
        interval: Duration::from_secs(1),
        window: Duration::from_secs(30),
        timeout: Duration::from_secs(2),
        liveness_multiplier: 3,
        port: 862,
        dscp: 48,
        advertise_interval: Duration::from_secs(120),
        delay_threshold: Threshold {
            percent: 10.0,
            minimum_change: Duration::from_micros(500),
        },
        loss_threshold: Threshold {
            percent: 10.0,
            minimum_change: 0.1,
        },
    };
}

impl Default for Profile {
    fn default() -> Self {
        Self::BUILT_IN
    }
}
