mod cases;
mod exhaustive;

use std::net::{IpAddr, Ipv4Addr};
use std::sync::Arc;

use ipnet::IpNet;
use srpm_protocol::mpls::Label;

use super::{Advice, Candidate, Constraints, Job, Path, Policy, Request};
use crate::{
    AdjacencySid, Ends, Graph, LabelBlocks, Link, LinkIndex, NodeId, Plane, Prefix, PrefixSid,
    Router, RouterIndex, Scope, SidValue, Source,
};

const PLANE: Plane = Plane {
    source: 0,
    topology: 0,
};

fn label(value: u32) -> Label {
    Label::new(value).unwrap()
}

fn address(router: usize) -> IpAddr {
    Ipv4Addr::new(192, 0, 2, router as u8).into()
}

/// Routers r0, r1 and so on, of which r0 is this one. Router N has the Prefix SID 16000 + N.
fn routers(count: usize) -> Graph {
    let mut graph = Graph::default();
    for number in 0..count {
        let mut loopback = Prefix::new(IpNet::from(address(number)), 0);
        loopback.sids.push(PrefixSid {
            value: SidValue::Index(number as u32),
            algorithm: 0,
        });
        graph.network.add_node(Router {
            name: format!("r{number}"),
            system_id: Some(NodeId::Isis([0, 0, 0, 0, 0, number as u8, 0])),
            prefixes: vec![(PLANE, loopback)],
            srgb: LabelBlocks(vec![(label(16_000), 1000)]),
            ..Router::default()
        });
    }
    graph.this_router = Some(RouterIndex::new(0));
    graph.sources.push(Source {
        scope: Scope::IsisLevel2,
        routers: count,
        links: 0,
        malformed: 0,
        is_partial: false,
    });
    graph
}

/// Both directions. The one with index N has the Adjacency SID 15000 + N.
fn join(graph: &mut Graph, (a, b): (usize, usize), cost: u32, delay: u32) -> [LinkIndex; 2] {
    let first = graph.links().len();
    [(a, b, 0), (b, a, 1)].map(|(from, to, nth)| {
        let mut link = Link {
            ends: Ends {
                local_v4: Some(Ipv4Addr::new(10, 0, 0, (first + nth) as u8)),
                ..Ends::default()
            },
            back: Some(LinkIndex::new(first + 1 - nth)),
            ..Link::default()
        };
        link.costs.push((PLANE, cost));
        link.attributes.metrics.delay = Some(delay.into());
        link.adjacency_sids.push(AdjacencySid {
            value: SidValue::Label(label(15_000 + (first + nth) as u32)),
            is_ipv6: false,
            is_protected: false,
            is_shared: false,
        });
        (graph.network).add_edge(RouterIndex::new(from), RouterIndex::new(to), link)
    })
}

fn request(to: usize, constraints: Constraints) -> Request {
    Request {
        endpoint: address(to),
        constraints: constraints.into(),
        has_psid: false,
        in_use: None,
        doubted: Vec::new(),
    }
}

fn job(graph: &Graph, requests: impl IntoIterator<Item = Request>) -> Job {
    Job {
        graph: Arc::new(graph.clone()),
        margin: 10,
        left_out: Vec::new(),
        policies: vec![Policy {
            candidates: requests.into_iter().map(Candidate::Dynamic).collect(),
            standby: None,
        }],
    }
}

fn advise(graph: &Graph, request: Request) -> Advice {
    job(graph, [request]).run(|| true).unwrap().remove(0)
}

#[track_caller]
fn proposed(advice: &Advice) -> Arc<Path> {
    let proposal = advice.proposal.as_ref();
    proposal
        .unwrap_or_else(|| panic!("{advice:?}"))
        .path
        .clone()
}
