//! The names of the sockets that sessions and responders need.

use std::fmt;

use srpm_dataplane::{Family, IfIndex};
use srpm_protocol::lsp_ping;

pub const FAMILIES: [Family; 2] = [Family::V4, Family::V6];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Role {
    /// Sends STAMP probes and gets their replies. Without a `port`, the kernel picks one.
    Sender {
        port: Option<u16>,
        id_space: u8,
    },
    /// Sends and gets the out-of-band responses of RFC 6374.
    Querier,
    Reflector {
        port: u16,
    },
    /// Answers LSP Ping.
    LspPing,
    /// Gets the replies to our own echo requests, on a port that the kernel picks.
    Pinger,
    /// Sends ICMP echoes and gets their replies. It is a raw socket, with no port.
    Icmp,
}

impl Role {
    pub fn is_stamp(self) -> bool {
        matches!(self, Self::Sender { .. } | Self::Reflector { .. })
    }
}

/// A UDP socket.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Socket {
    pub role: Role,
    pub family: Family,
    pub vrf: Option<IfIndex>,
    pub zero_checksum: bool,
}

impl Socket {
    pub fn querier(family: Family) -> Self {
        Self::plain(Role::Querier, family)
    }

    pub fn lsp_ping(family: Family) -> Self {
        Self::plain(Role::LspPing, family)
    }

    pub fn pinger(family: Family) -> Self {
        Self::plain(Role::Pinger, family)
    }

    fn plain(role: Role, family: Family) -> Self {
        Self {
            role,
            family,
            vrf: None,
            zero_checksum: false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum PortId {
    /// Sends to a neighbour.
    Frames,
    /// Receives probes with their labels.
    Labels,
    /// Receives the probes that the kernel drops as martians: those to 127/8, and our own looped
    /// ones.
    Martians(Family),
    /// Receives on one member of a bond, and sends on one that stands by.
    Member {
        index: IfIndex,
        standby: bool,
    },
    /// Receives the replies to [`Role::Querier`] and [`Role::Pinger`], which a firewall may drop.
    Replies(Family),
    /// Sees the replies to a failed STAMP session ahead of the firewall, to tell whether that drops
    /// them.
    Witness(Family),
    Udp(Socket),
    /// Is notified of other programs' changes to the host. It is always open.
    Watches,
}

impl fmt::Display for PortId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::Udp(Socket { role, family, .. }) = *self else {
            return write!(f, "a packet socket");
        };
        let family = if family == Family::V4 { "IPv4" } else { "IPv6" };
        match role {
            Role::Reflector { port }
            | Role::Sender {
                port: Some(port), ..
            } => {
                write!(f, "{family} UDP port {port}")
            }
            Role::Icmp => write!(f, "an {family} ICMP socket"),
            Role::LspPing => write!(f, "{family} UDP port {}", lsp_ping::PORT),
            Role::Sender { port: None, .. } | Role::Querier | Role::Pinger => {
                write!(f, "an {family} UDP socket")
            }
        }
    }
}

/// A socket that is needed could not be opened.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("cannot open {port}: {error}")]
pub struct PortFailure {
    pub port: PortId,
    /// The operating system's message.
    pub error: String,
}
