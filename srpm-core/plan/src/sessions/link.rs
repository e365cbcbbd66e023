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

/// The sessions that try other peers on the link. They count no data and advertise nothing.
pub(super) fn trials(
    name: &str,
    line: &config::Interface,
    facts: Facts<'_>,
    peers: &PeerSearch,
) -> Vec<(String, Plan)> {
    let Some(interface) = facts.topology.interface_named(name) else {
        return Vec::new();
    };
    let trial = |&(destination, ref session): &(IpAddr, String)| {
        let path = path_to(destination, interface, facts.topology).map(|path| Path {
            counter: Err(Uncounted::NoData),
            ..path
        });
        let mut plan = facts.plan(Subject::Static { destination }, &line.profile, path);
        Arc::make_mut(&mut plan.profile).loss = config::Loss::Inferred;
        (session.clone(), plan)
    };
    peers.trials(interface.index).iter().map(trial).collect()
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
        None => peers.find(session, interface, topology, reports)?,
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
        ends: Ends {
            source: Some(source),
            destination: Some(peer),
            link: Some(interface.index),
            vrf: interface.vrf,
            ..Ends::default()
        },
        labels: Labels::default(),
        hops: vec![Hop {
            next_hop: NextHop::to_address(interface.index, peer),
            labels: Labels::default(),
        }],
        counter: Ok(Counter::LinkSent(interface.index)),
    })
}
