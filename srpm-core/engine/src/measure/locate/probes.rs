//! Sends the probes of one search.
//!
//! A probe is an MPLS echo reply from this router to itself. Every router's counters know its port,
//! so it is not taken for data, and it comes in by the sockets that a ping's replies do.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use srpm_dataplane::Family;
use srpm_plan::{PortId, Socket, Unroutable, labels};
use srpm_protocol::lsp_ping::{self, Reply};
use srpm_protocol::mpls::{Encapsulation, Label};
use srpm_protocol::time::{Monotonic, WallTime};
use srpm_protocol::udp::UdpHeaders;
use srpm_topology::Graph;
use srpm_topology::locate::{Action, Progress, Search};

use crate::host::{Egress, Host, SendError};
use crate::measure::ping::ports_for_replies;

/// Gives the sockets time to open.
const START_DELAY: Duration = Duration::from_millis(50);
/// How soon Ctrl-C is noticed, and that the last probe is back.
const POLL: Duration = Duration::from_millis(50);
/// In one turn, so that sessions' probes get theirs.
const MAX_BURST: usize = 8;

#[derive(Debug, thiserror::Error)]
pub(super) enum NotSent {
    #[error(transparent)]
    Unroutable(#[from] Unroutable),
    #[error(transparent)]
    Refused(#[from] SendError),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    Waiting,
    Began(Progress),
    Over,
}

pub(super) struct Prober {
    pub search: Search,
    pub handle: u32,
    source: IpAddr,
    traffic_class: u8,
    visit_at: Monotonic,
    /// Why the last probe that could not be sent was not.
    pub error: Option<NotSent>,
    pub was_stopped: bool,
}

impl Prober {
    pub(super) fn new(
        graph: &Arc<Graph>,
        labels: &[Label],
        (source, traffic_class): (IpAddr, u8),
        host: &Host,
    ) -> Self {
        let now = host.kernel.monotonic();
        Self {
            search: Search::new(graph.clone(), labels, source.is_ipv6(), now),
            handle: fastrand::u32(..),
            source,
            traffic_class,
            visit_at: now + START_DELAY,
            error: None,
            was_stopped: false,
        }
    }

    pub(super) fn ports(&self) -> [PortId; 5] {
        ports_for_replies(Family::of(self.source))
    }

    pub(super) fn deadline(&self) -> Monotonic {
        self.visit_at
    }

    pub(super) fn advance(&mut self, now: Monotonic, host: &mut Host) -> Step {
        if now < self.visit_at {
            return Step::Waiting;
        }
        self.visit_at = now;
        for _ in 0..MAX_BURST {
            match self.search.advance(now) {
                Action::Send => self.send(now, host),
                Action::Report(progress) => return Step::Began(progress),
                Action::Finish => return Step::Over,
                Action::Wait(until) => {
                    self.visit_at = until.min(now + POLL);
                    break;
                }
            }
        }
        Step::Waiting
    }

    pub(super) fn stop(&mut self) -> Step {
        self.search.stop();
        self.was_stopped = true;
        Step::Over
    }

    fn send(&mut self, now: Monotonic, host: &mut Host) {
        self.search.send(now, |sequence, stack| {
            let payload = Reply::bare(self.handle, sequence);
            let outcome = send(stack, &payload, (self.source, self.traffic_class), host);
            outcome.map_err(|error| self.error = Some(error)).ok()
        });
    }
}

fn send(
    stack: &[Label],
    payload: &[u8],
    (source, traffic_class): (IpAddr, u8),
    host: &mut Host,
) -> Result<WallTime, NotSent> {
    let (own, rest) = stack.split_at(stack.len().min(1));
    let hop = labels::resolve(own, host.topology())?.swap_remove(0);
    let socket = Socket::pinger(Family::of(source));
    let port = host.kernel.local_port(socket).map_err(SendError::from)?;
    let headers = UdpHeaders {
        source: SocketAddr::new(source, lsp_ping::PORT),
        destination: SocketAddr::new(source, port),
        dscp: traffic_class << 3,
        flow_label: 0,
        zero_checksum: false,
    };
    let egress = Egress {
        next_hop: hop.next_hop,
        stack: Encapsulation {
            path: &hop.labels,
            return_path: rest,
            traffic_class,
            ..Encapsulation::default()
        },
        counter: None,
        field: None,
    };
    let left = host.kernel.wall();
    let outcome = host.send_udp(socket, Some(egress), &headers, payload, None);
    if let Err(SendError::Unresolved) = outcome {
        host.keep_fresh(hop.next_hop);
    }
    Ok(outcome.map(|()| left)?)
}
