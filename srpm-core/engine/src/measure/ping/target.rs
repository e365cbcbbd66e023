//! From what the operator typed to a label stack, and the FECs that it should stand for.

use std::collections::BTreeMap;
use std::net::IpAddr;

use srpm_config::PolicyKey;
use srpm_config::command::{Ping, PingTarget};
use srpm_plan::address::is_source_like;
use srpm_plan::{Candidate, HeadendPolicy, Hop, labels};
use srpm_protocol::lsp_ping::Fec;
use srpm_protocol::mpls::{Label, Labels};

use super::error::PingError;
use crate::host::Host;

/// One segment list, by one of this router's next hops.
pub(crate) struct Target {
    pub title: String,
    pub preference: Option<u32>,
    pub source: IpAddr,
    /// As this router reads them.
    pub segments: Labels,
    pub hop: Hop,
    pub psid: Option<Label>,
    /// One for each segment and for the PSID, top first. Never empty.
    pub fecs: Vec<Fec>,
}

impl Target {
    /// The labels as they are sent.
    pub(super) fn labels(&self) -> Vec<Label> {
        self.hop.labels.iter().copied().chain(self.psid).collect()
    }

    /// The bottom FEC, which is the only one left to check at the end of the path.
    pub(super) fn last_fec(&self) -> &[Fec] {
        &self.fecs[self.fecs.len() - 1..]
    }
}

pub(crate) fn find(
    ping: &Ping,
    policies: &BTreeMap<PolicyKey, HeadendPolicy>,
    host: &Host,
) -> Result<Vec<Target>, PingError> {
    let (title, labels, family) = match &ping.target {
        &PingTarget::Policy { key, preference } => {
            let candidates = candidates(
                policies.get(&key).ok_or(PingError::NoPolicy(key))?,
                preference,
                ping.trace,
            )?;
            let mut targets = Vec::new();
            for candidate in candidates {
                targets.extend(of_policy(key, candidate, ping, host)?);
            }
            return Ok(targets);
        }
        &PingTarget::Prefix(prefix) => {
            let sid = host.tables.fecs.prefix_sid(prefix);
            let sid = sid.ok_or(PingError::NoPrefixSid(prefix))?;
            (
                format!("prefix {prefix}"),
                Labels::from(sid),
                Some(prefix.addr()),
            )
        }
        &PingTarget::Adjacency(label) => {
            if host.tables.fecs.of_adjacency_sid(label).is_none() {
                return Err(PingError::NoAdjacencySid(label));
            }
            (format!("adjacency {label}"), label.into(), None)
        }
        PingTarget::Labels(labels) => (format!("labels {labels}"), labels.clone(), None),
    };
    let hops = first_hops(labels::resolve(&labels, host.topology())?, ping);
    let source = source(ping, None, family, &hops[0], host)?;
    let segments = labels::onward(&labels, host.topology());
    let target = |hop: Hop| Target {
        title: title.clone(),
        preference: None,
        source,
        segments: labels.clone(),
        psid: None,
        fecs: match ping.target {
            PingTarget::Labels(_) => segment_fecs(segments, &hop.labels, |_, _| None),
            _ => segment_fecs(segments, &hop.labels, |depth, label| {
                known_fec(depth, label, host)
            }),
        },
        hop,
    };
    Ok(hops.into_iter().map(target).collect())
}

fn first_hops(mut hops: Vec<Hop>, ping: &Ping) -> Vec<Hop> {
    if !ping.multipath {
        hops.truncate(1);
    }
    hops
}

/// The path with the given preference. Otherwise the active path, and the paths that have the same
/// PSID from another `psid` line, since each of those needs its own request (RFC 9884 §3).
fn candidates(
    policy: &HeadendPolicy,
    preference: Option<u32>,
    only_one: bool,
) -> Result<Vec<&Candidate>, PingError> {
    if let Some(preference) = preference {
        let named = policy.candidate(preference);
        return Ok(vec![named.ok_or(PingError::NoCandidatePath(preference))?]);
    }
    let active = policy.active().ok_or(PingError::NoActivePath)?;
    let line = |path: &Candidate| path.psid.map(|(line, _)| line);
    let shares = |other: &&Candidate| {
        !only_one
            && other.psid_label() == active.psid_label()
            && line(other) != line(active)
            && other.hops.is_ok()
    };
    Ok([active]
        .into_iter()
        .chain(policy.candidates.iter().filter(shares))
        .collect())
}

fn of_policy(
    key: PolicyKey,
    candidate: &Candidate,
    ping: &Ping,
    host: &Host,
) -> Result<Vec<Target>, PingError> {
    let hops = first_hops(candidate.hops.clone()?, ping);
    let headend = candidate.psid.map(|(path, _)| path.headend);
    let source = source(ping, headend, Some(key.endpoint), &hops[0], host)?;
    let segments = labels::onward(&candidate.labels, host.topology());
    let target = |hop: Hop| {
        let mut fecs = segment_fecs(segments, &hop.labels, |depth, label| {
            known_fec(depth, label, host)
        });
        fecs.extend(candidate.psid_fec());
        Target {
            title: format!(
                "policy color {} endpoint {} preference {}",
                key.color, key.endpoint, candidate.preference
            ),
            preference: Some(candidate.preference),
            source,
            segments: candidate.labels.clone(),
            hop,
            psid: candidate.psid_label(),
            fecs,
        }
    };
    Ok(hops.into_iter().map(target).collect())
}

/// An Adjacency SID is local, so only the top label can be known as one.
fn known_fec(depth: usize, label: Label, host: &Host) -> Option<Fec> {
    let adjacency = host
        .tables
        .fecs
        .of_adjacency_sid(label)
        .filter(|_| depth == 0);
    adjacency.or_else(|| host.tables.fecs.of_prefix_sid(label))
}

/// The Nil FEC stands in for what `known` does not know, and for the labels that a Binding SID or
/// a repair path has put in the place of the top segment.
fn segment_fecs(
    segments: &[Label],
    outgoing: &[Label],
    known: impl Fn(usize, Label) -> Option<Fec>,
) -> Vec<Fec> {
    let (added, own) = outgoing.split_at(outgoing.len().saturating_sub(segments.len()));
    let as_sent = if own.len() == segments.len() {
        own
    } else {
        segments
    };
    let fec = |depth| known(depth, segments[depth]).unwrap_or(Fec::Nil(as_sent[depth]));
    let tunnels = added.iter().copied().map(Fec::Nil);
    tunnels.chain((0..segments.len()).map(fec)).collect()
}

fn source(
    ping: &Ping,
    headend: Option<IpAddr>,
    like: Option<IpAddr>,
    hop: &Hop,
    host: &Host,
) -> Result<IpAddr, PingError> {
    let topology = host.topology();
    match ping.source {
        Some(source) if topology.is_local(source) && is_source_like(source, None) => Ok(source),
        Some(source) => Err(PingError::ForeignSource(source)),
        None => headend
            .or_else(|| {
                labels::router_address(topology, &host.tables.prefix_sids, like, |index| {
                    index == hop.next_hop.interface
                })
            })
            .ok_or(PingError::NoRouterAddress),
    }
}

#[cfg(test)]
mod tests {
    use srpm_protocol::lsp_ping::Igp;

    use super::*;

    #[test]
    fn a_prefix_keeps_its_fec_under_repair_labels_and_a_binding_sid_has_none() {
        let [binding, repair, sid] = [1111, 16003, 16005].map(|it| Label::new(it).unwrap());
        let prefix = Fec::Prefix {
            prefix: "192.0.2.5/32".parse().unwrap(),
            igp: Igp::Isis,
        };
        let known = |_, label| (label == sid).then(|| prefix.clone());
        let fecs = |top| segment_fecs(&[top], &[repair, sid], known);
        assert_eq!(fecs(sid), [Fec::Nil(repair), prefix.clone()]);
        assert_eq!(fecs(binding), [Fec::Nil(repair), Fec::Nil(sid)]);
    }
}
