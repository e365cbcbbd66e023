//! How a session measures.

use std::time::Duration;

use srpm_igp_export::cost::CostFormula;
use srpm_protocol::measure::Bounds;
use srpm_protocol::time::TimestampFormat;

use super::choice::{
    AccessNetwork, CounterSize, CounterUnit, Loss, Message, Mode, Padding, Protocol, ZeroSsid,
};
use super::{Advertising, Authentication};

/// Lines come in any order, so no setting is checked against another: `interval` may be longer
/// than `window` or `timeout`.
#[derive(Clone, Debug, PartialEq)]
pub struct Profile {
    pub protocol: Protocol,
    pub mode: Mode,
    pub loss: Loss,
    pub ecmp: Option<Ecmp>,
    /// `None` means the protocol's own default.
    pub timestamp_format: Option<TimestampFormat>,
    /// The measurement message is padded to this many bytes.
    pub packet_size: Option<u16>,
    pub stamp: Stamp,
    pub rfc6374: Rfc6374,
    pub interval: Duration,
    pub window: Duration,
    /// When an unanswered probe counts as lost.
    pub timeout: Duration,
    pub liveness_multiplier: u32,
    pub failover: Failover,
    pub port: u16,
    pub dscp: u8,
    pub advertising: Advertising,
    /// Whether `cost` replaces a link's configured cost.
    pub sets_cost: bool,
    pub cost: CostFormula,
    /// In microseconds.
    pub delay_anomaly: Option<Bounds<f64>>,
    /// In percent of packets.
    pub loss_anomaly: Option<Bounds<f64>>,
}

/// When a policy's data leaves a candidate path, and how long the path must be healthy again before
/// the data returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Failover {
    pub on_failure: bool,
    pub on_anomaly: bool,
    /// The margin in percent, if the data is to take the fastest path.
    pub to_fastest: Option<u32>,
    pub hold_time: Duration,
}

impl Failover {
    pub fn is_on(self) -> bool {
        self.leaves_failed_path() || self.on_anomaly
    }

    pub fn leaves_failed_path(self) -> bool {
        self.on_failure || self.to_fastest.is_some()
    }
}

/// What is swept to reach equal-cost paths, and how many values of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ecmp {
    EntropyLabel(u16),
    DestinationSweep(u16),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stamp {
    pub source_port: Option<u16>,
    /// 20 bits, and not zero.
    pub flow_label: Option<u32>,
    pub zero_checksum: bool,
    pub padding: Padding,
    pub authentication: Option<Authentication>,
    /// No SSID and no TLVs, whatever the fields below say.
    pub twamp_light: bool,
    pub zero_ssid: ZeroSsid,
    pub follow_up_telemetry: bool,
    pub location: bool,
    pub timestamp_information: bool,
    /// The DSCP that replies are asked to have.
    pub class_of_service: Option<u8>,
    pub access_report: Option<AccessReport>,
}

/// RFC 8972 §4.6.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AccessReport {
    pub network: AccessNetwork,
    pub available: bool,
    pub retransmit: Duration,
    /// How many times an unacknowledged report is sent again.
    pub attempts: u8,
}

impl AccessReport {
    pub const RETRANSMIT: Duration = Duration::from_secs(3);
    pub const ATTEMPTS: u8 = 4;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rfc6374 {
    pub message: Message,
    pub counter_size: CounterSize,
    pub counter_unit: CounterUnit,
    /// Only the class of the profile's `dscp` is counted.
    pub traffic_class_only: bool,
}

impl Profile {
    pub const BUILT_IN: Self = Self {
        protocol: Protocol::Stamp,
        mode: Mode::TwoWay,
        loss: Loss::Inferred,
        ecmp: None,
        timestamp_format: None,
        packet_size: None,
        stamp: Stamp {
            source_port: None,
            flow_label: None,
            zero_checksum: false,
            padding: Padding::Zeros,
            authentication: None,
            twamp_light: false,
            zero_ssid: ZeroSsid::Continue,
            follow_up_telemetry: true,
            location: false,
            timestamp_information: false,
            class_of_service: None,
            access_report: None,
        },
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
        failover: Failover {
            on_failure: false,
            on_anomaly: false,
            to_fastest: None,
            hold_time: Duration::from_secs(10),
        },
        port: 862,
        dscp: 48,
        advertising: Advertising::BUILT_IN,
        sets_cost: false,
        cost: CostFormula::DEFAULT,
        delay_anomaly: None,
        loss_anomaly: None,
    };

    /// The profile without the settings that do not affect its probes, so that two profiles which
    /// measure alike compare equal.
    pub fn without_advertising(&self) -> Self {
        Self {
            advertising: Advertising::BUILT_IN,
            sets_cost: false,
            cost: CostFormula::DEFAULT,
            delay_anomaly: None,
            loss_anomaly: None,
            failover: Failover {
                on_failure: self.failover.leaves_failed_path(),
                ..Self::BUILT_IN.failover
            },
            ..self.clone()
        }
    }
}

impl Default for Profile {
    fn default() -> Self {
        Self::BUILT_IN
    }
}
