//! pathd's policies cross the bridge as flat rows, which are cheap to fill and to compare.

use std::net::IpAddr;
use std::sync::Arc;

use srpm_engine::policies::{CandidatePath, Origin, Policy, PolicyKey};

use crate::ffi::{CandidateRow, PolicyId, PolicyRow};

const MAX_LABEL: u32 = (1 << 20) - 1;

/// The rows last seen.
#[derive(Default)]
pub(crate) struct Rows {
    policies: Vec<PolicyRow>,
    candidates: Vec<CandidateRow>,
    labels: Vec<u32>,
}

impl Rows {
    /// Returns the policies if they differ from the last ones.
    pub(crate) fn update(
        &mut self,
        policies: &[PolicyRow],
        candidates: &[CandidateRow],
        labels: &[u32],
    ) -> Option<Vec<Policy>> {
        if self.policies == policies && self.candidates == candidates && self.labels == labels {
            return None;
        }
        policies.clone_into(&mut self.policies);
        candidates.clone_into(&mut self.candidates);
        labels.clone_into(&mut self.labels);

        let mut labels = labels.iter().copied();
        let mut candidates = candidates.iter().map(|row| candidate(row, &mut labels));
        let policies = policies.iter().map(|row| policy(row, &mut candidates));
        Some(policies.collect())
    }
}

fn policy(row: &PolicyRow, candidates: impl Iterator<Item = CandidatePath>) -> Policy {
    let mut policy = Policy::new(row.id.into());
    policy.name = name(&row.name);
    policy.binding_sid = Some(row.binding_sid).filter(|&label| label <= MAX_LABEL);
    policy.candidates = candidates.take(row.candidate_count).collect();
    policy
}

fn candidate(row: &CandidateRow, labels: impl Iterator<Item = u32>) -> CandidatePath {
    let mut candidate = CandidatePath::default();
    candidate.preference = row.preference;
    candidate.name = name(&row.name);
    candidate.best = row.best;
    candidate.labels = (row.label_count > 0).then(|| labels.take(row.label_count).collect());
    candidate.origin = (row.protocol_origin != 0).then(|| origin(row));
    candidate.constraints = (row.is_ours_to_compute).then(|| Arc::new((&row.constraints).into()));
    candidate
}

fn origin(row: &CandidateRow) -> Origin {
    let mut origin = Origin::default();
    origin.protocol = row.protocol_origin;
    // pathd puts no brackets around an IPv6 address.
    origin.originator_address = name(&row.originator)
        .rsplit_once(':')
        .and_then(|(address, _port)| address.parse().ok());
    origin.discriminator = row.discriminator;
    origin
}

fn name(padded: &[u8]) -> String {
    let text = padded.split(|&byte| byte == 0).next().unwrap_or_default();
    String::from_utf8_lossy(text).into_owned()
}

impl From<PolicyId> for PolicyKey {
    fn from(id: PolicyId) -> Self {
        let [a, b, c, d, ..] = id.endpoint;
        let endpoint = match id.ipv6 {
            true => IpAddr::from(id.endpoint),
            false => IpAddr::from([a, b, c, d]),
        };
        let color = id.color;
        Self { color, endpoint }
    }
}

impl From<PolicyKey> for PolicyId {
    fn from(key: PolicyKey) -> Self {
        let mut endpoint = [0; 16];
        match key.endpoint {
            IpAddr::V4(address) => endpoint[..4].copy_from_slice(&address.octets()),
            IpAddr::V6(address) => endpoint = address.octets(),
        }
        Self {
            color: key.color,
            ipv6: key.endpoint.is_ipv6(),
            endpoint,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn policy_row(endpoint: &str, binding_sid: u32, candidate_count: usize) -> PolicyRow {
        let endpoint = endpoint.parse().unwrap();
        PolicyRow {
            id: PolicyKey { color: 1, endpoint }.into(),
            name: [0; 64],
            binding_sid,
            candidate_count,
        }
    }

    fn candidate_row(label_count: usize) -> CandidateRow {
        CandidateRow {
            preference: 100,
            name: [0; 64],
            best: false,
            protocol_origin: 0,
            originator: [0; 64],
            discriminator: 7,
            label_count,
            is_ours_to_compute: false,
            constraints: Default::default(),
        }
    }

    #[test]
    fn only_a_path_from_a_controller_has_an_origin() {
        let origin = |row: &CandidateRow| candidate(row, std::iter::empty()).origin;
        assert_eq!(origin(&candidate_row(0)), None);
        for address in ["192.0.2.9", "2001:db8::9"] {
            let mut row = candidate_row(0);
            let text = format!("{address}:4189");
            row.protocol_origin = 1;
            row.originator[..text.len()].copy_from_slice(text.as_bytes());
            let found = origin(&row).unwrap();
            assert_eq!((found.protocol, found.discriminator), (1, 7));
            assert_eq!(found.originator_address, Some(address.parse().unwrap()));
        }
    }

    #[test]
    fn rows_become_policies_once_for_each_change() {
        let policies = [
            policy_row("192.0.2.3", 1111, 2),
            policy_row("2001:db8::3", u32::MAX, 1),
        ];
        let candidates = [2, 0, 1].map(candidate_row);
        let mut rows = Rows::default();

        let found = rows.update(&policies, &candidates, &[16, 17, 18]).unwrap();
        assert_eq!(found[0].key.endpoint.to_string(), "192.0.2.3");
        assert_eq!(found[0].binding_sid, Some(1111));
        assert_eq!(found[0].candidates[0].labels, Some(vec![16, 17]));
        assert_eq!(found[0].candidates[1].labels, None);
        assert_eq!(found[1].key.endpoint.to_string(), "2001:db8::3");
        assert_eq!(found[1].binding_sid, None);
        assert_eq!(found[1].candidates[0].labels, Some(vec![18]));

        assert!(rows.update(&policies, &candidates, &[16, 17, 18]).is_none());
        assert!(rows.update(&policies, &candidates, &[16, 17, 19]).is_some());
    }
}
