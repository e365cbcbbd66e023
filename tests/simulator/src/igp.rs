//! A model of IS-IS with SR: shortest paths, label routes, and the report of srpm's module.
//!
//! It converges at once, has no hellos, and pops every Prefix SID at the hop before its owner.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use ipnet::IpNet;
use srpm_dataplane::{LabelHop, LabelRoute, RouteProtocol};
use srpm_plan::reports::{AdjacencySid, IgpInterface, IgpReport, Neighbor, NodeId, PrefixSid};
use srpm_protocol::mpls::{Label, Labels};

use crate::addresses::{End, prefix_sids};

/// What one router has worked out.
#[derive(Default)]
pub(crate) struct Routes {
    /// Each prefix with its equal-cost ways out. No two overlap.
    pub ip: Vec<(IpNet, Vec<End>)>,
    pub labels: BTreeMap<Label, LabelRoute>,
    pub report: IgpReport,
}

/// Each end of each link that is up, with the link's metric.
pub(crate) type Area = [(End, u32)];

pub(crate) fn routes(router: u8, area: &Area) -> Routes {
    let own_ends = Vec::from_iter(
        area.iter()
            .map(|&(end, _)| end)
            .filter(|end| end.router == router),
    );
    let paths = shortest_paths(router, area);
    let mut routes = Routes {
        report: report(router, &own_ends),
        ..Routes::default()
    };

    for (&owner, (_, first_hops)) in &paths {
        for (prefix, label) in prefix_sids(owner) {
            let local = owner == router;
            let sid = PrefixSid {
                prefix,
                label: label.get(),
                algorithm: 0,
                local,
                no_php: false,
            };
            routes.report.prefix_sids.push(sid);
            let hop = |end: &End| LabelHop {
                interface: end.interface(),
                via: Some(end.other().address_like(prefix.addr())),
                labels: match end.neighbour == owner {
                    true => Labels::default(),
                    false => label.into(),
                },
            };
            if !local {
                routes.add_label(label, first_hops.iter().map(hop).collect());
                routes.ip.push((prefix, first_hops.clone()));
            }
        }
    }
    for &end in &own_ends {
        let via = Some(end.other().addresses()[0].addr());
        let hop = LabelHop {
            interface: end.interface(),
            via,
            labels: Labels::default(),
        };
        routes.add_label(end.adjacency_sid(), vec![hop]);
    }
    for &(end, _) in area.iter().filter(|(end, _)| end.is_first) {
        let ways = match own_ends.iter().find(|own| own.link == end.link) {
            Some(&own) => Some(vec![own]),
            None => {
                let to_ends = [end.router, end.neighbour].map(|it| paths.get(&it));
                to_ends
                    .into_iter()
                    .flatten()
                    .min_by_key(|it| it.0)
                    .map(|it| it.1.clone())
            }
        };
        for subnet in end.addresses() {
            routes
                .ip
                .extend(ways.clone().map(|ways| (subnet.trunc(), ways)));
        }
    }
    routes
}

impl Routes {
    fn add_label(&mut self, label: Label, hops: Vec<LabelHop>) {
        self.labels
            .insert(label, LabelRoute::new(RouteProtocol::ISIS, hops));
    }
}

/// For each router that can be reached: its distance, and the first hops towards it.
fn shortest_paths(root: u8, area: &Area) -> BTreeMap<u8, (u32, Vec<End>)> {
    let mut paths = BTreeMap::from([(root, (0, Vec::new()))]);
    let mut queue = BinaryHeap::from([Reverse((0, root))]);
    while let Some(Reverse((distance, router))) = queue.pop() {
        for &(end, metric) in area.iter().filter(|(end, _)| end.router == router) {
            let first_hops = if router == root {
                vec![end]
            } else {
                paths[&router].1.clone()
            };
            let (known, ways) = paths.entry(end.neighbour).or_insert((u32::MAX, Vec::new()));
            if distance + metric < *known {
                (*known, *ways) = (distance + metric, first_hops);
                queue.push(Reverse((*known, end.neighbour)));
            } else if distance + metric == *known {
                ways.extend(first_hops);
                ways.sort_by_key(|end| end.link);
                ways.dedup();
            }
        }
    }
    paths
}

fn system_id(router: u8) -> NodeId {
    NodeId::Isis([0, 0, 0, 0, 0, router])
}

/// All but the Prefix SIDs.
fn report(router: u8, ends: &[End]) -> IgpReport {
    let interface = |end: &End| IgpInterface {
        index: end.interface().0,
        neighbors: vec![Neighbor {
            addresses: end.other().addresses().map(|it| it.addr()).into(),
            id: Some(system_id(end.neighbour)),
        }],
        ..IgpInterface::default()
    };
    let adjacency = |end: &End| AdjacencySid {
        label: end.adjacency_sid().get(),
        index: end.interface().0,
        local_address: Some(end.addresses()[0].addr()),
        remote_address: Some(end.other().addresses()[0].addr()),
        neighbor: system_id(end.neighbour),
    };
    IgpReport {
        interfaces: ends.iter().map(interface).collect(),
        adjacency_sids: ends.iter().map(adjacency).collect(),
        router_id: Some(system_id(router)),
        ..IgpReport::default()
    }
}
