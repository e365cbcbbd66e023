//! The plan of one session: what it measures, and how its probes travel.

use std::net::IpAddr;
use std::sync::Arc;

use smol_str::SmolStr;
use srpm_config::{
    self, EndpointKey, Mode, PolicyKey, Profile, Protocol, Service, TimestampAndForward,
};
use srpm_dataplane::{Family, IfIndex};
use srpm_protocol::mpls::{Label, Labels};

use crate::{Counter, Hop, Idle, Ignored, PortId, Role, Socket, Uncounted};

/// One wanted session.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    pub subject: Subject,
    pub profile_name: SmolStr,
    pub profile: Arc<Profile>,
    /// Or why the session is idle.
    pub path: Result<Path, Idle>,
    pub clues: Clues,
    /// The settings that the session runs without.
    pub ignored: Box<[Ignored]>,
}

/// What a session measures, in the operator's terms.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Subject {
    Link {
        interface: String,
    },
    Member {
        interface: String,
        bundle: String,
        /// The bond gives it no data.
        standby: bool,
    },
    /// One of several routers on a link whose cost is measured.
    Neighbor {
        interface: String,
        address: IpAddr,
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
    /// A segment list that a computed path may get. The operator sees only the outcome.
    Trial,
}

impl Subject {
    /// The interface of a link or a member. Only these sessions are advertised.
    pub fn interface(&self) -> Option<&str> {
        match self {
            Self::Link { interface } | Self::Member { interface, .. } => Some(interface),
            _ => None,
        }
    }

    pub fn policy(&self) -> Option<PolicyKey> {
        match self {
            Self::Policy { key, .. } => Some(*key),
            _ => None,
        }
    }

    /// Whether routing or steering depends on its results.
    pub fn steers_traffic(&self) -> bool {
        self.interface().is_some() || matches!(self, Self::Neighbor { .. } | Self::Policy { .. })
    }
}

/// How a session's probes travel. The running session shares its parts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Path {
    pub ends: Arc<Ends>,
    /// As the operator or pathd gave them.
    pub labels: Arc<[Label]>,
    /// Where the labels lead now. Empty where the kernel routes the probes.
    pub hops: Arc<[Hop]>,
    /// What counts the path's data, or why nothing does.
    pub counter: Result<Counter, Uncounted>,
}

/// What the far end sees of a session. A change here makes it another session.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Ends {
    /// `None` lets the kernel choose, or leaves it out.
    pub source: Option<IpAddr>,
    /// `None` for a tree and a colour-only policy.
    pub destination: Option<IpAddr>,
    /// The link that the replies must cross too.
    pub link: Option<IfIndex>,
    /// The member of that link, for a micro-session.
    pub member: Option<IfIndex>,
    pub psid: Option<Label>,
    pub return_labels: Option<Box<Labels>>,
    pub return_address: Option<IpAddr>,
    /// The PSID of the reverse policy, which ends the return labels of a looped probe.
    pub return_psid: Option<Label>,
    /// This router's Prefix SID, under which the replies of a destination sweep are asked for.
    pub sweep_return_sid: Option<Label>,
    /// The router that a colour-only policy's labels lead to, where that is known.
    pub node: Option<IpAddr>,
    pub vrf: Option<IfIndex>,
    pub service: Option<Service>,
    /// The network action that the far router applies as it forwards the probe.
    pub action: Option<TimestampAndForward>,
    pub shortfall: Option<Shortfall>,
    /// Which set of 16-bit identifiers its flows draw on. In STAMP each has a source port.
    pub id_space: u8,
}

/// A looped path whose last label is the Prefix SID of another address than its destination. The IGP
/// does not say whether one router has both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shortfall {
    /// The owner of the last label.
    pub ends_at: IpAddr,
    /// The destination's Prefix SID, if probes can try it under the path.
    pub closing_sid: Option<Label>,
}

/// What the IGP's report says of a path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Clues {
    /// The worst that can be said of the labels and the return labels.
    pub doubt: Option<LabelDoubt>,
    /// The far end can answer under the source's Prefix SID.
    pub source_has_sid: bool,
}

/// None of these proves a fault: another router may have another SRGB, and the IGP does not say
/// whether one router has two addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LabelDoubt {
    /// It lies in the block of the Prefix SIDs, and is none of them.
    Unassigned(Label),
    /// The last label is the Prefix SID of this address, which is not the destination.
    EndsAt(IpAddr),
    /// It means something only to the router that reads it, as an Adjacency SID does.
    Unchecked(Label),
}

impl Plan {
    /// The sockets that the session needs.
    pub fn ports(&self) -> Vec<PortId> {
        let Ok(Path { ends, hops, .. }) = &self.path else {
            return Vec::new();
        };
        let socket = ends.socket(&self.profile);
        if socket.role == Role::Icmp {
            return vec![PortId::Udp(socket)];
        }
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
                (is_stamp && is_looped && socket.family == Family::V4)
                    || ends.sweep_return_sid.is_some(),
                PortId::Martians(socket.family),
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

impl Path {
    pub(super) fn ends_mut(&mut self) -> &mut Ends {
        Arc::make_mut(&mut self.ends)
    }
}

impl Ends {
    /// Whether a reply from this address is the far end's. Any neighbour may answer for all routers.
    pub fn is_far_end(&self, address: IpAddr) -> bool {
        (self.destination).is_none_or(|it| it == address || it.is_multicast())
    }
    /// The socket that gets the answers that come over UDP.
    pub fn socket(&self, profile: &Profile) -> Socket {
        let family = self
            .source
            .or(self.destination)
            .map_or(Family::V4, Family::of);
        match profile.protocol {
            Protocol::Rfc6374 => Socket::querier(family),
            Protocol::Icmp => Socket {
                role: Role::Icmp,
                family,
                vrf: self.vrf,
                zero_checksum: false,
            },
            Protocol::Stamp => Socket {
                role: Role::Sender {
                    port: profile.stamp.source_port,
                    id_space: self.id_space,
                },
                family,
                vrf: self.vrf,
                zero_checksum: profile.stamp.zero_checksum,
            },
        }
    }
}
