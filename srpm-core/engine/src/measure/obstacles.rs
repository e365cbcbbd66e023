//! Why a label stack cannot be followed through the graph, in the operator's words.

use srpm_topology::{Graph, Obstacle};

pub(crate) fn describe(obstacle: Obstacle, graph: &Graph) -> String {
    let cause = match obstacle {
        Obstacle::UnknownLabel(label, router) => {
            format!(
                "the IGP floods no SID that {} reads as label {label}",
                graph[router].name
            )
        }
        Obstacle::Algorithm(label, algorithm) => {
            format!("label {label} follows the paths of algorithm {algorithm}")
        }
        Obstacle::LeavesArea(router) => {
            format!("the path leaves the area at {}", graph[router].name)
        }
    };
    format!("{cause}, so the links from there on are not known")
}
