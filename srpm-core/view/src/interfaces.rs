//! `show performance-measurement interfaces`: measured beside advertised.

use std::collections::BTreeMap;
use std::fmt;
use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::policies::Traffic;
use crate::text::{self, Table};
use crate::{CostCause, Remark, State};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Interfaces {
    pub interfaces: Vec<Link>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Link {
    pub interface: String,
    pub session: String,
    pub state: State,
    pub reason: Option<String>,
    pub peer: Option<IpAddr>,
    pub measured: Metrics,
    /// What the advertised loss follows. `measured` has the last window's.
    pub loss_estimate: Option<LossEstimate>,
    /// What zebra hands to the IGPs: the operator's own values, and ours where there are none.
    pub advertised: Metrics,
    pub last_advertised: LastAdvertised,
    /// Only if the profile has `cost`.
    pub cost: Option<Cost>,
    /// Data, without measurement packets.
    pub sent: Option<Traffic>,
    pub received: Option<Traffic>,
    /// The members whose windows make up `measured`.
    pub derived_from: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub members: Vec<Link>,
    /// For a member: the bond gives it no data.
    pub standby: Option<bool>,
    pub notes: Vec<String>,
    /// The notes, in their parts. The session has its reason's.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub remarks: Vec<Remark>,
}

impl Link {
    /// Adds it to `notes` and to `remarks`.
    pub fn note(&mut self, remark: Remark) {
        self.notes.push(remark.to_string());
        self.remarks.push(remark);
    }
}

#[skip_serializing_none]
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Metrics {
    pub delay_us: Option<u32>,
    pub min_delay_us: Option<u32>,
    pub max_delay_us: Option<u32>,
    pub variation_us: Option<u32>,
    pub loss_percent: Option<f64>,
    /// The A bits, where they are set.
    pub delay_anomalous: Option<bool>,
    pub min_max_anomalous: Option<bool>,
    pub loss_anomalous: Option<bool>,
    pub te_metric: Option<u32>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct LastAdvertised {
    pub delay: Option<LastChange>,
    pub min_max: Option<LastChange>,
    pub variation: Option<LastChange>,
    pub loss: Option<LastChange>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct LossEstimate {
    pub percent: f64,
    /// Twice the standard error.
    pub error_percent: f64,
    /// The probes or packets of data that it rests on.
    pub packets: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct LastChange {
    pub seconds_ago: u64,
    pub reason: String,
}

/// What replaces the interface's cost in the IGPs.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Cost {
    pub value: u32,
    /// In the first IGP that runs on the link.
    pub configured: Option<u32>,
    /// Since the last change, for which `reason` is.
    pub seconds_ago: u64,
    pub reason: String,
    /// The link looks better, and must stay so for this long before the cost falls.
    pub hold_seconds: Option<u64>,
    pub changes: BTreeMap<CostCause, u64>,
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Cost {}", self.value)?;
        if let Some(configured) = self.configured {
            write!(f, " in place of {configured}")?;
        }
        write!(
            f,
            ", set {} ago: {}",
            text::age(self.seconds_ago),
            self.reason
        )
    }
}

/// What one link or member advertises.
#[derive(Clone, Debug, PartialEq)]
pub struct Advertised {
    pub interface: String,
    pub metrics: Metrics,
    pub cost: Option<Cost>,
}

impl fmt::Display for Interfaces {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.interfaces.is_empty() {
            return writeln!(f, "No interface is measured.");
        }
        text::paragraphs(f, &self.interfaces)
    }
}

impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let peer = self
            .peer
            .map(|peer| format!(", peer {peer}"))
            .unwrap_or_default();
        let (name, state) = (&self.interface, self.state);
        match self.standby {
            None => writeln!(f, "Interface {name}{peer}: {state}")?,
            Some(false) => writeln!(f, "Member {name}: {state}")?,
            Some(true) => writeln!(f, "Member {name}, carrying no data: {state}")?,
        }
        if let Some(reason) = &self.reason {
            writeln!(f, "  Reason: {reason}")?;
        }
        let headings = ["", "Delay us", "Min us", "Max us", "Variation us", "Loss %"];
        let mut table = Table::new(headings, 1);
        for (title, metrics) in [("Measured", self.measured), ("Advertised", self.advertised)] {
            let cells = [
                title.to_owned(),
                text::or_dash(metrics.delay_us),
                text::or_dash(metrics.min_delay_us),
                text::or_dash(metrics.max_delay_us),
                text::or_dash(metrics.variation_us),
                text::decimals(metrics.loss_percent, 3),
            ];
            table.row(cells, None);
        }
        write!(f, "{table:2}")?;
        writeln!(
            f,
            "  The delays are one-way, and the loss is towards the peer"
        )?;
        if let Some(LossEstimate {
            percent,
            error_percent,
            packets,
        }) = self.loss_estimate
        {
            writeln!(
                f,
                "  Loss estimate: {percent:.3} % +/- {error_percent:.3}, from {packets} packets"
            )?;
        }
        if let Some(cost) = &self.cost {
            writeln!(f, "  {cost}")?;
        }
        if let Some(members) = &self.derived_from {
            writeln!(f, "  Derived from {}", members.join(", "))?;
        }
        if let Some((sent, received)) = self.sent.zip(self.received) {
            writeln!(
                f,
                "  Data packets: {} sent, {} received",
                sent.packets, received.packets
            )?;
        }
        let Metrics {
            delay_anomalous,
            min_max_anomalous,
            loss_anomalous,
            te_metric,
            ..
        } = self.advertised;
        let a_bits = [
            (delay_anomalous, "delay"),
            (min_max_anomalous, "min/max delay"),
            (loss_anomalous, "loss"),
        ];
        for (_, metric) in a_bits.iter().filter(|(bit, _)| bit.is_some()) {
            writeln!(f, "  A bit set for {metric}")?;
        }
        if let Some(te_metric) = te_metric {
            writeln!(f, "  TE metric {te_metric}")?;
        }
        let LastAdvertised {
            delay,
            min_max,
            variation,
            loss,
        } = &self.last_advertised;
        for (metric, event) in [
            ("Delay", delay),
            ("Min/max", min_max),
            ("Variation", variation),
            ("Loss", loss),
        ] {
            if let Some(LastChange {
                seconds_ago,
                reason,
            }) = event
            {
                writeln!(
                    f,
                    "  {metric} last advertised {} ago: {reason}",
                    text::age(*seconds_ago)
                )?;
            }
        }
        self.notes
            .iter()
            .try_for_each(|note| writeln!(f, "  Note: {note}"))?;
        for member in self.members.iter().map(Link::to_string) {
            member
                .lines()
                .try_for_each(|line| writeln!(f, "  {line}"))?;
        }
        Ok(())
    }
}
