//! `show performance-measurement sessions`.

mod results;
mod text;

use std::net::IpAddr;

use serde::Serialize;
use serde_with::skip_serializing_none;
use srpm_protocol::mpls::Labels;

use super::{Show, render};
use crate::config::{Loss, Protocol};
use crate::plan::Subject;
use crate::session::{Probing, PsidVerdict, Session, State};
pub(super) use results::DataLossView;
use results::{DirectLossView, Results};

#[derive(Serialize)]
struct View<'a> {
    sessions: Vec<SessionView<'a>>,
    #[serde(skip)]
    detail: bool,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct SessionView<'a> {
    name: &'a str,
    r#type: &'static str,
    protocol: &'static str,
    mode: &'static str,
    pub state: State,
    reason: Option<String>,
    state_seconds: u64,
    interface: Option<&'a str>,
    color: Option<u32>,
    endpoint: Option<IpAddr>,
    preference: Option<u32>,
    source: Option<IpAddr>,
    destination: Option<IpAddr>,
    labels: Option<Vec<u32>>,
    return_labels: Option<Vec<u32>>,
    psid: Option<u32>,
    psid_state: Option<PsidVerdict>,
    profile: &'a str,
    interval_ms: f64,
    window_seconds: u64,
    ssid: Option<u16>,
    session_id: Option<u16>,
    skipped: Option<u64>,
    #[serde(flatten)]
    results: Results,
    direct_loss: Option<DirectLossView>,
    ecmp: Option<Sweep>,
    leaves: Option<Vec<Leaf>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    notes: Vec<String>,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Sweep {
    /// Entropy labels, by their paths' average delay.
    fastest: Option<u32>,
    slowest: Option<u32>,
    paths: Vec<SweptPath>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct SweptPath {
    entropy_label: u32,
    state: State,
    #[serde(flatten)]
    results: Results,
}

#[derive(Serialize)]
struct Leaf {
    address: IpAddr,
    state: State,
    #[serde(flatten)]
    results: Results,
}

impl<'a> Show<'a> {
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

    pub(super) fn session(&self, session: &'a Session) -> SessionView<'a> {
        let (plan, probing) = (&session.plan, session.probing.as_ref());
        let path = plan.path.as_ref().ok();
        let ends = path.map(|path| &path.ends);
        let numbers = |labels: &Labels| labels.iter().map(|label| label.get()).collect();
        let id = probing.map(|probing| probing.lead().id.get());
        let is_stamp = plan.profile.protocol == Protocol::Stamp;
        let interval = probing.map_or(plan.profile.interval, Probing::interval);
        let mut view = SessionView {
            name: &session.name,
            r#type: "tree",
            protocol: plan.profile.protocol.as_str(),
            mode: plan.profile.mode.as_str(),
            state: session.state(),
            reason: session.reason(),
            state_seconds: self.seconds_since(session.noted.since),
            interface: None,
            color: None,
            endpoint: None,
            preference: None,
            source: ends.and_then(|ends| ends.source),
            destination: ends.and_then(|ends| ends.destination),
            labels: path
                .map(|path| &path.labels)
                .filter(|labels| !labels.is_empty())
                .map(numbers),
            return_labels: ends
                .and_then(|ends| ends.return_labels.as_ref())
                .map(numbers),
            psid: ends.and_then(|ends| ends.psid).map(|psid| psid.get()),
            psid_state: probing.and_then(Probing::psid_verdict),
            profile: &plan.profile_name,
            interval_ms: interval.as_micros() as f64 / 1e3,
            window_seconds: plan.profile.window.as_secs(),
            ssid: id.filter(|_| is_stamp),
            session_id: id.filter(|_| !is_stamp),
            skipped: probing.map(|probing| probing.skipped),
            results: Results::default(),
            direct_loss: None,
            ecmp: None,
            leaves: None,
            notes: Vec::new(),
        };
        match &plan.subject {
            Subject::Link { interface } => {
                (view.r#type, view.interface) = ("link", Some(interface.as_str()))
            }
            Subject::Static { destination } => {
                (view.r#type, view.destination) = ("static", Some(*destination))
            }
            Subject::Policy { key, preference } => {
                (view.r#type, view.preference) = ("policy", *preference);
                (view.color, view.endpoint) = (Some(key.color), Some(key.endpoint));
            }
            Subject::Tree => {}
        }
        if let Some(probing) = probing {
            self.add_results(&mut view, probing);
        }
        view
    }

    fn add_results(&self, view: &mut SessionView<'_>, probing: &Probing) {
        let (lead, profile) = (probing.lead(), &probing.setup.profile);
        view.results = self.results(&lead.meter, lead.strays);
        if probing.setup.is_tree {
            // The root's own figures mix those of all its leaves.
            view.results = view.results.counts_only();
            let leaves = probing.leaves.iter().map(|(address, meter)| Leaf {
                address,
                state: meter.liveness().into(),
                results: self.results(meter, 0),
            });
            view.leaves = Some(leaves.collect());
        }
        if let Some(data_loss) = &probing.data_loss {
            view.direct_loss = DirectLossView::of(data_loss)
                .filter(|_| view.psid_state != Some(PsidVerdict::Unanswered));
            view.notes.extend(
                data_loss
                    .obstacle
                    .as_ref()
                    .map(|why| format!("no direct loss: {why}")),
            );
            if profile.loss == Loss::AlternateMarking
                && view.direct_loss.is_some()
                && !data_loss.is_marking()
            {
                view.notes.push(
                    "a link's data has no PSID to mark, so it is counted unmarked".to_owned(),
                );
            }
        }
        let paths = probing.sweep.iter().filter_map(|flow| {
            Some(SweptPath {
                entropy_label: flow.variant.entropy?.get(),
                state: flow.meter.liveness().into(),
                results: self.results(&flow.meter, flow.strays),
            })
        });
        view.ecmp = Sweep::of(paths.collect());
        if profile.entropy_labels.is_some() && view.ecmp.is_none() {
            view.notes
                .push("`ecmp` applies only to a labelled path to one endpoint".to_owned());
        }
    }
}

impl Sweep {
    fn of(paths: Vec<SweptPath>) -> Option<Self> {
        let working = paths.iter().filter(|path| path.state == State::Active);
        let mut ranked: Vec<_> = working
            .filter_map(|path| Some((path.results.main_delay()?.avg_us, path.entropy_label)))
            .collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        (!paths.is_empty()).then(|| Self {
            fastest: ranked.first().map(|&(_, label)| label),
            slowest: ranked.last().map(|&(_, label)| label),
            paths,
        })
    }
}

impl SessionView<'_> {
    pub(super) fn two_way_us(&self) -> Option<f64> {
        Some(self.results.delay.as_ref()?.two_way?.avg_us)
    }

    pub(super) fn forward_data(&self) -> Option<DataLossView> {
        self.direct_loss.as_ref()?.forward
    }

    /// The reason and the notes.
    pub(super) fn remarks(&self) -> impl Iterator<Item = String> {
        self.reason.iter().chain(&self.notes).cloned()
    }
}
