//! One direction of a link, as its router floods it.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::text::{Table, or_dash};

/// A link that loses this much is marked, whether or not its router calls it anomalous.
const LOSSY_PERCENT: f64 = 0.5;

/// Delays are one-way.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Link {
    /// The router's name.
    pub from: String,
    pub to: String,
    pub local_address: Option<IpAddr>,
    pub remote_address: Option<IpAddr>,
    pub igp_cost: Option<u32>,
    pub delay_us: Option<u32>,
    pub min_delay_us: Option<u32>,
    pub max_delay_us: Option<u32>,
    pub variation_us: Option<u32>,
    pub loss_percent: Option<f64>,
    /// One of its values has the A bit.
    pub anomalous: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub adjacency_sids: Vec<u32>,
}

/// From the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Health {
    /// It floods neither delay nor loss.
    Unmeasured,
    Healthy,
    Lossy,
    Anomalous,
}

impl Link {
    pub fn health(&self) -> Health {
        match (self.anomalous, self.loss_percent, self.typical_delay_us()) {
            (true, ..) => Health::Anomalous,
            (_, Some(LOSSY_PERCENT..), _) => Health::Lossy,
            (_, None, None) => Health::Unmeasured,
            _ => Health::Healthy,
        }
    }

    /// The average, or else the minimum.
    pub fn typical_delay_us(&self) -> Option<u32> {
        self.delay_us.or(self.min_delay_us)
    }
}

pub(super) fn table<'a>(links: impl IntoIterator<Item = &'a Link>) -> Table<9> {
    let headings = [
        "From", "To", "Address", "State", "Cost", "Delay us", "Min us", "Var us", "Loss %",
    ];
    let mut table = Table::new(headings, 4);
    for link in links {
        let state = match link.health() {
            Health::Anomalous => "ANOMALOUS",
            Health::Lossy => "LOSSY",
            Health::Healthy => "ok",
            Health::Unmeasured => "-",
        };
        let cells = [
            link.from.clone(),
            link.to.clone(),
            or_dash(link.local_address),
            state.to_owned(),
            or_dash(link.igp_cost),
            or_dash(link.delay_us),
            or_dash(link.min_delay_us),
            or_dash(link.variation_us),
            crate::text::decimals(link.loss_percent, 2),
        ];
        table.row(cells, None);
    }
    table
}
