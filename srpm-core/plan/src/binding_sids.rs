//! Compares each Binding SID's route with the label table. zebra derives the route from the table,
//! and can fall behind. Data takes the route as it is, so probes must take it too.

use std::collections::BTreeMap;
use std::time::Duration;

use srpm_config::PolicyKey;
use srpm_dataplane::Topology;
use srpm_protocol::mpls::{Label, Labels};
use srpm_protocol::time::Monotonic;

use crate::{BindingFault, Candidate, HeadendPolicy, Hop, Unroutable, labels};

/// For this long, a route that differs is assumed to be on its way to the kernel. zebra's module
/// refreshes the routes that it can within a second.
const INSTALLING_TIME: Duration = Duration::from_secs(3);

#[derive(Default)]
pub struct BindingSids {
    /// The policies whose route differs from their active path: that path's labels, and since when.
    differing: BTreeMap<PolicyKey, (Labels, Monotonic)>,
    next_verdict: Option<Monotonic>,
}

impl BindingSids {
    /// Gives each active path whose route is stale the hops of that route.
    pub fn follow(
        &mut self,
        policies: &mut BTreeMap<PolicyKey, HeadendPolicy>,
        topology: &Topology,
        now: Monotonic,
    ) {
        let mut before = std::mem::take(self).differing;
        for (&key, policy) in policies {
            let binding_sid = policy.binding_sid.and_then(Label::new);
            let active = policy.candidates.iter_mut().find(|path| path.active);
            let Some((binding_sid, path)) = binding_sid.zip(active) else {
                continue;
            };
            let Ok(expected) = &path.hops else { continue };
            let installed = Installed::read(binding_sid, path, topology);
            if (installed.as_ref()).is_some_and(|it| are_the_same(&it.hops, expected)) {
                continue;
            }
            let known = before.remove(&key).filter(|(it, _)| *it == path.labels);
            let (labels, since) = known.unwrap_or((path.labels.clone(), now));
            self.differing.insert(key, (labels, since));
            match since + INSTALLING_TIME {
                due if now < due => {
                    self.next_verdict = self.next_verdict.min(Some(due)).or(Some(due))
                }
                _ => take_as_installed(path, binding_sid, installed),
            }
        }
    }

    /// Whether `follow` must run again because a route's time to be installed is over.
    pub fn is_unsettled(&self, now: Monotonic) -> bool {
        self.next_verdict.is_some_and(|due| due <= now)
    }
}

struct Installed {
    /// Without the PSID.
    hops: Vec<Hop>,
    has_psid: bool,
}

impl Installed {
    fn read(binding_sid: Label, path: &Candidate, topology: &Topology) -> Option<Self> {
        let route = labels::binding_route(binding_sid, topology)?;
        let (mut hops, mut has_psid) = (labels::route_hops(route, topology), false);
        for hop in &mut hops {
            if let Some((&last, rest)) = hop.labels.split_last()
                && Some(last) == path.psid_label()
            {
                (hop.labels, has_psid) = (Labels::new(rest.iter().copied()).ok()?, true);
            }
        }
        Some(Self { hops, has_psid })
    }
}

fn are_the_same(some: &[Hop], others: &[Hop]) -> bool {
    some.len() == others.len() && some.iter().all(|hop| others.contains(hop))
}

fn take_as_installed(path: &mut Candidate, binding_sid: Label, installed: Option<Installed>) {
    let Some(Installed { hops, has_psid }) = installed else {
        // Data that is steered by colour may still take the path.
        path.binding_fault = Some(BindingFault::NoRoute(binding_sid));
        return;
    };
    path.binding_fault = Some(BindingFault::Stale {
        binding_sid,
        has_psid,
    });
    path.hops = match hops.is_empty() {
        true => Err(Unroutable::DeadBindingSid(binding_sid)),
        false => Ok(hops),
    };
}

#[cfg(test)]
mod tests {
    use srpm_dataplane::{IfIndex, Interface, LabelHop, LabelRoute, RouteProtocol};

    use super::*;

    const KEY: PolicyKey = PolicyKey {
        color: 1,
        endpoint: std::net::IpAddr::V4(std::net::Ipv4Addr::new(192, 0, 2, 3)),
    };

    fn stack(values: &[u32]) -> Labels {
        Labels::new(values.iter().map(|&value| Label::new(value).unwrap())).unwrap()
    }

    /// The label table pops 16002, and the Binding SID's route sends `bound`.
    fn topology(bound: &[u32]) -> Topology {
        let mut topology = Topology::default();
        topology.insert_interface(Interface::new(IfIndex(2), "eth0"));
        let routes = [
            (16002, RouteProtocol::ISIS, &[][..]),
            (1010, RouteProtocol::PATHD, bound),
        ];
        for (label, protocol, labels) in routes {
            let hop = LabelHop {
                interface: IfIndex(2),
                via: Some([10, 0, 1, 2].into()),
                labels: stack(labels),
            };
            let route = LabelRoute::new(protocol, vec![hop]);
            topology.insert_label_route(Label::new(label).unwrap(), route);
        }
        topology
    }

    /// The labels that probes take at each of these seconds.
    fn probed(bound: &[u32], seconds: [u64; 3]) -> [(Labels, Option<BindingFault>); 3] {
        let (topology, mut binding_sids) = (topology(bound), BindingSids::default());
        seconds.map(|second| {
            let mut path = Candidate::of_labels(100, stack(&[16002, 16003]), true);
            path.hops = labels::resolve_as_zebra(&path.labels, &topology);
            let policy = HeadendPolicy {
                name: String::new(),
                binding_sid: Some(1010),
                candidates: vec![path],
            };
            let mut policies = BTreeMap::from([(KEY, policy)]);
            let now = Monotonic::default() + Duration::from_secs(second);
            binding_sids.follow(&mut policies, &topology, now);
            let path = &policies[&KEY].candidates[0];
            (
                path.hops.clone().unwrap()[0].labels.clone(),
                path.binding_fault,
            )
        })
    }

    #[test]
    fn probes_take_a_route_that_stays_stale() {
        let stale = BindingFault::Stale {
            binding_sid: Label::new(1010).unwrap(),
            has_psid: false,
        };
        let fresh = (stack(&[16003]), None);
        assert_eq!(
            probed(&[16002, 16003], [0, 2, 3]),
            [
                fresh.clone(),
                fresh.clone(),
                (stack(&[16002, 16003]), Some(stale))
            ]
        );
        assert_eq!(probed(&[16003], [0, 2, 3])[2], fresh);
    }
}
