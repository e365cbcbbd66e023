//! The session of a measured interface.

use std::net::IpAddr;
use std::sync::Arc;

use srpm_config as config;
use srpm_dataplane::{Interface, Topology};
use srpm_protocol::mpls::Labels;

use super::peer::{self, PeerSearch};
use super::{Ends, Path, Plan, Subject};
use crate::{Counter, Facts, Hop, Idle, NextHop, Uncounted};

pub(super) fn plan(
    name: &str,
    line: &config::Interface,
    facts: Facts<'_>,
    peers: &mut PeerSearch,
) -> (String, Plan) {
    let subject = Subject::Link {
        interface: name.to_owned(),
    };
    let session = format!("link-{name}");
    let path = path((name, &session), line, facts, peers);
    (session, facts.plan(subject, &line.profile, path))
}

/// The sessions that try other peers on the link, or that measure each of several for its cost.
/// They count no data and advertise nothing.
pub(super) fn other_peers(
    name: &str,
    line: &config::Interface,
    facts: Facts<'_>,
    peers: &PeerSearch,
) -> Vec<(String, Plan)> {
    let Some(interface) = facts.topology.interface_named(name) else {
        return Vec::new();
    };
    let plan_for = |subject, destination| {
        let path = path_to(destination, interface, facts.topology).map(|path| Path {
            counter: Err(Uncounted::NoData),
            ..path
        });
        let mut plan = facts.plan(subject, &line.profile, path);
        Arc::make_mut(&mut plan.profile).loss = config::Loss::Inferred;
        plan
    };
    let trials = (peers.trials(interface.index).iter()).map(|&(destination, ref session)| {
        (
            session.clone(),
            plan_for(Subject::Static { destination }, destination),
        )
    });
    let several = peers.several(interface.index).iter();
    let neighbours = several.filter(|_| sets_cost(line, facts)).map(|&address| {
        let interface = name.to_owned();
        let subject = Subject::Neighbor { interface, address };
        (format!("link-{name}:{address}"), plan_for(subject, address))
    });
    trials.chain(neighbours).collect()
}

fn sets_cost(line: &config::Interface, facts: Facts<'_>) -> bool {
    let profile = facts.config.profile(line.profile.as_deref());
    profile.is_some_and(|it| it.sets_cost)
}

fn path(
    (name, session): (&str, &str),
    line: &config::Interface,
    facts: Facts<'_>,
    peers: &mut PeerSearch,
) -> Result<Path, Idle> {
    let Facts {
        topology, reports, ..
    } = facts;
    let interface =
        (topology.interface_named(name)).ok_or_else(|| Idle::NoInterface(name.to_owned()))?;
    if interface.loopback {
        return Err(Idle::LoopbackInterface(name.to_owned()));
    }
    if !interface.up {
        return Err(Idle::InterfaceDown(name.to_owned()));
    }
    let peer = match line.peer {
        Some(peer) => peer,
        None => match peers.find(session, interface, topology, reports) {
            Err(Idle::SeveralNeighbors(_, count)) if sets_cost(line, facts) => {
                return Err(Idle::MeasuredByNeighbor(count));
            }
            found => found?,
        },
    };
    path_to(peer, interface, topology)
}

fn path_to(peer: IpAddr, interface: &Interface, topology: &Topology) -> Result<Path, Idle> {
    if peer::is_own_address(peer, interface, topology) {
        return Err(Idle::PeerIsLocal(peer));
    }
    let source = peer::source_for(peer, interface)
        .ok_or_else(|| Idle::NoSourceForPeer(interface.name.clone(), peer))?;
    Ok(Path {
        ends: Arc::new(Ends {
            source: Some(source),
            destination: Some(peer),
            link: Some(interface.index),
            vrf: interface.vrf,
            ..Ends::default()
        }),
        labels: Arc::default(),
        hops: Arc::new([Hop {
            next_hop: NextHop::to_address(interface.index, peer),
            labels: Labels::default(),
        }]),
        counter: Ok(Counter::LinkSent(interface.index)),
    })
}
