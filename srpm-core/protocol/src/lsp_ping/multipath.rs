//! Multipath Information: the destination addresses that take a next hop (RFC 8029 §3.4.1.1).

use std::net::{IpAddr, Ipv4Addr};

use super::tlv::Malformed;
use crate::address;

const NONE: u8 = 0;
const LIST: u8 = 2;
const RANGES: u8 = 4;
const MASK: u8 = 8;

/// Only a subset need be processed (§3.4.1.1.1). This one bounds the work, and a reply's size.
const MAX_ADDRESSES: usize = 256;
const MAX_MASK_BYTES: usize = MAX_ADDRESSES / 8;
const MAX_LISTED: usize = 32;
const MAPPED_PREFIX: [u8; 12] = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF];

/// At most 256 addresses of 127/8, or of its image in IPv6.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Multipath {
    /// In ascending order, and within the mask if there is one.
    pub(super) addresses: Vec<Ipv4Addr>,
    is_ipv6: bool,
    /// The first address of the bit mask, and its bytes. Without one the addresses are listed.
    mask: Option<(Ipv4Addr, usize)>,
}

impl Multipath {
    /// 127.0.0.1 to 127.0.0.255.
    pub(super) fn offer(is_ipv6: bool) -> Self {
        Self {
            addresses: Vec::from_iter((1..=u8::MAX).map(|host| Ipv4Addr::new(127, 0, 0, host))),
            is_ipv6,
            mask: Some((Ipv4Addr::new(127, 0, 0, 0), MAX_MASK_BYTES)),
        }
    }

    pub fn addresses(&self) -> impl ExactSizeIterator<Item = IpAddr> {
        self.addresses.iter().map(|&it| self.in_family(it))
    }

    pub fn is_empty(&self) -> bool {
        self.addresses.is_empty()
    }

    /// The addresses that `keep` accepts, which it sees in order. The encoding stays.
    pub(super) fn filtered(&self, mut keep: impl FnMut(Ipv4Addr) -> bool) -> Self {
        Self {
            addresses: Vec::from_iter(self.addresses.iter().copied().filter(|&it| keep(it))),
            ..*self
        }
    }

    pub(super) fn contains(&self, address: Ipv4Addr) -> bool {
        self.addresses.binary_search(&address).is_ok()
    }

    pub(super) fn in_family(&self, address: Ipv4Addr) -> IpAddr {
        match self.is_ipv6 {
            true => address.to_ipv6_mapped().into(),
            false => address.into(),
        }
    }

    /// `None` for labels, an unknown type, or information that does not start in 127/8.
    pub(super) fn parse(kind: u8, information: &[u8]) -> Result<Option<Self>, Malformed> {
        if kind == NONE || information.is_empty() {
            return Ok(Some(Self::default()));
        }
        // No field gives the family, but the two ranges start differently.
        let is_ipv6 = information.starts_with(&MAPPED_PREFIX);
        let width = if is_ipv6 { 16 } else { 4 };
        let entries = information.chunks(width).map(read_address);
        let (mut addresses, mask) = match kind {
            LIST | RANGES | MASK if information.len() < width => return Err(Malformed),
            _ if entries.clone().next().flatten().is_none() => return Ok(None),
            LIST if information.len().is_multiple_of(width) => {
                (Vec::from_iter(entries.flatten().take(MAX_ADDRESSES)), None)
            }
            RANGES if information.len().is_multiple_of(2 * width) => of_ranges(entries),
            MASK => {
                let (base, mask) = information.split_at(width);
                of_mask(read_address(base).ok_or(Malformed)?, mask)
            }
            LIST | RANGES => return Err(Malformed),
            _ => return Ok(None),
        };
        addresses.sort_unstable();
        addresses.dedup();
        Ok(Some(Self {
            addresses,
            is_ipv6,
            mask,
        }))
    }

    /// What a responder works on. Of a long list that is the start, so that the answer fits.
    pub(super) fn answerable(&self) -> Self {
        let mut count = 0..;
        self.filtered(|_| self.mask.is_some() || count.next() < Some(MAX_LISTED))
    }

    /// The type, and the information.
    pub(super) fn encode(&self) -> (u8, Vec<u8>) {
        let mut out = Vec::new();
        let kind = match self.mask {
            _ if self.is_empty() => NONE,
            None => {
                self.addresses()
                    .for_each(|it| address::append(&mut out, it));
                LIST
            }
            Some((base, bytes)) => {
                let mut mask = vec![0; bytes];
                for address in &self.addresses {
                    let bit = address.to_bits().wrapping_sub(base.to_bits()) as usize;
                    if let Some(byte) = mask.get_mut(bit / 8) {
                        *byte |= 0x80 >> (bit % 8);
                    }
                }
                address::append(&mut out, self.in_family(base));
                out.extend(mask);
                MASK
            }
        };
        (kind, out)
    }
}

type Masked = (Vec<Ipv4Addr>, Option<(Ipv4Addr, usize)>);

fn read_address(bytes: &[u8]) -> Option<Ipv4Addr> {
    match address::read(bytes)?.to_canonical() {
        IpAddr::V4(address) if address.is_loopback() => Some(address),
        _ => None,
    }
}

/// Of a long mask, the first piece that is not empty.
fn of_mask(base: Ipv4Addr, mask: &[u8]) -> Masked {
    let mut pieces = (base.to_bits()..)
        .step_by(MAX_ADDRESSES)
        .zip(mask.chunks(MAX_MASK_BYTES));
    let Some((first, piece)) = pieces.find(|(_, piece)| piece.iter().any(|&byte| byte != 0)) else {
        return Masked::default();
    };
    let bits = (0..8 * piece.len()).filter(|bit| piece[bit / 8] & (0x80 >> (bit % 8)) != 0);
    let addresses = bits.map(|bit| Ipv4Addr::from_bits(first + bit as u32));
    (
        addresses.filter(Ipv4Addr::is_loopback).collect(),
        Some((first.into(), piece.len())),
    )
}

/// Those in the block of 256 where the first range starts. A hash scatters them, so they are
/// answered as a mask, which is far shorter than their ranges would be.
fn of_ranges(mut entries: impl Iterator<Item = Option<Ipv4Addr>>) -> Masked {
    let pairs = std::iter::from_fn(|| Some((entries.next()?, entries.next()?)));
    let ranges = pairs.filter_map(|(low, high)| Some(low?..=high?));
    let ranges = Vec::from_iter(ranges.take(MAX_ADDRESSES));
    let Some([a, b, c, _]) = ranges.first().map(|first| first.start().octets()) else {
        return Masked::default();
    };
    let (base, last) = (Ipv4Addr::new(a, b, c, 0), Ipv4Addr::new(a, b, c, u8::MAX));
    // Ranges ascend and do not overlap, so none is read twice.
    let mut addresses = Vec::new();
    for range in ranges {
        let done = addresses.last().copied().map(Ipv4Addr::to_bits);
        let first = done.map_or(base.to_bits(), |done| done + 1);
        let bits = first.max(range.start().to_bits())..=last.min(*range.end()).to_bits();
        addresses.extend(bits.map(Ipv4Addr::from_bits));
    }
    (addresses, Some((base, MAX_MASK_BYTES)))
}
