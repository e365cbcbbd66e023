//! Sessions, and the receiving ends of one-way sessions.

use std::net::IpAddr;

use srpm_config::{Item, Mode, Profile, Protocol, Service};
use srpm_plan::{NextHop, Station, Subject};
use srpm_protocol::measure::Meter;
use srpm_protocol::mpls::Label;
use srpm_view::sessions::{FirstHop, Leaf, SessionView, Sweep, SweptBy, SweptPath};
use srpm_view::{Authenticated, NoSuchSession, Page, PsidVerdict, Remark, SessionKind, Severity};

use super::reflector::reflector;
use super::results::direct_loss;
use super::{Snapshot, keys_after, setting_notes};
use crate::measure::session::{
    Anomalies, Flow, Probing, Receiver, Session, Swept, is_delay_unjudged, receiver_key,
    receiver_name,
};

impl Snapshot<'_> {
    pub(crate) fn session_named(&self, name: &str) -> Result<SessionView, NoSuchSession> {
        let sender = self.sessions.get(name).map(|session| self.session(session));
        let receiver = || {
            self.receiver_named(name)
                .map(|(key, it)| self.receiver(key, it))
        };
        (sender.or_else(receiver)).ok_or_else(|| NoSuchSession(name.to_owned()))
    }

    /// The sessions with the first of these names, as many as fit a page.
    pub(crate) fn sessions_named(&self, names: &[String]) -> Vec<Option<SessionView>> {
        let views = names.iter().map(|name| ((), self.session_named(name).ok()));
        self.page(views).items
    }

    /// The sessions after the one of that name, which may have gone. Receivers come last.
    pub(crate) fn sessions_page(&self, after: Option<String>) -> Page<String, SessionView> {
        let after = &after.unwrap_or_default();
        let last_receiver = receiver_key(after);
        let senders = self
            .sessions
            .after(after)
            .take_while(|_| last_receiver.is_none());
        let receivers = self
            .responder
            .receivers
            .all
            .range(keys_after(last_receiver));
        let views = (senders.map(|session| self.session(session)))
            .chain(receivers.map(|(&key, receiver)| self.receiver(key, receiver)));
        self.page(views.map(|view| (view.name.clone(), view)))
    }

    pub(super) fn receiver_named(&self, name: &str) -> Option<((IpAddr, u16), &Receiver)> {
        let key = receiver_key(name)?;
        Some((key, self.responder.receivers.all.get(&key)?))
    }

    pub(super) fn session(&self, session: &Session) -> SessionView {
        let (plan, probing) = (&session.plan, session.probing.as_ref());
        let path = plan.path.as_ref().ok();
        let ends = path.map(|path| &path.ends);
        let numbers = |labels: &[Label]| labels.iter().map(|label| label.get()).collect();
        let id = probing.map(|probing| probing.selected().id);
        let is_stamp = plan.profile.protocol == Protocol::Stamp;
        let interval = probing.map_or(plan.profile.interval, Probing::interval);
        let mut reasons = self.sessions.reasons(session);
        let is_slow = session.anomalies.delay.is_raised();
        reasons.extend((session.location.as_ref()).and_then(|it| it.remark(is_slow, self.now)));
        let mut view = SessionView {
            name: session.name.to_string(),
            from_controller: self
                .controlled
                .has(&Item::Session(session.name.to_string()))
                .then_some(true),
            r#type: SessionKind::Tree,
            protocol: plan.profile.protocol.as_str().into(),
            mode: plan.profile.mode.as_str().into(),
            state: session.state(),
            reason: Remark::join(&reasons),
            remarks: reasons,
            state_seconds: self.seconds_since(session.reported.since),
            return_address: ends.and_then(|ends| ends.return_address),
            return_path: probing.and_then(Probing::way_back).map(|it| it.kind),
            direct_loss: (session.data_loss())
                .and_then(|it| direct_loss(&it.forward, Some(&it.backward), it.octets))
                .filter(|_| session.psid_verdict() != Some(PsidVerdict::Unanswered)),
            vrf: ends
                .and_then(|ends| self.host.topology().interface(ends.vrf?))
                .map(|vrf| vrf.name.clone()),
            authenticated: (plan.profile.stamp.authentication.as_ref())
                .filter(|_| is_stamp)
                .map(|line| match line.tlvs_only {
                    true => Authenticated::Tlvs,
                    false => Authenticated::Packets,
                }),
            source: ends.and_then(|ends| ends.source),
            destination: ends.and_then(|ends| ends.destination),
            labels: path
                .map(|path| &path.labels[..])
                .filter(|labels| !labels.is_empty())
                .map(numbers),
            return_labels: ends
                .and_then(|ends| ends.return_labels.as_deref())
                .map(|labels| numbers(labels)),
            psid: ends.and_then(|ends| ends.psid).map(|psid| psid.get()),
            psid_state: probing.and_then(Probing::psid_verdict),
            profile: plan.profile_name.to_string(),
            interval_ms: Some(milliseconds(interval)),
            window_seconds: plan.profile.window.as_secs(),
            ssid: id.filter(|_| is_stamp).map(|it| it.ssid.get()),
            session_id: id.filter(|_| !is_stamp).map(|it| it.number()),
            skipped: probing.map(|probing| probing.skipped),
            ..judged(session.anomalies, &plan.profile)
        };
        match ends.and_then(|ends| ends.service) {
            Some(Service::L3(label)) => view.l3_service = Some(label.get()),
            Some(Service::L2(label)) => view.l2_service = Some(label.get()),
            None => {}
        }
        match &plan.subject {
            Subject::Link { interface } | Subject::Neighbor { interface, .. } => {
                (view.r#type, view.interface) = (SessionKind::Link, Some(interface.clone()))
            }
            Subject::Member {
                interface, bundle, ..
            } => {
                (view.r#type, view.interface) = (SessionKind::Member, Some(interface.clone()));
                view.bundle = Some(bundle.clone());
            }
            Subject::Static { destination } => {
                (view.r#type, view.destination) = (SessionKind::Static, Some(*destination))
            }
            Subject::Policy { key, preference } => {
                (view.r#type, view.preference) = (SessionKind::Policy, *preference);
                (view.color, view.endpoint) = (Some(key.color), Some(key.endpoint));
                let notes = preference.iter().flat_map(|&it| self.path_notes(*key, it));
                let notes = notes.chain(session.way_back_note());
                notes.for_each(|note| view.note(note));
            }
            Subject::Endpoint(key) => {
                (view.r#type, view.endpoint) = (SessionKind::Endpoint, Some(key.address));
                view.algorithm = Some(key.algorithm).filter(|&algorithm| algorithm != 0);
                if path.is_some_and(|path| path.labels.is_empty()) {
                    view.note(Remark::new(Severity::Info, "its probes go by plain IP"));
                }
            }
            Subject::Tree | Subject::Trial => {}
        }
        if plan.profile.protocol == Protocol::Icmp {
            view.note(setting_notes::far_ends_time());
        }
        if let Some(probing) = probing {
            self.add_results(&mut view, probing);
            if session.advertiser.is_none() {
                self.note_unjudged_delay(&mut view, &probing.selected().meter, &plan.profile);
            }
        }
        if let Some(path) = path.filter(|_| plan.profile.ecmp.is_some() && view.ecmp.is_none()) {
            view.note(setting_notes::unswept(plan, path));
        }
        let ignored = plan.ignored.iter().map(setting_notes::ignored);
        ignored.for_each(|note| view.note(note));
        view
    }

    fn receiver(&self, (source, ssid): (IpAddr, u16), receiver: &Receiver) -> SessionView {
        let receivers = &self.responder.receivers;
        let reasons = Vec::from_iter(receiver.reason());
        let mut view = SessionView {
            name: receiver.name.clone(),
            r#type: SessionKind::Receiver,
            protocol: Protocol::Stamp.as_str().into(),
            mode: Mode::OneWay.as_str().into(),
            state: receiver.state,
            reason: Remark::join(&reasons),
            remarks: reasons,
            state_seconds: self.seconds_since(receiver.state_since),
            source: Some(source),
            destination: Some(receiver.destination),
            profile: receivers.profile_name.clone(),
            interval_ms: receiver.probes.interval().map(milliseconds),
            window_seconds: receivers.profile.window.as_secs(),
            ssid: Some(ssid),
            results: self.results(receiver.probes.meter()),
            direct_loss: direct_loss(&receiver.data, None, false),
            ..judged(receiver.anomalies, &receivers.profile)
        };
        self.note_unjudged_delay(&mut view, receiver.probes.meter(), &receivers.profile);
        view
    }

    fn note_unjudged_delay(&self, view: &mut SessionView, meter: &Meter, profile: &Profile) {
        let is_unjudged = |it| is_delay_unjudged(it, profile, self.host.clock.synchronised);
        if profile.delay_anomaly.is_some() && meter.last_window().is_some_and(is_unjudged) {
            let cause = "`anomaly delay` is not applied to one-way delay, since the clocks are not known to agree";
            view.note(
                Remark::warning(cause)
                    .with_fix("if they do, add `advertise one-way trust-clocks` to the profile"),
            );
        }
    }

    fn add_results(&self, view: &mut SessionView, probing: &Probing) {
        let (selected, profile) = (probing.selected(), &probing.setup.profile);
        view.results = self.flow_results(selected);
        view.micro_session_id = selected.micro_session().map(|ids| ids.sender);
        view.reflector_micro_session_id = selected.micro_session().and_then(|ids| ids.reflector);
        let reply_info = selected
            .reply_info
            .as_ref()
            .filter(|_| !profile.mode.is_looped());
        view.reflector = reply_info
            .map(|reply_info| reflector(reply_info, profile.stamp.access_report.is_some()));
        if probing.setup.is_unanswered() {
            let name = view
                .source
                .map_or("a receiver session".to_owned(), |source| {
                    receiver_name(source, selected.id.ssid.get())
                });
            let place = view
                .destination
                .map_or("the endpoint".to_owned(), |address| address.to_string());
            let whereabouts = format!("the results are at {place}, in {name}");
            view.note(Remark::new(Severity::Info, whereabouts));
        }
        let notes = [probing.shortfall_note(), probing.clock_note()];
        notes.into_iter().flatten().for_each(|note| view.note(note));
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
            if let Some(note) = probing.direct_loss_note() {
                view.note(note);
            }
            if profile.loss == srpm_config::Loss::AlternateMarking
                && view.direct_loss.is_some()
                && !data_loss.is_marking()
            {
                view.note(Remark::warning(
                    "marking needs a PSID and `protocol rfc6374`, so data is counted unmarked",
                ));
            }
        }
        let first_hop = |(next_hop, flow): (NextHop, &Flow)| {
            let interface = self.host.topology().interface(next_hop.interface);
            FirstHop {
                interface: interface.map(|it| it.name.clone()).unwrap_or_default(),
                address: match next_hop.station {
                    Station::Address(address) => Some(address),
                    Station::Hardware(_) => None,
                },
                state: flow.meter.liveness().into(),
                results: self.flow_results(flow),
            }
        };
        view.first_hops = probing.first_hops().map(first_hop).collect();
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
    }
}

fn milliseconds(span: std::time::Duration) -> f64 {
    span.as_micros() as f64 / 1e3
}

fn judged(anomalies: Anomalies, profile: &Profile) -> SessionView {
    SessionView {
        delay_anomalous: profile.delay_anomaly.map(|_| anomalies.delay.is_raised()),
        loss_anomalous: profile.loss_anomaly.map(|_| anomalies.loss.is_raised()),
        ..SessionView::default()
    }
}
