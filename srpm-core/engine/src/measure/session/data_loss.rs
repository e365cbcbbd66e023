//! Measures the loss of a session's data, from counters.

use std::collections::VecDeque;
use std::time::Duration;

use srpm_config::{CounterUnit, Loss, Message, Mode, Profile, Protocol};
use srpm_dataplane::{IfIndex, TrafficDirection};
use srpm_plan::{Counter, Uncounted};
use srpm_protocol::measure::Reading;
use srpm_protocol::rfc6374::{Code, Count};
use srpm_protocol::time::{Monotonic, WireTime};

use super::direction::Direction;
use super::own_queue::Counts;
use super::variant::FlowId;
use crate::host::accounting::{Accounting, CountingError};

/// A responder that cannot count is asked for delay alone meanwhile. The pause doubles, since the
/// first refusal may only tell of a gap that is over.
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const MAX_PAUSE: Duration = Duration::from_secs(5);
/// How many queries for a settled block are remembered. One answered query per block is enough.
const MAX_SETTLED_QUERIES: usize = 16;
/// Enough for a round trip of two seconds at the shortest interval.
const MAX_SNAPSHOTS: usize = 2048;

/// A probe's flow and timestamp. With a coarse clock, the probes of one round share a timestamp.
type ProbeId = (FlowId, WireTime);

/// Some STAMP reflectors count test packets, although RFC 8972 §4.5 asks for data. That would show
/// all data as lost. They are recognised by counting exactly as many sent as received.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ReflectorCounts {
    Unknown,
    Doubtful { received: u32, sent: u32 },
    Data,
}

/// Why a session that was asked to count data does not.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum NoDirectLoss {
    #[error(transparent)]
    Path(Uncounted),
    #[error(transparent)]
    Host(CountingError),
    #[error("the reflector seems to count test packets, not data")]
    CountsTestPackets,
    #[error("the responder does not count this data")]
    Declined,
    #[error(
        "32-bit counters may wrap between two probes at this rate; \
        set `rfc6374 counter-size 64` with `protocol rfc6374`, or a shorter `interval`"
    )]
    Wrapped,
}

pub(crate) struct DataLossMeter {
    pub forward: Direction,
    pub backward: Direction,
    pub octets: bool,
    /// Why nothing is being counted.
    pub error: Option<NoDirectLoss>,
    /// `None` until the path is known, and if it has no counter.
    counter: Option<Counter>,
    uncounted: Option<Uncounted>,
    /// The interface by which the last probe left.
    out: IfIndex,
    /// The counter of the baselines. It stays while another path reports the PSID that they share.
    baseline_counter: Option<Counter>,
    /// The session that reported this counter before, and is owed the data up to the next readings.
    pub(super) predecessor: Option<String>,
    last_read_at: Monotonic,
    wants_marking: bool,
    dscp: Option<u8>,
    declined_until: Monotonic,
    pause: Duration,
    /// A declined query gives no delay, so several in a row would fail the session.
    skips_next: bool,
    settled_queries: VecDeque<WireTime>,
    /// With STAMP, the count as each probe left. Under an HMAC the probe cannot carry it.
    snapshots: Option<VecDeque<(ProbeId, u64)>>,
    newest_reading: Option<(FlowId, u32)>,
    readings: u32,
    reflector_counts: ReflectorCounts,
}

impl DataLossMeter {
    /// `None` if the profile does not ask for it.
    pub(super) fn new(profile: &Profile) -> Option<Self> {
        let is_stamp = profile.protocol == Protocol::Stamp;
        (profile.loss != Loss::Inferred).then(|| Self {
            forward: Direction::default(),
            backward: Direction::default(),
            octets: !is_stamp && profile.rfc6374.counter_unit == CounterUnit::Octets,
            error: None,
            counter: None,
            uncounted: None,
            out: IfIndex(0),
            baseline_counter: None,
            predecessor: None,
            last_read_at: Monotonic::default(),
            wants_marking: !is_stamp && profile.loss == Loss::AlternateMarking,
            dscp: profile.rfc6374.traffic_class_only.then_some(profile.dscp),
            declined_until: Monotonic::default(),
            pause: FIRST_PAUSE,
            skips_next: false,
            settled_queries: VecDeque::new(),
            snapshots: (is_stamp && profile.mode == Mode::TwoWay).then(VecDeque::new),
            newest_reading: None,
            readings: 0,
            reflector_counts: ReflectorCounts::Unknown,
        })
    }

    pub(super) fn set_counter(&mut self, counter: Result<Counter, Uncounted>, profile: &Profile) {
        let counter = match (profile.protocol, profile.rfc6374.message) {
            (Protocol::Stamp, _) if profile.stamp.twamp_light => Err(Uncounted::TwampLight),
            (Protocol::Rfc6374, Message::Delay) => Err(Uncounted::DelayMessage),
            _ => counter,
        };
        if (self.counter, self.uncounted) != (counter.ok(), counter.err()) {
            (self.counter, self.uncounted) = (counter.ok(), counter.err());
            self.error = counter.err().map(NoDirectLoss::Path);
            if self.uncounted != Some(Uncounted::SharedPsid)
                && self.counter != self.baseline_counter
            {
                self.baseline_counter = self.counter;
                // What a policy loses in this router is still that policy's loss.
                let is_link = matches!(counter, Ok(Counter::LinkSent(_)));
                self.forward.queue = is_link.then(Box::default);
                self.rebase();
            }
        }
    }

    /// Whether `successor` now reports the counter of which this one has the last readings.
    pub(super) fn is_succeeded_by(&self, successor: &Self) -> bool {
        self.forward.loss.has_baseline()
            && successor.counter.is_some()
            && successor.counter == self.baseline_counter
    }

    /// `successor` goes on from this one's last readings. It takes none before `drained_at`, since a
    /// query on a quicker path would overtake the data that is still on this one.
    pub(super) fn hand_over(&mut self, name: &str, successor: &mut Self, drained_at: Monotonic) {
        self.forward.loss.hand_over(&mut successor.forward.loss);
        self.backward.loss.rebase();
        // A stranded path gets no new plan, and would go on reading what is now the successor's.
        (self.counter, self.uncounted) = (None, Some(Uncounted::SharedPsid));
        self.error = self.uncounted.map(NoDirectLoss::Path);
        successor.forward.wrap = std::mem::take(&mut self.forward.wrap);
        successor.predecessor = Some(name.to_owned());
        (successor.last_read_at, successor.forward.gaps) = (self.last_read_at, self.forward.gaps);
        successor.declined_until = successor.declined_until.max(drained_at);
    }

    /// Whether some data has been sent whose fate a further reading would show.
    pub(super) fn has_unread_data(&self, accounting: &Accounting) -> bool {
        let count = |counter| accounting.count(counter, None, self.dscp, self.octets);
        (self.counter.and_then(count)).is_some_and(|sent| !self.forward.loss.is_settled(sent))
    }

    pub(super) fn is_read_by_other_than(&self, flow: FlowId) -> bool {
        self.newest_reading
            .is_some_and(|(reader, _)| reader != flow)
    }

    pub(super) fn suspect_restart(&mut self) {
        self.forward.forget_waiting();
        self.forward.loss.suspect_restart();
        self.backward.loss.suspect_restart();
    }

    /// Marking needs a PSID to carry the mark, and RFC 6374 to name the block.
    pub(crate) fn is_marking(&self) -> bool {
        self.wants_marking && matches!(self.counter, Some(Counter::PsidSent(..)))
    }

    /// What the probes of this round carry. `None` if they measure no data.
    pub(super) fn prepare(
        &mut self,
        now: Monotonic,
        interval: Duration,
        out: IfIndex,
        accounting: &mut Accounting,
    ) -> Option<DataProbe> {
        let counter = self.counter?;
        if let Some(error) = accounting.counting_error(counter, out) {
            let error = Some(NoDirectLoss::Host(error));
            if self.error != error {
                self.error = error;
                self.rebase();
            }
            return None;
        }
        self.out = out;
        // A probe without counts is what tells a one-way receiver of a gap.
        let is_paused = std::mem::take(&mut self.skips_next) || now < self.declined_until;
        if !self.forward.goes_on(counter, accounting) || is_paused {
            return None;
        }
        self.sample_queue(counter, accounting);
        if !self.is_marking() {
            return Some(DataProbe {
                count: Count::Direct,
                counter: Some(counter),
                settled: false,
            });
        }
        let block = accounting.lead_marking(counter, now, interval)?;
        let sent = accounting.block_count(counter, block.number, self.dscp, self.octets)?;
        Some(DataProbe {
            count: Count::Block {
                number: block.number,
                sent,
            },
            counter: None,
            settled: block.settled,
        })
    }

    fn sample_queue(&mut self, counter: Counter, accounting: &mut Accounting) {
        let Some(queue) = &mut self.forward.queue else {
            return;
        };
        let sample = accounting
            .sample_queue(self.out)
            .and_then(|(sample, merged)| {
                let sent = accounting.count(counter, None, self.dscp, self.octets)?;
                Some((sample, Counts { sent, merged }))
            });
        queue.sampled(sample, self.octets, &mut self.forward.loss);
    }

    /// The count at the moment that this STAMP probe left. Older probes' counts are discarded.
    pub(super) fn take_snapshot(&mut self, id: ProbeId) -> Option<u64> {
        let snapshots = self.snapshots.as_mut()?;
        let nth = snapshots.iter().position(|&(probe, _)| probe == id)?;
        snapshots.drain(..=nth).next_back().map(|(_, count)| count)
    }

    pub(super) fn sent(
        &mut self,
        probe: &DataProbe,
        (flow, echo): ProbeId,
        packet: &[u8],
        accounting: &mut Accounting,
    ) {
        if let Some((snapshots, counter)) = self.snapshots.as_mut().zip(probe.counter) {
            if snapshots.len() == MAX_SNAPSHOTS {
                snapshots.pop_front();
            }
            match accounting.snapshot(counter, TrafficDirection::Sent, packet) {
                Some(count) => snapshots.push_back(((flow, echo), count)),
                None => accounting.check(self.out),
            }
        }
        if probe.settled {
            self.settled_queries.truncate(MAX_SETTLED_QUERIES - 1);
            self.settled_queries.push_front(echo);
        }
    }

    /// Whether a STAMP reflector's counters can be used. The first reading always can, as the
    /// baseline.
    pub(super) fn trusts(&mut self, received: u32, sent: u32) -> bool {
        let is_doubtful = match self.reflector_counts {
            ReflectorCounts::Data => return true,
            ReflectorCounts::Unknown => false,
            ReflectorCounts::Doubtful {
                received: was_received,
                sent: was_sent,
            } => {
                let more = received.wrapping_sub(was_received);
                if more == 0 || more != sent.wrapping_sub(was_sent) {
                    self.reflector_counts = ReflectorCounts::Data;
                    return true;
                }
                true
            }
        };
        self.reflector_counts = ReflectorCounts::Doubtful { received, sent };
        if is_doubtful {
            self.error = Some(NoDirectLoss::CountsTestPackets);
            self.rebase();
        }
        !is_doubtful
    }

    /// `backward_counter` counts the data that arrives on the same path as the response.
    pub(super) fn read(
        &mut self,
        response: DataResponse,
        backward_counter: Option<Counter>,
        accounting: &mut Accounting,
    ) {
        accounting.check(self.out);
        let accounting = &*accounting;
        let backward_counter = backward_counter.filter(|&it| self.backward.goes_on(it, accounting));
        if (self.counter).is_some_and(|it| !self.forward.goes_on(it, accounting)) {
            return;
        }
        let DataResponse {
            flow,
            sequence,
            echo,
            at,
            running_since,
            is_fall_back,
            forward,
            backward,
        } = response;
        let is_older = |(newest_flow, newest): (FlowId, u32)| {
            newest_flow == flow && (sequence.wrapping_sub(newest) as i32) < 0
        };
        if self.counter.is_none() || self.newest_reading.is_some_and(is_older) {
            return;
        }
        if running_since > self.last_read_at {
            // A flow that has just woken cannot rule a restart out, but the leading one soon can.
            if is_fall_back {
                return;
            }
            self.suspect_restart();
        }
        self.last_read_at = at;
        self.newest_reading = Some((flow, sequence));
        self.readings = self.readings.wrapping_add(1);
        (self.error, self.pause) = (None, FIRST_PAUSE);
        let (dscp, octets) = (self.dscp, self.octets);
        let own_count = |counter: Option<Counter>, reading: Reading| {
            move || accounting.count(counter?, reading.block, dscp, octets)
        };
        if !self.is_marking() || self.settled_queries.contains(&echo) {
            (self.forward).add(self.readings, forward, own_count(self.counter, forward));
        }
        let backward = backward
            .zip(backward_counter)
            .and_then(|(reading, counter)| match reading.block {
                None => (!self.is_marking()).then_some(reading),
                Some(block) => {
                    let received =
                        accounting.block_count(counter, block, self.dscp, self.octets)?;
                    Some(Reading {
                        received,
                        ..reading
                    })
                }
            });
        if let Some(backward) = backward {
            (self.backward).add(
                self.readings,
                backward,
                own_count(backward_counter, backward),
            );
        }
        if self.forward.wrap.has_wrapped() || self.backward.wrap.has_wrapped() {
            self.error = Some(NoDirectLoss::Wrapped);
        }
    }

    /// The responder gave a notification, or a flagged TLV, in place of its counters.
    pub(super) fn declined(&mut self, code: Code, now: Monotonic) {
        if code == Code::DATA_RESET {
            self.forward.forget_waiting();
            self.forward.loss.receiver_restarted();
            return self.backward.loss.rebase();
        }
        self.far_end_interrupted();
        if code == Code::TEMPORARILY_UNAVAILABLE && self.counter.is_some() {
            (self.declined_until, self.skips_next) = (now + self.pause, true);
            self.pause = MAX_PAUSE.min(2 * self.pause);
            self.error = Some(NoDirectLoss::Declined);
        }
    }

    /// The endpoint has lost the PSID, so what it said of its counter no longer holds.
    pub(super) fn start_afresh(&mut self) {
        (self.declined_until, self.pause) = (Monotonic::default(), FIRST_PAUSE);
        self.far_end_interrupted();
    }

    fn far_end_interrupted(&mut self) {
        self.forward.receiver_interrupted();
        self.backward.rebase();
    }

    fn rebase(&mut self) {
        self.forward.rebase();
        self.backward.rebase();
    }

    /// Loss during an outage or on an earlier path says nothing about the current path.
    pub(super) fn restart_window(&mut self) {
        for direction in [&mut self.forward, &mut self.backward] {
            direction.loss.restart_window();
            direction.forget_waiting();
            direction.last_window = None;
        }
    }

    pub(super) fn close_window(&mut self) {
        self.forward.close_window();
        self.backward.close_window();
    }

    pub(super) fn clear(&mut self) {
        self.forward.loss.clear();
        self.forward.queue.iter_mut().for_each(|it| it.dropped = 0);
        self.backward.loss.clear();
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct DataProbe {
    pub count: Count,
    /// What eBPF writes into the probe as it leaves.
    pub counter: Option<Counter>,
    settled: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct DataResponse {
    pub flow: FlowId,
    pub sequence: u32,
    pub echo: WireTime,
    pub at: Monotonic,
    /// The responder is known not to have restarted since then.
    pub running_since: Monotonic,
    /// A better flow is active too.
    pub is_fall_back: bool,
    pub forward: Reading,
    pub backward: Option<Reading>,
}
