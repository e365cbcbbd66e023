//! The FECs of Path Segment IDs, and their validation (RFC 9884).

use std::fmt;
use std::net::{IpAddr, Ipv6Addr};

use super::mismatch::Mismatch;
use super::tlv::{Malformed, Reader};
use crate::address;

pub(super) const FIRST_KIND: u16 = 49;
pub(super) const LAST_KIND: u16 = 54;
/// The three sub-types of IPv4 come first: policy, candidate path, segment list.
const LEVELS: u16 = 3;
/// RFC 9857 §8.4.
const PROTOCOL_ORIGINS: [u8; 6] = [1, 2, 3, 10, 20, 30];

/// RFC 9256 §2.4.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Originator {
    pub asn: u32,
    /// An IPv4 address is in the lowest 32 bits.
    pub address: Ipv6Addr,
}

impl Originator {
    pub fn new(asn: u32, address: IpAddr) -> Self {
        let address = match address {
            IpAddr::V4(address) => address.to_ipv6_compatible(),
            IpAddr::V6(address) => address,
        };
        Self { asn, address }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CandidatePath {
    pub protocol_origin: u8,
    pub originator: Originator,
    pub discriminator: u32,
    /// Set if the PSID identifies one segment list of the candidate path.
    pub segment_list_id: Option<u32>,
}

/// What a PSID stands for. Its level and family choose the sub-type (§3).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PsidFec {
    pub headend: IpAddr,
    pub color: u32,
    /// It has the same address family as the headend.
    pub endpoint: IpAddr,
    /// `None` if the PSID identifies the whole policy.
    pub candidate: Option<CandidatePath>,
}

/// Validates a PSID FEC (§4.1). `provisioned` lists all that the packet's label stands for. If none
/// of them matches, the error is that of the closest match.
pub(super) fn check_psid(
    fec: &PsidFec,
    provisioned: impl IntoIterator<Item = PsidFec>,
) -> Result<(), Mismatch> {
    let mut nearest = Mismatch::NotProvisioned;
    for line in provisioned {
        match fec.compare(&line) {
            Ok(()) => return Ok(()),
            Err(mismatch) => nearest = nearest.max(mismatch),
        }
    }
    Err(nearest)
}

impl PsidFec {
    /// Compares the fields that §4.1 lists.
    pub fn compare(&self, other: &Self) -> Result<(), Mismatch> {
        let require = |holds: bool, mismatch| holds.then_some(()).ok_or(mismatch);
        require(self.headend == other.headend, Mismatch::Headend)?;
        require(self.color == other.color, Mismatch::Color)?;
        require(self.endpoint == other.endpoint, Mismatch::Endpoint)?;
        require(self.level() == other.level(), Mismatch::Level)?;
        let Some((path, other)) = self.candidate.zip(other.candidate) else {
            return Ok(());
        };
        require(path.originator == other.originator, Mismatch::Originator)?;
        require(
            path.discriminator == other.discriminator,
            Mismatch::Discriminator,
        )?;
        require(
            path.segment_list_id == other.segment_list_id,
            Mismatch::SegmentListId,
        )?;
        require(
            PROTOCOL_ORIGINS.contains(&path.protocol_origin),
            Mismatch::ProtocolOrigin,
        )
    }

    fn level(&self) -> u16 {
        (self.candidate).map_or(0, |path| 1 + u16::from(path.segment_list_id.is_some()))
    }

    /// The sub-type, from 49 to 54.
    pub fn kind(&self) -> u16 {
        FIRST_KIND + LEVELS * u16::from(self.headend.is_ipv6()) + self.level()
    }

    pub(super) fn read(kind: u16, reader: &mut Reader<'_>) -> Result<Self, Malformed> {
        let (is_ipv6, level) = (kind >= FIRST_KIND + LEVELS, (kind - FIRST_KIND) % LEVELS);
        let mut fec = Self {
            headend: reader.address(is_ipv6)?,
            color: reader.u32()?,
            endpoint: reader.address(is_ipv6)?,
            candidate: None,
        };
        if level > 0 {
            fec.candidate = Some(CandidatePath {
                protocol_origin: reader.array::<4>()?[0],
                originator: Originator {
                    asn: reader.u32()?,
                    address: reader.array::<16>()?.into(),
                },
                discriminator: reader.u32()?,
                segment_list_id: (level > 1).then(|| reader.u32()).transpose()?,
            });
        }
        Ok(fec)
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) {
        address::append(out, self.headend);
        out.extend(self.color.to_be_bytes());
        address::append(out, self.endpoint);
        if let Some(path) = self.candidate {
            out.extend([path.protocol_origin, 0, 0, 0]);
            out.extend(path.originator.asn.to_be_bytes());
            out.extend(path.originator.address.octets());
            out.extend(path.discriminator.to_be_bytes());
            out.extend(path.segment_list_id.into_iter().flat_map(u32::to_be_bytes));
        }
    }
}

impl fmt::Display for PsidFec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (headend, color, endpoint) = (self.headend, self.color, self.endpoint);
        write!(f, "headend {headend} color {color} endpoint {endpoint}")?;
        let Some(path) = self.candidate else {
            return Ok(());
        };
        let Originator { asn, address } = path.originator;
        match u32::try_from(address.to_bits()) {
            Ok(ipv4) => write!(f, " originator {asn} {}", IpAddr::V4(ipv4.into()))?,
            Err(_) => write!(f, " originator {asn} {address}")?,
        }
        write!(f, " discriminator {}", path.discriminator)?;
        (path.segment_list_id).map_or(Ok(()), |id| write!(f, " segment-list-id {id}"))
    }
}
