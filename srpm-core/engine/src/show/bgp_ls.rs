//! `show performance-measurement bgp-ls`.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr};
use std::time::Instant;

use serde::Serialize;
use serde_with::skip_serializing_none;
use srpm_igp_export::bgp_ls::{Counters, State};

use super::text::{Table, age, or_dash};
use super::{Show, render};
use crate::bgp_ls::BgpLs;

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct View {
    router_id: Option<Ipv4Addr>,
    instance_id: u64,
    topology: Vec<Source>,
    neighbors: Vec<Neighbor>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Source {
    source: String,
    whole_area: bool,
    truncated: bool,
    nodes: usize,
    links: usize,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Neighbor {
    address: IpAddr,
    port: u16,
    local_as: u32,
    remote_as: u32,
    authenticated: bool,
    state: State,
    uptime_seconds: Option<u64>,
    hold_time_seconds: Option<u64>,
    retry_in_seconds: Option<u64>,
    last_error: Option<String>,
    advertised: usize,
    #[serde(flatten)]
    counters: Counters,
}

impl Show<'_> {
    pub(crate) fn bgp_ls(&self, bgp_ls: &BgpLs, json: bool) -> String {
        let (config, now) = (&self.config.bgp_ls, Instant::now());
        let neighbors = config.neighbors.iter().map(|(&address, line)| {
            let status = bgp_ls.speaker.status(address).unwrap_or_default();
            Neighbor {
                address,
                port: line.port,
                local_as: line.local_as,
                remote_as: line.remote_as,
                authenticated: line.password.is_some(),
                state: status.state,
                uptime_seconds: status.established.map(|(at, _)| (now - at).as_secs()),
                hold_time_seconds: status.established.map(|(_, hold)| hold.as_secs()),
                retry_in_seconds: status.retry_at.map(|at| (at - now).as_secs()),
                last_error: status.last_error,
                advertised: status.advertised,
                counters: status.counters,
            }
        });
        let sources = bgp_ls.speaker.sources().into_iter().map(|source| Source {
            source: source.scope.to_string(),
            whole_area: source.is_whole_area,
            truncated: source.is_truncated,
            nodes: source.nodes,
            links: source.links,
        });
        let view = View {
            router_id: bgp_ls.router_id,
            instance_id: config.instance,
            topology: sources.collect(),
            neighbors: neighbors.collect(),
        };
        render(&view, json)
    }
}

impl fmt::Display for View {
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
                format!("{:?}", neighbor.state),
                neighbor.remote_as.to_string(),
                or_dash(neighbor.uptime_seconds.map(age)),
                neighbor.advertised.to_string(),
                neighbor.counters.announcements.to_string(),
                neighbor.counters.withdrawals.to_string(),
            ];
            let error = (neighbor.last_error.iter()).map(|error| format!("Last error: {error}"));
            let retry = (neighbor.retry_in_seconds).map(|wait| format!("Next attempt in {wait} s"));
            table.row(cells, error.chain(retry));
        }
        write!(f, "\n{table}")
    }
}

impl fmt::Display for Source {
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
