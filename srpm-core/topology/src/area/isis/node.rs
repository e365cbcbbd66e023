//! What an LSP says of its router (RFC 1195, RFC 5120, RFC 5301, RFC 7981, RFC 8491, RFC 8667).

use std::net::{IpAddr, Ipv4Addr};

use crate::area::Node;
use crate::wire::{Reader, exactly, isis_tlvs, keep_first};

/// No TLV has this type. The module puts the last octet of the LSP's header in it.
const HEADER_FLAGS: u8 = 0;
const AREA_ADDRESSES: u8 = 1;
const INTERFACE_ADDRESSES: u8 = 132;
const TE_ROUTER_ID: u8 = 134;
const HOSTNAME: u8 = 137;
const TE_ROUTER_ID_V6: u8 = 140;
const MULTI_TOPOLOGY: u8 = 229;
const INTERFACE_ADDRESSES_V6: u8 = 232;
const CAPABILITY: u8 = 242;

const SR_CAPABILITIES: u8 = 2;
const NODE_MSD: u8 = 23;
const BASE_MPLS_IMPOSITION: u8 = 1;

const OVERLOAD: u8 = 0x04;
const ATTACHED: u8 = 0x78;
/// A capability with this flag is flooded between levels, so it may be another router's.
const S_FLAG: u8 = 0x01;
pub(super) const TOPOLOGY_MASK: u16 = 0x0fff;
const OVERLOAD_AND_ATTACH: u16 = 0xc000;

pub(super) fn read<'a>(tlvs: impl Iterator<Item = (u8, &'a [u8])>) -> Node {
    let mut node = Node::default();
    for (code, value) in tlvs {
        match code {
            HOSTNAME if !value.is_empty() => keep_first(&mut node.name, Some(value.to_vec())),
            TE_ROUTER_ID => keep_first(&mut node.te_address_v4, exactly::<4, _>(value)),
            TE_ROUTER_ID_V6 => keep_first(&mut node.te_address_v6, exactly::<16, _>(value)),
            INTERFACE_ADDRESSES => add_addresses::<4>(&mut node, value),
            INTERFACE_ADDRESSES_V6 => add_addresses::<16>(&mut node, value),
            AREA_ADDRESSES => {
                let mut areas = Reader(value);
                let areas = std::iter::from_fn(|| areas.short_field());
                node.isis_areas.extend(areas.map(Vec::from));
            }
            CAPABILITY => _ = add_capability(&mut node, Reader(value)),
            _ => {}
        }
    }
    node
}

/// What counts only in a router's first fragment.
pub(super) fn add_flags<'a>(node: &mut Node, tlvs: impl Iterator<Item = (u8, &'a [u8])>) {
    for (code, value) in tlvs {
        match (code, value) {
            (HEADER_FLAGS, &[flags]) => {
                node.is_overloaded = flags & OVERLOAD != 0;
                node.is_attached = flags & ATTACHED != 0;
            }
            (MULTI_TOPOLOGY, _) => {
                for entry in value.as_chunks().0.iter().copied().map(u16::from_be_bytes) {
                    let flags = node.topologies.entry(entry & TOPOLOGY_MASK).or_default();
                    *flags |= entry & OVERLOAD_AND_ATTACH;
                }
            }
            _ => {}
        }
    }
}

fn add_addresses<const N: usize>(node: &mut Node, list: &[u8])
where
    IpAddr: From<[u8; N]>,
{
    let addresses = list.as_chunks().0.iter().copied();
    node.addresses.extend(addresses.map(IpAddr::from));
}

fn add_capability(node: &mut Node, mut capability: Reader<'_>) -> Option<()> {
    let (router_id, flags) = (Ipv4Addr::from(capability.u32()?), capability.u8()?);
    if flags & S_FLAG != 0 {
        return None;
    }
    if !router_id.is_unspecified() {
        node.addresses.insert(0, router_id.into());
    }
    for (code, value) in isis_tlvs(capability.0)? {
        match code {
            SR_CAPABILITIES if node.srgb.0.is_empty() => _ = add_srgb(node, Reader(value)),
            NODE_MSD => {
                let mut depths = value.as_chunks().0.iter();
                let depth = depths.find(|[kind, _]| *kind == BASE_MPLS_IMPOSITION);
                keep_first(&mut node.max_label_depth, depth.map(|[_, depth]| *depth));
            }
            _ => {}
        }
    }
    Some(())
}

fn add_srgb(node: &mut Node, mut ranges: Reader<'_>) -> Option<()> {
    let _flags = ranges.u8()?;
    while let Some(size) = ranges.u24() {
        let (_code, first) = (ranges.u8()?, ranges.short_field()?);
        node.srgb.add(size, first);
    }
    Some(())
}
