//! Probes a segment list before data is trusted to it.
//!
//! A session runs for each way in which a probe can come back. For a planned move the old path gets
//! the same sessions, so that both are measured at one time.

use std::sync::Arc;
use std::time::Duration;

use srpm_plan::{self as plan, FarEnd, TrialWay};
use srpm_protocol::time::Monotonic;
use srpm_topology::compute::{Measure, Path};
use srpm_view::ReturnPath;

use crate::measure::locate::Suspect;
use crate::measure::session::{Session, Sessions};

/// Data that has no good path cannot wait long.
const PROBES_IF_URGENT: u64 = 5;
const PROBES_IF_PLANNED: u64 = 50;
/// Once so many probes have come back in one way, a move waits no longer for the others.
const LEAD: u64 = 10;
/// Beyond the profile's timeout.
const PATIENCE: Duration = Duration::from_secs(3);
/// The same, while this host is too busy to send all of the probes.
const PATIENCE_IF_BEHIND: Duration = Duration::from_secs(60);

const WAYS: [TrialWay; 3] = [TrialWay::Asked, TrialWay::Plain, TrialWay::Looped];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Purpose {
    /// The path in use is no good, or there is none.
    Urgent,
    /// The session of the path in use cannot tell whether that works, or how fast.
    Check,
    /// The path in use still works.
    Planned,
    /// As that, but the new path must also prove to be faster.
    Faster,
}

pub(crate) struct Trial {
    pub purpose: Purpose,
    pub path: Arc<Path>,
    /// What it is compared with, for a planned move.
    pub old: Option<Arc<Path>>,
    pub began: Monotonic,
}

pub(super) enum Verdict {
    Works(FarEnd, Option<Tried>),
    /// It delivers, but gives no reason to move.
    NotFaster(String),
    Fails(String, Option<Suspect>),
}

/// The delay that a trial measured, in microseconds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tried {
    one_way: f64,
    /// What the path's own session should show while that holds.
    own_round_trip: Option<f64>,
}

/// What one of a trial's sessions has seen.
#[derive(Clone, Copy, Default)]
struct Seen {
    received: u64,
    /// The probes whose fate is known, and those of them that were lost.
    settled: u64,
    lost: u64,
    /// More probes will meet their fate, if it is given time.
    can_send: bool,
    /// The probes came back over the path's own links.
    is_co_routed: bool,
    round_trip_us: Option<f64>,
    one_way_us: Option<f64>,
}

/// Of one way.
#[derive(Clone, Copy)]
struct Pair {
    new: Seen,
    old: Seen,
}

fn session_name(of: &str, way: TrialWay, is_old: bool) -> String {
    format!("{of}-trial-{}", 2 * way as u8 + u8::from(is_old))
}

pub(super) fn has_sessions(of: &str, sessions: &Sessions) -> bool {
    sessions
        .get(&session_name(of, TrialWay::Looped, false))
        .is_some()
}

/// The least of the last window.
fn round_trip_us(session: &Session) -> Option<f64> {
    let window = session.probing.as_ref()?.selected().meter.last_window()?;
    Some(window.two_way?.min.as_micros())
}

fn is_co_routed(path: &Path, session: &Session) -> bool {
    let way_back = session.probing.as_ref().and_then(|it| it.way_back());
    way_back.is_some_and(|it| it.kind == ReturnPath::Labels)
        && (session.plan.path.as_ref()).is_ok_and(|it| {
            *it.labels == *path.labels && it.ends.return_labels.as_deref() == path.way_back.as_ref()
        })
}

/// `None` unless the replies came back over the path's links. The round trip is divided as the
/// flooded delays of the two directions are.
pub(super) fn one_way_us(path: &Path, session: &Session) -> Option<f64> {
    let round_trip = round_trip_us(session).filter(|_| is_co_routed(path, session))?;
    let flooded = path.predicted(Measure::Delay).zip(path.delay_back_us);
    let share = (flooded.map(|(out, back)| out / (out + back as f64))).filter(|it| it.is_finite());
    Some((round_trip * share.unwrap_or(0.5)).round())
}

impl Tried {
    /// `None` once the round trip of the path's own session shows that something has changed.
    pub(super) fn still_true(self, session: &Session) -> Option<f64> {
        const NOISE_US: f64 = 200.0;
        let tolerance = NOISE_US + self.one_way / 20.0;
        let has_changed = (round_trip_us(session).zip(self.own_round_trip))
            .is_some_and(|(now, then)| (now - then).abs() > tolerance);
        (!has_changed).then_some(self.one_way)
    }
}

impl Trial {
    pub(super) fn for_plan(&self, of: &str) -> Vec<plan::Trial> {
        let paths = [(false, Some(&self.path)), (true, self.old.as_ref())];
        let sessions = paths.into_iter().flat_map(|(is_old, path)| {
            WAYS.into_iter().filter_map(move |way| {
                Some(plan::Trial {
                    session: session_name(of, way, is_old),
                    labels: path?.labels.clone(),
                    way_back: path?.way_back.clone(),
                    way,
                })
            })
        });
        sessions.collect()
    }

    /// `None` while it is too early to say.
    pub(super) fn verdict(
        &self,
        of: &str,
        sessions: &Sessions,
        margin: u32,
        now: Monotonic,
    ) -> Option<Verdict> {
        let session = |way, is_old| sessions.get(&session_name(of, way, is_old));
        let pairs @ [asked, plain, looped] = WAYS.map(|way| Pair {
            new: seen(Some(&self.path), session(way, false)),
            old: seen(self.old.as_ref(), session(way, true)),
        });
        let looped_session = session(TrialWay::Looped, false);
        let timeout = looped_session.map_or(Duration::ZERO, |it| it.plan.profile.timeout);
        let received_by_old = pairs.iter().map(|it| it.old.received).max()?;
        let delivers = pairs.map(|it| self.delivers(it.new, received_by_old));
        let works = delivers.contains(&Some(true));
        let best = pairs.iter().map(|it| it.new).max_by_key(|it| it.received)?;
        let awaits_delay = delivers[2] == Some(true) && looped.new.round_trip_us.is_none();
        let is_behind = looped_session.is_none()
            || (pairs.iter().zip(delivers)).any(|it| it.0.new.can_send && it.1.is_none());
        let patience = match is_behind && !works {
            true => PATIENCE_IF_BEHIND,
            false => PATIENCE,
        };
        let is_clear = (delivers[0] == Some(true) && asked.new.is_co_routed)
            || (works && best.received >= LEAD && self.purpose != Purpose::Check)
            || !(delivers[1..].contains(&None) || awaits_delay)
            || now >= self.began + timeout + patience;
        is_clear.then_some(())?;
        if !works {
            let is_judged = self.delivers(best, received_by_old).is_some();
            return Some(failure(best, is_judged, looped_session));
        }
        if let Some(why) = self.lack_of_gain(pairs, margin) {
            return Some(Verdict::NotFaster(why));
        }
        let far_end = FarEnd {
            is_silent: asked.new.received + plain.new.received == 0,
            takes_way_back: asked.new.is_co_routed,
        };
        // Until the path has a session, that is taken to get its replies by the endpoint's choice.
        let own_session = sessions.get(of).filter(|_| self.purpose == Purpose::Check);
        let tried = (asked.new.one_way_us.or(looped.new.one_way_us)).map(|one_way| Tried {
            one_way,
            own_round_trip: own_session
                .and_then(round_trip_us)
                .or(plain.new.round_trip_us),
        });
        Some(Verdict::Works(far_end, tried))
    }

    /// `None` until enough probes have met their fate.
    fn delivers(&self, new: Seen, received_by_old: u64) -> Option<bool> {
        let is_mostly_back = 2 * new.lost <= new.settled;
        match self.purpose {
            Purpose::Urgent => return (new.settled >= PROBES_IF_URGENT).then_some(is_mostly_back),
            Purpose::Check => return (new.settled >= LEAD).then_some(is_mostly_back),
            Purpose::Planned | Purpose::Faster => {}
        }
        // One lost probe proves nothing, and the loss that the links flood is no surprise.
        let flooded = self.path.predicted(Measure::Loss).unwrap_or(0.0) / 100.0;
        let allowed = 1.0 + 3.0 * flooded * new.settled as f64;
        let is_no_worse = new.lost as f64 <= allowed || new.received >= received_by_old;
        (new.settled >= PROBES_IF_PLANNED).then_some(is_mostly_back && is_no_worse)
    }

    /// `None` if the new path is faster by the margin, or the old one has no delay to compare.
    fn lack_of_gain(&self, pairs @ [_, plain, _]: [Pair; 3], margin: u32) -> Option<String> {
        let old_path = self
            .old
            .as_ref()
            .filter(|_| self.purpose == Purpose::Faster)?;
        let one_way = pairs
            .iter()
            .find_map(|it| it.new.one_way_us.zip(it.old.one_way_us));
        // Replies that share one way back differ by the forward delays alone.
        let (new, old) = one_way.or_else(|| {
            let predicted = old_path.predicted(Measure::Delay)?;
            Some((
                predicted + plain.new.round_trip_us? - plain.old.round_trip_us?,
                predicted,
            ))
        })?;
        (new >= old * (1.0 - f64::from(margin) / 100.0))
            .then(|| format!("probes took {new:.0} us on it, and {old:.0} us on the path in use"))
    }
}

fn seen(path: Option<&Arc<Path>>, session: Option<&Session>) -> Seen {
    let seen = path.zip(session).and_then(|(path, session)| {
        let totals = session.probing.as_ref()?.selected().meter.totals();
        Some(Seen {
            received: totals.received,
            settled: totals.losses.probes,
            lost: totals.losses.round_trip,
            can_send: totals.local_drops == 0 || totals.received > 0,
            is_co_routed: is_co_routed(path, session),
            round_trip_us: round_trip_us(session),
            one_way_us: one_way_us(path, session),
        })
    });
    seen.unwrap_or_default()
}

/// Too few probes to judge by say nothing against the path, so they give no suspect.
fn failure(seen: Seen, is_judged: bool, session: Option<&Session>) -> Verdict {
    match session.map(|it| (&it.plan.path, &it.plan.profile)) {
        Some((Err(why), _)) => Verdict::Fails(format!("no probe could be sent: {why}"), None),
        Some((Ok(path), profile)) if is_judged => Verdict::Fails(
            format!("{} of {} probes were lost", seen.lost, seen.settled),
            Suspect::of(path, profile),
        ),
        _ if seen.settled > 0 => Verdict::Fails("too few probes could be sent".into(), None),
        _ => Verdict::Fails("no probe could be sent".into(), None),
    }
}
