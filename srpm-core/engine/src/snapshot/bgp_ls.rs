//! The BGP-LS speaker and its neighbours.

use std::time::Instant;

use srpm_igp_export::bgp_ls;
use srpm_view::BgpState;
use srpm_view::bgp_ls::{BgpLsView, NeighborView, SourceView};

use super::Snapshot;
use crate::frr::BgpLs;

impl Snapshot<'_> {
    pub(crate) fn bgp_ls(&self, bgp_ls: &BgpLs) -> BgpLsView {
        let (config, now) = (&self.config.bgp_ls, Instant::now());
        let neighbors = config.neighbors.iter().map(|(&address, line)| {
            let status = bgp_ls.speaker().and_then(|it| it.status(address));
            let status = status.unwrap_or_default();
            NeighborView {
                address,
                port: line.port,
                local_as: line.local_as,
                remote_as: line.remote_as,
                authenticated: line.password.is_some(),
                state: match status.state {
                    bgp_ls::State::Idle => BgpState::Idle,
                    bgp_ls::State::Connect => BgpState::Connect,
                    bgp_ls::State::OpenSent => BgpState::OpenSent,
                    bgp_ls::State::OpenConfirm => BgpState::OpenConfirm,
                    bgp_ls::State::Established => BgpState::Established,
                },
                uptime_seconds: status.established.map(|(at, _)| (now - at).as_secs()),
                hold_time_seconds: status.established.map(|(_, hold)| hold.as_secs()),
                retry_in_seconds: status.retry_at.map(|at| (at - now).as_secs()),
                last_error: status.last_error,
                advertised: status.advertised,
                connection_attempts: status.counters.connection_attempts,
                times_established: status.counters.times_established,
                messages_sent: status.counters.messages_sent,
                messages_received: status.counters.messages_received,
                announcements: status.counters.announcements,
                withdrawals: status.counters.withdrawals,
            }
        });
        let sources = bgp_ls.speaker().into_iter().flat_map(|it| it.sources());
        let sources = sources.map(|source| SourceView {
            source: source.scope.to_string(),
            whole_area: source.is_whole_area,
            truncated: source.is_truncated,
            nodes: source.nodes,
            links: source.links,
        });
        BgpLsView {
            router_id: bgp_ls.router_id,
            instance_id: config.instance,
            topology: sources.collect(),
            neighbors: neighbors.collect(),
        }
    }
}
