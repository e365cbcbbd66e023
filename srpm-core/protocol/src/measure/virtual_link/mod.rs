//! A STAMP sender and reflector joined by a seeded link in virtual time: what is measured must
//! equal what was injected.

mod modes;
mod properties;
mod two_way;

use std::collections::{BTreeMap, BTreeSet};
use std::num::NonZeroU16;
use std::time::Duration;

use super::*;
use crate::stamp::tests::Router;
use crate::stamp::*;
use crate::time::*;

const EPOCH: WallTime = WallTime::from_unix_nanos(1_800_000_000_000_000_000);
const SECOND: Duration = Duration::from_secs(1);

fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

fn security(keys: &[Key]) -> Security<'_> {
    Keys::new(keys, 0).map_or(Security::Open, Security::Authenticated)
}

/// One direction of the link.
#[derive(Clone, Copy, Default)]
struct Wire {
    delay: Duration,
    jitter: Duration,
    loss: f64,
    duplication: f64,
    dropped: u64,
}

impl Wire {
    fn carry(&mut self, random: &mut fastrand::Rng) -> Vec<Duration> {
        if random.f64() < self.loss {
            self.dropped += 1;
            return Vec::new();
        }
        let copies = 1 + usize::from(random.f64() < self.duplication);
        let delay = |_| self.delay + self.jitter.mul_f64(random.f64());
        (0..copies).map(delay).collect()
    }
}

enum Event {
    Probe,
    AtReflector(Vec<u8>),
    AtSender(Vec<u8>),
}

struct Link {
    random: fastrand::Rng,
    now: Monotonic,
    events: BTreeMap<(Monotonic, u64), Event>,
    settings: MeterSettings,
    meter: Meter,
    reflector: Reflector,
    sender: Sender,
    receiver: Receiver,
    own_keys: Vec<Key>,
    far_keys: Vec<Key>,
    t3_error: Nanos,
    forward: Wire,
    backward: Wire,
    own_clock_error: Nanos,
    far_clock_error: Nanos,
    /// Between the reflector reading T3 and its reply leaving.
    reflector_lag: Duration,
    windows: Vec<WindowResult>,
    /// The probes to which some answer came back.
    answered: BTreeSet<u32>,
}

impl Link {
    fn new(interval: Duration, multiplier: u32) -> Self {
        let settings = MeterSettings {
            interval,
            window: 10 * SECOND,
            timeout: 2 * SECOND,
            multiplier,
        };
        let wire = |delay| Wire {
            delay,
            ..Wire::default()
        };
        let now = Monotonic::default();
        Self {
            random: fastrand::Rng::with_seed(8762),
            now,
            events: BTreeMap::from([((now, 0), Event::Probe)]),
            settings,
            meter: Meter::new(settings, now),
            reflector: Reflector::default(),
            sender: Sender::new(NonZeroU16::MIN),
            // It has to learn the interval.
            receiver: Receiver::new(
                MeterSettings {
                    interval: SECOND,
                    ..settings
                },
                now,
            ),
            own_keys: Vec::new(),
            far_keys: Vec::new(),
            t3_error: Nanos::ZERO,
            forward: wire(ms(3)),
            backward: wire(ms(5)),
            own_clock_error: Nanos::ZERO,
            far_clock_error: Nanos::ZERO,
            reflector_lag: Duration::ZERO,
            windows: Vec::new(),
            answered: BTreeSet::new(),
        }
    }

    fn wall(&self, error: Nanos) -> WallTime {
        EPOCH + Nanos(self.now.as_nanos() as i64) + error
    }

    fn own_now(&self) -> Now {
        Now {
            monotonic: self.now,
            wall: self.wall(self.own_clock_error),
        }
    }

    fn schedule(&mut self, after: Duration, event: Event) {
        let order = self.random.u64(..);
        self.events.insert((self.now + after, order), event);
    }

    fn run(&mut self, span: Duration) {
        let end = self.now + span;
        loop {
            let next_event = self.events.keys().next().unwrap().0;
            let deadlines = [
                self.meter.deadline(self.now),
                self.receiver.deadline(self.now),
            ];
            let next = deadlines.into_iter().flatten().fold(next_event, Ord::min);
            self.now = next.min(end);
            if next >= end {
                return;
            }
            if next == next_event {
                let (_, event) = self.events.pop_first().unwrap();
                self.handle(event);
            }
            self.meter
                .advance(self.now, |window| self.windows.push(*window));
            self.receiver
                .advance(self.now, |window| self.windows.push(*window));
        }
    }

    /// Lets every open probe settle on a clean link.
    fn drain(&mut self) -> Totals {
        (self.forward.loss, self.backward.loss) = (0.0, 0.0);
        self.run(self.settings.window + self.settings.timeout);
        self.meter.totals().clone()
    }

    fn handle(&mut self, event: Event) {
        let clock = ClockState::default();
        let keys = self.own_keys.clone();
        let security = security(&keys);
        match event {
            Event::Probe => {
                let (now, mut probe) = (self.own_now(), Vec::new());
                let sequence = self.meter.next_sequence();
                let echo = self
                    .sender
                    .probe(sequence, now, &clock, security, None, &mut probe);
                match self.sender.return_path {
                    ReplyPath::NoReply => self.meter.sent_one_way(),
                    _ => self.meter.sent(now, echo),
                }
                for delay in self.forward.carry(&mut self.random) {
                    self.schedule(delay, Event::AtReflector(probe.clone()));
                }
                self.schedule(self.settings.interval, Event::Probe);
            }
            Event::AtReflector(probe) => {
                let Some(reply) = self.reflect(probe, &clock) else {
                    return;
                };
                for delay in self.backward.carry(&mut self.random) {
                    self.schedule(self.reflector_lag + delay, Event::AtSender(reply.clone()));
                }
            }
            Event::AtSender(reply) => {
                let now = self.own_now();
                let arrived = Timestamp {
                    time: now.wall,
                    source: TimestampSource::Kernel,
                    nic: None,
                };
                let reply = self.sender.read(&reply, arrived, &clock, security).unwrap();
                self.answered.insert(reply.answer.sequence);
                let _ = self.meter.answered(now, reply.answer);
            }
        }
    }

    fn reflect(&mut self, mut probe: Vec<u8>, clock: &ClockState) -> Option<Vec<u8>> {
        let now = self.far_now();
        if let Mode::Loopback(stamping) = self.sender.mode {
            if let Some(Stamping { offset, format }) = stamping {
                let t2 = WireTime::encode(now.wall, format, clock).0.to_be_bytes();
                probe[offset.into()..][..8].copy_from_slice(&t2);
            }
            return Some(probe);
        }
        let (security, mut reply) = (security(&self.far_keys), Vec::new());
        let request = Request::on_test_link(&probe, now.wall);
        let reflector = &mut self.reflector;
        match reflector.reflect(&request, self.now, clock, security, &mut Router, &mut reply) {
            Ok(Reflected::Reply(reflection)) => {
                reflector.finish(
                    &reflection,
                    now.wall + self.t3_error,
                    clock,
                    security,
                    &mut reply,
                );
                if let Some(token) = reflection.token() {
                    reflector.departed(
                        token,
                        Departure::Driver(now.wall + self.reflector_lag.into()),
                    );
                }
                Some(reply)
            }
            Ok(Reflected::OneWay(probe)) => {
                let _ = self
                    .receiver
                    .received(now, probe.arrival(now.wall, TimestampSource::Kernel));
                None
            }
            Err(_) => None,
        }
    }

    fn far_now(&self) -> Now {
        Now {
            monotonic: self.now,
            wall: self.wall(self.far_clock_error),
        }
    }

    fn assert_every_two_way_delay_is(&self, delay: Duration) {
        assert!(!self.windows.is_empty());
        for two_way in self.windows.iter().map(|window| window.two_way.unwrap()) {
            assert_eq!((two_way.min, two_way.max), (delay.into(), delay.into()));
        }
    }
}
