//! Answers questions.

use srpm_dataplane::clock;

use super::{Call, Task};
use crate::command::Ping;
use crate::console::Output;
use crate::show::Show;

impl Task {
    pub(super) fn obey(&mut self, call: Call) {
        while let Ok(change) = self.host.changes.try_recv() {
            self.configure(&change);
        }
        call(self);
    }

    /// Whoever typed a line and now looks must see its effect.
    pub(crate) fn catch_up(&mut self) {
        if self.reconciling.due().is_some() {
            self.reconcile();
        }
        self.responder.collect();
    }

    pub(crate) fn show(&self) -> Show<'_> {
        Show {
            config: &self.config,
            controlled: &self.controlled,
            sessions: &self.sessions,
            responder: &self.responder,
            network: &self.network,
            frr: &self.frr,
            policies: &self.policies,
            failover: &self.failover,
            endpoint: &self.endpoint,
            listeners: &self.host.listener_states,
            restarts: self.restarts,
            now: clock::monotonic(),
        }
    }

    pub(crate) fn show_bgp_ls(&self, json: bool) -> String {
        self.show().bgp_ls(&self.bgp_ls, json)
    }

    pub(crate) fn start_ping(&mut self, ping: Ping, output: Output) {
        self.catch_up();
        self.pings
            .start(ping, output, &self.policies, &self.network);
        // It opens the sockets.
        self.reconcile();
    }

    pub(crate) fn clear_counters(&mut self, session: Option<&str>) -> Result<(), String> {
        if session.is_none() {
            self.responder.counters = Default::default();
            self.network.accounting.clear_totals();
            self.bgp_ls.speaker.clear_counters();
        }
        let is_receiver = self
            .responder
            .receivers
            .clear_counters(session, clock::monotonic());
        match session {
            Some(_) if is_receiver => Ok(()),
            _ => self.sessions.clear_counters(session),
        }
    }
}
