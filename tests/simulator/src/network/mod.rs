//! The routers, the links between them, and the queue of what happens next.

mod acting;
mod data;
mod looking;

use std::collections::BTreeMap;
use std::mem;
use std::time::Duration;

use srpm_dataplane::IfIndex;

use crate::addresses::End;
use crate::clock::{RouterClock, TrueTime};
use crate::engine::Queued;
use crate::link::Wire;
use crate::lsps::{self, Flooded};
use crate::packet::Packet;
use crate::router::{Effect, Router};
use crate::{igp, log};
use data::Source;
pub use data::{Data, DataTotals, Stream};

const DEFAULT_METRIC: u32 = 10;
/// From a measured cost to the routes: FRR's worst case with its timers for LSPs and SPF at 1 s.
const FLOODING_TIME: Duration = Duration::from_secs(2);
/// How long a packet waits in a socket before an idle engine reads it.
const SOCKET_LATENCY: Duration = Duration::from_micros(50);
/// The least time from one turn of an engine to its next. A real clock never stands still either.
const TURN: Duration = Duration::from_micros(1);

pub struct Network {
    time: TrueTime,
    hosts: BTreeMap<u8, Host>,
    /// By the router that sends, and the one that receives.
    directions: BTreeMap<(u8, u8), Direction>,
    sources: Vec<Source>,
    /// By time, and then in the order of their making.
    events: BTreeMap<(Duration, u64), Event>,
    events_made: u64,
}

/// A router, and when its engine gets the processor.
struct Host {
    router: Router,
    /// Only the [`Event::Wake`] at this time counts.
    wake_at: Option<Duration>,
    stalled_until: Duration,
    /// Datagrams for other ports than the engine's and the data's.
    inbox: Vec<Packet>,
}

struct Direction {
    from: End,
    metric: u32,
    /// The measured cost that the other routers know of, which replaces `metric`.
    flooded_cost: Option<u32>,
    wire: Wire,
}

enum Event {
    Arrive(End, Packet),
    Read(u8, Queued),
    Wake(u8),
    SendData(Stream),
    Flooded(u8, BTreeMap<IfIndex, u32>),
}

impl Network {
    /// Each link joins two routers, whose engines run with no configuration.
    pub fn new(seed: u64, links: &[(u8, u8)]) -> Self {
        log::start();
        // The engines draw identifiers and phases from this thread's generator.
        fastrand::seed(seed);
        let mut directions = BTreeMap::new();
        for (link, &(router, neighbour)) in (1..).zip(links) {
            let first = End {
                link,
                router,
                neighbour,
                is_first: true,
            };
            for from in [first, first.other()] {
                let wire = Wire::new(fastrand::Rng::new());
                let direction = Direction {
                    from,
                    metric: DEFAULT_METRIC,
                    flooded_cost: None,
                    wire,
                };
                let twin = directions.insert((from.router, from.neighbour), direction);
                assert!(twin.is_none(), "two routers can have only one link");
            }
        }
        let time = TrueTime::default();
        let host = |&(number, _): &(u8, u8)| {
            let ends = directions.values().map(|it| it.from);
            let ends = ends.filter(|end| end.router == number).collect();
            let router = Router::new(number, ends, RouterClock::new(time.clone(), number));
            (
                number,
                Host {
                    router,
                    wake_at: None,
                    stalled_until: Duration::ZERO,
                    inbox: Vec::new(),
                },
            )
        };
        let mut network = Self {
            hosts: directions.keys().map(host).collect(),
            time,
            directions,
            sources: Vec::new(),
            events: BTreeMap::new(),
            events_made: 0,
        };
        network.converge();
        for router in network.routers() {
            network.start_engine(router);
        }
        network
    }

    pub fn routers(&self) -> Vec<u8> {
        self.hosts.keys().copied().collect()
    }

    /// Since the start of the run.
    pub fn now(&self) -> Duration {
        self.time.get()
    }

    pub fn run(&mut self, span: Duration) {
        let end = self.now() + span;
        while self.step(end) {}
    }

    /// Runs until the condition holds, and returns how long that took. Panics after `limit`.
    #[track_caller]
    pub fn run_until(
        &mut self,
        limit: Duration,
        mut holds: impl FnMut(&mut Self) -> bool,
    ) -> Duration {
        let start = self.now();
        while !holds(self) {
            assert!(self.step(start + limit), "it did not happen in {limit:?}");
        }
        self.now() - start
    }

    /// Runs for `span`, and calls `check` after every event, so that nothing passes unseen.
    pub fn run_checking(&mut self, span: Duration, mut check: impl FnMut(&mut Self)) {
        let end = self.now() + span;
        while self.step(end) {
            check(self);
        }
    }

    /// Takes the next event. False if there is none by `end`, which is then the time.
    fn step(&mut self, end: Duration) -> bool {
        let Some(next) = self.events.first_entry().filter(|next| next.key().0 <= end) else {
            self.time.set(end);
            return false;
        };
        let ((now, _), event) = next.remove_entry();
        self.time.set(now);
        match event {
            Event::Arrive(end, packet) => {
                self.with(end.router, |it| it.receive(end.interface(), packet))
            }
            Event::Read(router, queued) => self.with(router, |it| {
                if let Some(engine) = &mut it.engine {
                    engine.read(queued);
                }
            }),
            Event::Wake(router) => {
                if self.host(router).wake_at.take_if(|at| *at == now).is_some() {
                    self.with(router, Router::wake);
                }
            }
            Event::SendData(stream) => self.send_next(stream),
            Event::Flooded(router, costs) => {
                for direction in self
                    .directions
                    .values_mut()
                    .filter(|it| it.from.router == router)
                {
                    direction.flooded_cost = costs.get(&direction.from.interface()).copied();
                }
                self.converge();
            }
        }
        true
    }

    fn schedule(&mut self, at: Duration, event: Event) {
        self.events_made += 1;
        self.events.insert((at, self.events_made), event);
    }

    #[track_caller]
    fn host(&mut self, router: u8) -> &mut Host {
        self.hosts.get_mut(&router).expect("no such router")
    }

    #[track_caller]
    fn direction(&mut self, direction: (u8, u8)) -> &mut Direction {
        self.directions.get_mut(&direction).expect("no such link")
    }

    /// Does something to a router, and then all that follows from it at this instant.
    fn with<T>(&mut self, router: u8, action: impl FnOnce(&mut Router) -> T) -> T {
        let (now, host) = (self.now(), self.host(router));
        let outcome = action(&mut host.router);
        let (deadline, effects) = (
            host.router.serve_engine(),
            mem::take(&mut host.router.effects),
        );
        // After a stall the engine reads its sockets before it looks at its timers.
        let (earliest, read_at) = (
            now.max(host.stalled_until) + TURN,
            (now + SOCKET_LATENCY).max(host.stalled_until),
        );
        if let Some(at) = deadline.map(|at| at.max(earliest))
            && host.wake_at.is_none_or(|booked| at < booked)
        {
            host.wake_at = Some(at);
            self.schedule(at, Event::Wake(router));
        }
        for effect in effects {
            match effect {
                Effect::Transmit(end, packet) => self.transmit(end, packet),
                Effect::Queue(queued) => self.schedule(read_at, Event::Read(router, queued)),
                Effect::Deliver(packet) => self.deliver(router, packet),
                Effect::Flood => {
                    let costs = self.host(router).router.costs.clone();
                    self.schedule(now + FLOODING_TIME, Event::Flooded(router, costs));
                }
            }
        }
        outcome
    }

    fn transmit(&mut self, from: End, packet: Packet) {
        let now = self.now();
        let wire = &mut self.direction((from.router, from.neighbour)).wire;
        if let Some((at, copies)) = wire.carry(&packet, now) {
            for copy in std::iter::repeat_n(packet, copies) {
                self.schedule(at, Event::Arrive(from.other(), copy));
            }
        }
    }

    /// Gives each router the IGP's routes over the links that are up, and the area's LSPs. These have
    /// the values that the routers advertise at this moment.
    pub fn converge(&mut self) {
        let is_up = |it: &&Direction| {
            self.hosts[&it.from.router]
                .router
                .is_up(it.from.interface())
        };
        let links = Vec::from_iter(self.directions.values().filter(is_up).map(|it| Flooded {
            end: it.from,
            metric: it.flooded_cost.unwrap_or(it.metric),
            values: self.advertised((it.from.router, it.from.neighbour)),
        }));
        let area = Vec::from_iter(links.iter().map(|it| (it.end, it.metric)));
        let lsp = |&router| lsps::lsp(router, links.iter().filter(|it| it.end.router == router));
        let records = Vec::from_iter(self.hosts.keys().map(lsp));
        for router in self.routers() {
            self.with(router, |it| {
                it.set_routes(igp::routes(router, &area));
                it.set_database(lsps::database(router, records.clone()));
            });
        }
    }
}
