//! pathd's policies, joined with their PSIDs and the label table.

use std::collections::BTreeMap;
use std::sync::Arc;

use srpm_config::{Config, PolicyKey, Psid, PsidPath};
use srpm_dataplane::Topology;
use srpm_protocol::lsp_ping::Fec;
use srpm_protocol::mpls::{Label, Labels, MAX_LABELS};
use srpm_topology::compute::Constraints;

use crate::policies::{CandidatePath, Origin, Policy};
use crate::{Hop, Unroutable, labels};

#[derive(Clone, Debug)]
pub struct HeadendPolicy {
    pub name: String,
    pub binding_sid: Option<u32>,
    /// The most preferred first.
    pub candidates: Vec<Candidate>,
}

#[derive(Clone, Debug)]
pub struct Candidate {
    pub preference: u32,
    pub name: String,
    /// pathd has chosen it.
    pub best: bool,
    /// It carries the policy's data. That is the best path, except after a failover.
    pub active: bool,
    pub origin: Option<Origin>,
    pub labels: Labels,
    /// The error says why the labels lead nowhere.
    pub hops: Result<Vec<Hop>, Unroutable>,
    /// The most specific `psid` line that covers this path.
    pub psid: Option<(PsidPath, Psid)>,
    /// The name that its session has, if the policy is measured.
    pub session: String,
    /// Set only on the active path.
    pub binding_fault: Option<BindingFault>,
    /// The PSID is withheld until the bypass route for oversized packets is installed.
    pub awaits_bypass: bool,
    /// Only for a dynamic candidate that no PCE holds.
    pub constraints: Option<Arc<Constraints>>,
    pub computed: Option<Box<Computed>>,
}

/// How a path that this router computes is to be probed.
#[derive(Clone, Debug)]
pub struct Computed {
    /// The labels that lead back over the path's own links.
    pub way_back: Option<Labels>,
    pub far_end: FarEnd,
    pub trials: Vec<Trial>,
}

/// What trials have shown of a policy's endpoint.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FarEnd {
    pub is_silent: bool,
    /// It sends its replies under the labels that it is asked to.
    pub takes_way_back: bool,
}

/// A session that tries a segment list before data is put on it.
#[derive(Clone, Debug)]
pub struct Trial {
    pub session: String,
    pub labels: Labels,
    pub way_back: Option<Labels>,
    pub way: TrialWay,
}

/// How a trial's probes come back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TrialWay {
    /// The endpoint is asked to answer over the path's own links.
    Asked,
    /// It answers as it chooses.
    Plain,
    /// It only forwards them, over the path's own links.
    Looped,
}

/// How the kernel's route for a Binding SID differs from its policy's active path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BindingFault {
    NoRoute(Label),
    /// The route differs from the path. The path's `hops` are then those of the route.
    Stale {
        binding_sid: Label,
        has_psid: bool,
    },
}

impl HeadendPolicy {
    pub fn active(&self) -> Option<&Candidate> {
        self.candidates.iter().find(|candidate| candidate.active)
    }

    pub fn best(&self) -> Option<&Candidate> {
        self.candidates.iter().find(|candidate| candidate.best)
    }

    pub fn has_dynamic_candidate(&self) -> bool {
        self.candidates.iter().any(|it| it.constraints.is_some())
    }

    pub fn candidate(&self, preference: u32) -> Option<&Candidate> {
        self.candidates
            .iter()
            .find(|it| it.preference == preference)
    }
}

impl Candidate {
    /// A path with these labels, and no hop, PSID or session yet.
    pub fn of_labels(preference: u32, labels: Labels, best: bool) -> Self {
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
            constraints: None,
            computed: None,
        }
    }

    pub fn label_numbers(&self) -> Vec<u32> {
        self.labels.iter().map(|label| label.get()).collect()
    }

    pub fn psid_label(&self) -> Option<Label> {
        self.psid.map(|(_, psid)| psid.label)
    }

    pub fn psid_fec(&self) -> Option<Fec> {
        let (path, psid) = self.psid.as_ref()?;
        Some(Fec::Psid(labels::psid_fec(path, psid, self.origin)))
    }
}

pub fn headend_policies(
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
            None if path.labels.iter().any(|all| all.len() > MAX_LABELS) => {
                Err(Unroutable::TooManyLabels)
            }
            None => Err(Unroutable::NoSegmentList),
            Some(labels) if psid.is_some() && labels.len() == MAX_LABELS => {
                Err(Unroutable::NoRoomForPsid)
            }
            Some(labels) => labels::resolve_as_zebra(labels, topology),
        },
        labels: labels.unwrap_or_default(),
        psid: psid.copied(),
        session: format!("{}-{}", session_name(key), path.preference),
        binding_fault: None,
        awaits_bypass: false,
        constraints: path.constraints.clone(),
        computed: None,
    }
}

/// The stack, with the active path in the place of a Binding SID on its top.
pub fn through_binding_sid(
    labels: &[Label],
    policies: &BTreeMap<PolicyKey, HeadendPolicy>,
) -> Vec<Label> {
    let top = labels.first().map(|label| label.get());
    let bound = policies
        .values()
        .find(|it| top.is_some() && it.binding_sid == top);
    match bound.and_then(HeadendPolicy::active) {
        Some(path) => [&path.labels[..], &labels[1..]].concat(),
        None => labels.to_vec(),
    }
}

pub(super) fn session_name(key: PolicyKey) -> String {
    format!("policy-{}-{}", key.color, key.endpoint)
}
