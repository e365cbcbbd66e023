//! A session for each candidate path of the policies that are measured.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;

use srpm_config::{
    Config, DEFAULT_PROFILE, MAX_DERIVED_SESSIONS, MeasuredPath, Mode, PolicyKey, Profile, PsidPath,
};
use srpm_protocol::mpls::Label;

use super::{Ends, Path, Plan, Subject, computed};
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
        if let Some(line) = line_for(key, policy, config) {
            add_candidates(&mut plans, (key, policy), &line, facts);
        }
    }
    plans
}

/// A policy's own line wins, then the profile that `compute` names, and then `policy all`.
fn line_for(key: PolicyKey, policy: &HeadendPolicy, config: &Config) -> Option<MeasuredPath> {
    let compute = (config.compute.as_ref()).filter(|_| policy.has_dynamic_candidate());
    let by_compute = compute.map(|it| MeasuredPath {
        return_labels: None,
        return_address: None,
        profile: it.profile.clone(),
    });
    (config.policies.get(&key).cloned())
        .or(by_compute.clone().filter(|it| it.profile.is_some()))
        .or(config.all_policies.clone())
        .or(by_compute)
}

fn add_candidates(
    plans: &mut Vec<(String, Plan)>,
    (key, policy): (PolicyKey, &HeadendPolicy),
    line: &MeasuredPath,
    facts: Facts<'_>,
) {
    let name = line.profile.as_deref().unwrap_or(DEFAULT_PROFILE);
    let configured = facts.config.profile(Some(name));
    let looped = configured.filter(|it| falls_back_on_loopback(key, policy, it, facts.config));
    let looped = looped.map(|it| Arc::new(computed::looped(it)));
    let (profile, reporters) = (looped.as_ref().or(configured), loss_reporters(policy));
    for candidate in &policy.candidates {
        let subject = Subject::Policy {
            key,
            preference: Some(candidate.preference),
        };
        let mut path = match plans.len() < MAX_DERIVED_SESSIONS {
            true => path(key, &reporters, candidate, line, facts),
            false => Err(Idle::TooManyPolicySessions(MAX_DERIVED_SESSIONS)),
        };
        if let (Ok(path), Some(profile)) = (&mut path, profile) {
            computed::return_along(path, candidate, profile);
        }
        let plan = facts.plan_with(subject, (name, profile), path);
        plans.push((candidate.session.clone(), plan));
        // A profile that is missing stops the measuring, and must not stop the routing too.
        let profile = (name, configured.map_or(&Profile::BUILT_IN, |it| it));
        let trials = candidate.computed.iter().flat_map(|it| &it.trials);
        plans.extend(trials.map(|it| computed::trial(key, it, profile, facts)));
    }
}

/// Not where the operator has said how to measure the policy. Not with a PSID either, since only
/// answers show that the endpoint knows it.
fn falls_back_on_loopback(
    key: PolicyKey,
    policy: &HeadendPolicy,
    profile: &Profile,
    config: &Config,
) -> bool {
    let mut computed = policy
        .candidates
        .iter()
        .filter_map(|it| it.computed.as_ref());
    computed.any(|it| it.far_end.is_silent)
        && profile.mode == Mode::TwoWay
        && !config.policies.contains_key(&key)
        && policy.candidates.iter().all(|it| it.psid.is_none())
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
        ends: Arc::new(Ends {
            source: Some(source),
            destination: Some(key.endpoint).filter(|endpoint| !endpoint.is_unspecified()),
            psid,
            return_labels: line.return_labels.clone().map(Box::new),
            return_address: line.return_address,
            return_psid: (line.return_labels.as_ref()).and_then(|_| return_psid(candidate, facts)),
            node: (key.endpoint.is_unspecified())
                .then(|| last_node(&candidate.labels, facts))
                .flatten(),
            ..Ends::default()
        }),
        labels: candidate.labels[..].into(),
        hops: hops.into(),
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
