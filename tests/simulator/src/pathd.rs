//! A model of pathd's policies, and of the routes that zebra gives their Binding SIDs.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use srpm_dataplane::{LabelHop, LabelRoute, RouteProtocol};
use srpm_engine::policies::{self, CandidatePath, ComputedList, Constraints, PolicyKey, Steering};
use srpm_protocol::mpls::Label;

use crate::addresses::{label, labels};

/// An SR Policy. Its Binding SID is 1000 + its colour.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Policy {
    pub color: u32,
    pub endpoint: IpAddr,
    /// Each segment list, by its preference.
    pub candidates: BTreeMap<u32, Vec<u32>>,
    /// These have a segment list only while the engine gives them one.
    pub dynamic: BTreeMap<u32, Constraints>,
}

impl Policy {
    pub fn new(color: u32, endpoint: IpAddr, candidates: &[(u32, &[u32])]) -> Self {
        let candidates = candidates
            .iter()
            .map(|&(preference, labels)| (preference, labels.to_vec()));
        Self {
            color,
            endpoint,
            candidates: candidates.collect(),
            dynamic: BTreeMap::new(),
        }
    }

    pub fn with_dynamic(mut self, preference: u32, constraints: Constraints) -> Self {
        self.dynamic.insert(preference, constraints);
        self
    }

    pub(crate) fn take_lists(&mut self, lists: &[ComputedList]) {
        let key = self.key();
        for &preference in self.dynamic.keys() {
            match lists
                .iter()
                .find(|it| (it.policy, it.preference) == (key, preference))
            {
                Some(list) => self.candidates.insert(preference, list.labels.clone()),
                None => self.candidates.remove(&preference),
            };
        }
    }

    pub fn binding_sid(&self) -> u32 {
        1000 + self.color
    }

    /// The name of a candidate path's session.
    pub fn session(&self, preference: u32) -> String {
        format!("policy-{}-{}-{preference}", self.color, self.endpoint)
    }

    pub(crate) fn key(&self) -> PolicyKey {
        PolicyKey {
            color: self.color,
            endpoint: self.endpoint,
        }
    }

    /// As pathd's module gives it to the engine.
    pub(crate) fn for_engine(&self) -> policies::Policy {
        let best = self.candidates.keys().next_back();
        let candidate = |preference: &u32| {
            let mut path = CandidatePath::default();
            (path.preference, path.best) = (*preference, Some(preference) == best);
            path.labels = self.candidates.get(preference).cloned();
            path.constraints = self.dynamic.get(preference).cloned().map(Into::into);
            path
        };
        let mut policy = policies::Policy::new(self.key());
        policy.binding_sid = Some(self.binding_sid());
        let preferences = BTreeSet::from_iter(self.candidates.keys().chain(self.dynamic.keys()));
        policy.candidates = preferences.into_iter().map(candidate).collect();
        policy
    }

    /// The segment list that zebra has: the engine's, while that is meant for pathd's best path.
    pub(crate) fn stack(&self, steering: &[Steering]) -> Option<Vec<u32>> {
        let best = self.candidates.values().next_back()?;
        let steered = steering
            .iter()
            .find(|it| it.policy == self.key() && it.labels == *best);
        Some(steered.map_or_else(|| best.clone(), Steering::stack))
    }

    /// zebra takes the next hops of the top label, and leaves that label out where it is popped.
    pub(crate) fn route(
        &self,
        steering: &[Steering],
        igp: &BTreeMap<Label, LabelRoute>,
    ) -> Option<(Label, LabelRoute)> {
        let stack = self.stack(steering)?;
        let hop = |hop: &LabelHop| LabelHop {
            labels: labels(&stack[usize::from(hop.labels.is_empty())..]),
            ..hop.clone()
        };
        let hops = igp.get(&label(*stack.first()?))?.next_hops.iter().map(hop);
        Some((
            label(self.binding_sid()),
            LabelRoute::new(RouteProtocol::PATHD, hops.collect()),
        ))
    }
}
