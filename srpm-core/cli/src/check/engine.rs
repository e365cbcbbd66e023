//! What a running engine knows to be wrong.

use std::collections::{BTreeMap, BTreeSet};

use srpm_view::interfaces::Interfaces;
use srpm_view::psids::Psids;
use srpm_view::responder::{ResponderOutput, ResponderView};
use srpm_view::sessions::{SessionView, Sessions};
use srpm_view::summary::Summary;
use srpm_view::{PsidState, SessionKind, State, Timestamps};

use super::findings::{Findings, Verdict};
use crate::Failure;
use crate::ask::view;
use crate::socket::Location;

const FREE_THE_PORT: &str =
    "stop what holds the port (`ss -tulpn` names it), or run the engine as root";
const MAX_NAMES: usize = 3;

/// Fixes for the reasons that do not name their own, each found by a part of the reason's text.
const FIXES: [(&str, &str); 11] = [
    (
        "direction is unknown",
        "use a stateful reflector, or `loss direct`",
    ),
    (
        "runs on this interface",
        "run IS-IS or OSPF on the link, with `-M srpm`",
    ),
    ("no more", "mend the path, or the far end's configuration"),
    ("does not exist", "create it, or correct the name"),
    ("is down", "bring the link up"),
    ("has no address", "give it an address of the peer's family"),
    ("has no route", "look for the label in `show mpls table`"),
    ("Prefix SID for", "advertise one in the IGP"),
    ("such policy", "compare the line with `show sr-te policy`"),
    ("segment list", "see `show sr-te policy detail`"),
    ("adjacency on", "bring the IGP up on that link"),
];

pub struct Engine {
    pub summary: Summary,
    sessions: Vec<SessionView>,
    interfaces: Interfaces,
    psids: Psids,
    responder: ResponderView,
}

impl Engine {
    pub fn ask(location: &Location) -> Result<Self, Failure> {
        Ok(Self {
            summary: view(location, "summary")?,
            sessions: view::<Sessions>(location, "sessions")?.sessions,
            interfaces: view(location, "interfaces")?,
            psids: view(location, "psids")?,
            responder: view::<ResponderOutput>(location, "responder")?.responder,
        })
    }

    pub fn uses_labels(&self) -> bool {
        let is_labelled = |it: &SessionView| {
            matches!(
                it.r#type,
                SessionKind::Policy | SessionKind::Endpoint | SessionKind::Tree
            )
        };
        !self.psids.psids.is_empty() || self.sessions.iter().any(is_labelled)
    }

    pub fn introduce(&self, findings: &mut Findings) {
        let (version, restarts) = (&self.summary.version, self.summary.engine_restarts);
        if version != env!("CARGO_PKG_VERSION") {
            let detail = format!("version {version} runs, which is not this program's");
            findings.warning("engine", detail, "restart it");
        }
        if restarts > 0 {
            let detail = format!("restarts after a panic: {restarts}");
            findings.warning("engine", detail, "report the panic in its log as a bug");
        }
        let place = match self.summary.modules {
            Some(_) => "in pathd",
            None => "without FRR",
        };
        findings.otherwise_ok("engine", format!("srpm {version} runs {place}"));
    }

    pub fn check(&self, findings: &mut Findings) {
        self.ebpf(findings);
        self.timestamps(findings);
        self.listeners(findings);
        self.sessions(findings);
        self.psids(findings);
        if self.summary.modules.is_some() {
            self.advertising(findings);
        }
    }

    fn ebpf(&self, findings: &mut Findings) {
        if let Some(error) = &self.summary.ebpf_error {
            let detail = format!("{error}; data is not counted");
            let fix = "start the engine as root, on Linux 6.1 or later";
            return findings.warning("ebpf", detail, fix);
        }
        for note in &self.responder.notes {
            let detail = format!("replies come from user space: {note}");
            findings.add("ebpf", Verdict::Warning, detail, None);
        }
        let action = self.responder.timestamp_and_forward.iter();
        for error in action.flat_map(|it| &it.errors) {
            findings.add("ebpf", Verdict::Failed, error.clone(), None);
        }
        findings.otherwise_ok("ebpf", "loaded");
    }

    fn timestamps(&self, findings: &mut Findings) {
        let sources = self.sessions.iter();
        let sources = sources.filter_map(|it| Some((it.results.timestamps?, &*it.name)));
        let sources = grouped(sources);
        if let Some(names) = sources.get(&Timestamps::UserSpace) {
            let detail = format!(
                "{}: timed in user space, so load shows as delay",
                some_of(names)
            );
            let fix = "use a driver for which `ethtool -T IFNAME` lists software-transmit";
            findings.warning("timestamps", detail, fix);
        }
        if !sources.is_empty() {
            let sources = Vec::from_iter(sources.into_keys().map(Timestamps::as_str));
            findings.otherwise_ok("timestamps", sources.join(" and "));
        }
    }

    fn listeners(&self, findings: &mut Findings) {
        for error in &self.responder.errors {
            findings.failed("responder", error, FREE_THE_PORT);
        }
        for listener in &self.summary.listeners {
            if let Some(error) = &listener.error {
                let detail = format!("{} on {}: {error}", listener.service, listener.address);
                let fix = "give it an address of this host, a free port and any files it names";
                findings.failed("listeners", detail, fix);
            }
        }
    }

    fn sessions(&self, findings: &mut Findings) {
        let remarks = self.sessions.iter().flat_map(|session| {
            let reason = session.reason.as_deref().map(|reason| {
                // A receiver waits for its sender, which is not a fault of this host.
                let is_fault = session.state != State::Active
                    && session.r#type != SessionKind::Receiver
                    && !reason.starts_with("waiting");
                (!is_fault, reason)
            });
            let notes = session.notes.iter().map(|note| (true, note.as_str()));
            let notes = notes.filter(|(_, note)| !note.starts_with("the results are at"));
            (reason.into_iter().chain(notes)).map(|remark| (remark, session.name.as_str()))
        });
        for ((is_harmless, remark), names) in grouped(remarks) {
            explain("sessions", !is_harmless, &some_of(&names), remark, findings);
        }
        let answers = !self.summary.responder_ports.is_empty()
            || self.summary.responder_rfc6374
            || self.responder.lsp_ping.enabled
            || self.responder.timestamp_and_forward.is_some()
            || !self.responder.errors.is_empty();
        match self.sessions.len() {
            0 if answers => findings.otherwise_ok("sessions", "none; this host only answers"),
            0 => {
                let fix =
                    "configure `performance-measurement interface IFNAME` at both ends of a link";
                findings.warning("sessions", "nothing is measured or answered", fix);
            }
            count => findings.otherwise_ok("sessions", format!("{count} active")),
        }
    }

    fn psids(&self, findings: &mut Findings) {
        for psid in self
            .psids
            .psids
            .iter()
            .filter(|it| it.state == PsidState::Refused)
        {
            let reason = psid.reason.as_deref().unwrap_or(psid.state.as_str());
            explain("psids", true, &psid.psid.to_string(), reason, findings);
        }
        // A measured path's notes are also its session's, and have been reported above.
        let reported = BTreeSet::from_iter(self.sessions.iter().flat_map(|session| &session.notes));
        let labels = Vec::from_iter(self.psids.psids.iter().map(|it| it.psid.to_string()));
        let notes = (self.psids.psids.iter().zip(&labels)).flat_map(|(psid, label)| {
            let unreported = psid.notes.iter().filter(|note| !reported.contains(note));
            unreported.map(move |note| (note.as_str(), label.as_str()))
        });
        for (note, labels) in grouped(notes) {
            explain("psids", false, &some_of(&labels), note, findings);
        }
    }

    fn advertising(&self, findings: &mut Findings) {
        let links = &self.interfaces.interfaces;
        let notes = links.iter().flat_map(|link| {
            (link.notes.iter()).map(|note| (note.as_str(), link.interface.as_str()))
        });
        for (note, names) in grouped(notes) {
            let is_fault = ["not flooded", "not advertised", "no isisd or ospfd"]
                .iter()
                .any(|start| note.starts_with(start));
            explain("advertising", is_fault, &some_of(&names), note, findings);
        }
        if !links.is_empty() {
            findings.otherwise_ok("advertising", "the IGP has what it needs");
        }
    }
}

fn explain(check: &'static str, is_fault: bool, whose: &str, words: &str, findings: &mut Findings) {
    let verdict = match is_fault {
        true => Verdict::Failed,
        false => Verdict::Warning,
    };
    let (cause, fix) = cause_and_fix(words);
    findings.add(check, verdict, format!("{whose}: {cause}"), fix);
}

/// The engine writes "cause; fix", or for FRR's lines "cause: add ...".
fn cause_and_fix(words: &str) -> (&str, Option<&str>) {
    if let Some((_, fix)) = FIXES.iter().find(|(part, _)| words.contains(part)) {
        return (words, Some(fix));
    }
    let is_an_order = |(_, rest): &(&str, &str)| {
        ["add ", "remove ", "start "]
            .iter()
            .any(|verb| rest.starts_with(verb))
    };
    match (words.split_once(": ").filter(is_an_order)).or(words.split_once("; ")) {
        Some((cause, fix)) => (cause, Some(fix)),
        None => (words, None),
    }
}

fn grouped<'a, K: Ord>(pairs: impl Iterator<Item = (K, &'a str)>) -> BTreeMap<K, Vec<&'a str>> {
    let mut groups = BTreeMap::<K, Vec<&str>>::new();
    for (key, name) in pairs {
        groups.entry(key).or_default().push(name);
    }
    groups
}

fn some_of(names: &[&str]) -> String {
    match names.split_at_checked(MAX_NAMES) {
        Some((first, more @ [_, ..])) => format!("{} and {} more", first.join(", "), more.len()),
        _ => names.join(", "),
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json};

    use super::*;

    /// These are the faults that the lab cannot make at will.
    #[test]
    fn user_space_timestamps_a_panic_and_an_old_engine_are_warnings() {
        let summary = json!({"version": "0.0.1", "responderPorts": [], "responderRfc6374": false,
            "listeners": [], "engineRestarts": 2});
        let session = |name| json!({"name": name, "state": "active", "timestamps": "user-space"});
        let responder = json!({"errors": [], "notes": [], "lspPing": {"enabled": false}});
        let engine = Engine {
            summary: from_value(summary).unwrap(),
            sessions: from_value(Vec::from(["a", "b", "c", "d", "e"].map(session)).into()).unwrap(),
            interfaces: Interfaces { interfaces: vec![] },
            psids: Psids { psids: vec![] },
            responder: from_value(responder).unwrap(),
        };
        let mut findings = Findings::default();
        engine.introduce(&mut findings);
        engine.check(&mut findings);
        let text = findings.to_string();
        for part in [
            "version 0.0.1 runs",
            "after a panic: 2",
            "a, b, c and 2 more: timed in user space",
            "Failures: 0, warnings: 3",
        ] {
            assert!(text.contains(part), "{text}");
        }
    }
}
