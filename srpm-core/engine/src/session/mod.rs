//! Sessions: what each one is doing, and the table that schedules them all.

mod advertising;
mod probing;
mod table;

use std::num::NonZeroU16;

use srpm_igp_export::Advertiser;
use srpm_protocol::measure::Liveness;
use srpm_protocol::time::Monotonic;

use crate::plan::{Plan, Subject};

pub(crate) use probing::Probing;
pub(crate) use table::Sessions;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum State {
    Active,
    Idle,
    Failed,
}

impl std::fmt::Display for State {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Active => "active",
            Self::Idle => "idle",
            Self::Failed => "failed",
        })
    }
}

pub(crate) struct Session {
    pub name: String,
    pub plan: Plan,
    /// `None` while the plan has no path.
    pub probing: Option<Probing>,
    /// Links only.
    pub advertiser: Option<Advertiser>,
    /// The state as last logged, and since when it holds.
    pub noted: (State, Monotonic),
    /// When the table's timer next visits this session.
    wake_at: Option<Monotonic>,
}

impl Session {
    fn new(name: String, plan: Plan, now: Monotonic) -> Self {
        let is_link = matches!(plan.subject, Subject::Link { .. });
        Self {
            name,
            probing: None,
            advertiser: is_link.then(|| Advertiser::new(advertising::policy(&plan.profile))),
            plan,
            noted: (State::Idle, now),
            wake_at: None,
        }
    }

    pub(crate) fn state(&self) -> State {
        match self
            .probing
            .as_ref()
            .map(|probing| probing.meter.liveness())
        {
            None | Some(Liveness::Starting) => State::Idle,
            Some(Liveness::Active) => State::Active,
            Some(Liveness::Failed { .. }) => State::Failed,
        }
    }

    /// Why it is not active.
    pub(crate) fn reason(&self) -> Option<String> {
        match &self.probing {
            Some(probing) => probing.reason(&self.plan.subject),
            None => self.plan.path.as_ref().err().cloned(),
        }
    }

    fn ssid(&self) -> Option<NonZeroU16> {
        self.probing.as_ref().map(Probing::ssid)
    }

    /// Lets time pass. True if an advertisement was made.
    fn advance(&mut self, now: Monotonic) -> bool {
        if let Some(probing) = &mut self.probing {
            probing.meter.advance(now, |window| {
                if let Some(advertiser) = &mut self.advertiser {
                    advertiser.measured(window.into());
                }
            });
        }
        self.advertise(now)
    }

    fn deadline(&self, now: Monotonic) -> Option<Monotonic> {
        let probing = self.probing.as_ref().map(|probing| probing.deadline(now));
        let advertising = self.advertiser.as_ref().and_then(Advertiser::deadline);
        probing.into_iter().chain(advertising).min()
    }
}
