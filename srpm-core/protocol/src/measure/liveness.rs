//! Whether answers are coming (draft-ietf-spring-stamp-srpm-mpls §11).

use std::time::Duration;

use super::settings::MeterSettings;
use crate::time::Monotonic;

/// A shorter failure is a burst of loss on a working path, and is measured as that.
pub(super) const OUTAGE: Duration = Duration::from_secs(1);
/// A longer outage is a failure and a repair, after which the path is measured afresh.
pub const MAX_COUNTED_OUTAGE: Duration = Duration::from_secs(60);
/// On a clean path an outage counts as loss only if it follows another within this time.
pub const OUTAGE_RECURRENCE: Duration = Duration::from_secs(900);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Liveness {
    /// The first probes are still out.
    Starting,
    Active,
    Failed {
        since: Monotonic,
    },
}

impl Liveness {
    /// Whether it has been down for so long that earlier measurements no longer describe the path.
    pub fn is_outage(self, now: Monotonic) -> bool {
        self.outage_from(OUTAGE).is_some_and(|from| from <= now)
    }

    pub(super) fn outage_from(self, after: Duration) -> Option<Monotonic> {
        match self {
            Self::Failed { since } => Some(since + after),
            _ => None,
        }
    }
}

/// Counts probes since the last answer *arrived*, so a round trip longer than the interval
/// neither causes a failure nor delays finding one.
#[derive(Debug)]
pub(super) struct Watchdog {
    state: Liveness,
    has_been_active: bool,
    silent_probes: u32,
    fails_at: Option<Monotonic>,
}

impl Watchdog {
    pub(super) const fn new() -> Self {
        Self {
            state: Liveness::Starting,
            has_been_active: false,
            silent_probes: 0,
            fails_at: None,
        }
    }

    pub(super) const fn state(&self) -> Liveness {
        self.state
    }

    pub(super) const fn has_been_active(&self) -> bool {
        self.has_been_active
    }

    pub(super) const fn silent_probes(&self) -> u32 {
        self.silent_probes
    }

    pub(super) const fn deadline(&self) -> Option<Monotonic> {
        self.fails_at
    }

    pub(super) fn probed(&mut self, now: Monotonic, settings: &MeterSettings) {
        self.silent_probes = self.silent_probes.saturating_add(1);
        if self.silent_probes < settings.multiplier || self.fails_at.is_some() {
            return;
        }
        self.fails_at = match self.state {
            Liveness::Starting => Some(now + settings.timeout),
            Liveness::Active => Some(now + settings.interval.min(settings.timeout)),
            Liveness::Failed { .. } => None,
        };
    }

    pub(super) fn answered(&mut self) {
        self.state = Liveness::Active;
        self.has_been_active = true;
        self.excuse();
    }

    pub(super) fn excuse(&mut self) {
        self.silent_probes = 0;
        self.fails_at = None;
    }

    pub(super) fn advance(&mut self, now: Monotonic) {
        if self.fails_at.is_some_and(|at| at <= now) {
            self.fail(now);
        }
    }

    pub(super) fn fail(&mut self, now: Monotonic) {
        self.fails_at = None;
        if !matches!(self.state, Liveness::Failed { .. }) {
            self.state = Liveness::Failed { since: now };
        }
    }
}
