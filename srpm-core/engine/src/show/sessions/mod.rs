//! `show performance-measurement sessions`.

mod listing;
mod reflector;
mod results;
mod text;

use std::net::IpAddr;
use std::num::NonZeroU16;

use serde::Serialize;
use serde_with::skip_serializing_none;
use srpm_config as config;
use srpm_config::{Item, Mode, Profile, Protocol, Service};
use srpm_plan::Subject;
use srpm_protocol::mpls::Labels;

use super::{FROM_CONTROLLER, Show};
use crate::session::{
    Anomalies, Probing, PsidVerdict, Receiver, Session, State, Swept, receiver_name,
};
pub(crate) use listing::Listing;
use reflector::ReflectorView;
pub(crate) use results::{DataLossView, Delay, Loss};
use results::{DirectLossView, Results};

#[skip_serializing_none]
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct SessionView {
    pub name: String,
    pub r#type: &'static str,
    pub protocol: &'static str,
    pub mode: &'static str,
    /// Created over gRPC.
    pub from_controller: Option<bool>,
    pub state: State,
    pub reason: Option<String>,
    pub state_seconds: u64,
    pub interface: Option<String>,
    pub bundle: Option<String>,
    pub color: Option<u32>,
    pub endpoint: Option<IpAddr>,
    pub preference: Option<u32>,
    pub source: Option<IpAddr>,
    pub destination: Option<IpAddr>,
    pub labels: Option<Vec<u32>>,
    pub return_labels: Option<Vec<u32>>,
    pub return_address: Option<IpAddr>,
    pub algorithm: Option<u8>,
    pub vrf: Option<String>,
    pub l3_service: Option<u32>,
    pub l2_service: Option<u32>,
    pub psid: Option<u32>,
    pub psid_state: Option<PsidVerdict>,
    pub profile: String,
    pub interval_ms: Option<f64>,
    pub window_seconds: u64,
    /// `packets` or `tlvs`.
    pub authenticated: Option<&'static str>,
    pub ssid: Option<u16>,
    pub session_id: Option<u16>,
    pub micro_session_id: Option<u16>,
    pub reflector_micro_session_id: Option<NonZeroU16>,
    pub skipped: Option<u64>,
    #[serde(flatten)]
    pub results: Results,
    pub direct_loss: Option<DirectLossView>,
    /// Whether each metric with `anomaly` bounds is outside them.
    pub delay_anomalous: Option<bool>,
    pub loss_anomalous: Option<bool>,
    reflector: Option<ReflectorView>,
    ecmp: Option<Sweep>,
    leaves: Option<Vec<Leaf>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Sweep {
    /// By their paths' average delay.
    fastest: Option<PathName>,
    slowest: Option<PathName>,
    paths: Vec<SweptPath>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
enum SweptBy {
    EntropyLabel(u32),
    Destination(IpAddr),
}

/// The value alone.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(untagged)]
enum PathName {
    Label(u32),
    Address(IpAddr),
}

impl SweptBy {
    fn name(self) -> PathName {
        match self {
            Self::EntropyLabel(label) => PathName::Label(label),
            Self::Destination(address) => PathName::Address(address),
        }
    }
}

#[derive(Serialize)]
struct SweptPath {
    #[serde(flatten)]
    by: SweptBy,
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

impl Show<'_> {
    pub(super) fn session(&self, session: &Session) -> SessionView {
        let (plan, probing) = (&session.plan, session.probing.as_ref());
        let path = plan.path.as_ref().ok();
        let ends = path.map(|path| &path.ends);
        let numbers = |labels: &Labels| labels.iter().map(|label| label.get()).collect();
        let id = probing.map(|probing| probing.lead().id.get());
        let is_stamp = plan.profile.protocol == Protocol::Stamp;
        let interval = probing.map_or(plan.profile.interval, Probing::interval);
        let mut view = SessionView {
            name: session.name.clone(),
            from_controller: self
                .controlled
                .has(&Item::Session(session.name.clone()))
                .then_some(true),
            r#type: "tree",
            protocol: plan.profile.protocol.as_str(),
            mode: plan.profile.mode.as_str(),
            state: session.state(),
            reason: session.reason(),
            state_seconds: self.seconds_since(session.noted.since),
            return_address: ends.and_then(|ends| ends.return_address),
            vrf: ends
                .and_then(|ends| self.network.topology().interface(ends.vrf?))
                .map(|vrf| vrf.name.clone()),
            authenticated: (plan.profile.stamp.authentication.as_ref())
                .map(|line| if line.tlvs_only { "tlvs" } else { "packets" }),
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
            profile: plan.profile_name.clone(),
            interval_ms: Some(milliseconds(interval)),
            window_seconds: plan.profile.window.as_secs(),
            ssid: id.filter(|_| is_stamp),
            session_id: id.filter(|_| !is_stamp),
            skipped: probing.map(|probing| probing.skipped),
            ..SessionView::judged(session.anomalies, &plan.profile)
        };
        match ends.and_then(|ends| ends.service) {
            Some(Service::L3(label)) => view.l3_service = Some(label.get()),
            Some(Service::L2(label)) => view.l2_service = Some(label.get()),
            None => {}
        }
        match &plan.subject {
            Subject::Link { interface } => {
                (view.r#type, view.interface) = ("link", Some(interface.clone()))
            }
            Subject::Member {
                interface, bundle, ..
            } => {
                (view.r#type, view.interface) = ("member", Some(interface.clone()));
                view.bundle = Some(bundle.clone());
            }
            Subject::Static { destination } => {
                (view.r#type, view.destination) = ("static", Some(*destination))
            }
            Subject::Policy { key, preference } => {
                (view.r#type, view.preference) = ("policy", *preference);
                (view.color, view.endpoint) = (Some(key.color), Some(key.endpoint));
                view.notes = preference.map_or_else(Vec::new, |it| self.path_notes(*key, it));
            }
            Subject::Endpoint(key) => {
                (view.r#type, view.endpoint) = ("endpoint", Some(key.address));
                view.algorithm = Some(key.algorithm).filter(|&algorithm| algorithm != 0);
            }
            Subject::Tree => {}
        }
        if let Some(probing) = probing {
            self.add_results(&mut view, probing);
        }
        view
    }

    fn receiver(&self, (source, ssid): (IpAddr, u16), receiver: &Receiver) -> SessionView {
        let receivers = &self.responder.receivers;
        SessionView {
            name: receiver.name.clone(),
            r#type: "receiver",
            protocol: Protocol::Stamp.as_str(),
            mode: Mode::OneWay.as_str(),
            state: receiver.state,
            reason: receiver.reason().map(str::to_owned),
            state_seconds: self.seconds_since(receiver.state_since),
            source: Some(source),
            destination: Some(receiver.destination),
            profile: receivers.profile_name.clone(),
            interval_ms: receiver.probes.interval().map(milliseconds),
            window_seconds: receivers.profile.window.as_secs(),
            ssid: Some(ssid),
            results: self.results(receiver.probes.meter()),
            direct_loss: DirectLossView::new(&receiver.data, None, false),
            ..SessionView::judged(receiver.anomalies, &receivers.profile)
        }
    }

    fn add_results(&self, view: &mut SessionView, probing: &Probing) {
        let (lead, profile) = (probing.lead(), &probing.setup.profile);
        view.results = self.flow_results(lead);
        view.micro_session_id = lead.micro_session().map(|ids| ids.sender);
        view.reflector_micro_session_id = lead.micro_session().and_then(|ids| ids.reflector);
        let heard = lead.heard.as_deref().filter(|_| !profile.mode.is_looped());
        view.reflector =
            heard.map(|&heard| ReflectorView::new(heard, profile.stamp.access_report.is_some()));
        if probing.setup.is_unanswered() {
            let name = view
                .source
                .map_or("a receiver session".to_owned(), |source| {
                    receiver_name(source, lead.id.get())
                });
            let place = view
                .destination
                .map_or("the endpoint".to_owned(), |address| address.to_string());
            view.notes
                .push(format!("the results are at {place}, in {name}"));
        }
        if probing.setup.is_tree {
            // The root's own figures mix those of all its leaves.
            view.results = view.results.counts_only();
            let leaves = probing.leaves.iter().map(|(address, meter)| Leaf {
                address,
                state: meter.liveness().into(),
                results: self.results(meter),
            });
            view.leaves = Some(leaves.collect());
        }
        if let Some(data_loss) = &probing.data_loss {
            view.direct_loss = DirectLossView::new(
                &data_loss.forward,
                Some(&data_loss.backward),
                data_loss.octets,
            )
            .filter(|_| view.psid_state != Some(PsidVerdict::Unanswered));
            view.notes.extend(
                data_loss
                    .obstacle
                    .as_ref()
                    .map(|why| format!("no direct loss: {why}")),
            );
            if profile.loss == config::Loss::AlternateMarking
                && view.direct_loss.is_some()
                && !data_loss.is_marking()
            {
                view.notes.push(
                    "marking needs a PSID and `protocol rfc6374`, so data is counted unmarked"
                        .to_owned(),
                );
            }
        }
        let paths = probing.sweep.iter().filter_map(|flow| {
            Some(SweptPath {
                by: match flow.variant.swept? {
                    Swept::Entropy(label) => SweptBy::EntropyLabel(label.get()),
                    Swept::Destination(address) => SweptBy::Destination(address),
                },
                state: flow.meter.liveness().into(),
                results: self.flow_results(flow),
            })
        });
        view.ecmp = Sweep::of(paths.collect());
        if profile.ecmp.is_some() && view.ecmp.is_none() {
            view.notes
                .push("this path, protocol or mode cannot be swept as `ecmp` asks".to_owned());
        }
    }
}

impl Sweep {
    fn of(paths: Vec<SweptPath>) -> Option<Self> {
        let working = paths.iter().filter(|path| path.state == State::Active);
        let mut ranked: Vec<_> = working
            .filter_map(|path| Some((path.results.main_delay()?.avg_us, path.by.name())))
            .collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        (!paths.is_empty()).then(|| Self {
            fastest: ranked.first().map(|&(_, label)| label),
            slowest: ranked.last().map(|&(_, label)| label),
            paths,
        })
    }
}

fn milliseconds(span: std::time::Duration) -> f64 {
    span.as_micros() as f64 / 1e3
}

impl SessionView {
    fn judged(anomalies: Anomalies, profile: &Profile) -> Self {
        Self {
            delay_anomalous: profile.delay_anomaly.map(|_| anomalies.delay.is_raised()),
            loss_anomalous: profile.loss_anomaly.map(|_| anomalies.loss.is_raised()),
            ..Self::default()
        }
    }

    pub(super) fn two_way_us(&self) -> Option<f64> {
        Some(self.results.delay.as_ref()?.two_way?.avg_us)
    }

    pub(super) fn forward_data(&self) -> Option<DataLossView> {
        self.direct_loss.as_ref()?.forward
    }

    /// The reason and the notes.
    pub(super) fn remarks(&self) -> impl Iterator<Item = String> {
        let origin = self.from_controller.map(|_| FROM_CONTROLLER.to_owned());
        self.reason.iter().chain(&self.notes).cloned().chain(origin)
    }
}
