//! The two kinds of traceroute, as a run drives them.

use std::net::{IpAddr, Ipv4Addr};
use std::time::Duration;

use srpm_config::command::Ping;
use srpm_plan::Station;
use srpm_protocol::lsp_ping::{DetailedReply, Probe, Step, Trace, TreeTrace};

use super::report::Report;
use super::target::Target;
use crate::host::Host;

/// Routers limit the rate of what they answer, and a multipath trace asks some of them often.
const MULTIPATH_SPACING: Duration = Duration::from_millis(10);

pub(super) enum Tracer {
    Single { trace: Trace, max_ttl: u8 },
    Multipath(TreeTrace),
}

/// What became of a request.
pub(super) enum Fate<'a> {
    Answered(IpAddr, &'a DetailedReply),
    TimedOut,
    NotSent,
}

impl Tracer {
    pub(super) fn new(ping: &Ping, targets: &[Target], host: &Host) -> Self {
        let (first, max_ttl) = (&targets[0], ping.max_ttl);
        if !ping.multipath {
            let trace = begin_trace(first, host);
            return Self::Single { trace, max_ttl };
        }
        let traces = targets.iter().map(|it| begin_trace(it, host)).collect();
        Self::Multipath(TreeTrace::new(traces, first.source.is_ipv6(), max_ttl))
    }

    pub(super) fn probe(&self) -> Option<Probe<'_>> {
        match self {
            Self::Single { trace, .. } => Some(trace.probe()),
            Self::Multipath(tree) => tree.probe(),
        }
    }

    /// Returns the wait before the next request, or `None` if the trace is over.
    pub(super) fn step(&mut self, fate: Fate<'_>, report: &mut Report) -> Option<Duration> {
        match self {
            Self::Single { trace, max_ttl } => {
                let step = match fate {
                    Fate::Answered(_, reply) => trace.follow(reply),
                    Fate::TimedOut => trace.timed_out(),
                    Fate::NotSent => Step::Stopped,
                };
                if step == Step::Arrived {
                    report.arrived();
                }
                let goes_on = matches!(step, Step::Again | Step::Next) && trace.hop() <= *max_ttl;
                goes_on.then_some(Duration::ZERO)
            }
            Self::Multipath(tree) => {
                match fate {
                    Fate::Answered(from, reply) => tree.answered(from, reply),
                    Fate::TimedOut => tree.timed_out(),
                    Fate::NotSent => tree.not_sent(),
                }
                tree.take_paths().into_iter().for_each(|it| report.path(it));
                if tree.probe().is_some() {
                    return Some(MULTIPATH_SPACING);
                }
                report.untested_next_hops(tree.untested_next_hops());
                if tree.has_succeeded() {
                    report.arrived();
                }
                None
            }
        }
    }
}

fn begin_trace(target: &Target, host: &Host) -> Trace {
    let next_hop = target.hop.next_hop;
    let address: IpAddr = match next_hop.station {
        Station::Address(address) if !address.is_unspecified() => address,
        // "A neighbour whose address I do not know" (RFC 8029 §3.4).
        _ => Ipv4Addr::LOCALHOST.into(),
    };
    let mtu = host
        .topology()
        .interface(next_hop.interface)
        .map_or(0, |link| link.mtu);
    Trace::new(
        target.fecs.clone(),
        &target.labels(),
        address,
        mtu.try_into().unwrap_or(u16::MAX),
    )
}
