//! The label stacks by which the headend recognises the data of a policy or a service.

use std::collections::{BTreeMap, HashMap};

use srpm_config::Loss;
use srpm_dataplane::SentStack;
use srpm_protocol::mpls::{Label, Labels};

use crate::{Counter, Facts, Hop, Plan};

/// Every stack with which data under a PSID or a measured service's label may leave. The flag is
/// true if some stacks differ only in their next hop's hardware address.
pub fn wanted(
    facts: Facts<'_>,
    plans: &BTreeMap<String, Plan>,
) -> (HashMap<SentStack, Counter>, bool) {
    let mut claims = HashMap::<SentStack, Vec<_>>::new();
    let mut claim_path = |counter: Counter, path: &[Label], hops: &[Hop], last: Label| {
        // A Prefix SID means the same on every link, so a reroute misses no packet.
        let is_global = path
            .first()
            .is_some_and(|&top| facts.prefix_sids.owner(top).is_some());
        let forms = hops.iter().map(|hop| (&hop.labels[..], Some(hop.next_hop)));
        for (labels, next_hop) in forms.chain(is_global.then_some((path, None))) {
            let Ok(labels) = Labels::new(labels.iter().copied().chain([last])) else {
                continue;
            };
            let stack = SentStack {
                labels,
                interface: next_hop.map(|next_hop| next_hop.interface),
                next_hop: None,
            };
            let station = next_hop.and_then(|next_hop| next_hop.hardware_address(facts.topology));
            claims.entry(stack).or_default().push((counter, station));
        }
    };
    for (&key, policy) in facts.policies {
        for candidate in &policy.candidates {
            if let (Some(psid), Ok(hops)) = (candidate.psid_label(), &candidate.hops) {
                claim_path(Counter::PsidSent(key, psid), &candidate.labels, hops, psid);
            }
        }
    }
    for plan in plans
        .values()
        .filter(|plan| plan.profile.loss != Loss::Inferred)
    {
        if let Ok(path) = &plan.path
            && let Ok(counter @ Counter::ServiceSent(_, service)) = path.counter
        {
            claim_path(counter, &path.labels, &path.hops, service.label());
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
