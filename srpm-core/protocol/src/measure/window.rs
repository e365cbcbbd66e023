//! Outcomes, gathered into windows by the time their probes were sent.

use std::time::Duration;

use super::in_flight::{Direction, Fate, Outcome};
use super::settings::MeterSettings;
use super::statistics::{DelayStatistics, DelaySummary};
use crate::time::{Monotonic, Nanos, TimestampSource};

/// Probes with a known fate, and the lost ones among them by direction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Losses {
    pub probes: u64,
    pub round_trip: u64,
    pub forward: u64,
    pub backward: u64,
    /// The responder has shown that it numbers its answers itself.
    pub stateful: bool,
    /// Counted by a one-way receiver: every loss is forward, and there is no way back.
    pub one_way: bool,
}

impl Losses {
    pub(super) fn add(&mut self, fate: &Fate) {
        match *fate {
            Fate::Excused | Fate::Declined => return,
            Fate::Answered { stateful, .. } => self.stateful |= stateful,
            Fate::Lost(direction) => {
                self.round_trip += 1;
                self.forward += u64::from(direction == Direction::Forward);
                self.backward += u64::from(direction == Direction::Backward);
            }
        }
        self.probes += 1;
    }

    pub fn round_trip_percent(&self) -> Option<f64> {
        percent(self.round_trip, self.probes).filter(|_| !self.one_way)
    }

    /// `None` unless the direction of every loss is known.
    pub fn forward_percent(&self) -> Option<f64> {
        percent(self.forward, self.probes).filter(|_| self.directions_known())
    }

    /// The share of the responder's answers that was lost.
    pub fn backward_percent(&self) -> Option<f64> {
        percent(self.backward, self.probes - self.forward)
            .filter(|_| self.directions_known() && !self.one_way)
    }

    fn directions_known(&self) -> bool {
        self.stateful && self.forward + self.backward == self.round_trip
    }
}

fn percent(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 * 100.0 / whole as f64)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WindowResult {
    pub end: Monotonic,
    pub two_way: Option<DelaySummary>,
    /// Left out, like `backward`, where the clocks disagree: a delay is negative, or longer than
    /// the round trip.
    pub forward: Option<DelaySummary>,
    pub backward: Option<DelaySummary>,
    /// The responder called its clock synchronised in every answer.
    pub responder_synchronised: bool,
    /// The least accurate source among this host's timestamps.
    pub timestamps: Option<TimestampSource>,
    /// Empty if this host may have dropped an answer, since the other probes alone would understate
    /// the loss.
    pub losses: Losses,
}

/// A one-way delay together with the offset between the two clocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DelayByClocks {
    pub min: Nanos,
    pub average: Nanos,
}

#[derive(Debug)]
pub(super) struct Window {
    start: Monotonic,
    length: Duration,
    delays: DelayStatistics,
    responder_unsynchronised: bool,
    timestamps: Option<TimestampSource>,
    losses: Losses,
    has_excused: bool,
    /// Of the window that closed last, whether or not the clocks agree.
    pub last_forward_by_clocks: Option<DelayByClocks>,
}

impl Window {
    pub(super) fn new(start: Monotonic, settings: &MeterSettings) -> Self {
        // One more may fall on its edge.
        let probes = settings.window.div_duration_f32(settings.interval).ceil() + 1.0;
        Self {
            start,
            length: settings.window,
            delays: DelayStatistics::expecting(probes as usize),
            responder_unsynchronised: false,
            timestamps: None,
            losses: Losses::default(),
            has_excused: false,
            last_forward_by_clocks: None,
        }
    }

    pub(super) fn start(&self) -> Monotonic {
        self.start
    }

    pub(super) fn end(&self) -> Monotonic {
        self.start + self.length
    }

    /// Adds an outcome, first closing the window if the outcome belongs to a later one.
    pub(super) fn add(&mut self, outcome: &Outcome) -> Option<WindowResult> {
        if outcome.sent_at < self.start {
            return None;
        }
        let closed = self.close_before(outcome.sent_at);
        self.count(outcome);
        closed
    }

    /// Adds an outcome, however late it is for this window.
    pub(super) fn count(&mut self, outcome: &Outcome) {
        self.losses.add(&outcome.fate);
        self.has_excused |= matches!(outcome.fate, Fate::Excused);
        if let Fate::Answered {
            delays: Ok(delays),
            timestamps,
            synchronised,
            ..
        } = outcome.fate
        {
            self.delays.add(delays);
            self.responder_unsynchronised |= !synchronised;
            self.timestamps = Some(self.timestamps.map_or(timestamps, |t| t.min(timestamps)));
        }
    }

    /// Closes the window if it ends by `settled`, the time before which no probe is open.
    /// A window without probes has no result.
    pub(super) fn close_before(&mut self, settled: Monotonic) -> Option<WindowResult> {
        let end = self.end();
        if settled < end {
            return None;
        }
        let into_current = settled.since(self.start).as_nanos() % self.length.as_nanos();
        self.start = Monotonic::from_nanos(settled.as_nanos() - into_current as u64);

        self.take(end)
    }

    /// The result of the outcomes so far.
    pub(super) fn take(&mut self, end: Monotonic) -> Option<WindowResult> {
        let [two_way, one_way @ ..] = self.delays.take();
        self.last_forward_by_clocks =
            one_way[0].map(|DelaySummary { min, average, .. }| DelayByClocks { min, average });
        let by_nic = self.timestamps == Some(TimestampSource::Hardware);
        let plausible = one_way.iter().flatten().all(|delay| {
            // One-way delays may exceed a round trip by the NIC's clock, which leaves out the time
            // spent in this host.
            let is_short = two_way.is_none_or(|both| delay.max <= both.max) || by_nic;
            delay.min >= Nanos::ZERO && is_short
        });
        let [forward, backward] = one_way.map(|summary| summary.filter(|_| plausible));
        let losses = std::mem::take(&mut self.losses);
        let has_excused = std::mem::take(&mut self.has_excused);
        let result = WindowResult {
            end,
            two_way,
            forward,
            backward,
            responder_synchronised: !std::mem::take(&mut self.responder_unsynchronised),
            timestamps: self.timestamps.take(),
            losses: if has_excused {
                Losses::default()
            } else {
                losses
            },
        };
        (losses.probes > 0 || has_excused).then_some(result)
    }
}
