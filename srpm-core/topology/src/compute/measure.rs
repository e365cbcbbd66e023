//! What can be added up along a path, to be minimised or bounded.

use crate::Link;

/// Loss is counted as −ln(1 − p), which adds up, in units of this size.
const LOSS_UNIT: f64 = 1e-9;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Measure {
    #[default]
    Delay,
    Variation,
    Loss,
    Te,
    Igp,
    Hops,
}

/// A value for each measure.
pub(super) type ByMeasure<T> = [T; Measure::ALL.len()];

impl Measure {
    pub(super) const ALL: [Self; 6] = [
        Self::Delay,
        Self::Variation,
        Self::Loss,
        Self::Te,
        Self::Igp,
        Self::Hops,
    ];

    /// As in FRR's `metric` line.
    pub fn keyword(self) -> &'static str {
        ["pd", "pdv", "pl", "te", "igp", "hc"][self as usize]
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Delay => "delay",
            Self::Variation => "delay variation",
            Self::Loss => "loss",
            Self::Te => "TE metric",
            Self::Igp => "IGP cost",
            Self::Hops => "hop count",
        }
    }

    pub(super) fn of_keyword(keyword: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|it| it.keyword() == keyword)
    }

    /// `None` if the link does not flood it.
    pub(super) fn of(self, link: &Link) -> Option<u32> {
        let metrics = &link.attributes.metrics;
        match self {
            Self::Delay => link.least_delay_us(),
            Self::Variation => metrics.variation,
            Self::Loss => (metrics.loss).map(|it| self.amount(it.value.percent()) as u32),
            // RFC 5305 §3.7.
            Self::Te => metrics.te_metric.or(link.cost()),
            Self::Igp => link.cost(),
            Self::Hops => Some(1),
        }
    }

    /// From microseconds, percent or a count.
    pub(super) fn amount(self, value: f64) -> u64 {
        match self {
            Self::Loss => (-(-value.min(100.0) / 100.0).ln_1p() / LOSS_UNIT).round() as u64,
            _ => value as u64,
        }
    }

    /// The reverse of [`Self::amount`].
    pub(super) fn value(self, amount: u64) -> f64 {
        match self {
            Self::Loss => (-1e8 * (-LOSS_UNIT * amount as f64).exp_m1()).round() / 1e6,
            _ => amount as f64,
        }
    }

    pub(super) fn with_unit(self, value: f64) -> String {
        match self {
            Self::Delay | Self::Variation => format!("{value} us"),
            Self::Loss => format!("{} %", (value * 1e6).round() / 1e6),
            _ => value.to_string(),
        }
    }
}
