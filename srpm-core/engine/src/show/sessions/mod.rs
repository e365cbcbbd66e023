//! `show performance-measurement sessions`.

mod text;

use std::collections::BTreeMap;
use std::net::IpAddr;

use serde::Serialize;
use serde_with::skip_serializing_none;
use srpm_protocol::measure::{DelaySummary, Losses, WindowResult};
use srpm_protocol::time::{Nanos, TimestampSource};

use super::{Show, by_reason, render, rounded};
use crate::plan::Subject;
use crate::session::{Probing, Session, State};

#[derive(Serialize)]
struct View<'a> {
    sessions: Vec<SessionView<'a>>,
    #[serde(skip)]
    detail: bool,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct SessionView<'a> {
    name: &'a str,
    r#type: &'static str,
    protocol: &'static str,
    mode: &'static str,
    state: State,
    reason: Option<String>,
    state_seconds: u64,
    interface: Option<&'a str>,
    source: Option<IpAddr>,
    destination: Option<IpAddr>,
    profile: &'a str,
    interval_ms: f64,
    window_seconds: u64,
    #[serde(flatten)]
    results: Results,
}

#[skip_serializing_none]
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
struct Results {
    ssid: Option<u16>,
    sent: u64,
    received: u64,
    timestamps: Option<&'static str>,
    delay: Option<Delays>,
    loss: Option<LossView>,
    reordered: u64,
    local_drops: u64,
    skipped: u64,
    discarded: BTreeMap<String, u64>,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Delays {
    two_way: Option<Delay>,
    forward: Option<Delay>,
    backward: Option<Delay>,
    /// Without this, `forward` and `backward` include the offset between the two clocks.
    clocks_synchronized: bool,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "camelCase")]
struct Delay {
    min_us: f64,
    avg_us: f64,
    max_us: f64,
    p50_us: f64,
    p99_us: f64,
    variation_us: f64,
    samples: u64,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct LossView {
    round_trip: Option<Loss>,
    forward: Option<Loss>,
    backward: Option<Loss>,
    longest_run: u64,
}

#[skip_serializing_none]
#[derive(Clone, Copy, Serialize)]
struct Loss {
    lost: u64,
    percent: Option<f64>,
}

impl Show<'_> {
    pub(crate) fn sessions(
        &self,
        name: Option<&str>,
        detail: bool,
        json: bool,
    ) -> Result<String, String> {
        let sessions = match name {
            Some(name) => vec![self.session(self.sessions.named(name)?)],
            None => self
                .sessions
                .iter()
                .map(|session| self.session(session))
                .collect(),
        };
        Ok(render(&View { sessions, detail }, json))
    }

    fn session<'a>(&self, session: &'a Session) -> SessionView<'a> {
        let plan = &session.plan;
        let path = plan.path.as_ref().ok();
        let (kind, interface, destination) = match &plan.subject {
            Subject::Link { interface } => (
                "link",
                Some(interface.as_str()),
                path.map(|p| p.destination),
            ),
            Subject::Static { destination } => ("static", None, Some(*destination)),
        };
        SessionView {
            name: &session.name,
            r#type: kind,
            protocol: "stamp",
            mode: "two-way",
            state: session.state(),
            reason: session.reason(),
            state_seconds: self.seconds_since(session.noted.1),
            interface,
            source: path.and_then(|path| path.source),
            destination,
            profile: &plan.profile_name,
            interval_ms: plan.profile.interval.as_micros() as f64 / 1e3,
            window_seconds: plan.profile.window.as_secs(),
            results: session
                .probing
                .as_ref()
                .map(|probing| self.results(probing))
                .unwrap_or_default(),
        }
    }

    fn results(&self, probing: &Probing) -> Results {
        let (totals, window) = (probing.meter.totals(), probing.meter.last_window());
        let mut discarded = by_reason(&totals.discarded);
        discarded.extend((probing.strays > 0).then(|| ("wrongPath".to_owned(), probing.strays)));
        Results {
            ssid: Some(probing.ssid().get()),
            sent: totals.sent,
            received: totals.received,
            timestamps: window
                .and_then(|window| window.timestamps)
                .map(|source| match source {
                    TimestampSource::UserSpace => "user-space",
                    TimestampSource::Kernel => "kernel",
                }),
            delay: window.and_then(|window| self.delays(window)),
            loss: (totals.losses.probes > 0).then(|| {
                let window = window.map(|window| window.losses).unwrap_or_default();
                LossView::new(&totals.losses, &window, totals.longest_loss_run)
            }),
            reordered: totals.reordered,
            local_drops: totals.local_drops,
            skipped: probing.skipped,
            discarded,
        }
    }

    fn delays(&self, window: &WindowResult) -> Option<Delays> {
        let summaries = [window.two_way, window.forward, window.backward];
        let [two_way, forward, backward] = summaries.map(|summary| summary.map(Delay::from));
        summaries.iter().any(Option::is_some).then_some(Delays {
            two_way,
            forward,
            backward,
            clocks_synchronized: window.responder_synchronised && self.network.clock.synchronised,
        })
    }
}

impl From<DelaySummary> for Delay {
    fn from(summary: DelaySummary) -> Self {
        let micros = |delay: Nanos| rounded(delay.as_micros(), 1);
        Self {
            min_us: micros(summary.min),
            avg_us: micros(summary.average),
            max_us: micros(summary.max),
            p50_us: micros(summary.median),
            p99_us: micros(summary.p99),
            variation_us: micros(summary.variation()),
            samples: summary.samples,
        }
    }
}

impl LossView {
    fn new(total: &Losses, window: &Losses, longest_run: u64) -> Self {
        let loss = |lost, percent: Option<f64>| Loss {
            lost,
            percent: percent.map(|percent| rounded(percent, 6)),
        };
        let directed = |lost, percent| total.stateful.then(|| loss(lost, percent));
        Self {
            round_trip: Some(loss(total.round_trip, window.round_trip_percent())),
            forward: directed(total.forward, window.forward_percent()),
            backward: directed(total.backward, window.backward_percent()),
            longest_run,
        }
    }
}
