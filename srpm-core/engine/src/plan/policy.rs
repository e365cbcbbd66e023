//! pathd's policies joined with their PSIDs and the label table, and a session for each
//! candidate path of those that are measured.

use std::collections::BTreeMap;
use std::net::IpAddr;

use srpm_config::{Config, MAX_SESSIONS, MeasuredPath, PolicyKey, Psid, PsidPath};
use srpm_dataplane::Topology;
use srpm_protocol::lsp_ping::Fec;
use srpm_protocol::mpls::{Label, Labels, MOST_LABELS};

use super::{Ends, Facts, Path, Plan, Subject};
use crate::accounting::Counter;
use crate::labels::{self, Hop};
use crate::policies::{CandidatePath, Origin, Policy};

#[derive(Clone, Debug)]
pub(crate) struct HeadendPolicy {
    pub name: String,
    pub binding_sid: Option<u32>,
    /// The most preferred first.
    pub candidates: Vec<Candidate>,
}

#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    pub preference: u32,
    pub name: String,
    /// pathd has chosen it.
    pub best: bool,
    /// It carries the policy's data: the best, unless that has been failed over from.
    pub active: bool,
    pub origin: Option<Origin>,
    pub labels: Labels,
    /// Or why it leads nowhere.
    pub hops: Result<Vec<Hop>, String>,
    /// The most specific line that covers it.
    pub psid: Option<(PsidPath, Psid)>,
    /// The name that its session has, if the policy is measured.
    pub session: String,
    /// Only while it is active.
    pub binding_fault: Option<BindingFault>,
    /// The PSID must wait for the route of the packets that it would make too large.
    pub awaits_bypass: bool,
}

/// How the kernel's route for a Binding SID differs from its policy's active path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BindingFault {
    NoRoute(Label),
    /// The path's hops are then that route's.
    Stale {
        binding_sid: Label,
        has_psid: bool,
    },
}

impl HeadendPolicy {
    pub(crate) fn active(&self) -> Option<&Candidate> {
        self.candidates.iter().find(|candidate| candidate.active)
    }

    pub(crate) fn best(&self) -> Option<&Candidate> {
        self.candidates.iter().find(|candidate| candidate.best)
    }

    pub(crate) fn candidate(&self, preference: u32) -> Option<&Candidate> {
        self.candidates
            .iter()
            .find(|it| it.preference == preference)
    }
}

impl Candidate {
    #[cfg(test)]
    pub(crate) fn of_labels(preference: u32, labels: Labels, best: bool) -> Self {
        Self {
            preference,
            name: String::new(),
            best,
            active: best,
            origin: None,
            labels,
            hops: Ok(Vec::new()),
            psid: None,
            session: String::new(),
            binding_fault: None,
            awaits_bypass: false,
        }
    }

    pub(crate) fn label_numbers(&self) -> Vec<u32> {
        self.labels.iter().map(|label| label.get()).collect()
    }

    pub(crate) fn psid_label(&self) -> Option<Label> {
        self.psid.map(|(_, psid)| psid.label)
    }

    pub(crate) fn psid_fec(&self) -> Option<Fec> {
        let (path, psid) = self.psid.as_ref()?;
        Some(Fec::Psid(labels::psid_fec(path, psid, self.origin)))
    }
}

pub(crate) fn headend_policies(
    policies: &[Policy],
    config: &Config,
    topology: &Topology,
) -> BTreeMap<PolicyKey, HeadendPolicy> {
    let mut psids = BTreeMap::<_, Vec<_>>::new();
    for (&path, &psid) in config
        .psids
        .iter()
        .filter(|(path, _)| topology.is_local(path.headend))
    {
        psids
            .entry((path.color, path.endpoint))
            .or_default()
            .push((path, psid));
    }
    let join = |policy: &Policy| {
        let key = policy.key;
        let psids = psids
            .get(&(key.color, key.endpoint))
            .map_or(&[][..], Vec::as_slice);
        let mut candidates: Vec<_> = policy
            .candidates
            .iter()
            .map(|path| candidate(key, path, psids, topology))
            .collect();
        candidates.sort_by_key(|candidate| std::cmp::Reverse(candidate.preference));
        let policy = HeadendPolicy {
            name: policy.name.clone(),
            binding_sid: policy.binding_sid,
            candidates,
        };
        (key, policy)
    };
    policies.iter().map(join).collect()
}

fn candidate(
    key: PolicyKey,
    path: &CandidatePath,
    psids: &[(PsidPath, Psid)],
    topology: &Topology,
) -> Candidate {
    let covering = psids
        .iter()
        .filter(|(line, _)| line.preference.is_none_or(|p| p == path.preference));
    let psid = covering
        .min_by_key(|(line, _)| (line.segment_list_id.is_none(), line.preference.is_none()));
    let labels = path.labels.as_deref().and_then(|values| {
        let labels: Option<Vec<_>> = values.iter().map(|&value| Label::new(value)).collect();
        Labels::new(labels?)
            .ok()
            .filter(|labels| !labels.is_empty())
    });
    Candidate {
        preference: path.preference,
        name: path.name.clone(),
        best: path.best,
        active: path.best,
        origin: path.origin,
        hops: match &labels {
            None if path.labels.iter().any(|all| all.len() > MOST_LABELS) => {
                Err(format!("the path has more than {MOST_LABELS} labels"))
            }
            None => {
                Err("the candidate path has no segment list that resolves to labels".to_owned())
            }
            Some(labels) if psid.is_some() && labels.len() == MOST_LABELS => Err(format!(
                "with its PSID the path has more than {MOST_LABELS} labels"
            )),
            Some(labels) => labels::resolve_as_zebra(labels, topology),
        },
        labels: labels.unwrap_or_default(),
        psid: psid.copied(),
        session: format!("{}-{}", session_name(key), path.preference),
        binding_fault: None,
        awaits_bypass: false,
    }
}

fn session_name(key: PolicyKey) -> String {
    format!("policy-{}-{}", key.color, key.endpoint)
}

pub(super) fn plans(facts: Facts<'_>) -> Vec<(String, Plan)> {
    let config = facts.config;
    let mut plans = Vec::new();
    for (&key, line) in &config.policies {
        let missing = match facts.policies.get(&key) {
            None => "pathd has no such policy",
            Some(policy) if policy.candidates.is_empty() => "the policy has no candidate path",
            Some(_) => continue,
        };
        let subject = Subject::Policy {
            key,
            preference: None,
        };
        plans.push((
            session_name(key),
            facts.plan(subject, &line.profile, Err(missing.to_owned())),
        ));
    }
    for (&key, policy) in facts.policies {
        let Some(line) = config.policies.get(&key).or(config.all_policies.as_ref()) else {
            continue;
        };
        let reporters = loss_reporters(policy);
        for candidate in &policy.candidates {
            let subject = Subject::Policy {
                key,
                preference: Some(candidate.preference),
            };
            let path = match plans.len() < MAX_SESSIONS {
                true => path(key, &reporters, candidate, line, facts),
                false => Err(format!(
                    "the limit of {MAX_SESSIONS} policy sessions is reached"
                )),
            };
            plans.push((
                candidate.session.clone(),
                facts.plan(subject, &line.profile, path),
            ));
        }
    }
    plans
}

/// Paths that share a PSID share its counters, so only one of them can report its loss: the active
/// one, or else the most preferred.
fn loss_reporters(policy: &HeadendPolicy) -> BTreeMap<Label, u32> {
    let mut reporters = BTreeMap::new();
    for path in policy.active().into_iter().chain(&policy.candidates) {
        if let Some(psid) = path.psid_label() {
            reporters.entry(psid).or_insert(path.preference);
        }
    }
    reporters
}

fn path(
    key: PolicyKey,
    reporters: &BTreeMap<Label, u32>,
    candidate: &Candidate,
    line: &MeasuredPath,
    facts: Facts<'_>,
) -> Result<Path, String> {
    let hops = candidate.hops.clone()?;
    let source: IpAddr = match candidate.psid {
        Some((path, _)) => path.headend,
        None => facts.router_address(Some(key.endpoint), &hops)?,
    };
    let psid = candidate.psid_label();
    let counter = match psid {
        None => Err("direct loss needs a PSID"),
        Some(psid) if reporters.get(&psid) != Some(&candidate.preference) => {
            Err("the active path reports the loss of the PSID that they share")
        }
        Some(psid) => Ok(Counter::PsidSent(key, psid)),
    };
    Ok(Path {
        ends: Ends {
            source: Some(source),
            destination: Some(key.endpoint).filter(|endpoint| !endpoint.is_unspecified()),
            psid,
            return_labels: line.return_labels.clone(),
            return_address: line.return_address,
            node: (candidate
                .labels
                .last()
                .filter(|_| key.endpoint.is_unspecified()))
            .and_then(|&last| facts.prefix_sids.owner(last)),
            ..Ends::default()
        },
        labels: candidate.labels.clone(),
        hops,
        counter,
    })
}
