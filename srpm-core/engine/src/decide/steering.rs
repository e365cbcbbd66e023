//! Which policies' data carries a PSID or takes a detour, and the reverse paths that result.

use std::collections::BTreeMap;

use srpm_config::{Config, PolicyKey};
use srpm_plan::{BindingFault, Candidate, HeadendPolicy, Hop};
use srpm_protocol::mpls::{Label, Labels};
use srpm_view::PsidVerdict;

use crate::measure::session::Sessions;
use crate::policies::Steering;

/// The PSID that the candidate path's data carries while the path is active.
pub(crate) fn pushed_psid(candidate: &Candidate, sessions: &Sessions) -> Option<Label> {
    let (_, psid) = candidate.psid.filter(|_| !candidate.awaits_bypass)?;
    // Adding the PSID would make zebra derive the route again, and the stale route may be the only
    // one that works.
    if let Some(BindingFault::Stale {
        has_psid: false, ..
    }) = candidate.binding_fault
    {
        return None;
    }
    // If no session can test the PSID, it is pushed as configured.
    let verdict = sessions
        .get(&candidate.session)
        .and_then(|session| session.psid_verdict());
    (psid.force || verdict.is_none_or(|verdict| verdict == PsidVerdict::Answered))
        .then_some(psid.label)
}

/// `restored` has the detours from before a restart.
pub(crate) fn steering(
    policies: &BTreeMap<PolicyKey, HeadendPolicy>,
    sessions: &Sessions,
    restored: impl Iterator<Item = Steering>,
) -> Vec<Steering> {
    let steer = |(&key, policy): (&PolicyKey, &HeadendPolicy)| {
        let (best, active) = (policy.best()?, policy.active()?);
        let steering = Steering {
            policy: key,
            labels: best.label_numbers(),
            detour: (!active.best).then(|| active.label_numbers()),
            psid: pushed_psid(active, sessions).map(Label::get),
        };
        (steering.detour.is_some() || steering.psid.is_some()).then_some(steering)
    };
    let current = policies.iter().filter_map(steer);
    let mut all = BTreeMap::from_iter(current.map(|steering| (steering.policy, steering)));
    for detour in restored {
        let is_outdated = |now: &Steering| now.detour.is_some() || now.labels != detour.labels;
        if !all.get(&detour.policy).is_some_and(is_outdated) {
            all.insert(detour.policy, detour);
        }
    }
    all.into_values().collect()
}

/// For each PSID with a `reverse-color`, the next hop and labels of the reverse policy's data.
pub(crate) fn reverse_paths(
    config: &Config,
    policies: &BTreeMap<PolicyKey, HeadendPolicy>,
    sessions: &Sessions,
) -> BTreeMap<Label, Hop> {
    let reverse = config.psids.iter().filter_map(|(path, psid)| {
        let key = PolicyKey {
            color: psid.reverse_color?,
            endpoint: path.headend,
        };
        let active = policies.get(&key)?.active()?;
        let hop = active.hops.as_ref().ok()?.first()?;
        let labels = Labels::new(
            hop.labels
                .iter()
                .copied()
                .chain(pushed_psid(active, sessions)),
        )
        .ok()?;
        Some((
            psid.label,
            Hop {
                labels,
                ..hop.clone()
            },
        ))
    });
    reverse.collect()
}
