//! The probes in flight: sent, and not yet known to be answered or lost. They are settled in the
//! order in which they were sent, each as one [`Outcome`].

use std::collections::VecDeque;
use std::time::Duration;

use arrayvec::ArrayVec;

use super::answer::{Answer, Delays, Discard, FarEnd, FollowUp};
use super::direction::{Position, ResponderNumbers};
use super::passage::Passage;
use crate::time::{Departure, Monotonic, Now, TimestampSource, WallTime, WireTime};

const RECENT_ECHOES: usize = 16;
/// An hour, in the units of an NTP timestamp. Both formats have the seconds in their upper half.
const MAX_LATENESS: u64 = 3600 << 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    Forward,
    Backward,
    Unknown,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Fate {
    Answered {
        delays: Result<Delays, Discard>,
        timestamps: TimestampSource,
        stateful: bool,
        synchronised: bool,
    },
    Lost(Direction),
    /// This host may have dropped the answer, so the probe counts as neither lost nor answered.
    Excused,
    /// The responder had the probe, and gave no measurement.
    Declined,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Outcome {
    pub sent_at: Monotonic,
    pub fate: Fate,
    /// For an answer after probes that were given up: how many of those were lost on the way out,
    /// if the responder's numbers show it.
    pub forward_of_abandoned: Option<u64>,
}

#[derive(Debug)]
struct Probe {
    sent: Now,
    /// The timestamp field as it went on the wire.
    echo: WireTime,
    left: Passage,
    /// It was queued in a batch after its timestamp was read, so only the kernel knows when it
    /// left.
    was_batched: bool,
    unanswered: Unanswered,
    reply: Option<Reply>,
}

/// What a probe counts as if no answer comes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Unanswered {
    Lost,
    Excused,
    Declined,
}

/// What is still needed of an [`Answer`] once it has found its probe.
#[derive(Debug)]
struct Reply {
    arrived: Passage,
    far_end: FarEnd,
    stateful: bool,
    synchronised: bool,
    position: Option<Position>,
    clock_stepped: bool,
    awaits_follow_up: bool,
}

/// An answer that matched a probe in flight.
pub(super) struct Accepted {
    pub sent_at: Monotonic,
    pub reordered: bool,
}

#[derive(Debug, Default)]
pub(super) struct InFlight {
    probes: VecDeque<Probe>,
    /// The sequence number of the oldest open probe.
    first: u32,
    /// How many open probes have an answer.
    answered: usize,
    newest_answered: Option<u32>,
    /// Bit n is set if the probe numbered `first - n - 1` had an answer.
    recently_answered: u128,
    /// The timestamp fields of the last probes settled, newest first, to recognise a late answer or
    /// a duplicate.
    recent_echoes: ArrayVec<WireTime, RECENT_ECHOES>,
    /// Probes sent and not answered, since the responder's numbering was last in step.
    unanswered: u64,
    /// Lost probes that were settled since the last answer without waiting for their direction.
    abandoned: u64,
    numbers: ResponderNumbers,
    /// The kernel has reported a transmit timestamp since the last probe was sent.
    pub hears_departures: bool,
}

impl InFlight {
    #[cfg(test)]
    pub(super) fn starting_at(first: u32) -> Self {
        Self {
            first,
            ..Self::default()
        }
    }

    pub(super) fn next_sequence(&self) -> u32 {
        self.first.wrapping_add(self.probes.len() as u32)
    }

    pub(super) fn oldest_open(&self) -> Option<Monotonic> {
        self.probes.front().map(|probe| probe.sent.monotonic)
    }

    pub(super) fn sent(&mut self, now: Now, echo: WireTime) {
        self.unanswered += 1;
        self.hears_departures = false;
        // Most sessions never have more than two open, and a queue would start with room for four.
        if self.probes.capacity() == 0 {
            self.probes.reserve_exact(2);
        }
        self.probes.push_back(Probe {
            sent: now,
            echo,
            left: Passage::in_user_space(now.wall),
            was_batched: false,
            unanswered: Unanswered::Lost,
            reply: None,
        });
    }

    pub(super) fn batched(&mut self) {
        if let Some(probe) = self.probes.back_mut() {
            probe.was_batched = true;
        }
    }

    /// Takes back the last probe, if it has this number and no answer.
    pub(super) fn withdraw(&mut self, sequence: u32) -> bool {
        let is_last = sequence.wrapping_add(1) == self.next_sequence();
        let is_open = is_last && self.probes.back().is_some_and(|it| it.reply.is_none());
        if is_open {
            self.probes.pop_back();
            self.unanswered = self.unanswered.saturating_sub(1);
        }
        is_open
    }

    pub(super) fn open_probes(&self) -> usize {
        self.probes.len()
    }

    /// Uses up a number for a probe that expects no answer, and stops waiting for earlier ones.
    pub(super) fn pass(&mut self) {
        self.first = self.next_sequence().wrapping_add(1);
        self.probes.clear();
        self.answered = 0;
    }

    pub(super) fn departed(&mut self, sequence: u32, departure: Departure) {
        let index = self.index(sequence);
        match (
            self.probes.get_mut(index).map(|probe| &mut probe.left),
            departure,
        ) {
            (Some(left), Departure::Driver(time)) if left.source == TimestampSource::UserSpace => {
                (left.time, left.source) = (time, TimestampSource::Kernel);
                self.hears_departures = true;
            }
            (Some(left), Departure::Nic(time)) => left.set_nic(time),
            _ => {}
        }
    }

    pub(super) fn sequence_of(&self, echo: WireTime) -> Option<u32> {
        if let Some(index) = self.probes.iter().rposition(|probe| probe.echo == echo) {
            return Some(self.first.wrapping_add(index as u32));
        }
        let age = self
            .recent_echoes
            .iter()
            .position(|&recent| recent == echo)?;
        Some(self.first.wrapping_sub(age as u32 + 1))
    }

    /// What an answered probe would be settled as now.
    pub(super) fn fate_so_far(&self, sequence: u32) -> Option<Fate> {
        let probe = self.probes.get(self.index(sequence))?;
        Some(probe.reply.as_ref()?.fate(probe.left, probe.was_batched))
    }

    pub(super) fn excuse_unanswered(&mut self) {
        for probe in &mut self.probes {
            if probe.unanswered == Unanswered::Lost {
                probe.unanswered = Unanswered::Excused;
            }
        }
    }

    pub(super) fn declined(&mut self, sequence: u32) {
        let index = self.index(sequence);
        if let Some(probe) = self.probes.get_mut(index) {
            probe.unanswered = Unanswered::Declined;
        }
    }

    pub(super) fn answer(&mut self, now: Now, answer: Answer) -> Result<Accepted, Discard> {
        let index = self.index(answer.sequence);
        let sent = match self.probes.get(index) {
            Some(probe) if probe.echo != answer.echo => Err(Discard::Unmatched),
            Some(probe) if probe.reply.is_some() => Err(Discard::Duplicate),
            Some(probe) => Ok(probe.sent),
            None => Err(self.why_not_open(answer.sequence, answer.echo)),
        };
        if let (Err(Discard::Duplicate), Some(number)) = (sent, answer.responder_sequence) {
            self.numbers.saw_duplicate(number);
        }
        let sent = sent?;

        let is_older = |newest: u32| (answer.sequence.wrapping_sub(newest) as i32) < 0;
        let reordered = self.newest_answered.is_some_and(is_older);
        if !reordered {
            self.newest_answered = Some(answer.sequence);
        }
        self.follow_up(index, answer.follow_up);
        self.answered += 1;
        self.unanswered = self.unanswered.saturating_sub(1);
        let position = (answer.responder_sequence).map(|n| self.numbers.saw(n, self.unanswered));
        self.probes[index].reply = Some(Reply {
            arrived: answer.arrived.into(),
            far_end: answer.far_end,
            stateful: answer.stateful,
            synchronised: answer.synchronised,
            position,
            clock_stepped: now.stepped_since(sent),
            awaits_follow_up: answer.follow_up != FollowUp::Never,
        });
        Ok(Accepted {
            sent_at: sent.monotonic,
            reordered,
        })
    }

    /// Hands over every probe whose fate is now known. A lost probe is held until the next answer,
    /// which shows the direction of the loss, unless the caller has `given_up` on that.
    pub(super) fn settle(
        &mut self,
        now: Monotonic,
        timeout: Duration,
        given_up: bool,
        mut settled: impl FnMut(Outcome),
    ) {
        let expired = |probe: &Probe| probe.sent.monotonic + timeout <= now;
        while let Some(front) = self.probes.front() {
            if let Some(reply) = &front.reply {
                if reply.awaits_follow_up && self.answered == 1 && !expired(front) {
                    return;
                }
                self.pop(Direction::Unknown, &mut settled);
            } else if !expired(front) {
                return;
            } else if let Some((lost, next)) = self.next_answer() {
                if !expired(&self.probes[lost - 1]) {
                    return;
                }
                let backward =
                    next.and_then(|at| self.numbers.take_backward_losses(at, lost as u64));
                // A declined probe may or may not have used up one of the responder's numbers.
                let is_declined = |probe: &Probe| probe.unanswered == Unanswered::Declined;
                let backward = backward.filter(|_| !self.probes.range(..lost).any(is_declined));
                for nth in 0..lost as u64 {
                    let direction = match backward {
                        Some(backward) if nth < backward => Direction::Backward,
                        Some(_) => Direction::Forward,
                        None => Direction::Unknown,
                    };
                    self.pop(direction, &mut settled);
                }
            } else if given_up || front.unanswered == Unanswered::Excused {
                self.abandoned += u64::from(front.unanswered == Unanswered::Lost);
                self.pop(Direction::Unknown, &mut settled);
            } else {
                return;
            }
        }
    }

    /// When the next probe times out.
    pub(super) fn deadline(&self, now: Monotonic, timeout: Duration) -> Option<Monotonic> {
        let expiry = |probe: &Probe| probe.sent.monotonic + timeout;
        let pending = self.probes.partition_point(|probe| expiry(probe) <= now);
        self.probes.get(pending).map(expiry)
    }

    fn index(&self, sequence: u32) -> usize {
        sequence.wrapping_sub(self.first) as usize
    }

    /// Whether this may be the timestamp field of a probe that is no longer remembered.
    pub(super) fn may_have_forgotten(&self, echo: WireTime) -> bool {
        let oldest = self.recent_echoes.get(RECENT_ECHOES - 1);
        oldest.is_some_and(|oldest| oldest.0.wrapping_sub(echo.0) <= MAX_LATENESS)
    }

    fn why_not_open(&self, sequence: u32, echo: WireTime) -> Discard {
        let age = self.first.wrapping_sub(sequence).wrapping_sub(1);
        let was_sent = match self.recent_echoes.get(age as usize) {
            Some(&recent) => recent == echo,
            None => self.may_have_forgotten(echo),
        };
        match self.recently_answered.checked_shr(age) {
            _ if !was_sent => Discard::Unmatched,
            Some(bits) if bits & 1 == 1 => Discard::Duplicate,
            _ if (age as i32) < 0 => Discard::Unmatched,
            _ => Discard::Late,
        }
    }

    /// How many unanswered probes are at the front and, if the responder is stateful, the position
    /// of the answer that follows them.
    fn next_answer(&self) -> Option<(usize, Option<Position>)> {
        if self.answered == 0 {
            return None;
        }
        self.probes.iter().enumerate().find_map(|(index, probe)| {
            let reply = probe.reply.as_ref()?;
            Some((index, reply.position.filter(|_| reply.stateful)))
        })
    }

    /// Applies the follow-up in the answer at `index`, which corrects the T3 of the answer before.
    fn follow_up(&mut self, index: usize, follow_up: FollowUp) {
        let FollowUp::Departure {
            responder_sequence,
            sent: departure,
        } = follow_up
        else {
            return;
        };
        let mut earlier = self.probes.range_mut(..index).rev();
        let Some((left, reply)) = earlier.find_map(|p| Some((p.left.time, p.reply.as_mut()?)))
        else {
            return;
        };
        if reply.position.map(Position::responder_sequence) == Some(responder_sequence) {
            reply.correct_departure(left, departure);
        }
    }

    fn pop(&mut self, if_lost: Direction, settled: &mut impl FnMut(Outcome)) {
        let Some(probe) = self.probes.pop_front() else {
            return;
        };
        self.first = self.first.wrapping_add(1);
        self.recent_echoes.truncate(RECENT_ECHOES - 1);
        self.recent_echoes.insert(0, probe.echo);
        self.recently_answered = self.recently_answered << 1 | u128::from(probe.reply.is_some());
        let mut forward_of_abandoned = None;
        let fate = match &probe.reply {
            Some(reply) => {
                forward_of_abandoned = self.direct_abandoned(reply);
                self.answered -= 1;
                self.unanswered = (self.probes.len() - self.answered) as u64;
                if let Some(position) = reply.position {
                    self.numbers.forget_before(position);
                }
                reply.fate(probe.left, probe.was_batched)
            }
            None => match probe.unanswered {
                Unanswered::Lost => Fate::Lost(if_lost),
                Unanswered::Excused => Fate::Excused,
                Unanswered::Declined => Fate::Declined,
            },
        };
        settled(Outcome {
            sent_at: probe.sent.monotonic,
            fate,
            forward_of_abandoned,
        });
    }

    /// This also uses up their gap in the responder's numbers, which must explain no later loss.
    fn direct_abandoned(&mut self, next: &Reply) -> Option<u64> {
        let abandoned = std::mem::take(&mut self.abandoned);
        let position = next.position.filter(|_| abandoned > 0 && next.stateful)?;
        Some(abandoned - self.numbers.take_backward_losses(position, abandoned)?)
    }
}

impl Reply {
    fn correct_departure(&mut self, left: WallTime, departure: WallTime) {
        let FarEnd::Reflected { received, sent } = self.far_end else {
            return;
        };
        let corrected = FarEnd::Reflected {
            received,
            sent: departure,
        };
        if departure > sent && Delays::of(left, corrected, self.arrived.time).is_ok() {
            self.far_end = corrected;
        }
    }

    fn fate(&self, left: Passage, was_batched: bool) -> Fate {
        let mut delays = match self.clock_stepped {
            true => Err(Discard::ClockStep),
            false if was_batched && left.source == TimestampSource::UserSpace => {
                Err(Discard::UnreadableTimestamps)
            }
            false => Delays::of(left.time, self.far_end, self.arrived.time),
        };
        let mut timestamps = left.source.min(self.arrived.source);
        if let Ok(Some(by_nic)) = delays.map(|delays| delays.by_nic(left, self.arrived)) {
            (delays, timestamps) = (Ok(by_nic), TimestampSource::Hardware);
        }
        Fate::Answered {
            delays,
            timestamps,
            stateful: self.stateful,
            synchronised: self.synchronised,
        }
    }
}
