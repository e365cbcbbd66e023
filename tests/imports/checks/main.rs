//! Imports go one way: between our crates, between the engine's layers, and between any two
//! modules that have the same parent. The checks read the sources, and build none of them.

mod graph;
mod modules;
mod planted;

use std::fs;
use std::path::{Path, PathBuf};

use graph::Graph;

/// Each crate's folder, and the crates of ours that it may use, without their `srpm-`.
const CRATES: [(&str, &[&str]); 11] = [
    ("srpm-core/protocol", &[]),
    ("srpm-core/dataplane", &["protocol"]),
    ("srpm-core/topology", &["protocol"]),
    ("igp-export", &["protocol", "topology"]),
    ("srpm-core/config", &["protocol", "igp-export"]),
    (
        "srpm-core/plan",
        &["protocol", "dataplane", "topology", "config"],
    ),
    ("srpm-core/view", &["protocol", "config"]),
    ("srpm-core/api", &["config", "view"]),
    (
        "srpm-core/engine",
        &[
            "protocol",
            "dataplane",
            "topology",
            "igp-export",
            "config",
            "plan",
            "view",
            "api",
        ],
    ),
    ("srpm-core/cli", &["engine", "view"]),
    ("plugin-ffi", &["engine"]),
];

/// Each may import only those before it. The engine's other modules come after them all.
const LAYERS: [&str; 11] = [
    "panics",
    "policies",
    "saved_state",
    "host",
    "measure",
    "decide",
    "frr",
    "snapshot",
    "node",
    "task",
    "handle",
];

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn graph_of(folder: &str) -> Graph {
    let sources = repository().join(folder).join("src");
    Graph::of(&modules::read(&|module| {
        let files = match module.join("/") {
            root if root.is_empty() => ["lib.rs".to_owned(), "main.rs".to_owned()],
            path => [format!("{path}.rs"), format!("{path}/mod.rs")],
        };
        let mut texts = files
            .iter()
            .flat_map(|it| fs::read_to_string(sources.join(it)));
        (texts.next()).unwrap_or_else(|| panic!("{folder} has none of {files:?}"))
    }))
}

fn imports_of_later_layers(graph: &Graph) -> Vec<&str> {
    let rank = |name: &str| (LAYERS.iter().position(|&it| it == name)).unwrap_or(LAYERS.len());
    let edges = graph.0.iter();
    let upward = edges.filter(|((from, to), _)| from.len() == 1 && rank(&from[0]) < rank(&to[0]));
    upward.map(|(_, example)| example.as_str()).collect()
}

/// Finds them as `srpm-x = ...`, `srpm-x.workspace` and `[dependencies.srpm-x]`, in any table.
fn forbidden_crates<'a>(manifest: &'a str, allowed: &[&str]) -> Vec<&'a str> {
    let keys = manifest
        .lines()
        .filter_map(|line| line.split(['=', '#']).next());
    let parts = keys.flat_map(|key| key.split(['.', ']', ' ']));
    let ours = parts.filter_map(|part| part.strip_prefix("srpm-"));
    ours.filter(|name| !allowed.contains(name)).collect()
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    let circles = CRATES.iter().flat_map(|(folder, _)| {
        let circles = graph_of(folder).circles().into_iter();
        circles.map(move |circle| format!("\n{folder}: {circle}"))
    });
    let circles = String::from_iter(circles);
    assert!(
        circles.is_empty(),
        "move what both need to a module of its own:{circles}"
    );
}

#[test]
fn each_layer_of_the_engine_imports_only_earlier_ones() {
    let graph = graph_of("srpm-core/engine");
    for layer in LAYERS {
        let is_in_graph = (graph.0.keys()).any(|(from, to)| *from == [layer] || *to == [layer]);
        assert!(is_in_graph, "the engine has no layer {layer}");
    }
    assert_eq!(imports_of_later_layers(&graph), [""; 0]);
}

#[test]
fn each_crate_uses_only_the_crates_that_it_may() {
    for (folder, allowed) in CRATES {
        let manifest = fs::read_to_string(repository().join(folder).join("Cargo.toml")).unwrap();
        assert_eq!(forbidden_crates(&manifest, allowed), [""; 0], "in {folder}");
    }
}

#[test]
fn every_crate_of_the_core_is_checked() {
    for entry in fs::read_dir(repository().join("srpm-core")).unwrap() {
        let path = entry.unwrap().path();
        let is_listed = CRATES.iter().any(|(folder, _)| path.ends_with(folder));
        let is_crate = path.join("Cargo.toml").exists();
        assert!(is_listed || !is_crate, "add {} to CRATES", path.display());
    }
}
