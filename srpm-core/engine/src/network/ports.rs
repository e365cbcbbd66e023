//! The few sockets that all sessions share. Each is open only while something needs it.

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;
use std::task::{Context, Poll};
use std::{fmt, io};

use srpm_dataplane::{Batch, Family, FramePort, LabelPort, UdpPort};
use srpm_protocol::time::WallTime;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Role {
    /// Sends STAMP probes and gets their replies, on a port that the kernel picks.
    Sender,
    /// Sends and gets the out-of-band responses of RFC 6374, likewise.
    Querier,
    Reflector {
        port: u16,
    },
}

impl Role {
    pub(crate) fn ports(self) -> [PortId; 2] {
        [Family::V4, Family::V6].map(|family| PortId::Udp(self, family))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum PortId {
    /// Sends to a neighbour.
    Frames,
    /// Receives probes with their labels.
    Labels,
    Udp(Role, Family),
}

impl fmt::Display for PortId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |family| if family == Family::V4 { "IPv4" } else { "IPv6" };
        match *self {
            Self::Frames | Self::Labels => write!(f, "a packet socket"),
            Self::Udp(Role::Sender | Role::Querier, family) => {
                write!(f, "an {} UDP socket", name(family))
            }
            Self::Udp(Role::Reflector { port }, family) => {
                write!(f, "{} UDP port {port}", name(family))
            }
        }
    }
}

/// Whose packet a transmit timestamp belongs to.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Token {
    Probe {
        session: u32,
        sequence: u32,
    },
    /// The reflector's own token, of 63 bits at most.
    Reply(u64),
}

const REPLY_BIT: u64 = 1 << 63;

impl From<Token> for u64 {
    fn from(token: Token) -> Self {
        match token {
            Token::Probe { session, sequence } => Self::from(session) << 32 | Self::from(sequence),
            Token::Reply(token) => token | REPLY_BIT,
        }
    }
}

impl From<u64> for Token {
    fn from(bits: u64) -> Self {
        match bits & REPLY_BIT {
            0 => Self::Probe {
                session: (bits >> 32) as u32,
                sequence: bits as u32,
            },
            _ => Self::Reply(bits & !REPLY_BIT),
        }
    }
}

enum Port {
    Frames(FramePort),
    Labels { port: LabelPort, dropped: u64 },
    Udp { port: UdpPort, dropped: u64 },
    Failed(io::Error),
}

impl Port {
    fn open(id: PortId) -> Self {
        let udp = |port| Self::Udp { port, dropped: 0 };
        let opened = match id {
            PortId::Frames => FramePort::open().map(Self::Frames),
            PortId::Labels => LabelPort::open().map(|port| Self::Labels { port, dropped: 0 }),
            PortId::Udp(Role::Sender | Role::Querier, family) => UdpPort::open(family, 0).map(udp),
            PortId::Udp(Role::Reflector { port }, family) => UdpPort::open(family, port).map(udp),
        };
        opened.unwrap_or_else(Self::Failed)
    }
}

#[derive(Default)]
pub(crate) struct Ports {
    ports: BTreeMap<PortId, Port>,
    /// Polling starts after this one, so a flooded port starves no other.
    last_ready: Option<PortId>,
    /// The UDP ports that the label port lets through.
    filtered: Vec<u16>,
}

impl Ports {
    /// Opens these, and closes all others.
    pub(crate) fn keep_open(&mut self, wanted: BTreeSet<PortId>) {
        self.ports.retain(|id, _| wanted.contains(id));
        if !self.sees_labels() {
            self.filtered.clear();
        }
        for id in wanted {
            self.ports.entry(id).or_insert_with(|| {
                let port = Port::open(id);
                if let Port::Failed(error) = &port {
                    tracing::warn!("cannot open {id}: {error}");
                }
                port
            });
        }
        self.filter_labels();
    }

    /// True if one that had failed is now open.
    pub(crate) fn reopen_failed(&mut self) -> bool {
        let mut recovered = false;
        for (id, port) in &mut self.ports {
            if matches!(port, Port::Failed(_)) {
                *port = Port::open(*id);
                recovered |= !matches!(port, Port::Failed(_));
            }
        }
        recovered
    }

    /// Why a wanted port is not open, in words.
    pub(crate) fn failure(&self, id: PortId) -> Option<String> {
        match self.ports.get(&id)? {
            Port::Failed(error) => Some(format!("cannot open {id}: {error}")),
            _ => None,
        }
    }

    pub(crate) fn udp(&self, role: Role, family: Family) -> io::Result<&UdpPort> {
        match self.ports.get(&PortId::Udp(role, family)) {
            Some(Port::Udp { port, .. }) => Ok(port),
            _ => Err(io::ErrorKind::NotConnected.into()),
        }
    }

    /// The port number of an open UDP port, or else zero.
    pub(crate) fn number(&self, id: PortId) -> u16 {
        match self.ports.get(&id) {
            Some(Port::Udp { port, .. }) => port.local_port(),
            _ => 0,
        }
    }

    /// Whose port a datagram is for.
    pub(crate) fn role_at(&self, destination: SocketAddr) -> Option<Role> {
        let family = Family::of(destination.ip());
        let reflector = Role::Reflector {
            port: destination.port(),
        };
        let is_there = |&role: &Role| self.number(PortId::Udp(role, family)) == destination.port();
        [reflector, Role::Sender].into_iter().find(is_there)
    }

    pub(super) fn sees_labels(&self) -> bool {
        matches!(self.ports.get(&PortId::Labels), Some(Port::Labels { .. }))
    }

    fn filter_labels(&mut self) {
        let Some(Port::Labels { port, .. }) = self.ports.get(&PortId::Labels) else {
            return;
        };
        let is_stamp =
            |id: &&PortId| matches!(id, PortId::Udp(Role::Sender | Role::Reflector { .. }, _));
        let mut numbers: Vec<_> = self
            .ports
            .keys()
            .filter(is_stamp)
            .map(|&id| self.number(id))
            .collect();
        numbers.dedup();
        numbers.truncate(LabelPort::MOST_UDP_PORTS);
        if numbers != self.filtered {
            match port.set_udp_ports(&numbers) {
                Ok(()) => self.filtered = numbers,
                Err(error) => tracing::warn!("labelled STAMP packets may go unseen: {error}"),
            }
        }
    }

    pub(super) fn frames(&self) -> io::Result<&FramePort> {
        match self.ports.get(&PortId::Frames) {
            Some(Port::Frames(port)) => Ok(port),
            _ => Err(io::ErrorKind::NotConnected.into()),
        }
    }

    pub(crate) fn poll_ready(&mut self, cx: &mut Context<'_>) -> Poll<PortId> {
        let is_later = |(id, _): &(&PortId, &Port)| Some(**id) > self.last_ready;
        let later = self.ports.iter().filter(is_later);
        let earlier = self.ports.iter().filter(|entry| !is_later(entry));
        let ready = later.chain(earlier).find(|(_, port)| match port {
            Port::Frames(port) => port.poll_ready(cx).is_ready(),
            Port::Labels { port, .. } => port.poll_ready(cx).is_ready(),
            Port::Udp { port, .. } => port.poll_ready(cx).is_ready(),
            Port::Failed(_) => false,
        });
        self.last_ready = ready.map(|(id, _)| *id);
        self.last_ready.map_or(Poll::Pending, Poll::Ready)
    }

    /// Those of the port `id`, and of the frames sent in its name.
    pub(crate) fn drain_departures(&self, id: PortId, mut departed: impl FnMut(Token, WallTime)) {
        let mut report = |token: u64, left| departed(token.into(), left);
        if let Ok(frames) = self.frames() {
            frames.drain_departures(&mut report);
        }
        if let Some(Port::Udp { port, .. }) = self.ports.get(&id) {
            port.drain_departures(report);
        }
    }

    /// Fills `batch`. Returns its size, and how many packets the socket has newly dropped.
    pub(crate) fn receive(&mut self, id: PortId, batch: &mut Batch) -> Option<(usize, u64)> {
        let (count, total, seen) = match self.ports.get_mut(&id)? {
            Port::Udp { port, dropped } => (port.receive(batch), port.dropped(), dropped),
            Port::Labels { port, dropped } => (port.receive(batch), port.dropped(), dropped),
            Port::Frames(_) | Port::Failed(_) => return None,
        };
        Some((count, total.saturating_sub(std::mem::replace(seen, total))))
    }
}
