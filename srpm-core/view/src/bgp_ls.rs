//! `show performance-measurement bgp-ls`.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr};

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::BgpState;
use crate::text::{Table, age, or_dash};

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct BgpLsView {
    pub router_id: Option<Ipv4Addr>,
    pub instance_id: u64,
    pub topology: Vec<SourceView>,
    pub neighbors: Vec<NeighborView>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct SourceView {
    pub source: String,
    pub whole_area: bool,
    pub truncated: bool,
    pub nodes: usize,
    pub links: usize,
}

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct NeighborView {
    pub address: IpAddr,
    pub port: u16,
    pub local_as: u32,
    pub remote_as: u32,
    pub authenticated: bool,
    pub state: BgpState,
    pub uptime_seconds: Option<u64>,
    pub hold_time_seconds: Option<u64>,
    pub retry_in_seconds: Option<u64>,
    pub last_error: Option<String>,
    pub advertised: usize,
    pub connection_attempts: u64,
    pub times_established: u64,
    pub messages_sent: u64,
    pub messages_received: u64,
    pub announcements: u64,
    pub withdrawals: u64,
}

impl fmt::Display for BgpLsView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.neighbors.is_empty() {
            return writeln!(f, "No BGP-LS neighbor is configured.");
        }
        let router_id = or_dash(self.router_id);
        writeln!(f, "Router ID {router_id}, instance {}", self.instance_id)?;
        if self.topology.is_empty() {
            writeln!(f, "No topology: it needs isisd or ospfd, with -M srpm")?;
        }
        self.topology.iter().try_for_each(|source| source.fmt(f))?;
        let headings = [
            "Neighbor",
            "State",
            "AS",
            "Up",
            "Advertised",
            "Announced",
            "Withdrawn",
        ];
        let mut table = Table::new(headings, 2);
        for neighbor in &self.neighbors {
            let cells = [
                neighbor.address.to_string(),
                capitalized(neighbor.state.as_str()),
                neighbor.remote_as.to_string(),
                or_dash(neighbor.uptime_seconds.map(age)),
                neighbor.advertised.to_string(),
                neighbor.announcements.to_string(),
                neighbor.withdrawals.to_string(),
            ];
            let error = (neighbor.last_error.iter()).map(|error| format!("Last error: {error}"));
            let retry = (neighbor.retry_in_seconds).map(|wait| format!("Next attempt in {wait} s"));
            table.row(cells, error.chain(retry));
        }
        write!(f, "\n{table}")
    }
}

fn capitalized(word: &str) -> String {
    let mut letters = word.chars();
    let first = letters.next().map(|first| first.to_ascii_uppercase());
    first.into_iter().chain(letters).collect()
}

impl fmt::Display for SourceView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let extent = match (self.whole_area, self.truncated) {
            (false, _) => "only this router's; `mpls-te on` exports the whole area",
            (true, false) => "the whole area",
            (true, true) => "part of the area, whose database is too large",
        };
        let (source, nodes, links) = (&self.source, self.nodes, self.links);
        writeln!(f, "{source}: {nodes} nodes and {links} links, {extent}")
    }
}
