//! A STAMP sender and reflector joined by a seeded link in virtual time: what is measured must
//! equal what was injected.

mod modes;

use std::collections::BTreeMap;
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

#[test]
fn the_first_window_has_each_delay_and_no_loss() {
    let mut link = Link::new(SECOND, 3);
    link.run(ms(10_020));
    let [window] = link.windows[..] else {
        panic!("{:?}", link.windows)
    };
    let averages = [window.two_way, window.forward, window.backward].map(|d| d.unwrap().average);
    assert_eq!(averages, [8, 3, 5].map(Nanos::from_millis));
    assert_eq!(window.losses.probes, 10);
    assert_eq!(window.losses.forward_percent(), Some(0.0));
}

#[test]
fn an_hour_of_loss_is_counted_exactly_in_each_direction() {
    let mut link = Link::new(ms(100), 3);
    link.run(SECOND);
    (link.forward.loss, link.backward.loss) = (0.10, 0.05);
    link.run(3600 * SECOND);
    let losses = link.drain().losses;
    let injected = (link.forward.dropped, link.backward.dropped);
    assert_eq!((losses.forward, losses.backward), injected, "{losses:?}");
    let in_windows: u64 = link.windows.iter().map(|w| w.losses.forward).sum();
    assert_eq!(in_windows, link.forward.dropped);
    assert!(
        link.windows
            .iter()
            .all(|w| w.losses.forward_percent().is_some())
    );
}

#[test]
fn probes_in_flight_when_a_window_closes_are_not_lost() {
    let mut link = Link::new(ms(10), 3);
    link.forward.delay = ms(700);
    link.run(60 * SECOND);
    link.assert_every_two_way_delay_is(ms(705));
    assert!(
        link.windows
            .iter()
            .all(|w| (w.losses.probes, w.losses.round_trip) == (1000, 0))
    );
    assert_eq!(link.meter.liveness(), Liveness::Active);
}

#[test]
fn duplicates_and_reordering_are_counted_and_are_not_loss() {
    let mut link = Link::new(ms(10), 10);
    for wire in [&mut link.forward, &mut link.backward] {
        (wire.jitter, wire.duplication) = (ms(30), 0.1);
    }
    link.run(60 * SECOND);
    let totals = link.drain();
    assert_eq!(totals.losses.round_trip, 0);
    assert!(totals.reordered > 1000 && totals.discarded[&Discard::Duplicate] > 1000);
    assert!(
        link.windows
            .iter()
            .all(|w| w.two_way.unwrap().samples == 1000)
    );
}

#[test]
fn loss_under_reordering_keeps_its_direction() {
    for forward in [true, false] {
        let mut link = Link::new(ms(10), 20);
        link.run(SECOND);
        (link.forward.jitter, link.backward.jitter) = (ms(30), ms(30));
        *(if forward {
            &mut link.forward.loss
        } else {
            &mut link.backward.loss
        }) = 0.1;
        link.run(60 * SECOND);
        let losses = link.drain().losses;
        let injected = link.forward.dropped + link.backward.dropped;
        assert_eq!(losses.forward + losses.backward, injected);
        // A probe that is overtaken, and whose answer is then lost, can look like a forward loss.
        assert!(losses.forward.abs_diff(link.forward.dropped) * 100 < injected);
    }
}

#[test]
fn a_stateless_reflector_gives_round_trip_loss_only() {
    let mut link = Link::new(ms(100), 20);
    (link.reflector.policy.stateless, link.forward.loss) = (true, 0.1);
    link.run(60 * SECOND);
    let losses = link.drain().losses;
    assert_eq!(
        (losses.round_trip, losses.forward, losses.backward),
        (link.forward.dropped, 0, 0)
    );
    assert!(
        link.windows
            .iter()
            .all(|w| w.losses.forward_percent().is_none())
    );
}

#[test]
fn a_far_clock_an_hour_out_leaves_two_way_delay_right_and_one_way_delay_out() {
    let mut link = Link::new(SECOND, 3);
    link.far_clock_error = Nanos::from_seconds(-3600);
    link.run(60 * SECOND);
    link.assert_every_two_way_delay_is(ms(8));
    assert!(
        link.windows
            .iter()
            .all(|w| w.forward.is_none() && w.backward.is_none())
    );
}

#[test]
fn a_step_of_our_own_clock_spoils_no_delay() {
    for step in [-2, 2, 3_600_000] {
        let mut link = Link::new(SECOND, 3);
        link.run(ms(5004));
        link.own_clock_error = Nanos::from_millis(step);
        link.run(30 * SECOND);
        link.assert_every_two_way_delay_is(ms(8));
        assert_eq!(link.meter.totals().discarded[&Discard::ClockStep], 1);
    }
}

#[test]
fn follow_up_telemetry_takes_the_reflectors_lag_out_of_the_delay() {
    let mut link = Link::new(SECOND, 3);
    link.reflector_lag = ms(20);
    link.run(60 * SECOND);
    link.assert_every_two_way_delay_is(ms(8));
}

#[test]
fn a_restart_of_the_reflector_and_a_wrap_of_the_sequence_are_no_loss() {
    let mut link = Link::new(ms(100), 3);
    link.meter.start_sequence_at(u32::MAX - 50);
    link.run(15 * SECOND);
    link.reflector = Reflector::default();
    link.run(15 * SECOND);
    assert_eq!(link.meter.totals().losses.round_trip, 0);
    link.backward.loss = 0.1;
    link.run(15 * SECOND);
    let losses = link.drain().losses;
    assert_eq!(
        (losses.forward, losses.backward),
        (0, link.backward.dropped)
    );
}

#[test]
fn requests_that_the_reflectors_host_dropped_are_not_forward_loss() {
    let mut link = Link::new(ms(100), 20);
    link.run(ms(1050));
    link.forward.loss = 1.0;
    link.run(ms(500));
    link.reflector.dropped_requests();
    let losses = link.drain().losses;
    assert_eq!((losses.round_trip, losses.forward), (5, 0));
}

#[test]
fn answers_that_this_host_dropped_are_not_loss() {
    let mut link = Link::new(ms(100), 20);
    link.run(ms(1050));
    link.backward.loss = 1.0;
    link.run(ms(500));
    link.meter.excuse_unanswered();
    let totals = link.drain();
    assert_eq!((totals.losses.round_trip, totals.local_drops), (0, 5));
}

#[test]
fn a_cut_fails_the_session_and_the_outage_stays_out_of_later_windows() {
    let mut link = Link::new(ms(10), 3);
    link.run(ms(15_005));
    link.forward.loss = 1.0;
    link.run(ms(34));
    assert_eq!(link.meter.liveness(), Liveness::Active);
    link.run(ms(2));
    assert!(matches!(link.meter.liveness(), Liveness::Failed { .. }));
    link.run(20 * SECOND);
    link.forward.loss = 0.0;
    link.run(ms(20));
    assert_eq!(link.meter.liveness(), Liveness::Active);
    link.windows.clear();
    link.run(15 * SECOND);
    assert_eq!(link.windows[0].losses.forward_percent(), Some(0.0));
    assert_eq!(link.meter.totals().longest_loss_run, link.forward.dropped);
}

#[test]
fn probes_from_before_the_reflector_was_there_are_in_no_window() {
    let mut link = Link::new(SECOND, 3);
    link.forward.loss = 1.0;
    link.run(ms(1500));
    link.forward.loss = 0.0;
    link.run(12 * SECOND);
    assert_eq!(link.windows[0].losses.round_trip_percent(), Some(0.0));
}
