//! How the headend knows a policy's data on the wire.

use std::collections::HashMap;

use srpm_dataplane::SentStack;
use srpm_protocol::mpls::Labels;

use super::Counter;
use crate::labels::Hop;
use crate::plan::Facts;

/// Every form in which a candidate path's data, with its PSID, may leave; and whether
/// some are told apart only by their neighbour.
pub(super) fn wanted(facts: Facts<'_>) -> (HashMap<SentStack, Counter>, bool) {
    let mut claims = HashMap::<SentStack, Vec<_>>::new();
    for (&key, policy) in facts.policies {
        for candidate in &policy.candidates {
            let (Some(psid), Ok(hops)) = (candidate.psid_label(), &candidate.hops) else {
                continue;
            };
            let mut claim = |labels: &Labels, hop: Option<&Hop>| {
                let Ok(labels) = Labels::new(labels.iter().copied().chain([psid])) else {
                    return;
                };
                let stack = SentStack {
                    labels,
                    interface: hop.map(|hop| hop.next_hop.interface),
                    next_hop: None,
                };
                let station = hop.and_then(|hop| hop.next_hop.hardware_address(facts.topology));
                claims
                    .entry(stack)
                    .or_default()
                    .push((Counter::PsidSent(key, psid), station));
            };
            hops.iter().for_each(|hop| claim(&hop.labels, Some(hop)));
            // A Prefix SID means the same on every link, so a reroute misses no packet.
            if facts.prefix_sids.includes(candidate.labels[0]) {
                claim(&candidate.labels, None);
            }
        }
    }
    let mut by_neighbour = false;
    let mut stacks = HashMap::new();
    for (stack, claims) in claims {
        let (first, _) = claims[0];
        if claims.iter().all(|&(counter, _)| counter == first) {
            stacks.insert(stack, first);
            continue;
        }
        by_neighbour = true;
        for (counter, next_hop) in claims.into_iter().filter(|(_, station)| station.is_some()) {
            stacks.insert(
                SentStack {
                    next_hop,
                    ..stack.clone()
                },
                counter,
            );
        }
    }
    (stacks, by_neighbour)
}
