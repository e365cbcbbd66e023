//! Answers questions.

use srpm_config::command::Ping;
use srpm_dataplane::clock;
use srpm_plan::Counter;
use tokio::sync::oneshot;

use super::{Call, Probes, Task};
use crate::console::Output;
use crate::show::{Page, Sender, SessionView, Show};

impl Task {
    pub(super) async fn answer(&mut self, call: Call) {
        let backlog = self.serve().await;
        while let Ok(change) = self.host.changes.try_recv() {
            self.configure(&change);
        }
        let began = clock::monotonic();
        call(self);
        self.client_share.charge(began, clock::monotonic(), backlog);
    }

    /// Tells `done` once every change so far has had its effect.
    pub(crate) fn catch_up(&mut self, done: oneshot::Sender<()>) {
        self.responder.collect_totals();
        if self.reconciling.due().is_some() {
            self.reconciling.hurry();
            self.catching_up.push(done);
        } else {
            let _ = done.send(());
        }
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
            bypasses: &self.bypasses,
            endpoint: &self.endpoint,
            listeners: &self.host.listener_states,
            restarts: self.restarts,
            now: clock::monotonic(),
        }
    }

    pub(crate) fn sessions_page(&mut self, after: Option<String>) -> Page<String, SessionView> {
        self.show().sessions_page(&after.unwrap_or_default())
    }

    pub(crate) fn senders_page(&mut self, after: Option<usize>) -> Page<usize, Sender> {
        let (senders, now) = (self.responder.senders_after(after), clock::monotonic());
        let views = senders.map(|(slot, session)| (slot, Sender::new(&session, now)));
        views.collect()
    }

    pub(crate) fn show_bgp_ls(&self, json: bool) -> String {
        self.show().bgp_ls(&self.bgp_ls, json)
    }

    pub(crate) fn start_ping(&mut self, ping: Ping, output: Output) {
        if (self.pings).start(ping, output, &self.policies, &self.network) {
            self.update_ports();
        }
    }

    pub(crate) fn clear_sessions_page(&mut self, after: Option<String>) -> Page<String, ()> {
        let after = after.unwrap_or_default();
        let cleared = self.sessions.clear_counters_after(&after);
        cleared.map(|name| (name.to_owned(), ())).collect()
    }

    pub(crate) fn clear_traffic_page(&mut self, after: Option<Counter>) -> Page<Counter, ()> {
        let cleared = self.network.accounting.clear_totals_after(after);
        cleared.map(|counter| (counter, ())).collect()
    }

    /// Those of one session, or else all that the pages above leave.
    pub(crate) fn clear_counters(&mut self, session: Option<&str>) -> Result<(), String> {
        if session.is_none() {
            self.responder.counters = Default::default();
            self.network.accounting.clear_timestamped();
            self.network.accounting.clear_oversizes();
            self.bgp_ls.speaker.clear_counters();
            (self.sessions.unmatched, self.sessions.overflowed) = (0, 0);
        }
        let is_receiver = self
            .responder
            .receivers
            .clear_counters(session, clock::monotonic());
        match session {
            Some(name) if !is_receiver => self.sessions.clear_counters(name),
            _ => Ok(()),
        }
    }
}
