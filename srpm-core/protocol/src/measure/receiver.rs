//! The far end of a one-way session (draft-ietf-spring-stamp-srpm-mpls §5). It infers from the
//! sequence numbers what the sender has sent, and feeds that to a [`Meter`].

use std::time::Duration;

use arrayvec::ArrayVec;

use super::answer::{Answer, Discard, FarEnd, FollowUp};
use super::liveness::Liveness;
use super::meter::Meter;
use super::settings::MeterSettings;
use super::window::WindowResult;
use crate::time::{Departure, Monotonic, Now, Timestamp, WallTime, WireTime};

/// Bounds memory, and the work for one probe. Gaps beyond it are counted in the totals only.
const MAX_OPEN_PROBES: usize = 16_384;
/// No sender is taken to be faster than this.
const MIN_INTERVAL: Duration = Duration::from_micros(100);
const REMEMBERED_INTERVALS: usize = 7;
/// This many stale probes in a row, with no others for a timeout, mean that the sender has
/// restarted with its clock set back.
const MAX_STALE_PROBES: u32 = 3;

/// A probe, in a form that is the same for every protocol.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    pub sequence: u32,
    /// T1, if it is readable.
    pub sent: Option<WallTime>,
    /// T2.
    pub arrived: Timestamp,
    /// The sender says that its clock is synchronised.
    pub synchronised: bool,
}

/// The probe with the highest sequence number so far.
#[derive(Clone, Copy, Debug)]
struct Newest {
    sequence: u32,
    sent: Option<WallTime>,
    heard: Monotonic,
    /// How many consecutive numbers before it the meter knows of.
    depth: u32,
}

/// Where a probe's number lies relative to the newest probe's.
enum Place {
    /// It follows `missing` probes that have not arrived, sent at this interval.
    Ahead {
        missing: u32,
        interval: Duration,
    },
    Behind(u32),
    /// From before the present numbering.
    Stale,
    /// The first of a new numbering, so nothing is missing.
    Fresh,
}

/// Its results have forward delay and forward loss only. In them, `sent` is what the sequence
/// numbers imply, and the "responder" whose clock is synchronised is the sender.
#[derive(Debug)]
pub struct Receiver {
    settings: MeterSettings,
    meter: Meter,
    newest: Option<Newest>,
    intervals: ArrayVec<Duration, REMEMBERED_INTERVALS>,
    silent_since: Monotonic,
    stale_probes: u32,
    excused_at: Option<Now>,
}

impl Receiver {
    /// `settings.interval` serves until the probes show the sender's, and `settings.timeout` is
    /// how long a missing probe may still turn up.
    pub fn new(settings: MeterSettings, now: Monotonic) -> Self {
        Self {
            settings,
            meter: Meter::for_receiver(settings, now),
            newest: None,
            intervals: ArrayVec::new(),
            silent_since: now,
            stale_probes: 0,
            excused_at: None,
        }
    }

    /// The meter, which is read in the same way as a sender's.
    pub fn meter(&self) -> &Meter {
        &self.meter
    }

    pub fn liveness(&self) -> Liveness {
        self.meter.liveness()
    }

    pub fn clear_totals(&mut self, now: Monotonic) {
        self.meter.clear_totals(now);
    }

    /// As [`Meter::take_interrupted_window`].
    pub fn take_interrupted_window(&mut self) -> Option<WindowResult> {
        self.meter.take_interrupted_window()
    }

    /// The sender's interval, once two probes have shown it.
    pub fn interval(&self) -> Option<Duration> {
        let mut sorted = self.intervals.clone();
        sorted.sort_unstable();
        sorted.get(sorted.len() / 2).copied()
    }

    /// Call it when this host has dropped packets. Probes missing up to now count neither as loss
    /// nor towards a failure.
    pub fn excuse(&mut self, now: Now) {
        self.meter.excuse_unanswered();
        self.excused_at = Some(now);
        self.silent_since = now.monotonic;
    }

    pub fn received(&mut self, now: Now, arrival: Arrival) -> Result<(), Discard> {
        let behind = match self.place(now.monotonic, &arrival) {
            Place::Behind(behind) => behind,
            Place::Stale => {
                self.stale_probes = self.stale_probes.saturating_add(1);
                self.meter.discard(Discard::Late);
                return Err(Discard::Late);
            }
            Place::Fresh => {
                self.excuse_gaps();
                self.lead(now, &arrival, 0);
                0
            }
            Place::Ahead { missing, interval } => {
                if self.intervals.is_full() {
                    self.intervals.remove(0);
                }
                self.intervals.push(interval.max(MIN_INTERVAL));
                let depth = self.open_gap(now, missing);
                self.lead(now, &arrival, depth);
                0
            }
        };
        let sequence = self
            .meter
            .next_sequence()
            .wrapping_sub(1)
            .wrapping_sub(behind);
        if let Some(time) = arrival.sent {
            // T1 is recorded as the best kind of timestamp, so that the results show how T2 was
            // taken.
            self.meter.departed(sequence, Departure::Driver(time));
        }
        let answer = Answer {
            sequence,
            echo: WireTime::default(),
            arrived: arrival.arrived,
            far_end: (arrival.sent).map_or(FarEnd::Unreadable, |_| {
                FarEnd::Received(arrival.arrived.time)
            }),
            responder_sequence: None,
            stateful: true,
            synchronised: arrival.synchronised,
            follow_up: FollowUp::Never,
        };
        let result = self.meter.answered(now, answer);
        if result.is_ok() {
            (self.silent_since, self.stale_probes) = (now.monotonic, 0);
        } else {
            self.stale_probes = self.stale_probes.saturating_add(1);
        }
        result
    }

    /// Lets time pass, and gives each window that closes to `closed`.
    pub fn advance(&mut self, now: Monotonic, closed: impl FnMut(&WindowResult)) {
        if let Some(at) = self.fails_at().filter(|&at| at <= now) {
            self.meter.fail(at);
        }
        self.meter.advance(now, closed);
    }

    /// When `advance` next has work to do, if no probe comes first.
    pub fn deadline(&self, now: Monotonic) -> Option<Monotonic> {
        [self.fails_at(), self.meter.deadline(now)]
            .into_iter()
            .flatten()
            .min()
    }

    /// When the session fails. The last of `multiplier` probes may be half an interval late.
    fn fails_at(&self) -> Option<Monotonic> {
        let interval = *self
            .intervals
            .iter()
            .max()
            .unwrap_or(&self.settings.interval);
        let silence = interval.saturating_mul(self.settings.multiplier);
        (self.liveness() == Liveness::Active).then(|| self.silent_since + silence + interval / 2)
    }

    fn place(&self, now: Monotonic, arrival: &Arrival) -> Place {
        let silence = now.since(self.silent_since);
        let has_moved_on = self.stale_probes >= MAX_STALE_PROBES && silence > self.settings.timeout;
        let Some(newest) = self.newest else {
            return Place::Fresh;
        };
        let later_by = arrival
            .sent
            .zip(newest.sent)
            .map(|(this, that)| (this - that).0);
        let ahead = arrival.sequence.wrapping_sub(newest.sequence) as i32;
        let steps = ahead.unsigned_abs();
        // This close to the newest probe, a timestamp that disagrees with the sequence number means
        // that the sender's clock was set.
        let apart = (self.interval().unwrap_or(self.settings.interval)).saturating_mul(steps);
        let is_near = arrival.sequence != 0 && apart <= self.settings.timeout;
        if ahead <= 0 {
            let was_overtaken = is_near && (1..=newest.depth).contains(&steps);
            return match later_by {
                _ if was_overtaken && !has_moved_on => Place::Behind(steps),
                Some(1..) => Place::Fresh,
                _ if has_moved_on && later_by != Some(0) => Place::Fresh,
                _ if steps <= newest.depth => Place::Behind(steps),
                _ => Place::Stale,
            };
        }
        // The sender's clock is free of the path's jitter, but it may have been set.
        let elapsed = now.since(newest.heard);
        let span = (later_by.and_then(|nanos| u64::try_from(nanos).ok()))
            .map(Duration::from_nanos)
            .filter(|&span| span <= elapsed.saturating_add(self.settings.timeout));
        let interval = span.unwrap_or(elapsed) / steps;
        let usual = *self
            .intervals
            .iter()
            .min()
            .unwrap_or(&self.settings.interval);
        let missing = steps - 1;
        match later_by {
            // A gap is loss only if the sender had the time to send that many.
            _ if steps == 1 || interval >= usual / 2 => Place::Ahead { missing, interval },
            Some(..0) if is_near => Place::Ahead { missing, interval },
            Some(..0) if !has_moved_on => Place::Stale,
            _ => Place::Fresh,
        }
    }

    /// Keeps the gaps of a numbering that has ended from counting as loss, since those probes could
    /// not be recognised if they still came.
    fn excuse_gaps(&mut self) {
        let depth = self.newest.map_or(0, |newest| newest.depth);
        let newest = self.meter.next_sequence().wrapping_sub(1);
        for behind in (1..=depth).take(self.meter.open_probes()) {
            self.meter.declined(newest.wrapping_sub(behind));
        }
    }

    /// Tells the meter of missing probes, and returns the [`Newest::depth`] of the one after them.
    fn open_gap(&mut self, now: Now, missing: u32) -> u32 {
        let excused = self.excused_at.is_some();
        let room = MAX_OPEN_PROBES.saturating_sub(self.meter.open_probes());
        if missing > 0 && (missing as usize > room || self.meter.starts_afresh(now.monotonic)) {
            self.meter.missed(missing.into(), excused);
            return 0;
        }
        for _ in 0..missing {
            self.meter.sent(now, WireTime::default());
        }
        if excused && missing > 0 {
            self.meter.excuse_unanswered();
        }
        (self.newest).map_or(0, |newest| newest.depth.saturating_add(missing + 1))
    }

    /// Makes `arrival` the newest probe.
    fn lead(&mut self, now: Now, arrival: &Arrival, depth: u32) {
        self.meter.sent(now, WireTime::default());
        self.newest = Some(Newest {
            sequence: arrival.sequence,
            sent: arrival.sent,
            heard: now.monotonic,
            depth,
        });
        // Probes queued before a drop are read after it, and the gap shows only after them.
        self.excused_at.take_if(|at| {
            arrival.arrived.time > at.wall || now.monotonic > at.monotonic + self.settings.timeout
        });
    }
}
