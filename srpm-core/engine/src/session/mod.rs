//! Sessions: what each one is doing, and the table that schedules them all.

mod advertising;
mod data_loss;
mod flow;
mod leaves;
mod probing;
mod psid;
mod reason;
mod replies;
mod setup;
mod table;

use srpm_igp_export::Advertiser;
use srpm_protocol::measure::Liveness;
use srpm_protocol::time::Monotonic;

use crate::config::Mode;
use crate::plan::{Plan, Subject};

pub(crate) use data_loss::{DataLossMeter, Direction};
pub(crate) use probing::Probing;
pub(crate) use psid::PsidVerdict;
pub(crate) use replies::Delivery;
pub(crate) use table::Sessions;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum State {
    Active,
    Idle,
    Failed,
}

impl From<Liveness> for State {
    fn from(liveness: Liveness) -> Self {
        match liveness {
            Liveness::Starting => Self::Idle,
            Liveness::Active => Self::Active,
            Liveness::Failed { .. } => Self::Failed,
        }
    }
}

/// What was last logged of a session.
#[derive(Clone, Copy)]
pub(crate) struct Noted {
    state: State,
    psid: Option<PsidVerdict>,
    /// When the state last changed.
    pub since: Monotonic,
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
    pub noted: Noted,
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
            noted: Noted {
                state: State::Idle,
                psid: None,
                since: now,
            },
            wake_at: None,
        }
    }

    pub(crate) fn state(&self) -> State {
        self.liveness().map_or(State::Idle, State::from)
    }

    /// Why it is not active, or is active only by a fall-back.
    pub(crate) fn reason(&self) -> Option<String> {
        match &self.probing {
            Some(probing) => probing.reason(),
            None => self.plan.path.as_ref().err().cloned(),
        }
    }

    /// `None` if its probes cannot tell whether the endpoint knows the PSID.
    pub(crate) fn psid_verdict(&self) -> Option<PsidVerdict> {
        match &self.probing {
            Some(probing) => probing.psid_verdict(),
            None => (self.plan.profile.mode != Mode::Loopback).then_some(PsidVerdict::Untried),
        }
    }

    fn liveness(&self) -> Option<Liveness> {
        self.probing
            .as_ref()
            .map(|probing| probing.lead().meter.liveness())
    }

    /// Lets time pass. True if an advertisement was made.
    fn advance(&mut self, now: Monotonic) -> bool {
        let has_closed = self
            .probing
            .as_mut()
            .is_some_and(|probing| probing.advance(now));
        if has_closed && let Some(metrics) = self.link_metrics() {
            self.advertiser
                .iter_mut()
                .for_each(|advertiser| advertiser.measured(metrics));
        }
        self.advertise(now)
    }

    fn deadline(&self, now: Monotonic) -> Option<Monotonic> {
        let probing = self.probing.as_ref().map(|probing| probing.deadline(now));
        let advertising = self.advertiser.as_ref().and_then(Advertiser::deadline);
        probing.into_iter().chain(advertising).min()
    }
}
