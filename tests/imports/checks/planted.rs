//! The checks find faults that are planted in small crates.

use crate::graph::Graph;
use crate::{forbidden_crates, imports_of_later_layers, modules};

fn graph(source: &str) -> Graph {
    Graph::of(&modules::read(&|_| source.to_owned()))
}

fn circles(source: &str) -> Vec<String> {
    graph(source).circles().into_iter().collect()
}

#[test]
fn a_circle_is_found_at_any_depth_and_of_any_length() {
    let source = "mod top {
        mod a { struct A; mod inner { use crate::top::b::B; } }
        mod b { struct B; use super::{c::C}; }
        mod c { struct C; fn f(_: super::a::A) {} }
    }";
    let circle = "top::a::inner uses crate::top::b::B; top::b uses super::c::C; \
                  top::c uses super::a::A";
    assert_eq!(circles(source), [circle]);
}

#[test]
fn a_circle_is_found_however_its_last_import_is_written() {
    for (in_parent, in_b) in [
        ("pub use a::A;", "use super::A;"),
        ("pub use a::A as Other;", "use crate::Other;"),
        ("pub use a::*;", "use super::A;"),
        ("pub use a::*;", "use super::FromMacro;"),
        ("", "use super::a::{self};"),
        ("", "use super::a::*;"),
        ("", "fn f() { use crate::a::A; }"),
        ("", "fn f() { assert!(g(crate::a::A)); }"),
    ] {
        let source = format!(
            "{in_parent}
            mod a {{ struct A; define! {{ FromMacro {{}} }} use super::b::B; }}
            mod b {{ struct B; {in_b} }}"
        );
        assert_eq!(circles(&source).len(), 1, "{source}");
    }
}

#[test]
fn a_parents_own_items_other_crates_and_tests_make_no_circle() {
    let source = "struct Parent(a::A, b::B); use std::a::Foreign;
        mod a { struct A; use super::{Parent, b::B}; }
        mod b { struct B; use super::{Foreign, Parent}; #[cfg(test)] mod tests { use crate::a::A; } }";
    assert_eq!(circles(source), [""; 0]);
}

#[test]
fn an_import_of_a_later_layer_is_found() {
    let source = "mod host { struct H; use crate::node::N; } mod node { struct N; }
        mod task { use crate::host::H; }";
    assert_eq!(
        imports_of_later_layers(&graph(source)),
        ["host uses crate::node::N"]
    );
}

#[test]
fn a_forbidden_crate_is_found() {
    let manifest = "name = \"srpm-view\"\nsrpm-config.workspace = true\nsrpm-plan.workspace = true\n\
                    srpm-api = { path = \"../api\" }\n[dev-dependencies.srpm-engine]";
    assert_eq!(
        forbidden_crates(manifest, &["config"]),
        ["plan", "api", "engine"]
    );
}
