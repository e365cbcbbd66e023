//! `ping mpls` and `traceroute mpls`. They run on the engine's timer, and hold up nothing.

mod error;
mod report;
mod run;
pub(super) mod target;
mod tracer;

use std::collections::BTreeMap;

use srpm_config::command::Ping;
use srpm_config::{Config, PolicyKey};
use srpm_plan::{HeadendPolicy, PortId};
use srpm_protocol::lsp_ping::{DetailedReply, Malformed, Reply};
use srpm_protocol::time::Monotonic;
use srpm_view::ping::{PingEvent, PingSender};

use crate::host::{Echo, Host};
pub(super) use error::PingError;
use run::Run;
pub(super) use run::ports_for_replies;

const MAX_RUNNING: usize = 16;

#[derive(Default)]
pub(crate) struct Pings {
    /// By the sender's handle.
    running: BTreeMap<u32, Run>,
    has_ended: bool,
}

impl Pings {
    /// False if the ping is refused. The client is then told why.
    pub(crate) fn start(
        &mut self,
        ping: Ping,
        output: PingSender,
        (config, policies): (&Config, &BTreeMap<PolicyKey, HeadendPolicy>),
        now: Monotonic,
        host: &Host,
    ) -> bool {
        let targets = match self.running.len() < MAX_RUNNING {
            true => target::find(&ping, policies, host),
            false => Err(PingError::TooManyRunning(MAX_RUNNING)),
        };
        let targets = match targets {
            Ok(targets) => targets,
            Err(cause) => {
                output.send(PingEvent::Refused(cause.to_string()));
                return false;
            }
        };
        targets
            .iter()
            .for_each(|target| host.keep_fresh(target.hop.next_hop));
        let mut handles = std::iter::repeat_with(|| fastrand::u32(..));
        let handle = handles
            .find(|handle| !self.running.contains_key(handle))
            .unwrap_or(0);
        let run = Run::new(
            ping,
            config.echo_router_alert,
            handle,
            targets,
            output,
            now,
            host,
        );
        self.running.insert(handle, run);
        true
    }

    pub(crate) fn ports(&self) -> impl Iterator<Item = PortId> {
        self.running.values().flat_map(Run::ports)
    }

    pub(crate) fn deadline(&self) -> Option<Monotonic> {
        self.running.values().map(Run::deadline).min()
    }

    /// Whether one has ended since the last call, so that its ports may close.
    pub(crate) fn take_ended(&mut self) -> bool {
        std::mem::take(&mut self.has_ended)
    }

    pub(crate) fn run_due(&mut self, now: Monotonic, host: &mut Host) {
        let mut ended = Vec::new();
        for (&handle, run) in &mut self.running {
            if run.deadline() <= now && !run.advance(now, host) {
                ended.push(handle);
            }
        }
        let runs = ended
            .iter()
            .filter_map(|handle| self.running.remove(handle));
        runs.for_each(Run::finish);
        self.has_ended |= !ended.is_empty();
    }

    pub(crate) fn reply(&mut self, packet: &Echo<'_>, now: Monotonic, host: &Host) {
        let Some((handle, sequence)) = Reply::identify(packet.payload) else {
            return;
        };
        let Some(run) = self.running.get_mut(&handle) else {
            return;
        };
        match DetailedReply::parse(packet.payload) {
            Ok(reply) => run.reply(&reply, packet, host, now),
            Err(Malformed) => run.malformed_reply(sequence, packet.headers.source.ip()),
        }
    }
}
