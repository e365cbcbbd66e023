//! `traceroute mpls … locate`: its progress, and what it has found.

use std::fmt;
use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::HopState;
use crate::text::{self, Table, counted, decimals, or_dash};

/// A session's reason names no more links than this.
const MAX_NAMED: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Locating {
    Path {
        /// What is tested, in the operator's terms.
        title: String,
        source: IpAddr,
        labels: Vec<u32>,
    },
    Round {
        number: u32,
        testing: usize,
        links: usize,
    },
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Located {
    /// The links of all equal-cost branches, in the order of the path.
    pub hops: Vec<Hop>,
    /// The local address of each link at fault, or its routers' names if the IGP floods none.
    pub suspects: Vec<String>,
    /// Every link of the path was judged.
    pub conclusive: bool,
    /// It is conclusive, and has no suspect.
    pub success: bool,
    /// Why links of the path are missing from `hops`.
    pub notes: Vec<String>,
    pub sent: u32,
    pub received: u32,
}

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Hop {
    pub from: String,
    pub to: String,
    pub local_address: Option<IpAddr>,
    pub remote_address: Option<IpAddr>,
    pub state: HopState,
    /// One way: half of the median round trip over the link.
    pub delay_us: Option<f64>,
    /// For comparison. Nothing is concluded from it.
    pub advertised_delay_us: Option<u32>,
    /// Of round trips over the link.
    pub loss_percent: Option<f64>,
    /// With 95 % confidence.
    pub loss_error_percent: Option<f64>,
    pub probes: u32,
    pub reason: Option<String>,
}

impl Hop {
    fn routers(&self) -> String {
        format!("{} -> {}", self.from, self.to)
    }

    fn name(&self) -> String {
        match self.local_address {
            Some(address) => format!("{} ({address})", self.routers()),
            None => self.routers(),
        }
    }
}

impl Located {
    pub fn new(hops: Vec<Hop>, notes: Vec<String>, (sent, received): (u32, u32)) -> Self {
        let lossy = hops.iter().filter(|hop| hop.state == HopState::Lossy);
        let suspect = |hop: &Hop| {
            hop.local_address
                .map_or_else(|| hop.routers(), |it| it.to_string())
        };
        let suspects = Vec::from_iter(lossy.map(suspect));
        let conclusive = notes.is_empty() && hops.iter().all(|hop| hop.state != HopState::Unknown);
        Self {
            success: conclusive && suspects.is_empty(),
            hops,
            suspects,
            conclusive,
            notes,
            sent,
            received,
        }
    }

    /// Completes the sentence "The search …".
    pub fn summary(&self) -> String {
        let in_state = |state| self.hops.iter().filter(move |hop| hop.state == state);
        let mut faults = Vec::from_iter(in_state(HopState::Lossy).take(MAX_NAMED).map(|hop| {
            let percent = decimals(hop.loss_percent, 1);
            format!("{percent} % loss on {}", hop.name())
        }));
        let unnamed = self.suspects.len().saturating_sub(MAX_NAMED);
        faults.extend((unnamed > 0).then(|| format!("loss on {}", counted(unnamed, "more link"))));
        let found = match (faults.is_empty(), in_state(HopState::Healthy).next()) {
            (false, _) => format!("found {}", faults.join(" and ")),
            (true, Some(_)) => "found no link that loses probes".to_owned(),
            (true, None) => return "could judge no link".to_owned(),
        };
        match in_state(HopState::Unknown).count() {
            0 if self.notes.is_empty() => found,
            0 => format!("{found}, but did not cover the whole path"),
            count => format!("{found}, but could not judge {}", counted(count, "link")),
        }
    }

    /// "the slowest link is …", if any delay was measured.
    pub fn slowest(&self) -> Option<String> {
        let timed = self
            .hops
            .iter()
            .filter_map(|hop| Some((hop, hop.delay_us?)));
        let (hop, delay) = timed.max_by(|a, b| a.1.total_cmp(&b.1))?;
        Some(format!(
            "the slowest link is {}, with {delay:.0} us one way",
            hop.name()
        ))
    }
}

impl fmt::Display for Locating {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Path {
                ref title,
                source,
                ref labels,
            } => {
                let labels = text::labels(labels);
                writeln!(
                    f,
                    "Testing each link of {title}, from {source}\nLabels {labels}"
                )
            }
            Self::Round {
                number,
                testing,
                links,
            } => {
                writeln!(
                    f,
                    "Round {number}: probing {testing} of {}",
                    counted(links, "link")
                )
            }
        }
    }
}

impl fmt::Display for Located {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let headings = [
            "From",
            "To",
            "Address",
            "State",
            "Delay us",
            "Advertised",
            "Loss %",
            "+/-",
            "Probes",
        ];
        let mut table = Table::new(headings, 4);
        for hop in &self.hops {
            let state = match hop.state {
                HopState::Healthy => "ok",
                HopState::Lossy => "AT FAULT",
                HopState::Unknown => "unknown",
            };
            let cells = [
                hop.from.clone(),
                hop.to.clone(),
                or_dash(hop.local_address),
                state.to_owned(),
                decimals(hop.delay_us, 0),
                or_dash(hop.advertised_delay_us),
                decimals(hop.loss_percent, 1),
                decimals(hop.loss_error_percent, 1),
                hop.probes.to_string(),
            ];
            table.row(cells, hop.reason.clone());
        }
        if !self.hops.is_empty() {
            writeln!(
                f,
                "\nDelay is one-way, and loss is of both directions together.\n{table}"
            )?;
        }
        (self.notes.iter()).try_for_each(|note| writeln!(f, "Note: {note}"))?;
        writeln!(f, "{} sent, {} came back", self.sent, self.received)?;
        writeln!(f, "The search {}.", self.summary())
    }
}
