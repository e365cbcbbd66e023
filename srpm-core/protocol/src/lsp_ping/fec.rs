//! What a label is expected to stand for: the sub-TLVs of TLVs 1, 16 and 21.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr};

use ipnet::IpNet;

use super::psid::{self, PsidFec};
use super::tlv::{self, Malformed, Reader, Tlv};
use crate::address;
use crate::mpls::{Entry, Label};

const GENERIC_IPV4_PREFIX: u16 = 14;
const GENERIC_IPV6_PREFIX: u16 = 15;
const NIL: u16 = 16;
const IPV4_PREFIX: u16 = 34;
const IPV6_PREFIX: u16 = 35;
const ADJACENCY: u16 = 36;

/// RFC 8287 §9.2.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Igp {
    #[default]
    Any = 0,
    Ospf = 1,
    Isis = 2,
}

impl Igp {
    /// An unknown value stands for any (RFC 8287 §7.4).
    fn from_wire(value: u8) -> Self {
        match value {
            1 => Self::Ospf,
            2 => Self::Isis,
            _ => Self::Any,
        }
    }
}

/// A router, as its IGP knows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeId {
    Any,
    Ospf(Ipv4Addr),
    Isis([u8; 6]),
}

impl NodeId {
    pub fn igp(self) -> Igp {
        match self {
            Self::Any => Igp::Any,
            Self::Ospf(_) => Igp::Ospf,
            Self::Isis(_) => Igp::Isis,
        }
    }

    fn read(igp: Igp, reader: &mut Reader<'_>) -> Result<Self, Malformed> {
        match igp {
            Igp::Any => reader.u32().map(|_| Self::Any),
            Igp::Ospf => reader.u32().map(|id| Self::Ospf(id.into())),
            Igp::Isis => reader.array().map(Self::Isis),
        }
    }

    fn write(self, out: &mut Vec<u8>) {
        match self {
            Self::Any => out.extend([0; 4]),
            Self::Ospf(id) => out.extend(id.octets()),
            Self::Isis(id) => out.extend(id),
        }
    }
}

/// An adjacency's link, as the router that advertises it sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    Unnumbered {
        local: u32,
        remote: u32,
    },
    Parallel,
    /// Both addresses are of the same family.
    Numbered {
        local: IpAddr,
        remote: IpAddr,
    },
}

/// RFC 8287 §5.3, with the lengths of RFC 8690 §4.3. Both routers are of one IGP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Adjacency {
    pub link: Link,
    pub advertising: NodeId,
    pub receiving: NodeId,
}

impl Adjacency {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Malformed> {
        let [kind, igp, ..] = reader.array::<4>()?;
        let link = match kind {
            0 => Link::Unnumbered {
                local: reader.u32()?,
                remote: reader.u32()?,
            },
            1 => reader.take(8).map(|_| Link::Parallel)?,
            4 | 6 => Link::Numbered {
                local: reader.address(kind == 6)?,
                remote: reader.address(kind == 6)?,
            },
            _ => return Err(Malformed),
        };
        Ok(Self {
            link,
            advertising: NodeId::read(Igp::from_wire(igp), reader)?,
            receiving: NodeId::read(Igp::from_wire(igp), reader)?,
        })
    }

    fn write(&self, out: &mut Vec<u8>) {
        let bits = |id: u32| IpAddr::V4(id.into());
        let (kind, local, remote) = match self.link {
            Link::Unnumbered { local, remote } => (0, bits(local), bits(remote)),
            Link::Parallel => (1, bits(0), bits(0)),
            Link::Numbered { local, remote } if local.is_ipv4() => (4, local, remote),
            Link::Numbered { local, remote } => (6, local, remote),
        };
        out.extend([kind, self.advertising.igp() as u8, 0, 0]);
        address::append(out, local);
        address::append(out, remote);
        self.advertising.write(out);
        self.receiving.write(out);
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fec {
    Psid(PsidFec),
    Prefix {
        prefix: IpNet,
        igp: Igp,
    },
    Adjacency(Adjacency),
    /// A label that is not to be validated (RFC 8029 §3.2.17).
    Nil(Label),
    /// A FEC of LDP, RSVP, a VPN or another protocol that we hold no labels for, or a generic
    /// prefix, which [`Fec::prefix`] reads.
    Other {
        kind: u16,
        value: Vec<u8>,
    },
}

/// The lengths of the FECs of other protocols (RFC 8029 §3.2). `None` if `kind` is unknown.
fn foreign_lengths(kind: u16) -> Option<std::ops::RangeInclusive<usize>> {
    Some(match kind {
        1 | 12 | 14 => 5..=5,
        2 | 13 | 15 => 17..=17,
        3 => 20..=20,
        4 => 56..=56,
        6 => 13..=13,
        7 => 25..=25,
        8 | 10 => 14..=14,
        9 => 10..=10,
        11 => 16..=usize::MAX,
        24 => 38..=38,
        25 => 40..=usize::MAX,
        // Multipoint LSPs (RFC 6425), static ones (RFC 6426), and tunnels (RFC 7110).
        17..=20 | 22 | 23 | 26..=28 => 1..=usize::MAX,
        _ => return None,
    })
}

/// RFC 8029 §3.2.15 and §3.2.16.
fn generic_prefix(kind: u16, value: &[u8]) -> Option<IpNet> {
    let (&length, address) = value.split_last()?;
    match (kind, address::read(address)?) {
        (GENERIC_IPV4_PREFIX, address @ IpAddr::V4(_))
        | (GENERIC_IPV6_PREFIX, address @ IpAddr::V6(_)) => {
            Some(IpNet::new(address, length).ok()?.trunc())
        }
        _ => None,
    }
}

impl Fec {
    /// Stands for a tunnel that is not named (RFC 8029 §4.5.1).
    pub(super) const HIDDEN: Self = Self::Nil(Label::IPV4_EXPLICIT_NULL);

    pub(super) fn parse(Tlv { kind, value }: Tlv<'_>) -> Result<Self, Malformed> {
        let mut reader = Reader(value);
        let fec = match kind {
            psid::FIRST_KIND..=psid::LAST_KIND => Self::Psid(PsidFec::read(kind, &mut reader)?),
            IPV4_PREFIX | IPV6_PREFIX => {
                let address = reader.address(kind == IPV6_PREFIX)?;
                let [length, igp, ..] = reader.array::<4>()?;
                Self::Prefix {
                    prefix: IpNet::new(address, length).map_err(|_| Malformed)?.trunc(),
                    igp: Igp::from_wire(igp),
                }
            }
            ADJACENCY => Self::Adjacency(Adjacency::read(&mut reader)?),
            NIL => Self::Nil(Entry::from_bytes(reader.array()?).label),
            GENERIC_IPV4_PREFIX | GENERIC_IPV6_PREFIX if generic_prefix(kind, value).is_none() => {
                return Err(Malformed);
            }
            _ if foreign_lengths(kind).is_some_and(|lengths| !lengths.contains(&value.len())) => {
                return Err(Malformed);
            }
            _ => Self::Other {
                kind,
                value: reader.take(value.len())?.to_vec(),
            },
        };
        reader.end().map(|()| fec)
    }

    /// Top first. Of the PSID FECs only the first counts (RFC 9884 §3).
    pub(super) fn parse_stack(bytes: &[u8]) -> Result<Vec<Self>, Malformed> {
        let (mut stack, mut has_psid) = (Vec::new(), false);
        for tlv in Tlv::split(bytes)? {
            let is_psid = (psid::FIRST_KIND..=psid::LAST_KIND).contains(&tlv.kind);
            if !(tlv.is_optional() || (is_psid && has_psid)) {
                stack.push(Self::parse(tlv)?);
            }
            has_psid |= is_psid;
        }
        Ok(stack)
    }

    pub(super) fn is_unknown(&self) -> bool {
        matches!(self, Self::Other { kind, .. } if foreign_lengths(*kind).is_none())
    }

    pub fn psid(&self) -> Option<&PsidFec> {
        match self {
            Self::Psid(fec) => Some(fec),
            _ => None,
        }
    }

    /// The prefix whose SID the FEC stands for. A generic prefix leaves the protocol open, so any
    /// IGP's SID will do.
    pub fn prefix(&self) -> Option<(IpNet, Igp)> {
        match self {
            &Self::Prefix { prefix, igp } => Some((prefix, igp)),
            Self::Other { kind, value } => Some((generic_prefix(*kind, value)?, Igp::Any)),
            _ => None,
        }
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        match self {
            Self::Psid(fec) => tlv::write(fec.kind(), out, |out| fec.write(out)),
            Self::Prefix { prefix, igp } => {
                let kind = match prefix {
                    IpNet::V4(_) => IPV4_PREFIX,
                    IpNet::V6(_) => IPV6_PREFIX,
                };
                tlv::write(kind, out, |out| {
                    address::append(out, prefix.network());
                    out.extend([prefix.prefix_len(), *igp as u8, 0, 0]);
                });
            }
            Self::Adjacency(adjacency) => tlv::write(ADJACENCY, out, |out| adjacency.write(out)),
            Self::Nil(label) => {
                tlv::write(NIL, out, |out| {
                    out.extend((label.get() << 12).to_be_bytes())
                });
            }
            Self::Other { kind, value } => tlv::write(*kind, out, |out| out.extend(value)),
        }
    }

    pub(super) fn write_stack(stack: &[Self], out: &mut Vec<u8>) {
        stack.iter().for_each(|fec| fec.write(out));
    }
}

impl fmt::Display for Fec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Psid(fec) => write!(f, "PSID of {fec}"),
            Self::Prefix { prefix, .. } => write!(f, "prefix {prefix}"),
            Self::Adjacency(adjacency) => match adjacency.link {
                Link::Numbered { local, remote } => write!(f, "adjacency {local} to {remote}"),
                Link::Unnumbered { local, remote } => {
                    write!(f, "adjacency of link {local} to {remote}")
                }
                Link::Parallel => f.write_str("parallel adjacency"),
            },
            Self::Nil(label) => write!(f, "nil FEC {label}"),
            Self::Other { kind, value } => match generic_prefix(*kind, value) {
                Some(prefix) => write!(f, "generic prefix {prefix}"),
                None => write!(f, "FEC of sub-type {kind}"),
            },
        }
    }
}
