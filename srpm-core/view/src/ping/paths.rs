//! The paths that `traceroute mpls … multipath` has found.

use std::fmt;
use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PathView {
    /// From 1.
    pub path: u64,
    pub outcome: Outcome,
    /// The destination address with which a request takes it.
    pub destination: Option<IpAddr>,
    pub hops: Vec<HopView>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Outcome {
    Reached,
    Broken,
    Untested,
    Unfinished,
}

#[skip_serializing_none]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct HopView {
    pub next_hop: Option<IpAddr>,
    pub from: Option<IpAddr>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PathTotals {
    pub reached: u64,
    pub broken: u64,
    pub untested: u64,
    pub unfinished: u64,
    /// The next hops that lie on no tested path.
    pub untested_next_hops: u64,
}

impl PathTotals {
    pub fn count(&mut self, outcome: Outcome) {
        *match outcome {
            Outcome::Reached => &mut self.reached,
            Outcome::Broken => &mut self.broken,
            Outcome::Untested => &mut self.untested,
            Outcome::Unfinished => &mut self.unfinished,
        } += 1;
    }

    pub fn all(&self) -> u64 {
        self.reached + self.broken + self.untested + self.unfinished
    }
}

impl fmt::Display for PathView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |hop: &HopView| match hop.next_hop.or(hop.from) {
            Some(address) => address.to_string(),
            None => "?".to_owned(),
        };
        let hops = Vec::from_iter(self.hops.iter().map(name)).join(", ");
        write!(f, "Path {} via {hops}", self.path)?;
        if let Some(destination) = self.destination {
            write!(f, " (destination {destination})")?;
        }
        let outcome = match self.outcome {
            Outcome::Reached => "reached the end",
            Outcome::Broken => "broken",
            Outcome::Untested => "untested, since no address is known to take it",
            Outcome::Unfinished => "unfinished at max-ttl or at the limit of requests or paths",
        };
        writeln!(f, ": {outcome}")
    }
}

impl fmt::Display for PathTotals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Paths: {} reached the end, {} broken, {} untested, {} unfinished",
            self.reached, self.broken, self.untested, self.unfinished
        )?;
        match self.untested_next_hops {
            0 => Ok(()),
            count => write!(f, "; next hops on no tested path: {count}"),
        }
    }
}
