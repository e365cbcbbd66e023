//! What a test can see: what an engine shows, what FRR was told, and what the links really did.

use std::mem;
use std::sync::Arc;
use std::time::Duration;

use srpm_config::command::{self, Command, Query};
use srpm_engine::driver::{Orders, Values};
use srpm_protocol::time::WallTime;
use srpm_view::history::HistoryView;
use srpm_view::interfaces::Link;
use srpm_view::locate::Located;
use srpm_view::ping::{PingEvent, PingResults, PingSender};
use srpm_view::psids::PsidView;
use srpm_view::responder::ResponderView;
use srpm_view::sessions::SessionView;
use srpm_view::topology::{TopologyView, Unanswerable};
use srpm_view::{Page, Reply, Request, policies};
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::sync::oneshot;

use super::Network;
use crate::addresses::router_v4;
use crate::link::{Sent, Tally};
use crate::packet::Packet;
use crate::pathd::Policy;

const MAX_PING_TIME: Duration = Duration::from_secs(3600);

/// What an engine shows. No time passes, so a line that was just typed has had no effect yet.
impl Network {
    #[track_caller]
    pub fn ask<T>(&mut self, router: u8, request: impl FnOnce(Reply<T>) -> Request) -> T {
        let (reply, mut answer) = oneshot::channel();
        self.with(router, |it| it.running().node.answer(request(reply)));
        answer.try_recv().expect("an answer at once")
    }

    /// The items of every page.
    pub fn gather<K, T>(
        &mut self,
        router: u8,
        request: fn(Option<K>, Reply<Page<K, T>>) -> Request,
    ) -> Vec<T> {
        let (mut all, mut after) = (Vec::new(), None);
        loop {
            let page = self.ask(router, |reply| request(after, reply));
            all.extend(page.items);
            after = page.next;
            if after.is_none() {
                return all;
            }
        }
    }

    #[track_caller]
    pub fn session(&mut self, router: u8, name: &str) -> SessionView {
        let found = self.ask(router, |reply| Request::Session(name.to_owned(), reply));
        found.expect("a session of that name")
    }

    pub fn sessions(&mut self, router: u8) -> Vec<SessionView> {
        self.gather(router, Request::Sessions)
    }

    /// The first router's session on the link.
    #[track_caller]
    pub fn link_session(&mut self, direction: (u8, u8)) -> SessionView {
        let name = self.direction(direction).from.name();
        self.session(direction.0, &format!("link-{name}"))
    }

    /// The first router's entry in `show performance-measurement interfaces`.
    #[track_caller]
    pub fn interface(&mut self, direction: (u8, u8)) -> Link {
        let name = self.direction(direction).from.name();
        let mut all = self.gather(direction.0, Request::Interfaces).into_iter();
        all.find(|link| link.interface == name)
            .expect("a measured link")
    }

    #[track_caller]
    pub fn history(&mut self, router: u8, name: &str) -> HistoryView {
        let found = self.ask(router, |reply| Request::History(name.to_owned(), reply));
        found.expect("a session of that name")
    }

    #[track_caller]
    pub fn policy(&mut self, router: u8, policy: &Policy) -> policies::Policy {
        let mut all = self.gather(router, Request::Policies).into_iter();
        let found = all.find(|it| (it.color, it.endpoint) == (policy.color, policy.endpoint));
        found.expect("a policy that the engine knows")
    }

    pub fn psids(&mut self, router: u8) -> Vec<PsidView> {
        self.gather(router, Request::Psids)
    }

    pub fn responder(&mut self, router: u8) -> ResponderView {
        self.ask(router, Request::Responder)
    }

    /// Runs a whole `ping mpls` or `traceroute mpls` line to its end. Returns its JSON and its text.
    #[track_caller]
    pub fn ping(&mut self, router: u8, line: &str) -> (PingResults, String) {
        let events = self.start_ping(router, line);
        self.finish_ping(events)
    }

    /// For a test that acts while the ping runs.
    #[track_caller]
    pub fn start_ping(&mut self, router: u8, line: &str) -> UnboundedReceiver<PingEvent> {
        let Ok(Command::Query(Query::Ping(ping))) = command::parse(line) else {
            panic!("`{line}` is no ping: {:?}", command::parse(line));
        };
        let (sender, events) = PingSender::channel(Arc::default());
        self.with(router, |it| {
            it.running().node.answer(Request::Ping(ping, sender))
        });
        events
    }

    #[track_caller]
    pub fn finish_ping(
        &mut self,
        mut events: UnboundedReceiver<PingEvent>,
    ) -> (PingResults, String) {
        self.run_until(MAX_PING_TIME, |_| events.is_closed());
        let (mut results, mut text) = (PingResults::default(), String::new());
        while let Ok(event) = events.try_recv() {
            text += &PingEvent::to_string(&event);
            results.add(event);
        }
        (results, text)
    }

    /// Runs `traceroute mpls TARGET locate` to its end. Returns its JSON and its text.
    #[track_caller]
    pub fn locate(&mut self, router: u8, target: &str) -> (Located, String) {
        let mut events = self.start_ping(router, &format!("traceroute mpls {target} locate"));
        self.run_until(MAX_PING_TIME, |_| events.is_closed());
        let events = Vec::from_iter(std::iter::from_fn(|| events.try_recv().ok()));
        let text = String::from_iter(events.iter().map(PingEvent::to_string));
        match events.into_iter().next_back() {
            Some(PingEvent::Located(located)) => (located, text),
            _ => panic!("the search found nothing: {text}"),
        }
    }

    /// The answer to `show performance-measurement topology`, with these further words.
    #[track_caller]
    pub fn topology(&mut self, router: u8, words: &str) -> Result<TopologyView, Unanswerable> {
        let line = format!("show performance-measurement topology {words}");
        let Ok(Command::Query(Query::Topology { query, .. })) = command::parse(&line) else {
            panic!("`{line}` is refused: {:?}", command::parse(&line));
        };
        self.ask(router, |reply| Request::Topology(query, reply))
            .work_out()
    }

    /// Each line with its time. A line starts with its level, such as `WARN`.
    pub fn log(&self, router: u8) -> &[(Duration, String)] {
        &self.hosts[&router].router.log
    }
}

/// What FRR was told.
impl Network {
    /// Every change of the orders to zebra and the IGP, with its time.
    pub fn orders(&self, router: u8) -> &[(Duration, Arc<Orders>)] {
        &self.hosts[&router].router.orders
    }

    /// Every change of what the first router advertises of the link, with its time.
    pub fn advertisements(&self, direction: (u8, u8)) -> Vec<(Duration, Values)> {
        let (mut changes, mut last) = (Vec::new(), Values::default());
        for (at, orders) in self.orders(direction.0) {
            let values = self.values_in(orders, direction);
            if mem::replace(&mut last, values) != values {
                changes.push((*at, values));
            }
        }
        changes
    }

    /// What the first router advertises of the link now.
    pub fn advertised(&self, direction: (u8, u8)) -> Values {
        let latest = self.orders(direction.0).last();
        latest.map_or_else(Values::default, |(_, orders)| {
            self.values_in(orders, direction)
        })
    }

    /// The segment list that zebra has for the policy's data, with its PSID if that is pushed.
    #[track_caller]
    pub fn data_stack(&self, router: u8, policy: &Policy) -> Vec<u32> {
        let router = &self.hosts[&router].router;
        let stack = router.policies[&policy.key()].stack(&router.steering);
        stack.expect("a policy with a candidate path")
    }

    fn values_in(&self, orders: &Orders, direction: (u8, u8)) -> Values {
        let index = self.directions[&direction].from.interface().0;
        let link = orders.links.iter().find(|link| link.index == index);
        link.map_or_else(Values::default, |link| link.values)
    }
}

/// What the network really did.
impl Network {
    /// The measured cost that the first router's IGP has for the link.
    pub fn cost(&self, direction: (u8, u8)) -> Option<u32> {
        let interface = self.directions[&direction].from.interface();
        self.hosts[&direction.0]
            .router
            .costs
            .get(&interface)
            .copied()
    }

    /// The neighbours by which the IGP sends the router's traffic to another.
    pub fn next_hops(&self, router: u8, to: u8) -> Vec<u8> {
        self.hosts[&router].router.next_hops(router_v4(to))
    }

    /// Of every packet from the first router to the second.
    pub fn tally(&self, direction: (u8, u8)) -> Tally {
        self.directions[&direction].wire.tally
    }

    /// What the router's clock reads now.
    pub fn wall_time(&self, router: u8) -> WallTime {
        self.hosts[&router].router.clock.wall()
    }

    pub fn start_capture(&mut self, direction: (u8, u8)) {
        self.direction(direction).wire.capture = Some(Vec::new());
    }

    /// The packets since the capture started, or since the last call.
    #[track_caller]
    pub fn take_captured(&mut self, direction: (u8, u8)) -> Vec<Sent> {
        let capture = self.direction(direction).wire.capture.as_mut();
        mem::take(capture.expect("a capture on that link"))
    }

    /// The datagrams that have reached the router since the last call, for ports that its engine
    /// does not have. Replies to injected requests end here.
    pub fn take_received(&mut self, router: u8) -> Vec<Packet> {
        mem::take(&mut self.host(router).inbox)
    }
}
