//! From the configuration and the state of the host to the sessions that should exist.

mod peer;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::net::IpAddr;

use srpm_dataplane::{Family, IfIndex, Topology};

use crate::config::{self, Config, Profile};
use crate::daemons::Reports;
use crate::network::{Egress, NextHop, PortId, Role};

pub(crate) use peer::{PeerSearch, is_on_link};

/// One wanted session.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Plan {
    pub subject: Subject,
    pub profile_name: String,
    pub profile: Profile,
    /// Or why the session is idle.
    pub path: Result<Path, String>,
}

/// What a session measures, in the operator's terms.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Subject {
    Link { interface: String },
    Static { destination: IpAddr },
}

/// How a session's probes travel.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Path {
    /// `None` lets the kernel choose.
    pub source: Option<IpAddr>,
    pub destination: IpAddr,
    pub egress: Egress,
    /// The link that the replies must cross too.
    pub link: Option<IfIndex>,
}

impl Plan {
    /// The sockets that the session needs.
    pub(crate) fn ports(&self) -> impl Iterator<Item = PortId> + use<> {
        let path = self.path.as_ref().ok();
        let udp = path.map(|path| PortId::Udp(Role::Sender, Family::of(path.destination)));
        let frames = path.filter(|path| path.egress != Egress::Routed);
        udp.into_iter().chain(frames.map(|_| PortId::Frames))
    }
}

pub(crate) fn sessions(
    config: &Config,
    topology: &Topology,
    reports: &Reports,
    peers: &mut PeerSearch,
) -> BTreeMap<String, Plan> {
    let mut plans = BTreeMap::new();
    peers.begin();
    for (name, line) in &config.interfaces {
        let subject = Subject::Link {
            interface: name.clone(),
        };
        let path = link_path(name, line, topology, reports, peers);
        plans.insert(
            format!("link-{name}"),
            plan(config, subject, &line.profile, path),
        );
    }
    for (name, line) in &config.sessions {
        let subject = Subject::Static {
            destination: line.destination,
        };
        let path = static_path(line, topology);
        plans.insert(name.clone(), plan(config, subject, &line.profile, path));
    }
    plans
}

fn plan(
    config: &Config,
    subject: Subject,
    profile: &Option<String>,
    path: Result<Path, String>,
) -> Plan {
    let profile_name = profile.as_deref().unwrap_or(config::DEFAULT_PROFILE);
    let profile = config.profile(Some(profile_name));
    Plan {
        subject,
        profile_name: profile_name.to_owned(),
        path: match profile {
            Some(_) => path,
            None => Err(format!("profile {profile_name} does not exist")),
        },
        profile: profile.cloned().unwrap_or_default(),
    }
}

fn link_path(
    name: &str,
    line: &config::Interface,
    topology: &Topology,
    reports: &Reports,
    peers: &mut PeerSearch,
) -> Result<Path, String> {
    let interface = (topology.interface_named(name))
        .ok_or_else(|| format!("interface {name} does not exist"))?;
    if interface.loopback {
        return Err(format!(
            "{name} is a loopback interface, which has no link to measure"
        ));
    }
    if !interface.up {
        return Err(format!("interface {name} is down"));
    }
    let peer = match line.peer {
        Some(peer) => peer,
        None => peers.find(interface, topology, reports)?,
    };
    if peer::is_own_address(peer, interface, topology) {
        return Err(format!("peer {peer} is an address of this router"));
    }
    let source = peer::source_for(peer, interface)
        .ok_or_else(|| format!("{name} has no address from which to reach {peer}"))?;
    Ok(Path {
        source: Some(source),
        destination: peer,
        egress: Egress::Link(NextHop {
            interface: interface.index,
            address: peer,
        }),
        link: Some(interface.index),
    })
}

fn static_path(line: &config::Session, topology: &Topology) -> Result<Path, String> {
    if let Some(source) = line.source
        && !(topology.is_local(source) || source.is_loopback())
    {
        return Err(format!("source {source} is not an address of this router"));
    }
    Ok(Path {
        source: line.source,
        destination: line.destination,
        egress: Egress::Routed,
        link: None,
    })
}
