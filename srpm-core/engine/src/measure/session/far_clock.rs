//! What the far end's last timestamps said of its clock, to explain a missing delay.

use srpm_protocol::measure::{Answer, Discard, FarEnd, MAX_CLOCK_OFFSET, Meter};
use srpm_protocol::time::{ClockState, Nanos, WallTime};
use srpm_view::{Remark, Severity};

/// An offset this close to that of TAI is taken for a mix-up of the two timescales.
const TIMESCALE_TOLERANCE: Nanos = Nanos::from_seconds(2);
const DO_WITHOUT: &str = "try the other `timestamp-format` at the sender, or `mode loopback`";

#[derive(Clone, Copy)]
pub(super) enum FarClock {
    /// It writes no timestamps that a delay depends on.
    Unknown,
    Unreadable,
    /// Its timestamp less the time of arrival, which is its offset less the way here.
    Ahead {
        by: Nanos,
        is_one_way: bool,
    },
}

impl FarClock {
    pub(super) fn of_answer(answer: &Answer) -> Self {
        let ahead = |time, is_one_way| Self::Ahead {
            by: time - answer.arrived.time,
            is_one_way,
        };
        match answer.far_end {
            FarEnd::Absent | FarEnd::Looped => Self::Unknown,
            FarEnd::Unreadable => Self::Unreadable,
            FarEnd::Received(time) => ahead(time, true),
            FarEnd::Reflected { sent: time, .. } | FarEnd::LoopedVia(time) => ahead(time, false),
        }
    }

    pub(super) fn of_probe(sent: Option<WallTime>, arrived: WallTime) -> Self {
        sent.map_or(Self::Unreadable, |sent| Self::Ahead {
            by: sent - arrived,
            is_one_way: true,
        })
    }

    /// `None` unless the last window had replies, and no delay for the fault of their timestamps.
    pub(super) fn why_no_delay(self, meter: &Meter, far_end: &str) -> Option<Remark> {
        let window = meter.last_window()?;
        let was_answered = window.losses.probes > window.losses.round_trip;
        if !was_answered || window.two_way.is_some() || window.forward.is_some() {
            return None;
        }
        let no_delay =
            |why: &str| Remark::warning(format!("no delay: the timestamps from {far_end} {why}"));
        let were_impossible =
            (meter.totals().discarded).contains_key(&Discard::ImpossibleTimestamps);
        match self {
            Self::Unknown => None,
            Self::Unreadable => Some(no_delay("are zero or unreadable").with_fix(DO_WITHOUT)),
            Self::Ahead {
                is_one_way: false, ..
            } => were_impossible.then(|| no_delay("cannot be true").with_fix(DO_WITHOUT)),
            Self::Ahead { by, .. } => Some(match offset(by) {
                Some((offset, fix)) => no_delay(&offset).with_fix(fix),
                None => no_delay("give none above zero")
                    .with_fix("the clocks probably differ, so synchronise both"),
            }),
        }
    }

    /// `None` unless there is a round trip, and the clocks are seconds apart.
    pub(super) fn why_only_two_way(self, meter: &Meter, far_end: &str) -> Option<Remark> {
        let window = meter.last_window()?;
        let Self::Ahead { by, .. } = self else {
            return None;
        };
        let (offset, fix) =
            offset(by).filter(|_| window.two_way.is_some() && window.forward.is_none())?;
        let cause = format!("no one-way delay: the timestamps from {far_end} {offset}");
        Some(Remark::new(Severity::Info, cause).with_fix(fix))
    }
}

/// A large offset in words, and what may mend it.
fn offset(ahead: Nanos) -> Option<(String, &'static str)> {
    if ahead.abs() <= MAX_CLOCK_OFFSET {
        return None;
    }
    let seconds = ahead.abs().as_micros() / 1e6;
    let side = match ahead > Nanos::ZERO {
        true => "ahead of",
        false => "behind",
    };
    let tai = ClockState::default().tai_ahead_of_utc();
    let fix = match (ahead.abs() - tai).abs() <= TIMESCALE_TOLERANCE {
        true => {
            "one end probably mixes up UTC and TAI, so have the sender use NTP format \
            (`timestamp-format ntp`)"
        }
        false => "synchronise both clocks",
    };
    Some((
        format!("are {seconds:.1} s {side} this router's clock"),
        fix,
    ))
}
