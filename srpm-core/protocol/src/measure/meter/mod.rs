//! One session's measurement: fed with probes, answers and the time, it gives windows.

use std::collections::BTreeMap;
use std::mem;
use std::time::Duration;

use super::answer::{Answer, Discard};
use super::fine_histogram::FineHistogram;
use super::histogram::Histogram;
use super::in_flight::{Direction, Fate, InFlight};
use super::liveness::{Liveness, MAX_COUNTED_OUTAGE, OUTAGE, OUTAGE_RECURRENCE, Watchdog};
use super::runs::LossRuns;
use super::settings::MeterSettings;
use super::trace::Traced;
use super::window::{DelayByClocks, Losses, Window, WindowResult};
use crate::time::{Departure, Monotonic, Now, WireTime};

/// Counts since the start or the last clearing.
#[derive(Clone, Debug, Default)]
pub struct Totals {
    pub sent: u64,
    pub received: u64,
    pub losses: Losses,
    pub longest_loss_run: u64,
    pub reordered: u64,
    /// Probes that this host failed to send, or whose answers it may have dropped.
    pub local_drops: u64,
    pub discarded: BTreeMap<Discard, u64>,
    pub delays: Histogram,
    /// The same delays.
    pub fine_delays: FineHistogram,
    loss_run: u64,
}

impl Totals {
    fn discard(&mut self, why: Discard) {
        *self.discarded.entry(why).or_default() += 1;
    }

    fn add(&mut self, fate: &Fate) {
        self.losses.add(fate);
        match *fate {
            Fate::Answered { delays, .. } => {
                self.loss_run = 0;
                if let Ok(delays) = delays {
                    self.fine_delays.add(delays.two_way, delays.forward);
                }
                match delays.map(|delays| (delays.two_way, delays.forward)) {
                    Ok((Some(two_way), _)) => self.delays.add(two_way, false),
                    Ok((None, Some(forward))) => self.delays.add(forward, true),
                    Ok((None, None)) => {}
                    Err(why) => self.discard(why),
                }
            }
            Fate::Lost(_) => {
                self.loss_run += 1;
                self.longest_loss_run = self.longest_loss_run.max(self.loss_run);
            }
            Fate::Excused => self.local_drops += 1,
            Fate::Declined => {}
        }
    }
}

/// The window in which an outage ended.
#[derive(Debug)]
enum Interrupted {
    /// Some of its probes are not settled yet.
    Open(Window),
    Closed(WindowResult),
}

#[derive(Debug)]
pub struct Meter {
    settings: MeterSettings,
    in_flight: InFlight,
    watchdog: Watchdog,
    window: Window,
    last_window: Option<WindowResult>,
    totals: Totals,
    /// Probes sent before this are in no total, so `received` never passes `sent`.
    cleared_at: Monotonic,
    /// Answers to probes sent before this say nothing of the present path.
    path_since: Monotonic,
    /// This meter belongs to a one-way receiver.
    receives: bool,
    runs: Option<Box<LossRuns>>,
    /// When the last outage ended, if it was a short one.
    recovered_at: Option<Monotonic>,
    interrupted: Option<Box<Interrupted>>,
    trace: Option<Vec<Traced>>,
}

impl Meter {
    pub fn new(settings: MeterSettings, now: Monotonic) -> Self {
        Self {
            settings,
            in_flight: InFlight::default(),
            watchdog: Watchdog::new(),
            window: Window::new(now, &settings),
            last_window: None,
            totals: Totals::default(),
            cleared_at: now,
            path_since: now,
            receives: false,
            runs: None,
            recovered_at: None,
            interrupted: None,
            trace: None,
        }
    }

    pub(super) fn for_receiver(settings: MeterSettings, now: Monotonic) -> Self {
        let mut meter = Self::new(settings, now);
        meter.receives = true;
        meter.clear_totals(now);
        meter
    }

    pub(super) fn open_probes(&self) -> usize {
        self.in_flight.open_probes()
    }

    pub(super) fn discard(&mut self, why: Discard) {
        self.totals.discard(why);
    }

    /// Counts a run of probes that never reached a receiver, in the totals and in no window.
    pub(super) fn missed(&mut self, probes: u64, excused: bool) {
        let totals = &mut self.totals;
        totals.sent += probes;
        if excused {
            totals.local_drops += probes;
        } else {
            totals.losses.probes += probes;
            totals.losses.round_trip += probes;
            totals.losses.forward += probes;
            totals.longest_loss_run = totals.longest_loss_run.max(probes);
        }
    }

    #[cfg(test)]
    pub(super) fn start_sequence_at(&mut self, first: u32) {
        self.in_flight = InFlight::starting_at(first);
    }

    pub fn liveness(&self) -> Liveness {
        self.watchdog.state()
    }

    /// Whether it has been failed for so long that earlier measurements no longer describe the path.
    pub fn is_out(&self, now: Monotonic) -> bool {
        self.outage_from().is_some_and(|from| from <= now)
    }

    /// Whether an answer would now end an outage and start the windows afresh. Short outages that
    /// recur count as loss instead, unless the caller weighs them by [`Self::loss_runs`].
    pub fn starts_afresh(&self, now: Monotonic) -> bool {
        let recurs = (self.recovered_at).is_some_and(|at| now.since(at) <= OUTAGE_RECURRENCE);
        self.is_out(now) && !(self.runs.is_none() && recurs && self.is_outage_short(now))
    }

    /// How long it has been failed, if it was answered before.
    fn failed_for(&self, now: Monotonic) -> Option<Duration> {
        match self.liveness() {
            Liveness::Failed { since } if self.has_been_active() => Some(now.since(since)),
            _ => None,
        }
    }

    fn is_outage_short(&self, now: Monotonic) -> bool {
        self.failed_for(now)
            .is_some_and(|length| length <= MAX_COUNTED_OUTAGE)
    }

    fn outage_from(&self) -> Option<Monotonic> {
        let after = self.runs.as_ref().map_or(OUTAGE, |runs| runs.outage_after);
        self.liveness().outage_from(after)
    }

    /// They are kept from the first call on.
    pub fn loss_runs(&mut self) -> &mut LossRuns {
        self.runs.get_or_insert_default()
    }

    pub fn forget_loss_runs(&mut self) {
        self.runs = None;
    }

    /// What has become of probes since the last call. It is kept from the first call on, so go on
    /// calling this, or else [`Self::stop_tracing`].
    pub fn trace(&mut self) -> impl Iterator<Item = Traced> {
        self.trace.get_or_insert_default().drain(..)
    }

    pub fn stop_tracing(&mut self) {
        self.trace = None;
    }

    pub fn has_been_active(&self) -> bool {
        self.watchdog.has_been_active()
    }

    pub fn totals(&self) -> &Totals {
        &self.totals
    }

    pub fn last_window(&self) -> Option<&WindowResult> {
        self.last_window.as_ref()
    }

    /// The last window's forward delay, also where the clocks are too far apart for it to
    /// be shown. Only its changes mean anything.
    pub fn forward_by_clocks(&self) -> Option<DelayByClocks> {
        self.window.last_forward_by_clocks
    }

    /// The window that the end of an outage has cut short. It is given to no other caller, since it
    /// says nothing of the path as it is now.
    pub fn take_interrupted_window(&mut self) -> Option<WindowResult> {
        let closed = (self.interrupted).take_if(|it| matches!(**it, Interrupted::Closed(_)));
        match *closed? {
            Interrupted::Closed(mut result) => {
                result.losses.one_way = self.receives;
                Some(result)
            }
            Interrupted::Open(_) => None,
        }
    }

    pub fn clear_totals(&mut self, now: Monotonic) {
        self.totals = Totals::default();
        self.totals.losses.one_way = self.receives;
        self.cleared_at = now;
    }

    /// The sequence number for the next probe.
    pub fn next_sequence(&self) -> u32 {
        self.in_flight.next_sequence()
    }

    /// Records that the next probe has left, with `echo` in its timestamp field.
    pub fn sent(&mut self, now: Now, echo: WireTime) {
        self.in_flight.sent(now, echo);
        self.totals.sent += 1;
        self.watchdog.probed(now.monotonic, &self.settings);
    }

    /// Whether the next probe can wait in a batch at no cost in accuracy: the last one was
    /// answered, and the kernel reported when it left.
    pub fn may_batch(&self) -> bool {
        self.in_flight.hears_departures && self.silent_probes() == 0
    }

    /// As [`Self::sent`], for a probe that is still queued. It gives a delay only once
    /// [`Self::departed`] has been called for it.
    pub fn batched(&mut self, now: Now, echo: WireTime) {
        self.sent(now, echo);
        self.in_flight.batched();
    }

    /// Takes back the probe just batched, which could not be sent after all.
    pub fn withdraw(&mut self, sequence: u32) {
        if self.in_flight.withdraw(sequence) {
            self.totals.sent = self.totals.sent.saturating_sub(1);
            self.totals.local_drops += 1;
        }
    }

    /// The next probe has left, and no answer is expected. A session that sends only such probes
    /// is active while it can send, and has neither loss nor windows.
    pub fn sent_one_way(&mut self) {
        self.in_flight.pass();
        self.totals.sent += 1;
        self.watchdog.answered();
    }

    /// Records that this host could not send a probe. That is not loss, but it does not show that
    /// the path works either.
    pub fn not_sent(&mut self, now: Monotonic) {
        self.totals.local_drops += 1;
        self.watchdog.probed(now, &self.settings);
    }

    /// Corrects a probe's T1 with a transmit timestamp from the kernel or the NIC.
    pub fn departed(&mut self, sequence: u32, left: Departure) {
        self.in_flight.departed(sequence, left);
    }

    /// Which of the session's recent probes had this in its timestamp field.
    pub fn sequence_of(&self, echo: WireTime) -> Option<u32> {
        self.in_flight.sequence_of(echo)
    }

    /// Counts an answer that has no sequence number, and an `echo` that [`Self::sequence_of`] does
    /// not know.
    pub fn discard_unknown(&mut self, echo: WireTime) -> Discard {
        let why = match self.in_flight.may_have_forgotten(echo) {
            true => Discard::Late,
            false => Discard::Unmatched,
        };
        self.discard(why);
        why
    }

    /// Records that probes now take another path, of which nothing is known yet. The totals are
    /// kept.
    pub fn path_changed(&mut self, now: Monotonic) {
        self.watchdog = Watchdog::new();
        self.window = Window::new(now, &self.settings);
        (self.last_window, self.interrupted, self.recovered_at) = (None, None, None);
        self.path_since = now;
    }

    /// How many probes have been sent since an answer last came.
    pub fn silent_probes(&self) -> u32 {
        self.watchdog.silent_probes()
    }

    /// Call it when this host has dropped packets. The probes now in flight will not count as lost,
    /// since their answers may have been among those.
    pub fn excuse_unanswered(&mut self) {
        self.in_flight.excuse_unanswered();
        self.watchdog.excuse();
    }

    /// Records that the responder received this probe and gave no measurement, which is not loss.
    pub fn declined(&mut self, sequence: u32) {
        self.in_flight.declined(sequence);
    }

    /// Fails the session without waiting for its multiplier.
    pub fn fail(&mut self, now: Monotonic) {
        self.watchdog.fail(now);
    }

    pub fn answered(&mut self, now: Now, answer: Answer) -> Result<(), Discard> {
        let accepted =
            (self.in_flight.answer(now, answer)).inspect_err(|&why| self.totals.discard(why))?;
        if accepted.sent_at >= self.cleared_at {
            self.totals.received += 1;
            self.totals.reordered += u64::from(accepted.reordered);
        }
        if accepted.sent_at < self.path_since {
            return Ok(());
        }
        // Probes sent during an outage, or before the responder was there, must not count as loss
        // on a path that now works.
        let now = now.monotonic;
        if !self.has_been_active() || self.starts_afresh(now) {
            let length = self.failed_for(now);
            if let Some(runs) = &mut self.runs {
                runs.resumed(accepted.sent_at, length);
            }
            let fresh = Window::new(accepted.sent_at, &self.settings);
            let cut_short = mem::replace(&mut self.window, fresh);
            self.interrupted = length.map(|_| Box::new(Interrupted::Open(cut_short)));
            self.last_window = None;
        }
        if self.is_out(now) {
            self.recovered_at = self.is_outage_short(now).then_some(now);
        }
        self.watchdog.answered();
        if let Some(trace) = &mut self.trace {
            let fate = self.in_flight.fate_so_far(answer.sequence);
            trace.extend(fate.and_then(Traced::answered));
        }
        Ok(())
    }

    /// Lets time pass, and gives each window that closes to `closed`.
    pub fn advance(&mut self, now: Monotonic, mut closed: impl FnMut(&WindowResult)) {
        self.watchdog.advance(now);
        let given_up = matches!(self.watchdog.state(), Liveness::Failed { .. });
        let mut publish = |result: Option<WindowResult>| {
            if let Some(mut result) = result {
                result.losses.one_way = self.receives;
                closed(self.last_window.insert(result));
            }
        };
        (self.in_flight).settle(now, self.settings.timeout, given_up, |mut outcome| {
            if let (true, Fate::Lost(direction)) = (self.receives, &mut outcome.fate) {
                *direction = Direction::Forward;
            }
            if outcome.sent_at >= self.cleared_at {
                self.totals.add(&outcome.fate);
            }
            if let Some(Interrupted::Open(window)) = self.interrupted.as_deref_mut() {
                let end = self.window.start();
                if outcome.sent_at < end {
                    window.count(&outcome);
                } else {
                    self.interrupted = window.take(end).map(Interrupted::Closed).map(Box::new);
                }
            }
            if let Some(trace) = &mut self.trace {
                trace.extend(Traced::settled(&outcome));
            }
            let result = self.window.add(&outcome);
            if let Some(runs) = &mut self.runs {
                runs.add(&outcome, result.is_some(), self.settings.multiplier);
            }
            publish(result);
        });
        let settled = self.in_flight.oldest_open().unwrap_or(now);
        let result = self.window.close_before(settled);
        if let Some(runs) = self.runs.as_mut().filter(|_| result.is_some()) {
            runs.window_closed();
        }
        publish(result);
    }

    /// When `advance` next has work to do, if no probe or answer comes first.
    pub fn deadline(&self, now: Monotonic) -> Option<Monotonic> {
        // A window cannot close on an open probe, and settling that calls for `advance` anyway.
        let window_ends =
            Some(self.window.end()).filter(|&end| end > now && self.open_probes() == 0);
        let probe_expires = self.in_flight.deadline(now, self.settings.timeout);
        let outage = self.outage_from().filter(|&from| from > now);
        let deadlines = [self.watchdog.deadline(), probe_expires, window_ends, outage];
        deadlines.into_iter().flatten().min()
    }
}

#[cfg(test)]
mod tests;
