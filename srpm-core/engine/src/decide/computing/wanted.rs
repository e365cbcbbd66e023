//! The candidates that are to be computed, and all of the configuration that bears on them.

use std::collections::BTreeMap;
use std::sync::Arc;

use srpm_config::{self as config, Config, PolicyKey};
use srpm_plan::HeadendPolicy;
use srpm_protocol::mpls::Labels;
use srpm_topology::Graph;
use srpm_topology::compute::{Candidate, Constraints, Disjoint, Job, LinkId, Policy, Request};

use super::candidate::Computed;

#[derive(Default, PartialEq)]
pub(super) struct Wanted {
    pub margin: u32,
    policies: BTreeMap<PolicyKey, WantedPolicy>,
}

#[derive(PartialEq)]
struct WantedPolicy {
    standby: Option<Disjoint>,
    /// With their preferences, the most preferred first.
    candidates: Vec<(u32, WantedPath)>,
}

#[derive(PartialEq)]
enum WantedPath {
    Dynamic {
        constraints: Arc<Constraints>,
        has_psid: bool,
    },
    /// It matters only to a standby.
    Given(Labels),
}

impl Wanted {
    pub(super) fn new(config: &Config, policies: &BTreeMap<PolicyKey, HeadendPolicy>) -> Self {
        let Some(compute) = &config.compute else {
            return Self::default();
        };
        let dynamic = policies.iter().filter(|(_, it)| it.has_dynamic_candidate());
        let wanted = |(&key, policy): (&PolicyKey, &HeadendPolicy)| {
            let standby = config.standbys.get(&key).map(|disjoint| match disjoint {
                config::Disjoint::Link => Disjoint::Link,
                config::Disjoint::Node => Disjoint::Node,
            });
            let candidates = policy.candidates.iter().filter_map(|path| {
                let wanted = match path.constraints.clone() {
                    Some(constraints) => WantedPath::Dynamic {
                        constraints,
                        has_psid: path.psid.is_some(),
                    },
                    None if standby.is_none() || path.labels.is_empty() => return None,
                    None => WantedPath::Given(path.labels.clone()),
                };
                Some((path.preference, wanted))
            });
            let candidates = candidates.collect();
            (
                key,
                WantedPolicy {
                    standby,
                    candidates,
                },
            )
        };
        Self {
            margin: compute.margin,
            policies: dynamic.map(wanted).collect(),
        }
    }

    pub(super) fn has_policy(&self, key: PolicyKey) -> bool {
        self.policies.contains_key(&key)
    }

    /// In the order of a job's advice.
    pub(super) fn keys(&self) -> impl Iterator<Item = (PolicyKey, u32)> {
        self.policies.iter().flat_map(|(&key, policy)| {
            let paths = policy.candidates.iter();
            let dynamic = paths.filter(|it| matches!(it.1, WantedPath::Dynamic { .. }));
            dynamic.map(move |&(preference, _)| (key, preference))
        })
    }

    pub(super) fn job(
        &self,
        graph: &Arc<Graph>,
        left_out: Vec<LinkId>,
        candidates: &BTreeMap<(PolicyKey, u32), Computed>,
    ) -> Job {
        let policy = |(&key, policy): (&PolicyKey, &WantedPolicy)| {
            let candidate = |(preference, path): &(u32, WantedPath)| match path {
                WantedPath::Given(labels) => Candidate::Given(labels.clone()),
                WantedPath::Dynamic {
                    constraints,
                    has_psid,
                } => {
                    let computed = candidates.get(&(key, *preference));
                    Candidate::Dynamic(Request {
                        endpoint: key.endpoint,
                        constraints: constraints.clone(),
                        has_psid: *has_psid,
                        in_use: computed.and_then(|it| it.in_use.clone()),
                        doubted: computed.map_or(Vec::new(), |it| it.doubts.links()),
                    })
                }
            };
            Policy {
                candidates: policy.candidates.iter().map(candidate).collect(),
                standby: policy.standby,
            }
        };
        Job {
            graph: graph.clone(),
            margin: self.margin,
            left_out,
            policies: self.policies.iter().map(policy).collect(),
        }
    }
}
