//! Which policies' data carries its PSID, and the reverse paths that follow from that.

use std::collections::BTreeMap;

use srpm_protocol::mpls::{Label, Labels};

use crate::config::Config;
use crate::labels::Hop;
use crate::plan::{Candidate, HeadendPolicy};
use crate::policies::{PolicyKey, Steering};
use crate::session::{PsidVerdict, Sessions};

/// The PSID that the candidate path's data carries while the path is active.
pub(crate) fn pushed_psid(candidate: &Candidate, sessions: &Sessions) -> Option<Label> {
    let (_, psid) = candidate.psid?;
    // Without a session, or with one that cannot tell, it goes on as configured.
    let verdict = sessions
        .named(&candidate.session)
        .ok()
        .and_then(|session| session.psid_verdict());
    (psid.force || verdict.is_none_or(|verdict| verdict == PsidVerdict::Answered))
        .then_some(psid.label)
}

pub(crate) fn steering(
    policies: &BTreeMap<PolicyKey, HeadendPolicy>,
    sessions: &Sessions,
) -> Vec<Steering> {
    let steer = |(&key, policy): (&PolicyKey, &HeadendPolicy)| {
        let active = policy.active()?;
        Some(Steering {
            policy: key,
            labels: active.labels.iter().map(|label| label.get()).collect(),
            psid: pushed_psid(active, sessions)?.get(),
        })
    };
    policies.iter().filter_map(steer).collect()
}

/// For each PSID with a `reverse-color`, the way that the reverse policy's data leaves.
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
