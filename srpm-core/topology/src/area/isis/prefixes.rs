//! The prefixes in an LSP, with their SIDs (RFC 1195, RFC 5305, RFC 5308, RFC 7794, RFC 8667).

use std::net::{IpAddr, Ipv4Addr};

use ipnet::IpNet;

use super::node::TOPOLOGY_MASK;
use crate::wire::{Reader, isis_tlvs};
use crate::{Prefix, PrefixSid, SidValue};

const NARROW_IPV4: u8 = 128;
const IPV4: u8 = 135;
const MT_IPV4: u8 = 235;
const IPV6: u8 = 236;
const MT_IPV6: u8 = 237;

const PREFIX_SID: u8 = 3;
const PREFIX_FLAGS: u8 = 4;

/// The prefix has come down from level 2.
const DOWN: u8 = 0x80;
const IPV4_HAS_SUB_TLVS: u8 = 0x40;
const IPV6_HAS_SUB_TLVS: u8 = 0x20;
const SIX_BITS: u8 = 0x3f;
const SID_IS_READVERTISED: u8 = 0x80;
const PREFIX_IS_READVERTISED: u8 = 0x40;

/// `None` if a list of prefixes is malformed.
pub(super) fn read<'a>(tlvs: impl Iterator<Item = (u8, &'a [u8])>) -> Option<Vec<Prefix>> {
    let mut prefixes = Vec::new();
    for (code, value) in tlvs {
        let mut entries = Reader(value);
        let next = match code {
            NARROW_IPV4 => narrow,
            IPV4 | MT_IPV4 => ipv4,
            IPV6 | MT_IPV6 => ipv6,
            _ => continue,
        };
        let topology = match code {
            MT_IPV4 | MT_IPV6 => entries.u16()? & TOPOLOGY_MASK,
            _ => 0,
        };
        while !entries.is_empty() {
            let prefix = next(&mut entries)?;
            prefixes.push(Prefix { topology, ..prefix });
        }
    }
    Some(prefixes)
}

fn narrow(entry: &mut Reader<'_>) -> Option<Prefix> {
    let [metric, _, _, _] = entry.array()?;
    let (address, mask) = (Ipv4Addr::from(entry.u32()?), entry.u32()?);
    let network = IpNet::new(address.into(), mask.leading_ones() as u8).ok()?;
    Some(Prefix {
        is_imported: metric & DOWN != 0,
        ..Prefix::new(network, (metric & SIX_BITS).into())
    })
}

fn ipv4(entry: &mut Reader<'_>) -> Option<Prefix> {
    let (metric, flags) = (entry.u32()?, entry.u8()?);
    let mut prefix = Prefix::new(network::<4>(entry, flags & SIX_BITS)?, metric);
    prefix.is_imported = flags & DOWN != 0;
    if flags & IPV4_HAS_SUB_TLVS != 0 {
        add_sub_tlvs(&mut prefix, entry.short_field()?)?;
    }
    Some(prefix)
}

fn ipv6(entry: &mut Reader<'_>) -> Option<Prefix> {
    let (metric, [flags, length]) = (entry.u32()?, entry.array()?);
    let mut prefix = Prefix::new(network::<16>(entry, length)?, metric);
    prefix.is_imported = flags & DOWN != 0;
    if flags & IPV6_HAS_SUB_TLVS != 0 {
        add_sub_tlvs(&mut prefix, entry.short_field()?)?;
    }
    Some(prefix)
}

/// A prefix has only as many octets as its length needs.
fn network<const N: usize>(entry: &mut Reader<'_>, length: u8) -> Option<IpNet>
where
    IpAddr: From<[u8; N]>,
{
    let (mut address, octets) = ([0; N], entry.bytes(length.div_ceil(8))?);
    address.get_mut(..octets.len())?.copy_from_slice(octets);
    IpNet::new(address.into(), length).ok()
}

fn add_sub_tlvs(prefix: &mut Prefix, sub_tlvs: &[u8]) -> Option<()> {
    for sub_tlv in isis_tlvs(sub_tlvs)? {
        match sub_tlv {
            (PREFIX_SID, &[flags, algorithm, ref sid @ ..]) => {
                prefix.is_imported |= flags & SID_IS_READVERTISED != 0;
                let sid = SidValue::read(sid).map(|value| PrefixSid { value, algorithm });
                prefix.sids.extend(sid);
            }
            (PREFIX_FLAGS, &[flags, ..]) => {
                prefix.is_imported |= flags & PREFIX_IS_READVERTISED != 0
            }
            _ => {}
        }
    }
    Some(())
}
