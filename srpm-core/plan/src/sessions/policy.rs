//! A session for each candidate path of the policies that are measured.

use std::collections::BTreeMap;
use std::net::IpAddr;

use srpm_config::{MAX_SESSIONS, MeasuredPath, PolicyKey, PsidPath};
use srpm_protocol::mpls::Label;

use super::{Ends, Path, Plan, Subject};
use crate::address::is_link_local;
use crate::headend::session_name;
use crate::{Candidate, Counter, Facts, HeadendPolicy, Idle, Uncounted};

pub(super) fn plans(facts: Facts<'_>) -> Vec<(String, Plan)> {
    let config = facts.config;
    let mut plans = Vec::new();
    for (&key, line) in &config.policies {
        let missing = match facts.policies.get(&key) {
            None => Idle::NoPolicy,
            Some(policy) if policy.candidates.is_empty() => Idle::NoCandidatePath,
            Some(_) => continue,
        };
        let subject = Subject::Policy {
            key,
            preference: None,
        };
        plans.push((
            session_name(key),
            facts.plan(subject, &line.profile, Err(missing)),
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
                false => Err(Idle::TooManyPolicySessions(MAX_SESSIONS)),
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
) -> Result<Path, Idle> {
    let hops = candidate.hops.clone()?;
    let source: IpAddr = match candidate.psid {
        Some((path, _)) => path.headend,
        None => facts.router_address(Some(key.endpoint), &hops)?,
    };
    let psid = candidate.psid_label();
    let counter = match psid {
        None => Err(Uncounted::NoPsid),
        Some(psid) if reporters.get(&psid) != Some(&candidate.preference) => {
            Err(Uncounted::SharedPsid)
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
            return_psid: (line.return_labels.as_ref()).and_then(|_| return_psid(candidate, facts)),
            node: (key.endpoint.is_unspecified())
                .then(|| last_node(&candidate.labels, facts))
                .flatten(),
            ..Ends::default()
        },
        labels: candidate.labels.clone(),
        hops,
        counter,
    })
}

/// This router's PSID for the policy that the path's `reverse-color` names
/// (draft-ietf-spring-stamp-srpm-mpls §6.2.1): the whole policy's, or else its best path's.
fn return_psid(candidate: &Candidate, facts: Facts<'_>) -> Option<Label> {
    let (forward, psid) = candidate.psid?;
    let whole = PsidPath {
        headend: forward.endpoint,
        color: psid.reverse_color?,
        endpoint: forward.headend,
        preference: None,
        segment_list_id: None,
    };
    let last = PsidPath {
        preference: Some(u32::MAX),
        segment_list_id: Some(u32::MAX),
        ..whole
    };
    let lines = &facts.config.psids;
    let best = || lines.range(whole..=last).next_back().map(|(_, it)| it);
    lines.get(&whole).or_else(best).map(|it| it.label)
}

/// An address of the router at which the labels end (draft-ietf-spring-stamp-srpm-mpls §4.2.1). An
/// Adjacency SID means something only to the router that reads it, so only a first label can be ours.
fn last_node(labels: &[Label], facts: Facts<'_>) -> Option<IpAddr> {
    let last = *labels.last()?;
    facts.prefix_sids.owner(last).or_else(|| {
        let igps = [&facts.reports.isis, &facts.reports.ospf];
        let mut own = igps.into_iter().flatten().flat_map(|it| &it.adjacency_sids);
        let adjacency = own.find(|it| labels.len() == 1 && it.label == last.get())?;
        adjacency.remote_address.filter(|&it| !is_link_local(it))
    })
}
