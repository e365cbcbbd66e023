//! Sessions along the IGP's own path to a router.

use std::net::IpAddr;

use srpm_config::{EndpointKey, MAX_DERIVED_SESSIONS, MeasuredPath, Protocol};

use super::typed::path;
use super::{Ends, Path, Plan, Subject};
use crate::{Facts, Idle};

/// Those of the `endpoint` lines, and then those of `endpoint all`.
pub(super) fn plans(facts: Facts<'_>) -> impl Iterator<Item = (String, Plan)> {
    let lines = &facts.config.endpoints;
    let named =
        (lines.iter()).map(move |(&key, line)| plan(key, line, named(key, line, facts), facts));
    let others = facts.config.all_endpoints.iter().flat_map(move |line| {
        let addresses = facts.reports.directory.endpoints().iter();
        let keys = addresses.map(|&address| EndpointKey {
            address,
            algorithm: 0,
        });
        // An anycast address of this router may come back from another area.
        let keys = keys
            .filter(move |key| !lines.contains_key(key) && !facts.topology.is_local(key.address));
        // One idle session says that more are left out.
        keys.take(MAX_DERIVED_SESSIONS + 1)
            .enumerate()
            .map(move |(nth, key)| {
                let path = match nth < MAX_DERIVED_SESSIONS {
                    true => by_sid_or_ip(ends(key, line), key.address, line, facts),
                    false => Err(Idle::TooManyEndpoints(MAX_DERIVED_SESSIONS)),
                };
                plan(key, line, path, facts)
            })
    });
    named.chain(others)
}

fn plan(
    key: EndpointKey,
    line: &MeasuredPath,
    path: Result<Path, Idle>,
    facts: Facts<'_>,
) -> (String, Plan) {
    let name = match key.algorithm {
        0 => format!("endpoint-{}", key.address),
        algorithm => format!("endpoint-{}-algorithm-{algorithm}", key.address),
    };
    (
        name,
        facts.plan(Subject::Endpoint(key), &line.profile, path),
    )
}

fn ends(key: EndpointKey, line: &MeasuredPath) -> Ends {
    Ends {
        destination: Some(key.address),
        return_labels: line.return_labels.clone().map(Box::new),
        return_address: line.return_address,
        ..Ends::default()
    }
}

/// Inside this router's areas a missing SID is a fault, which plain IP would hide. FRR carries none
/// across an area's border.
fn named(key: EndpointKey, line: &MeasuredPath, facts: Facts<'_>) -> Result<Path, Idle> {
    let (ends, address) = (ends(key, line), key.address);
    match key.algorithm {
        0 if facts.reports.directory.is_in_other_area(address) => {
            by_sid_or_ip(ends, address, line, facts)
        }
        0 => by_sid(ends, address, facts),
        _ => by_algorithm(ends, key, facts),
    }
}

fn by_sid(ends: Ends, address: IpAddr, facts: Facts<'_>) -> Result<Path, Idle> {
    let sid = facts.prefix_sids.of(address);
    path(
        ends,
        Some(&sid.ok_or(Idle::NoPrefixSid(address))?.into()),
        facts,
    )
}

fn by_sid_or_ip(
    ends: Ends,
    address: IpAddr,
    line: &MeasuredPath,
    facts: Facts<'_>,
) -> Result<Path, Idle> {
    let profile = facts.config.profile(line.profile.as_deref());
    let takes_labels = profile.is_none_or(|it| it.protocol != Protocol::Icmp);
    let labelled = takes_labels.then(|| by_sid(ends.clone(), address, facts));
    labelled.filter(Result::is_ok).unwrap_or_else(|| {
        // The kernel would choose a link's address, by which the far end may not know this router.
        let source = facts.reports.directory.own_address(address);
        let source = source.filter(|&own| facts.topology.is_local(own));
        path(Ends { source, ..ends }, None, facts)
    })
}

/// The reply comes by this router's own SID of the algorithm, unless the line says otherwise.
fn by_algorithm(mut ends: Ends, key: EndpointKey, facts: Facts<'_>) -> Result<Path, Idle> {
    let (EndpointKey { address, algorithm }, sids) = (key, facts.prefix_sids);
    let sid = sids
        .of_algorithm(address, algorithm)
        .ok_or(match &facts.reports.isis {
            Some(isis) if isis.has_flex_algo => Idle::NoFlexAlgoSid(address, algorithm),
            Some(_) => Idle::NoFlexAlgo(algorithm),
            None => Idle::FlexAlgoWithoutIsis,
        })?;
    if ends.return_labels.is_none() && ends.return_address.is_none() {
        let (source, own_sid) = sids
            .own_of_algorithm(algorithm, address)
            .ok_or(Idle::NoOwnFlexAlgoSid(algorithm))?;
        (ends.source, ends.return_labels) = (Some(source), Some(Box::new(own_sid.into())));
    }
    path(ends, Some(&sid.into()), facts)
}
