//! Sends the same number of probes round each of some loops, evenly spread over the same time.

use std::collections::BTreeMap;
use std::time::Duration;

use fastrand::Rng;
use srpm_protocol::mpls::Label;
use srpm_protocol::time::{Monotonic, WallTime};

use super::evidence::Returns;
use super::loops::Loop;

pub(super) const SENDING_TIME: Duration = Duration::from_millis(2500);
/// So 2,000 a second at most.
pub(super) const MAX_PROBES: u32 = 5000;
/// A host that falls further behind sends fewer probes, and not a burst that the path would drop.
const MAX_LAG: Duration = Duration::from_millis(10);

pub(super) struct Round {
    places: BTreeMap<Loop, usize>,
    stacks: Vec<Vec<Label>>,
    returns: Vec<Returns>,
    /// The loops that have yet to get their probe of this pass.
    pass: Vec<usize>,
    first_sequence: u32,
    /// For each probe, its loop and when it left. `None` once it has come back.
    in_flight: Vec<Option<(usize, WallTime)>>,
    left_to_send: u32,
    gap: Duration,
    send_at: Monotonic,
    pub sends_until: Monotonic,
}

impl Round {
    /// There is at least one loop.
    pub(super) fn new(
        loops: BTreeMap<Loop, Vec<Label>>,
        probes_per_loop: u32,
        first_sequence: u32,
        now: Monotonic,
    ) -> Self {
        let count = loops.len() as u32;
        let probes = count * probes_per_loop.min(MAX_PROBES / count);
        let (ways, stacks): (Vec<_>, Vec<_>) = loops.into_iter().unzip();
        Self {
            places: ways.into_iter().zip(0..).collect(),
            returns: vec![Returns::default(); stacks.len()],
            stacks,
            pass: Vec::new(),
            first_sequence,
            in_flight: Vec::with_capacity(probes as usize),
            left_to_send: probes,
            gap: SENDING_TIME / probes,
            send_at: now,
            sends_until: now + SENDING_TIME,
        }
    }

    /// When the next probe is due. `None` once all are sent.
    pub(super) fn send_at(&self) -> Option<Monotonic> {
        (self.left_to_send > 0 && self.send_at < self.sends_until).then_some(self.send_at)
    }

    /// `send` gets the sequence number and the labels, and returns when the probe left, if it did.
    pub(super) fn send_next(
        &mut self,
        random: &mut Rng,
        now: Monotonic,
        send: impl FnOnce(u32, &[Label]) -> Option<WallTime>,
    ) {
        if self.pass.is_empty() {
            // In a fixed order, a link that drops every nth packet could spare one loop.
            self.pass.extend(0..self.stacks.len());
            random.shuffle(&mut self.pass);
        }
        if now.since(self.send_at) > MAX_LAG {
            self.send_at = now;
        }
        (self.send_at, self.left_to_send) = (self.send_at + self.gap, self.left_to_send - 1);
        let Some(place) = self.pass.pop() else { return };
        let left = send(self.next_sequence(), &self.stacks[place]);
        self.returns[place].sent += u32::from(left.is_some());
        self.in_flight.push(left.map(|at| (place, at)));
    }

    pub(super) fn next_sequence(&self) -> u32 {
        self.first_sequence + self.in_flight.len() as u32
    }

    /// The round trip in microseconds, unless the probe is a copy or not of this round.
    pub(super) fn came_back(&mut self, sequence: u32, at: WallTime) -> Option<f64> {
        let nth = sequence.checked_sub(self.first_sequence)?;
        let (place, left) = self.in_flight.get_mut(nth as usize)?.take()?;
        let round_trip = (at - left).as_micros();
        self.returns[place].round_trips.push(round_trip as f32);
        Some(round_trip)
    }

    pub(super) fn awaits_probes(&self) -> bool {
        (self.returns.iter()).any(|it| it.round_trips.len() < it.sent as usize)
    }

    pub(super) fn returns(&self, way: &Loop) -> Option<&Returns> {
        Some(&self.returns[*self.places.get(way)?])
    }

    pub(super) fn sent(&self) -> u32 {
        self.returns.iter().map(|it| it.sent).sum()
    }
}
