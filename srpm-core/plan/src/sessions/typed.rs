//! Sessions whose path the operator typed out.

use std::net::IpAddr;
use std::sync::Arc;

use srpm_config as config;
use srpm_dataplane::IfIndex;
use srpm_protocol::mpls::Labels;

use super::{Ends, Path, Plan, Subject};
use crate::address::is_source_like;
use crate::{Counter, Facts, Hop, Idle, Uncounted, labels};

pub(super) fn session(line: &config::Session, facts: Facts<'_>) -> Plan {
    let ends = Ends {
        source: line.source,
        destination: Some(line.destination),
        return_labels: line.return_labels.clone(),
        return_address: line.return_address,
        service: line.service,
        ..Ends::default()
    };
    let subject = Subject::Static {
        destination: line.destination,
    };
    let vrf = line
        .vrf
        .as_deref()
        .map(|name| vrf_named(name, facts))
        .transpose();
    let path = vrf.and_then(|vrf| path(Ends { vrf, ..ends }, line.labels.as_deref(), facts));
    facts.plan(subject, &line.profile, path)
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

pub(super) fn path(
    mut ends: Ends,
    labels: Option<&Labels>,
    facts: Facts<'_>,
) -> Result<Path, Idle> {
    let is_foreign =
        |source: &IpAddr| !(facts.topology.is_local_in(*source, ends.vrf) || source.is_loopback());
    if let Some(source) = ends.source.filter(is_foreign) {
        return Err(match ends.vrf {
            Some(_) => Idle::SourceOutsideVrf(source),
            None => Idle::ForeignSource(source),
        });
    }
    let hops = match labels {
        Some(labels) => labels::resolve(labels, facts.topology)?.into(),
        None if ends.service.is_some() => {
            return Err(Idle::ServiceWithoutLabels);
        }
        None => Arc::<[Hop]>::default(),
    };
    if ends.source.is_none() && !hops.is_empty() {
        ends.source = Some(match ends.vrf {
            Some(vrf) => vrf_address(vrf, ends.destination, facts)?,
            None => facts.router_address(ends.destination, &hops)?,
        });
    }
    let service = ends.destination.zip(ends.service);
    let counter = service.map(|(destination, service)| Counter::ServiceSent(destination, service));
    Ok(Path {
        ends: ends.into(),
        labels: labels.map_or_else(Default::default, |it| it[..].into()),
        hops,
        counter: counter.ok_or(Uncounted::NoData),
    })
}

fn vrf_named(name: &str, facts: Facts<'_>) -> Result<IfIndex, Idle> {
    let vrf = facts
        .topology
        .interface_named(name)
        .filter(|found| found.is_vrf);
    vrf.map(|vrf| vrf.index)
        .ok_or_else(|| Idle::NoVrf(name.to_owned()))
}

/// An address in the VRF, preferably that of the VRF's own device.
fn vrf_address(vrf: IfIndex, like: Option<IpAddr>, facts: Facts<'_>) -> Result<IpAddr, Idle> {
    let members = facts
        .topology
        .interfaces()
        .filter(|member| member.vrf == Some(vrf));
    let addresses = members.flat_map(|member| {
        member
            .addresses
            .iter()
            .map(|address| (!member.is_vrf, address.local.addr()))
    });
    let best = addresses
        .filter(|&(_, address)| is_source_like(address, like))
        .min();
    best.map(|(_, address)| address).ok_or(Idle::NoVrfAddress)
}
