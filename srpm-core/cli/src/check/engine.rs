//! What a running engine knows to be wrong.

use std::collections::{BTreeMap, BTreeSet};

use srpm_view::interfaces::Interfaces;
use srpm_view::policies::Policies;
use srpm_view::profiles::Profiles;
use srpm_view::psids::Psids;
use srpm_view::responder::{ResponderOutput, ResponderView};
use srpm_view::sessions::{SessionView, Sessions};
use srpm_view::summary::Summary;
use srpm_view::{Remark, SessionKind, Severity, Timestamps};

use super::findings::{Findings, Verdict};
use crate::Failure;
use crate::ask::{AskError, view};
use crate::socket::Location;

const FREE_THE_PORT: &str =
    "stop what holds the port (`ss -tulpn` names it), or run the engine as root";
const MAX_NAMES: usize = 3;

pub struct Engine {
    pub summary: Summary,
    sessions: Vec<SessionView>,
    interfaces: Interfaces,
    policies: Policies,
    profiles: Profiles,
    psids: Psids,
    responder: ResponderView,
}

impl Engine {
    pub fn ask(location: &Location) -> Result<Self, Failure> {
        Ok(Self {
            summary: view(location, "summary")?,
            sessions: view::<Sessions>(location, "sessions")?.sessions,
            interfaces: view(location, "interfaces")?,
            policies: view(location, "policies")?,
            profiles: match view(location, "profiles") {
                // An engine that has not been restarted since an upgrade may lack the command.
                Err(AskError::Refused(_)) => Profiles::default(),
                profiles => profiles?,
            },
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
        self.setup(findings);
        self.sessions(findings);
        self.policies(findings);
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
        for remark in &self.responder.remarks {
            let (detail, fix) = (remark.cause.clone(), remark.fix.as_deref());
            findings.add("responder", Verdict::Warning, detail, fix);
        }
        for listener in &self.summary.listeners {
            if let Some(error) = &listener.error {
                let detail = format!("{} on {}: {error}", listener.service, listener.address);
                let fix = "give it an address of this host, a free port and any files it names";
                findings.failed("listeners", detail, fix);
            }
        }
    }

    fn setup(&self, findings: &mut Findings) {
        for remark in &self.summary.remarks {
            if let Some(verdict) = verdict(remark) {
                findings.add(
                    "setup",
                    verdict,
                    remark.cause.clone(),
                    remark.fix.as_deref(),
                );
            }
        }
        let profiles = self.profiles.profiles.iter();
        report(
            "profiles",
            profiles.flat_map(|it| of(&it.name, &it.remarks)),
            findings,
        );
    }

    fn policies(&self, findings: &mut Findings) {
        let policies = &self.policies.policies;
        let names = policies
            .iter()
            .map(|it| format!("color {} to {}", it.color, it.endpoint));
        let names = Vec::from_iter(names);
        let remarks = (policies.iter().zip(&names)).flat_map(|(it, name)| of(name, &it.remarks));
        report("policies", remarks, findings);
        for (policy, name) in policies.iter().zip(&names) {
            for path in &policy.candidate_paths {
                if let Some(reason) = path.computed.as_ref().and_then(|it| it.reason.as_ref()) {
                    let detail = format!(
                        "{name}: preference {} has no path: {reason}",
                        path.preference
                    );
                    let fix = "loosen its constraints, or see in `srpm show topology` that every link floods its values";
                    findings.warning("policies", detail, fix);
                }
            }
        }
    }

    fn sessions(&self, findings: &mut Findings) {
        let remarks = self
            .sessions
            .iter()
            .flat_map(|it| of(&it.name, &it.remarks));
        report("sessions", remarks, findings);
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
        // A measured path's notes are also its session's, and have been reported above.
        let reported = BTreeSet::from_iter(self.sessions.iter().flat_map(|it| &it.remarks));
        let labels = Vec::from_iter(self.psids.psids.iter().map(|it| it.psid.to_string()));
        let remarks = (self.psids.psids.iter().zip(&labels))
            .flat_map(|(psid, label)| of(label, &psid.remarks));
        report(
            "psids",
            remarks.filter(|(it, _)| !reported.contains(it)),
            findings,
        );
    }

    fn advertising(&self, findings: &mut Findings) {
        let links = &self.interfaces.interfaces;
        let remarks = links.iter().flat_map(|it| of(&it.interface, &it.remarks));
        report("advertising", remarks, findings);
        if !links.is_empty() {
            findings.otherwise_ok("advertising", "the IGP has what it needs");
        }
    }
}

fn of<'a>(owner: &'a str, remarks: &'a [Remark]) -> impl Iterator<Item = (&'a Remark, &'a str)> {
    remarks.iter().map(move |remark| (remark, owner))
}

/// One finding for all that share a remark.
fn report<'a>(
    check: &'static str,
    remarks: impl Iterator<Item = (&'a Remark, &'a str)>,
    findings: &mut Findings,
) {
    for (remark, owners) in grouped(remarks) {
        if let Some(verdict) = verdict(remark) {
            let detail = format!("{}: {}", some_of(&owners), remark.cause);
            findings.add(check, verdict, detail, remark.fix.as_deref());
        }
    }
}

fn verdict(remark: &Remark) -> Option<Verdict> {
    match remark.severity {
        Severity::Fault => Some(Verdict::Failed),
        Severity::Warning => Some(Verdict::Warning),
        Severity::Info => None,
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
            policies: Policies::default(),
            profiles: Profiles::default(),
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
