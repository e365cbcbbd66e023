//! What a downstream mapping says of a next hop (RFC 8029 §3.4).

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::code::Code;
use super::fec::{Fec, Igp};
use super::tlv::{Malformed, Reader};
use crate::address;
use crate::mpls::Label;

const PUSH: u8 = 1;
const POP: u8 = 2;
/// The I flag.
pub(super) const INTERFACE_REQUEST: u8 = 2;
/// The N flag.
pub(super) const TREAT_AS_NON_IP: u8 = 1;

const ALL_IPV4_ROUTERS: IpAddr = IpAddr::V4(Ipv4Addr::new(224, 0, 0, 2));
const ALL_IPV6_ROUTERS: IpAddr = IpAddr::V6(Ipv6Addr::new(0xFF02, 0, 0, 0, 0, 0, 0, 2));

/// A router, and an interface of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interface {
    /// Both addresses are of the same family.
    Numbered {
        router: IpAddr,
        address: IpAddr,
    },
    Unnumbered {
        router: IpAddr,
        index: u32,
    },
}

impl Interface {
    /// A neighbour whose address is not known (RFC 8029 §3.4).
    pub(super) const UNKNOWN: Self = Self::Unnumbered {
        router: IpAddr::V4(Ipv4Addr::LOCALHOST),
        index: 0,
    };

    pub fn at(address: IpAddr) -> Self {
        let router = address;
        Self::Numbered { router, address }
    }

    /// The interface's address or, if it is unnumbered, its router's.
    pub fn address(self) -> IpAddr {
        match self {
            Self::Numbered { address, .. } => address,
            Self::Unnumbered { router, .. } => router,
        }
    }

    pub(super) fn router(self) -> IpAddr {
        let (Self::Numbered { router, .. } | Self::Unnumbered { router, .. }) = self;
        router
    }

    pub(super) fn address_type(self) -> u8 {
        let is_unnumbered = matches!(self, Self::Unnumbered { .. });
        1 + u8::from(is_unnumbered) + 2 * u8::from(self.router().is_ipv6())
    }

    pub(super) fn read(address_type: u8, reader: &mut Reader<'_>) -> Result<Self, Malformed> {
        let is_ipv6 = address_type > 2;
        let router = reader.address(is_ipv6)?;
        match address_type {
            1 | 3 => (reader.address(is_ipv6)).map(|address| Self::Numbered { router, address }),
            2 | 4 => reader.u32().map(|index| Self::Unnumbered { router, index }),
            _ => Err(Malformed),
        }
    }

    pub(super) fn write(self, out: &mut Vec<u8>) {
        address::append(out, self.router());
        match self {
            Self::Numbered { address, .. } => address::append(out, address),
            Self::Unnumbered { index, .. } => out.extend(index.to_be_bytes()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DownstreamLabel {
    pub label: Label,
    /// The protocol that distributed the label (RFC 8287 §6).
    pub protocol: u8,
}

impl DownstreamLabel {
    /// Pairs each label with the protocol of its FEC. Both lists are top first, and are aligned at
    /// the bottom.
    pub(super) fn stack(labels: &[Label], fecs: &[Fec]) -> Vec<Self> {
        let of_igp = |igp| match igp {
            Igp::Any => 0,
            Igp::Ospf => 5,
            Igp::Isis => 6,
        };
        let entry = |(index, &label): (usize, _)| {
            let protocol = match fecs.iter().nth_back(labels.len() - 1 - index) {
                Some(Fec::Psid(_)) => 1,
                Some(Fec::Prefix { igp, .. }) => of_igp(*igp),
                Some(Fec::Adjacency(adjacency)) => of_igp(adjacency.advertising.igp()),
                _ => 0,
            };
            Self { label, protocol }
        };
        labels.iter().enumerate().map(entry).collect()
    }
}

/// RFC 8029 §3.4.1.3.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum FecChange {
    Push(Fec),
    Pop(Option<Fec>),
}

impl FecChange {
    pub(super) fn parse(value: &[u8]) -> Result<Self, Malformed> {
        let mut reader = Reader(value);
        let [operation, address_type, length, _] = reader.array()?;
        let peer_length = [0, 4, 16].get(usize::from(address_type));
        reader.take(*peer_length.ok_or(Malformed)?)?;
        let fec = Fec::parse_stack(reader.take(length.into())?)?.pop();
        match operation {
            PUSH => fec.map(Self::Push).ok_or(Malformed),
            POP => Ok(Self::Pop(fec)),
            _ => Err(Malformed),
        }
    }

    /// A pop need not name its `peer`, but tshark calls one without it malformed.
    pub(super) fn write(&self, peer: IpAddr, out: &mut Vec<u8>) {
        let (operation, fec) = match self {
            Self::Push(fec) => (PUSH, Some(fec)),
            Self::Pop(fec) => (POP, fec.as_ref()),
        };
        let mut bytes = Vec::new();
        fec.into_iter().for_each(|fec| fec.write(&mut bytes));
        // A pop need not name its FEC, and no FEC that we push is too long.
        let length = u8::try_from(bytes.len()).unwrap_or(0);
        // A hidden tunnel hides its peer too (RFC 8029 §4.5.1).
        if peer.is_loopback() || matches!(self, Self::Push(Fec::Nil(_))) {
            out.extend([operation, 0, length, 0]);
        } else {
            out.extend([operation, 1 + u8::from(peer.is_ipv6()), length, 0]);
            address::append(out, peer);
        }
        out.extend(&bytes[..length.into()]);
    }
}

/// Where a router sends a packet next, and under which labels.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Downstream {
    pub mtu: u16,
    pub interface: Interface,
    pub flags: u8,
    /// Meaningful only if the code in the reply's header is 14, "see the mapping".
    pub code: Code,
    pub subcode: u8,
    /// Top first, with an Implicit Null for a label that is popped.
    pub labels: Vec<DownstreamLabel>,
    pub changes: Vec<FecChange>,
}

impl Downstream {
    pub(super) fn new(interface: Interface, mtu: u16, labels: Vec<DownstreamLabel>) -> Self {
        Self {
            mtu,
            interface,
            flags: 0,
            code: Code::default(),
            subcode: 0,
            labels,
            changes: Vec::new(),
        }
    }

    /// Asks for a router's mappings without saying what it should have received.
    pub(super) fn unknown(is_ipv6: bool) -> Self {
        let router = if is_ipv6 {
            ALL_IPV6_ROUTERS
        } else {
            ALL_IPV4_ROUTERS
        };
        Self::new(Interface::Unnumbered { router, index: 0 }, 0, Vec::new())
    }

    pub(super) fn asks_for_interface(&self) -> bool {
        self.flags & INTERFACE_REQUEST != 0
    }

    pub(super) fn is_unknown(&self) -> bool {
        matches!(self.interface.router(), ALL_IPV4_ROUTERS | ALL_IPV6_ROUTERS)
    }
}
