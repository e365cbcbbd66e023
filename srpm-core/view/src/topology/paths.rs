//! Paths through the topology: the IGP's beside the fastest, and a policy's.

use std::fmt;
use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::link::{self, Link};

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Paths {
    pub destination: IpAddr,
    /// The level or area that has the route.
    pub source: String,
    /// The destination is in another area, and both paths end at a border router.
    pub leaves_area: bool,
    pub equal_cost_paths: u64,
    /// The slowest of them.
    pub igp_path: Path,
    /// `None` if no path has a delay on every link.
    pub fastest_path: Option<Path>,
}

/// A sum is `None` unless every link has the value.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Path {
    pub links: Vec<Link>,
    pub igp_cost: Option<u64>,
    pub delay_us: Option<u64>,
    pub min_delay_us: Option<u64>,
    pub loss_percent: Option<f64>,
}

/// The active candidate path, with all its equal-cost branches.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PolicyPath {
    pub color: u32,
    pub endpoint: IpAddr,
    pub preference: u32,
    pub links: Vec<Link>,
    pub notes: Vec<String>,
}

impl Path {
    pub fn over(links: Vec<Link>) -> Self {
        let sum = |of: fn(&Link) -> Option<u32>| links.iter().map(|it| of(it).map(u64::from)).sum();
        let delivered = links.iter().map(|it| Some(1.0 - it.loss_percent? / 100.0));
        let delivered: Option<f64> = delivered.product();
        Self {
            igp_cost: sum(|it| it.igp_cost),
            delay_us: sum(|it| it.delay_us),
            min_delay_us: sum(|it| it.min_delay_us),
            loss_percent: delivered.map(|share| ((1.0 - share) * 1e8).round() / 1e6),
            links,
        }
    }

    /// What the fastest path is chosen by.
    fn least_delay_us(&self) -> Option<u64> {
        let delays = self.links.iter().map(|it| it.min_delay_us.or(it.delay_us));
        delays.map(|delay| delay.map(u64::from)).sum()
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sums = [
            self.igp_cost.map(|cost| format!("cost {cost}")),
            self.delay_us.map(|delay| format!("delay {delay} us")),
            self.min_delay_us.map(|delay| format!("minimum {delay} us")),
            self.loss_percent.map(|loss| format!("loss {loss:.2} %")),
        ];
        writeln!(
            f,
            "{}",
            Vec::from_iter(sums.into_iter().flatten()).join(", ")
        )?;
        write!(f, "{:2}", link::table(&self.links))
    }
}

impl fmt::Display for Paths {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (destination, source) = (self.destination, &self.source);
        let Some(last) = self.igp_path.links.last() else {
            return writeln!(
                f,
                "{destination} is on this router, or on one of its links."
            );
        };
        writeln!(f, "To {destination}, in {source}. Delays are one-way.")?;
        if self.leaves_area {
            writeln!(
                f,
                "It lies in another area, so the paths end at {}.",
                last.to
            )?;
        }
        match self.equal_cost_paths {
            1 => write!(f, "\nIGP path: {}", self.igp_path)?,
            count => write!(f, "\nIGP path, the slowest of {count}: {}", self.igp_path)?,
        }
        let Some(fastest) = &self.fastest_path else {
            return writeln!(
                f,
                "\nNo fastest path: each has a link that floods no delay."
            );
        };
        write!(f, "\nFastest path: {fastest}")?;
        match self.igp_path.least_delay_us().zip(fastest.least_delay_us()) {
            Some((igp, least)) if igp > least => {
                writeln!(f, "\nThe fastest path saves {} us.", igp - least)
            }
            Some(_) => writeln!(f, "\nThe IGP's path is as fast as any."),
            None => writeln!(f, "\nThe IGP's path has a link that floods no delay."),
        }
    }
}

impl fmt::Display for PolicyPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (color, endpoint, preference) = (self.color, self.endpoint, self.preference);
        writeln!(
            f,
            "Policy color {color} endpoint {endpoint}, preference {preference}. Delays are one-way."
        )?;
        write!(f, "{}", link::table(&self.links))?;
        (self.notes.iter()).try_for_each(|note| writeln!(f, "Note: {note}"))
    }
}
