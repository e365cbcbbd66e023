//! `traceroute mpls … locate`, and the same search for a policy that is in trouble.

mod automatic;
mod probes;
mod report;

use std::collections::BTreeMap;
use std::sync::Arc;

use srpm_config::PolicyKey;
use srpm_config::command::Ping;
use srpm_plan::{HeadendPolicy, PortId};
use srpm_protocol::lsp_ping::Reply;
use srpm_protocol::time::Monotonic;
use srpm_topology::Graph;
use srpm_view::ping::{PingEvent, PingSender};

use super::ping::{PingError, target};
use super::session::Sessions;
use crate::host::{Echo, Host};
use automatic::Automatic;
use probes::{Prober, Step};

pub(crate) use automatic::{Searched, Suspect};

/// For operators. Each sends up to 2,000 probes a second.
const MAX_RUNNING: usize = 2;

#[derive(Default)]
pub(crate) struct Searches {
    asked: Vec<(Prober, PingSender)>,
    automatic: Automatic,
    has_ended: bool,
}

impl Searches {
    /// False if the search is refused. The client is then told why.
    pub(crate) fn start(
        &mut self,
        ping: &Ping,
        output: PingSender,
        (graph, policies): (&Arc<Graph>, &BTreeMap<PolicyKey, HeadendPolicy>),
        host: &Host,
    ) -> bool {
        let target = match (self.asked.len(), graph.this_router) {
            (MAX_RUNNING.., _) => Err(PingError::TooManySearches(MAX_RUNNING)),
            (_, None) => Err(PingError::NoTopology),
            _ => target::find(ping, policies, host).map(|mut all| all.swap_remove(0)),
        };
        let target = match target {
            Ok(target) => target,
            Err(cause) => {
                output.send(PingEvent::Refused(cause.to_string()));
                return false;
            }
        };
        output.send(PingEvent::Locating(report::heading(&target)));
        let labels = srpm_plan::through_binding_sid(&target.segments, policies);
        let prober = Prober::new(graph, &labels, (target.source, ping.traffic_class), host);
        self.asked.push((prober, output));
        true
    }

    /// Starts a search for the suspect, or else for a policy's session that has failed or is
    /// anomalous, if one is due.
    pub(crate) fn look_into_trouble(
        &mut self,
        troubled: (Option<&Suspect>, &Sessions),
        graph: &Arc<Graph>,
        now: Monotonic,
        host: &Host,
    ) -> bool {
        self.automatic.start(troubled, graph, now, host)
    }

    pub(crate) fn ports(&self) -> impl Iterator<Item = PortId> {
        self.probers().flat_map(Prober::ports)
    }

    pub(crate) fn deadline(&self) -> Option<Monotonic> {
        self.probers().map(Prober::deadline).min()
    }

    /// Whether one has ended since the last call, so that its ports may close.
    pub(crate) fn take_ended(&mut self) -> bool {
        std::mem::take(&mut self.has_ended)
    }

    /// Returns the automatic search, if that has ended.
    pub(crate) fn run_due(
        &mut self,
        now: Monotonic,
        sessions: &mut Sessions,
        host: &mut Host,
    ) -> Option<Searched> {
        let searched = self.automatic.run_due(now, sessions, host);
        self.has_ended |= searched.is_some();
        self.asked.retain_mut(|(prober, output)| {
            let step = match output.is_interrupted() {
                true => prober.stop(),
                false => prober.advance(now, host),
            };
            match step {
                Step::Waiting => {}
                Step::Began(round) => output.send(PingEvent::Locating(report::round(round))),
                Step::Over => output.send(PingEvent::Located(report::located(prober))),
            }
            self.has_ended |= step == Step::Over;
            step != Step::Over
        });
        searched
    }

    pub(crate) fn came_back(&mut self, packet: &Echo<'_>) {
        let Some((handle, sequence)) = Reply::identify(packet.payload) else {
            return;
        };
        let asked = self.asked.iter_mut().map(|(prober, _)| prober);
        for prober in asked.chain(self.automatic.prober_mut()) {
            if prober.handle == handle {
                prober.search.came_back(sequence, packet.timestamp.time);
            }
        }
    }

    fn probers(&self) -> impl Iterator<Item = &Prober> {
        let asked = self.asked.iter().map(|(prober, _)| prober);
        asked.chain(self.automatic.prober())
    }
}
