//! The IGP's graph and the paths through it. These run on the client's thread.

use std::net::IpAddr;

use srpm_config::PolicyKey;
use srpm_config::command::TopologyQuery;
use srpm_plan::Unroutable;
use srpm_protocol::mpls::Label;
use srpm_topology::{Graph, LinkIndex, Metric, RouterIndex, Walk};
use srpm_view::Deferred;
use srpm_view::topology::{
    LabelRange, Link, Network, Path, Paths, PolicyPath, PrefixSid, Router, Source, TopologyView,
    Unanswerable,
};

use super::Snapshot;
use crate::measure::obstacles;

impl Snapshot<'_> {
    pub(crate) fn topology(
        &self,
        query: TopologyQuery,
    ) -> Deferred<Result<TopologyView, Unanswerable>> {
        let graph = self.graph.clone();
        match query {
            TopologyQuery::Links => {
                Deferred::new(move || Ok(TopologyView::Network(network(&graph))))
            }
            TopologyQuery::To(address) => {
                Deferred::new(move || paths(&graph, address).map(TopologyView::Paths))
            }
            TopologyQuery::Policy(key) => {
                let active = self.active_path(key);
                Deferred::new(move || policy_path(&graph, key, active?).map(TopologyView::Policy))
            }
        }
    }

    /// Its preference and its labels.
    fn active_path(&self, key: PolicyKey) -> Result<(u32, Vec<Label>), Unanswerable> {
        let policy = self.policies.get(&key).ok_or(Unanswerable::NoPolicy(key))?;
        let is_resolved = |it: &&srpm_plan::Candidate| it.hops != Err(Unroutable::NoSegmentList);
        let active = (policy.active().filter(is_resolved)).ok_or(Unanswerable::NoActivePath)?;
        let labels = srpm_plan::through_binding_sid(&active.labels, self.policies);
        Ok((active.preference, labels))
    }
}

fn network(graph: &Graph) -> Network {
    let sources = graph.sources.iter().map(|source| Source {
        source: source.scope.to_string(),
        routers: source.routers,
        links: source.links,
        malformed: source.malformed,
        partial: source.is_partial,
    });
    Network::new(
        sources.collect(),
        graph.routers().map(|it| router(graph, it)).collect(),
        graph.links().map(|it| link(graph, it)).collect(),
    )
}

fn paths(graph: &Graph, destination: IpAddr) -> Result<Paths, Unanswerable> {
    graph.this_router.ok_or(Unanswerable::NoTopology)?;
    let route = graph
        .route_to(destination)
        .ok_or(Unanswerable::NoRoute(destination))?;
    let (slowest, equal_cost_paths) = graph.slowest_branch(&route);
    let path = |links: &[LinkIndex]| {
        let in_plane = |&index: &LinkIndex| Link {
            igp_cost: graph[index].cost_in(route.plane).or(graph[index].cost()),
            ..link(graph, index)
        };
        Path::over(links.iter().map(in_plane).collect())
    };
    Ok(Paths {
        destination,
        source: graph.sources[usize::from(route.plane.source)]
            .scope
            .to_string(),
        leaves_area: route.leaves_area,
        equal_cost_paths,
        igp_path: path(&slowest),
        fastest_path: graph.fastest_path(&route.ends).map(|links| path(&links)),
    })
}

fn policy_path(
    graph: &Graph,
    key: PolicyKey,
    (preference, labels): (u32, Vec<Label>),
) -> Result<PolicyPath, Unanswerable> {
    graph.this_router.ok_or(Unanswerable::NoTopology)?;
    let walk = Walk::new(graph, &labels).finished(graph);
    Ok(PolicyPath {
        color: key.color,
        endpoint: key.endpoint,
        preference,
        links: walk.links.iter().map(|&it| link(graph, it)).collect(),
        notes: Vec::from_iter(walk.obstacle.map(|it| obstacles::describe(it, graph))),
    })
}

fn router(graph: &Graph, index: RouterIndex) -> Router {
    let router = &graph[index];
    // The label is the one that this router would send under.
    let reader = &graph[graph.this_router.unwrap_or(index)].srgb;
    let own = router
        .prefixes
        .iter()
        .map(|it| &it.1)
        .filter(|it| !it.is_imported);
    let mut prefix_sids = Vec::from_iter(own.flat_map(|prefix| {
        prefix.sids.iter().map(|sid| PrefixSid {
            prefix: prefix.network,
            algorithm: sid.algorithm,
            label: reader.label(sid.value).map(Label::get),
        })
    }));
    prefix_sids.sort_unstable();
    prefix_sids.dedup();
    let ranges = router.srgb.0.iter().map(|&(first, size)| LabelRange {
        first: first.get(),
        size,
    });
    Router {
        name: router.name.clone(),
        router_id: router.router_id,
        system_id: router.system_id.map(|id| id.to_string()),
        local: graph.this_router == Some(index),
        overloaded: !router.overloaded_in.is_empty(),
        srgb: ranges.collect(),
        max_label_depth: router.max_label_depth,
        prefix_sids,
    }
}

fn link(graph: &Graph, index: LinkIndex) -> Link {
    let (link, metrics) = (&graph[index], &graph[index].attributes.metrics);
    Link {
        from: graph[graph.start_of(index)].name.clone(),
        to: graph[graph.end_of(index)].name.clone(),
        local_address: link.ends.local_address(),
        remote_address: link.ends.remote_address(),
        igp_cost: link.cost(),
        delay_us: metrics.delay.map(|it| it.value),
        min_delay_us: metrics.min_max.map(|it| it.value.min),
        max_delay_us: metrics.min_max.map(|it| it.value.max),
        variation_us: metrics.variation,
        loss_percent: metrics.loss.map(|it| it.value.percent()),
        anomalous: Metric::ALL.into_iter().any(|it| metrics.is_anomalous(it)),
        adjacency_sids: graph.adjacency_labels(index).map(|it| it.1.get()).collect(),
    }
}
