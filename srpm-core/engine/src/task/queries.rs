//! Answers questions.

use srpm_dataplane::clock;

use super::{Call, Task};
use crate::command::{Ping, Query};
use crate::console::{Output, Request};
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

    pub(crate) fn answer(&mut self, Request { query, output }: Request) {
        self.catch_up();
        let show = self.show();
        let answer = match query {
            Query::Ping(ping) => return self.start_ping(*ping, output),
            Query::Summary { json } => Ok(show.summary(json)),
            Query::Sessions { .. }
            | Query::Interfaces { .. }
            | Query::Policies { .. }
            | Query::Psids { .. }
            | Query::Responder { .. } => Err("long views are the API thread's".to_owned()),
            Query::Session { name, detail, json } => show.one_session(&name, detail, json),
            Query::History { name, json } => show.history(&name, json),
            Query::BgpLs { json } => Ok(show.bgp_ls(&self.bgp_ls, json)),
            Query::ClearCounters { name } => {
                self.clear_counters(name.as_deref()).map(|()| String::new())
            }
        };
        match answer {
            Ok(text) => {
                output.write(text);
                output.finish(true);
            }
            Err(cause) => output.fail(cause),
        }
    }

    fn start_ping(&mut self, ping: Ping, output: Output) {
        self.pings
            .start(ping, output, &self.policies, &self.network);
        // It opens the sockets.
        self.reconcile();
    }

    fn clear_counters(&mut self, session: Option<&str>) -> Result<(), String> {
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
