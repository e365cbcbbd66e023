//! Whether an anomaly is a path's own. Probes measure the round trip, and data goes one way. A way
//! back that the paths share is no reason to prefer one of them.

use srpm_plan::Candidate;
use srpm_protocol::measure::Anomaly;
use srpm_protocol::time::Monotonic;
use srpm_view::State;

use crate::measure::session::{Session, Slowness, WayBack};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum OwnDelay {
    Fine,
    TooLong,
    /// The round trip is too long, and no other path has shown that the way back is fine.
    Undecided,
}

/// What a path's last window showed.
pub(super) struct RoundTrip {
    /// With the `reverse-color`, since a reverse policy without a PSID cannot be seen in the replies.
    way_back: Option<(WayBack, Option<u32>)>,
    is_active: bool,
    window_end: Option<Monotonic>,
    slowness: Option<Slowness>,
    is_lossy: bool,
    is_loss_of_way_back: bool,
}

impl RoundTrip {
    pub(super) fn of(path: &Candidate, session: Option<&Session>) -> Option<Self> {
        let (session, probing) = (session?, session?.probing.as_ref()?);
        let (anomalies, blame) = (session.anomalies, session.blame.as_deref());
        let is_raised = |anomaly: Anomaly| anomaly.is_raised() && !anomalies.are_of_earlier_path;
        let reverse_color = path.psid.and_then(|(_, psid)| psid.reverse_color);
        Some(Self {
            way_back: probing.way_back().map(|it| (it, reverse_color)),
            is_active: session.state() == State::Active,
            window_end: probing.selected().meter.last_window().map(|it| it.end),
            slowness: is_raised(anomalies.delay)
                .then(|| blame.map(|it| it.slowness).unwrap_or_default()),
            is_lossy: is_raised(anomalies.loss),
            is_loss_of_way_back: blame.is_some_and(|it| it.is_loss_of_way_back),
        })
    }

    pub(super) fn own_delay<'a>(&self, others: impl Iterator<Item = &'a Self> + Clone) -> OwnDelay {
        let is_shared = others.clone().any(|it| it.way_back == self.way_back);
        match self.slowness {
            None => OwnDelay::Fine,
            Some(Slowness::OfWayBack) if is_shared => OwnDelay::Fine,
            Some(Slowness::Undivided(since)) if is_shared => {
                let mut quicker = others.filter(|it| it.is_active && it.slowness.is_none());
                let is_newer = |it: &Self| it.window_end.is_some() && it.window_end >= since;
                match quicker.any(|it| it.way_back != self.way_back || is_newer(it)) {
                    true => OwnDelay::TooLong,
                    false => OwnDelay::Undecided,
                }
            }
            Some(_) => OwnDelay::TooLong,
        }
    }

    pub(super) fn is_lossy<'a>(&self, mut others: impl Iterator<Item = &'a Self>) -> bool {
        self.is_lossy
            && !(self.is_loss_of_way_back && others.any(|it| it.way_back == self.way_back))
    }
}
