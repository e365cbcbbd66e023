//! The graph that any LSPs or LSAs make, and the paths through it.

use std::collections::BTreeSet;

use srpm_protocol::mpls::Label;
use srpm_topology::{Databases, Directory, Graph, Walk};

pub fn check(databases: &Databases) {
    let graph = Graph::new(databases.iter());
    let names = BTreeSet::from_iter(graph.routers().map(|it| &graph[it].name));
    assert_eq!(names.len(), graph.routers().len());
    assert!(!names.iter().any(|name| name.contains(char::is_control)));
    for link in graph.links() {
        let back = graph[link].back.expect("a link back");
        assert_eq!(graph.start_of(back), graph.end_of(link));
    }
    for &address in Directory::new(&graph).endpoints().iter().take(8) {
        assert!(!address.is_loopback() && !address.is_multicast());
        if let Some(route) = graph.route_to(address) {
            assert!(graph.slowest_branch(&route).0.len() < graph.routers().len());
            graph.fastest_path(&route.ends);
        }
    }
    let adjacencies = graph.links().flat_map(|link| graph.adjacency_labels(link));
    let labels = adjacencies.map(|it| it.1).chain(Label::new(16_002));
    let walk = Walk::new(&graph, &Vec::from_iter(labels.take(16))).finished(&graph);
    assert!(walk.links.len() <= graph.links().len());
}
