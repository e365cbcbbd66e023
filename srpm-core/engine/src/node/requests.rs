//! Answers the clients' requests.

use srpm_protocol::time::Monotonic;
use srpm_view::{NoSuchSession, Reply, Request};

use super::Node;
use crate::host::Kernel;
use crate::snapshot::{self, Snapshot, page};

impl<K: Kernel> Node<K> {
    pub fn answer(&mut self, request: Request) {
        let now = self.now();
        match request {
            Request::CatchUp(done) => self.catch_up(done),

            Request::Summary(to) => reply(to, self.snapshot().summary()),
            Request::Sessions(after, to) => reply(to, self.snapshot().sessions_page(after)),
            Request::Session(name, to) => reply(to, self.snapshot().session_named(&name)),
            Request::SessionsNamed(names, to) => reply(to, self.snapshot().sessions_named(&names)),
            Request::History(name, to) => reply(to, self.snapshot().history(&name)),
            Request::Interfaces(after, to) => reply(to, self.snapshot().interfaces_page(after)),
            Request::Advertised(after, to) => reply(to, self.snapshot().advertised_page(after)),
            Request::Policies(after, to) => reply(to, self.snapshot().policies_page(after)),
            Request::Profiles(to) => reply(to, self.snapshot().profiles()),
            Request::Psids(after, to) => reply(to, self.snapshot().psids_page(after)),
            Request::Responder(to) => reply(to, self.snapshot().responder()),
            Request::Senders(after, to) => {
                let senders = self.responder.senders_after(after);
                let views = senders.map(|(slot, session)| (slot, snapshot::sender(&session, now)));
                reply(to, page(views, &self.host.kernel));
            }
            Request::Tallies(to) => reply(to, self.snapshot().tallies()),
            Request::BgpLs(to) => reply(to, self.snapshot().bgp_ls(&self.bgp_ls)),
            Request::Topology(query, to) => reply(to, self.snapshot().topology(query)),

            Request::ClearSessions(after, to) => {
                let after = after.unwrap_or_default();
                let cleared = self.sessions.clear_counters_after(&after, now);
                reply(
                    to,
                    page(cleared.map(|name| (name.to_owned(), ())), &self.host.kernel),
                );
            }
            Request::ClearTraffic(after, to) => {
                let cleared = self.host.accounting.clear_totals_after(after);
                reply(
                    to,
                    page(cleared.map(|channel| (channel, ())), &self.host.kernel),
                );
            }
            Request::ClearOthers(to) => {
                self.clear_others(now);
                reply(to, ());
            }
            Request::ClearSession(name, to) => reply(to, self.clear_session(&name, now)),

            Request::Create(change, to) => reply(to, self.create(change)),
            Request::Delete(item, to) => reply(to, self.delete(item)),
            Request::Ping(ping, events) if ping.locate => {
                let known = (&self.graph, &self.policies);
                if self.searches.start(&ping, events, known, &self.host) {
                    self.update_ports();
                }
            }
            Request::Ping(ping, events) => {
                let known = (&*self.config, &self.policies);
                if self.pings.start(*ping, events, known, now, &self.host) {
                    self.update_ports();
                }
            }
            Request::Subscribe(subscribers, to) => {
                self.subscribers = subscribers;
                reply(to, ());
            }
        }
    }

    fn snapshot(&self) -> Snapshot<'_> {
        Snapshot {
            config: &self.config,
            controlled: &self.controlled,
            session_lines: &self.session_lines,
            has_frr: self.has_frr,
            reports: &self.reports,
            graph: &self.graph,
            policies: &self.policies,
            host: &self.host,
            endpoint: &self.endpoint,
            bypasses: &self.bypasses,
            sessions: &self.sessions,
            responder: &self.responder,
            failover: &self.failover,
            computing: &self.computing,
            costs: &self.costs,
            restarts: self.restarts,
            now: self.now(),
        }
    }

    fn catch_up(&mut self, done: Reply<()>) {
        self.responder.collect_totals();
        if self.reconciling.due().is_some() {
            self.reconciling.hurry();
            self.catching_up.push(done);
        } else {
            reply(done, ());
        }
    }

    fn clear_others(&mut self, now: Monotonic) {
        self.responder.counters = Default::default();
        self.responder.receivers.clear_counters(None, now);
        self.host.accounting.clear_timestamped();
        self.host.accounting.clear_oversizes();
        self.bgp_ls.speaker().inspect(|it| it.clear_counters());
        self.sessions.clear_policies(now);
        (self.sessions.unmatched, self.sessions.overflowed) = (0, 0);
    }

    fn clear_session(&mut self, name: &str, now: Monotonic) -> Result<(), NoSuchSession> {
        match self.responder.receivers.clear_counters(Some(name), now) {
            true => Ok(()),
            false => self.sessions.clear_counters(name, now),
        }
    }
}

fn reply<T>(to: Reply<T>, answer: T) {
    // A client that has gone needs no answer.
    let _ = to.send(answer);
}
