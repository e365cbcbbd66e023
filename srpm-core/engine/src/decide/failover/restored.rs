//! The failover state from before a restart, kept until the configuration has been read again.

use std::collections::BTreeMap;
use std::time::Duration;

use srpm_config::PolicyKey;
use srpm_plan::{Candidate, HeadendPolicy};
use srpm_protocol::time::Monotonic;

use super::choice::Suspension;
use super::policy_state::{Move, PolicyState};
use crate::policies::Steering;
use crate::saved_state::{MAX_AGE, SavedMove, SavedPath, SavedPolicy, SavedSuspension};

/// How long the rest of a policy's configuration may take to arrive after its first line.
const CONFIGURING_TIME: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(super) struct Restored {
    /// Each with the time at which it is forgotten.
    policies: BTreeMap<PolicyKey, (SavedPolicy, Monotonic)>,
}

impl Restored {
    pub(super) fn new(saved: Vec<SavedPolicy>, now: Monotonic) -> Self {
        let entry = |saved: SavedPolicy| (saved.key(), (saved, now + MAX_AGE));
        Self {
            policies: saved.into_iter().map(entry).collect(),
        }
    }

    /// Forgets the policies that have not come back as they were.
    pub(super) fn expire(&mut self, policies: &BTreeMap<PolicyKey, HeadendPolicy>, now: Monotonic) {
        self.policies.retain(|key, (_, until)| {
            if policies.contains_key(key) {
                *until = (*until).min(now + CONFIGURING_TIME);
            }
            now < *until
        });
    }

    pub(super) fn deadline(&self) -> Option<Monotonic> {
        self.policies.values().map(|&(_, until)| until).min()
    }

    /// The policy's restored state, once all the paths that it names exist again.
    pub(super) fn take(&mut self, key: PolicyKey, policy: &HeadendPolicy) -> Option<PolicyState> {
        let (saved, _) = self.policies.get(&key)?;
        let find = |saved: &SavedPath| {
            (policy.candidate(saved.preference)).filter(|it| it.label_numbers() == saved.labels)
        };
        let suspended = saved.suspended.iter().map(|saved| {
            let suspension = Suspension {
                reason: saved.reason.clone(),
                is_for_anomaly: saved.for_anomaly,
                since: saved.since,
                returns_at: None,
            };
            let path = find(&saved.path)?;
            Some((path.preference, (path.labels.clone(), suspension)))
        });
        let state = PolicyState {
            suspended: suspended.collect::<Option<_>>()?,
            detour: match &saved.detour {
                Some(detour) => Some(find(detour)?.preference),
                None => None,
            },
            carrier: None,
            last_move: saved.last_move.clone().map(|saved| Move {
                at: saved.at,
                from: saved.from,
                to: saved.to,
                reason: saved.reason,
            }),
            deadline: None,
        };
        self.policies.remove(&key);
        Some(state)
    }

    pub(super) fn detours(&self) -> impl Iterator<Item = Steering> {
        self.saved().filter_map(|saved| {
            Some(Steering {
                policy: saved.key(),
                labels: saved.best.labels.clone(),
                detour: Some(saved.detour.as_ref()?.labels.clone()),
                psid: None,
            })
        })
    }

    pub(super) fn saved(&self) -> impl Iterator<Item = &SavedPolicy> {
        self.policies.values().map(|(saved, _)| saved)
    }
}

/// `None` if there is nothing to remember.
pub(super) fn save(
    key: PolicyKey,
    state: &PolicyState,
    policy: &HeadendPolicy,
) -> Option<SavedPolicy> {
    if state.suspended.is_empty() && state.last_move.is_none() {
        return None;
    }
    let saved_path = |path: &Candidate| SavedPath {
        preference: path.preference,
        labels: path.label_numbers(),
    };
    let path = |preference| policy.candidate(preference).map(saved_path);
    let suspended = state.suspended.iter();
    let suspended = suspended.filter_map(|(&preference, (_, suspension))| {
        Some(SavedSuspension {
            path: path(preference)?,
            reason: suspension.reason.clone(),
            for_anomaly: suspension.is_for_anomaly,
            since: suspension.since,
        })
    });
    Some(SavedPolicy {
        color: key.color,
        endpoint: key.endpoint,
        best: saved_path(policy.best()?),
        detour: state.detour.and_then(path),
        suspended: suspended.collect(),
        last_move: state.last_move.clone().map(|last| SavedMove {
            at: last.at,
            from: last.from,
            to: last.to,
            reason: last.reason,
        }),
    })
}
