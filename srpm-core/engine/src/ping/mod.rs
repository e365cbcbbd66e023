//! `ping mpls` and `traceroute mpls`. They run on the engine's timer, and hold up nothing.

mod report;
mod run;
mod target;

use std::collections::BTreeMap;

use srpm_config::PolicyKey;
use srpm_config::command::Ping;
use srpm_dataplane::clock;
use srpm_plan::{HeadendPolicy, PortId};
use srpm_protocol::lsp_ping::Reply;
use srpm_protocol::time::Monotonic;

use crate::console::Output;
use crate::network::{Echo, Network};
use run::Run;

const MOST_RUNNING: usize = 16;

#[derive(Default)]
pub(crate) struct Pings {
    /// By the sender's handle.
    running: BTreeMap<u32, Run>,
    has_ended: bool,
}

impl Pings {
    /// False if it is refused.
    pub(crate) fn start(
        &mut self,
        ping: Ping,
        output: Output,
        policies: &BTreeMap<PolicyKey, HeadendPolicy>,
        network: &Network,
    ) -> bool {
        if self.running.len() >= MOST_RUNNING {
            output.fail(format!(
                "{MOST_RUNNING} pings are running already; wait for one to end"
            ));
            return false;
        }
        let targets = match target::find(&ping, policies, network) {
            Ok(targets) => targets,
            Err(cause) => {
                output.fail(cause);
                return false;
            }
        };
        targets
            .iter()
            .for_each(|target| network.keep_fresh(target.hop.next_hop));
        let mut handles = std::iter::repeat_with(|| fastrand::u32(..));
        let handle = handles
            .find(|handle| !self.running.contains_key(handle))
            .unwrap_or(0);
        self.running.insert(
            handle,
            Run::new(ping, handle, targets, output, clock::monotonic()),
        );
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

    pub(crate) fn run_due(&mut self, now: Monotonic, network: &mut Network) {
        let mut ended = Vec::new();
        for (&handle, run) in &mut self.running {
            if run.deadline() <= now && !run.advance(now, network) {
                ended.push(handle);
            }
        }
        let runs = ended
            .iter()
            .filter_map(|handle| self.running.remove(handle));
        runs.for_each(Run::finish);
        self.has_ended |= !ended.is_empty();
    }

    pub(crate) fn reply(&mut self, packet: &Echo<'_>, network: &Network) {
        if let Ok(reply) = Reply::parse(packet.payload)
            && let Some(run) = self.running.get_mut(&reply.handle)
        {
            run.reply(&reply, packet, network, clock::monotonic());
        }
    }
}
