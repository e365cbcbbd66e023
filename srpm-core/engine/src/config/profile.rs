//! How a session measures.

use std::time::Duration;

use srpm_protocol::time::TimestampFormat;

use super::choice::{CounterSize, CounterUnit, Loss, Message, Mode, Protocol};

/// Lines come in any order, so no setting is checked against another: `interval` may be longer
/// than `window` or `timeout`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Profile {
    pub protocol: Protocol,
    pub mode: Mode,
    pub loss: Loss,
    /// How many to sweep.
    pub entropy_labels: Option<u16>,
    /// `None` means the protocol's own default.
    pub timestamp_format: Option<TimestampFormat>,
    /// The measurement message is padded to this many bytes.
    pub packet_size: Option<u16>,
    pub rfc6374: Rfc6374,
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Rfc6374 {
    pub message: Message,
    pub counter_size: CounterSize,
    pub counter_unit: CounterUnit,
    /// Only the class of the profile's `dscp` is counted.
    pub traffic_class_only: bool,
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
        protocol: Protocol::Stamp,
        mode: Mode::TwoWay,
        loss: Loss::Inferred,
        entropy_labels: None,
        timestamp_format: None,
        packet_size: None,
        rfc6374: Rfc6374 {
            message: Message::Combined,
            counter_size: CounterSize::Bits64,
            counter_unit: CounterUnit::Packets,
            traffic_class_only: false,
        },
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

impl Profile {
    /// Equal for two profiles that measure alike.
    pub(crate) fn without_advertising(&self) -> Self {
        Self {
            advertise_interval: Self::BUILT_IN.advertise_interval,
            delay_threshold: Self::BUILT_IN.delay_threshold,
            loss_threshold: Self::BUILT_IN.loss_threshold,
            ..self.clone()
        }
    }
}

impl Default for Profile {
    fn default() -> Self {
        Self::BUILT_IN
    }
}
