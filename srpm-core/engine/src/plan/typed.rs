//! Sessions whose path the operator typed out.

use std::net::IpAddr;

use srpm_protocol::mpls::Labels;

use super::{Ends, Facts, Path, Plan, Subject};
use crate::{config, labels};

pub(super) fn session(name: &str, line: &config::Session, facts: Facts<'_>) -> (String, Plan) {
    let ends = Ends {
        source: line.source,
        destination: Some(line.destination),
        return_labels: line.return_labels.clone(),
        ..Ends::default()
    };
    let subject = Subject::Static {
        destination: line.destination,
    };
    let path = path(ends, line.labels.as_ref(), facts);
    (name.to_owned(), facts.plan(subject, &line.profile, path))
}

pub(super) fn tree(name: &str, line: &config::Tree, facts: Facts<'_>) -> (String, Plan) {
    let ends = Ends {
        source: line.source,
        ..Ends::default()
    };
    let path = path(ends, Some(&line.labels), facts);
    (
        format!("tree-{name}"),
        facts.plan(Subject::Tree, &line.profile, path),
    )
}

fn path(mut ends: Ends, labels: Option<&Labels>, facts: Facts<'_>) -> Result<Path, String> {
    let is_foreign = |source: &IpAddr| !(facts.topology.is_local(*source) || source.is_loopback());
    if let Some(source) = ends.source.filter(is_foreign) {
        return Err(format!("source {source} is not an address of this router"));
    }
    let hops = match labels {
        Some(labels) => labels::resolve(labels, facts.topology)?,
        None => Vec::new(),
    };
    if ends.source.is_none() && !hops.is_empty() {
        ends.source = Some(facts.router_address(ends.destination, &hops)?);
    }
    Ok(Path {
        ends,
        labels: labels.cloned().unwrap_or_default(),
        hops,
        counter: Err("only a link, or a policy with a PSID, has data to count"),
    })
}
