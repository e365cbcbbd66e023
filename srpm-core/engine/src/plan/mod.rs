//! From the configuration and the state of the host to the sessions that should exist.

mod fit;
mod link;
mod member;
mod peer;
mod policy;
#[cfg(test)]
mod tests;
mod typed;

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;

use srpm_config::{
    self, Config, EndpointKey, Mode, PolicyKey, Profile, Protocol, Service, TimestampAndForward,
};
use srpm_dataplane::{Family, IfIndex, Topology};
use srpm_protocol::mpls::{Label, Labels};

use crate::accounting::Counter;
use crate::daemons::Reports;
use crate::labels::{self, Hop, PrefixSids};
use crate::network::{PortId, Role, Socket};
pub(crate) use peer::{PeerSearch, is_link_local, is_on_link};
pub(crate) use policy::{BindingFault, Candidate, HeadendPolicy, headend_policies};
pub(crate) use typed::session;

/// One wanted session.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Plan {
    pub subject: Subject,
    pub profile_name: String,
    pub profile: Arc<Profile>,
    /// Or why the session is idle.
    pub path: Result<Path, String>,
}

/// What a session measures, in the operator's terms.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Subject {
    Link {
        interface: String,
    },
    Member {
        interface: String,
        bundle: String,
        /// The bond gives it no data.
        standby: bool,
    },
    Static {
        destination: IpAddr,
    },
    Policy {
        key: PolicyKey,
        preference: Option<u32>,
    },
    Endpoint(EndpointKey),
    Tree,
}

impl Subject {
    /// That of a link or a member, which are what is advertised.
    pub(crate) fn interface(&self) -> Option<&str> {
        match self {
            Self::Link { interface } | Self::Member { interface, .. } => Some(interface),
            _ => None,
        }
    }

    /// Whether routing or steering depends on its results.
    pub(crate) fn steers_traffic(&self) -> bool {
        self.interface().is_some() || matches!(self, Self::Policy { .. })
    }
}

/// How a session's probes travel.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Path {
    pub ends: Ends,
    /// As the operator or pathd gave them.
    pub labels: Labels,
    /// Where they lead now. Empty where the kernel routes the probes.
    pub hops: Vec<Hop>,
    /// What counts the path's data, or why nothing does.
    pub counter: Result<Counter, &'static str>,
}

/// What the far end sees of a session. A change here makes it another session.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Ends {
    /// `None` lets the kernel choose, or leaves it out.
    pub source: Option<IpAddr>,
    /// `None` for a tree and a colour-only policy.
    pub destination: Option<IpAddr>,
    /// The link that the replies must cross too.
    pub link: Option<IfIndex>,
    /// The member of that link, for a micro-session.
    pub member: Option<IfIndex>,
    pub psid: Option<Label>,
    pub return_labels: Option<Labels>,
    pub return_address: Option<IpAddr>,
    /// Who the labels of a colour-only policy lead to, where that is known.
    pub node: Option<IpAddr>,
    pub vrf: Option<IfIndex>,
    pub service: Option<Service>,
    /// What the far router is to do in passing.
    pub action: Option<TimestampAndForward>,
}

/// All that plans are made from.
#[derive(Clone, Copy)]
pub(crate) struct Facts<'a> {
    pub config: &'a Config,
    pub topology: &'a Topology,
    pub reports: &'a Reports,
    pub prefix_sids: &'a PrefixSids,
    pub policies: &'a BTreeMap<PolicyKey, HeadendPolicy>,
}

impl Plan {
    /// The sockets that the session needs.
    pub(crate) fn ports(&self) -> Vec<PortId> {
        let Ok(Path { ends, hops, .. }) = &self.path else {
            return Vec::new();
        };
        let socket = ends.socket(&self.profile);
        let (is_stamp, is_looped) = (socket.role != Role::Querier, self.profile.mode.is_looped());
        // A reply may come under labels that nobody asked for: a reverse policy's, or a VPN's.
        let may_be_labelled =
            !is_stamp || ends.return_labels.is_some() || (ends.link.is_none() && !hops.is_empty());
        let may_come_over_udp = match self.profile.mode {
            Mode::OneWay => true,
            Mode::TwoWay => ends.link.is_none() && ends.return_labels.is_none(),
            _ => false,
        };
        let ports = [
            (
                !is_stamp && may_come_over_udp,
                PortId::Replies(socket.family),
            ),
            (true, PortId::Udp(socket)),
            (!hops.is_empty(), PortId::Frames),
            (may_be_labelled, PortId::Labels),
            (
                is_stamp && is_looped && socket.family == Family::V4,
                PortId::Martians(Family::V4),
            ),
        ];
        let standby = matches!(self.subject, Subject::Member { standby: true, .. });
        ports
            .into_iter()
            .filter_map(|(is_needed, port)| is_needed.then_some(port))
            .chain(ends.member.map(|index| PortId::Member { index, standby }))
            .collect()
    }
}

impl Ends {
    /// The socket that gets the answers that come over UDP.
    pub(crate) fn socket(&self, profile: &Profile) -> Socket {
        let family = self
            .source
            .or(self.destination)
            .map_or(Family::V4, Family::of);
        match profile.protocol {
            Protocol::Rfc6374 => Socket::querier(family),
            Protocol::Stamp => Socket {
                role: Role::Sender {
                    port: profile.stamp.source_port,
                },
                family,
                vrf: self.vrf,
                zero_checksum: profile.stamp.zero_checksum,
            },
        }
    }
}

/// Each with its session's name. They are worked out as they are taken.
pub(crate) fn sessions(
    facts: Facts<'_>,
    peers: &mut PeerSearch,
) -> impl Iterator<Item = (String, Plan)> {
    peers.begin();
    let config = facts.config;
    let links = (config.interfaces.iter())
        .map(move |(name, line)| link::plan(name, line, facts, peers))
        .flat_map(move |link| {
            member::plans(&link.1, facts.topology)
                .into_iter()
                .chain([link])
        });
    let statics =
        (config.sessions.iter()).map(move |(name, line)| typed::session(name, line, facts));
    let trees = (config.trees.iter()).map(move |(name, line)| typed::tree(name, line, facts));
    let endpoints =
        (config.endpoints.iter()).map(move |(&key, line)| typed::endpoint(key, line, facts));
    links
        .chain(statics)
        .chain(endpoints)
        .chain(trees)
        .chain(std::iter::once(facts).flat_map(policy::plans))
}

impl Facts<'_> {
    fn plan(self, subject: Subject, profile: &Option<String>, path: Result<Path, String>) -> Plan {
        let profile_name = profile.as_deref().unwrap_or(srpm_config::DEFAULT_PROFILE);
        let profile = self.config.profile(Some(profile_name));
        let path = match profile {
            Some(_) if subject == Subject::Tree => path,
            Some(profile) => path.and_then(|path| self.fit(path, profile)),
            None => Err(format!("profile {profile_name} does not exist")),
        };
        let mut profile = profile.cloned().unwrap_or_default();
        if matches!(subject, Subject::Link { .. }) {
            Arc::make_mut(&mut profile).shorten_window_for_metrics();
        }
        if subject == Subject::Tree {
            // The only way to measure one (draft-ietf-mpls-rfc6374-sr-04 §8).
            let profile = Arc::make_mut(&mut profile);
            (profile.protocol, profile.mode) = (Protocol::Rfc6374, Mode::OneWay);
        }
        Plan {
            subject,
            profile_name: profile_name.to_owned(),
            profile,
            path,
        }
    }

    /// The address by which others know this router, in the family of `like` if that is given.
    fn router_address(self, like: Option<IpAddr>, hops: &[Hop]) -> Result<IpAddr, String> {
        let is_egress = |index| hops.iter().any(|hop| hop.next_hop.interface == index);
        labels::router_address(self.topology, self.prefix_sids, like, is_egress)
            .ok_or_else(|| "this router has no address for the replies to come back to".to_owned())
    }
}
