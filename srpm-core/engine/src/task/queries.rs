//! Answers the console.

use srpm_dataplane::clock;

use super::Task;
use crate::command::{Ping, Query};
use crate::console::{Output, Request};
use crate::show::Show;

impl Task {
    pub(super) fn answer(&mut self, Request { query, output }: Request) {
        // Whoever typed a line and now looks must see its effect.
        while let Ok(change) = self.host.changes.try_recv() {
            self.configure(&change);
        }
        if self.reconciling.due().is_some() {
            self.reconcile();
        }
        self.responder.collect();
        let show = Show {
            config: &self.config,
            sessions: &self.sessions,
            responder: &self.responder,
            network: &self.network,
            frr: &self.frr,
            policies: &self.policies,
            endpoint: &self.endpoint,
            now: clock::monotonic(),
        };
        let answer = match query {
            Query::Ping(ping) => return self.start_ping(*ping, output),
            Query::Summary { json } => Ok(show.summary(json)),
            Query::Sessions { name, detail, json } => show.sessions(name.as_deref(), detail, json),
            Query::Interfaces { json } => Ok(show.interfaces(json)),
            Query::Policies { json } => Ok(show.policies(json)),
            Query::Psids { json } => Ok(show.psids(json)),
            Query::Responder { json } => Ok(show.responder(json)),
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
