//! The session of a measured interface.

use srpm_config as config;
use srpm_protocol::mpls::Labels;

use super::peer::{self, PeerSearch};
use super::{Ends, Path, Plan, Subject};
use crate::{Counter, Facts, Hop, Idle, NextHop};

pub(super) fn plan(
    name: &str,
    line: &config::Interface,
    facts: Facts<'_>,
    peers: &mut PeerSearch,
) -> (String, Plan) {
    let subject = Subject::Link {
        interface: name.to_owned(),
    };
    let path = path(name, line, facts, peers);
    (
        format!("link-{name}"),
        facts.plan(subject, &line.profile, path),
    )
}

fn path(
    name: &str,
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
        None => peers.find(interface, topology, reports)?,
    };
    if peer::is_own_address(peer, interface, topology) {
        return Err(Idle::PeerIsLocal(peer));
    }
    let source = peer::source_for(peer, interface)
        .ok_or_else(|| Idle::NoSourceForPeer(name.to_owned(), peer))?;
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
