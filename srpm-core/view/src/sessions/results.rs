//! Delay and loss, as every kind of session shows them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use srpm_protocol::measure::{FineHistogram, Histogram};

use crate::{DataUnit, Timestamps};

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Results {
    pub sent: u64,
    pub received: u64,
    pub timestamps: Option<Timestamps>,
    pub delay: Option<Delays>,
    pub loss: Option<LossView>,
    pub reordered: u64,
    pub local_drops: u64,
    pub discarded: BTreeMap<String, u64>,
    #[serde(skip)]
    pub histogram: Histogram,
    #[serde(skip)]
    pub fine_histogram: FineHistogram,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Delays {
    pub two_way: Option<Delay>,
    pub forward: Option<Delay>,
    pub backward: Option<Delay>,
    /// Without this, `forward` and `backward` include the offset between the two clocks.
    pub clocks_synchronized: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Delay {
    pub min_us: f64,
    pub avg_us: f64,
    pub max_us: f64,
    pub p50_us: f64,
    pub p99_us: f64,
    pub variation_us: f64,
    pub samples: u64,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct LossView {
    pub round_trip: Option<Loss>,
    pub forward: Option<Loss>,
    pub backward: Option<Loss>,
    pub longest_run: u64,
}

#[skip_serializing_none]
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Loss {
    pub lost: u64,
    pub percent: Option<f64>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct DirectLossView {
    pub unit: DataUnit,
    pub forward: Option<DataLossView>,
    pub backward: Option<DataLossView>,
    /// Of a link: what this router's own queue dropped, which `forward` leaves out.
    pub local_drops: Option<u64>,
}

#[skip_serializing_none]
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct DataLossView {
    pub sent: u64,
    pub received: u64,
    pub lost: u64,
    /// Sent while the far end's counter started again, and in none of the other figures.
    pub unaccounted: Option<u64>,
    pub percent: Option<f64>,
}

impl Delays {
    /// Each with its key. One-way delays are left out beside a two-way one, unless the clocks agree.
    pub fn by_direction(&self) -> impl Iterator<Item = (&'static str, Delay)> {
        let shows_one_way = self.clocks_synchronized || self.two_way.is_none();
        let all = [
            ("twoWay", self.two_way),
            ("forward", self.forward.filter(|_| shows_one_way)),
            ("backward", self.backward.filter(|_| shows_one_way)),
        ];
        all.into_iter()
            .filter_map(|(key, delay)| Some((key, delay?)))
    }
}

impl Results {
    /// The two-way delay or, where there is none, the forward one.
    pub fn main_delay(&self) -> Option<Delay> {
        self.delay
            .as_ref()
            .and_then(|delays| delays.two_way.or(delays.forward))
    }

    /// The round trip's loss or, where there is none, the forward one.
    pub fn main_loss(&self) -> Option<Loss> {
        let loss = self.loss.as_ref()?;
        loss.round_trip.or(loss.forward)
    }

    /// Whether [`Self::main_delay`] is the forward one.
    pub fn is_one_way(&self) -> bool {
        self.delay
            .as_ref()
            .is_some_and(|delays| delays.two_way.is_none())
    }

    pub fn counts_only(&self) -> Self {
        Self {
            sent: self.sent,
            received: self.received,
            local_drops: self.local_drops,
            ..Self::default()
        }
    }
}
