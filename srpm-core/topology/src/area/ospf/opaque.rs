//! What opaque LSAs add to routers, prefixes and links (RFC 3630, RFC 5642, RFC 7471, RFC 7684,
//! RFC 8476, RFC 8665, RFC 9356, RFC 9492).

use std::net::Ipv4Addr;

use ipnet::IpNet;

use super::links::Entries;
use crate::area::Node;
use crate::attributes::Attribute;
use crate::wire::{Reader, exactly, keep_first, leading, ospf_tlvs};
use crate::{AdjacencySid, Attributes, NodeId, PrefixSid, SidValue};

const TRAFFIC_ENGINEERING: u8 = 1;
const ROUTER_INFORMATION: u8 = 4;
const EXTENDED_PREFIX: u8 = 7;
const EXTENDED_LINK: u8 = 8;

const TE_ROUTER_ADDRESS: u16 = 1;
const TE_LINK: u16 = 2;
const TE_DELAY: u16 = 27;
const HOSTNAME: u16 = 7;
const LABEL_RANGE: u16 = 9;
const NODE_MSD: u16 = 12;
/// The TLV of an extended prefix or link.
const EXTENDED: u16 = 1;
const FIRST_LABEL: u16 = 1;
const PREFIX_SID: u16 = 2;
const ADJACENCY_SID: u16 = 2;
const LAN_ADJACENCY_SID: u16 = 3;
const APPLICATION_SPECIFIC: u16 = 10;
const EXTENDED_DELAY: u16 = 12;
const BUNDLE_MEMBER: u16 = 24;

const BASE_MPLS_IMPOSITION: u8 = 1;
const SID_IS_PROTECTED: u8 = 0x80;
const SID_IS_OF_GROUP: u8 = 0x10;

/// `None` if the LSA is malformed, which then adds nothing.
pub(super) fn read(
    opaque_type: u8,
    body: &[u8],
    (router, node): (Ipv4Addr, Option<&mut Node>),
    entries: &mut Entries,
) -> Option<()> {
    let tlvs = ospf_tlvs(body)?;
    for (code, value) in tlvs.clone() {
        if let Some(start) = start_of_sub_tlvs(opaque_type, code) {
            _ = ospf_tlvs(value.get(start..)?)?;
        }
    }
    let Some(node) = node else {
        return Some(());
    };
    for (code, value) in tlvs {
        match (opaque_type, code) {
            (TRAFFIC_ENGINEERING, TE_ROUTER_ADDRESS) => {
                keep_first(&mut node.te_address_v4, exactly::<4, _>(value))
            }
            (TRAFFIC_ENGINEERING, TE_LINK) => _ = add_te_link(router, value, entries),
            (ROUTER_INFORMATION, HOSTNAME) if (1..=255).contains(&value.len()) => {
                keep_first(&mut node.name, Some(value.to_vec()))
            }
            (ROUTER_INFORMATION, LABEL_RANGE) => _ = add_label_range(node, Reader(value)),
            (ROUTER_INFORMATION, NODE_MSD) => {
                // ospfd leaves the type at 0.
                let mut depths = value.as_chunks().0.iter();
                let depth =
                    depths.find(|[kind, depth]| *kind <= BASE_MPLS_IMPOSITION && *depth > 0);
                keep_first(&mut node.max_label_depth, depth.map(|[_, depth]| *depth));
            }
            (EXTENDED_PREFIX, EXTENDED) => _ = add_prefix_sids(node, Reader(value)),
            (EXTENDED_LINK, EXTENDED) => _ = add_extended_link(router, Reader(value), entries),
            _ => {}
        }
    }
    Some(())
}

fn start_of_sub_tlvs(opaque_type: u8, code: u16) -> Option<usize> {
    match (opaque_type, code) {
        (TRAFFIC_ENGINEERING, TE_LINK) => Some(0),
        (ROUTER_INFORMATION, LABEL_RANGE) => Some(4),
        (EXTENDED_LINK, EXTENDED) => Some(12),
        _ => None,
    }
}

fn add_te_link(router: Ipv4Addr, link: &[u8], entries: &mut Entries) -> Option<()> {
    let sub_tlvs = ospf_tlvs(link)?;
    let sub_tlv = |wanted| Some(sub_tlvs.clone().find(|(code, _)| *code == wanted)?.1);
    let address = |code| leading::<4, Ipv4Addr>(sub_tlv(code)?);
    let (kind, id) = (*sub_tlv(1)?.first()?, address(2)?);
    // Any of the local addresses (RFC 3630 §2.5.3), or the local identifier of RFC 4203.
    let (locals, _) = sub_tlv(3).unwrap_or_default().as_chunks::<4>();
    let is_named = |data: Ipv4Addr| locals.contains(&data.octets()) || address(11) == Some(data);
    let entry = match entries.parallel_mut((router, kind, id)) {
        [only] if locals.is_empty() || only.is_unnumbered() => only,
        all => all.iter_mut().find(|it| is_named(it.data))?,
    };
    entry.link.ends.remote_v4 = address(4).filter(|remote| !remote.is_unspecified());
    for (code, value) in sub_tlvs.clone() {
        let attribute = match code {
            5 => Some(Attribute::TeMetric),
            6 => Some(Attribute::MaxBandwidth),
            7 => Some(Attribute::ReservableBandwidth),
            8 => Some(Attribute::UnreservedBandwidth),
            9 => Some(Attribute::AdminGroup),
            _ => Attribute::of_performance(code, TE_DELAY),
        };
        if let Some(attribute) = attribute {
            entry.link.attributes.add(attribute, value);
        }
    }
    Some(())
}

fn add_label_range(node: &mut Node, mut range: Reader<'_>) -> Option<()> {
    let (size, _reserved) = (range.u24()?, range.u8()?);
    let (_, first) = ospf_tlvs(range.0)?.find(|(code, _)| *code == FIRST_LABEL)?;
    node.srgb.add(size, first);
    Some(())
}

fn add_prefix_sids(node: &mut Node, mut tlv: Reader<'_>) -> Option<()> {
    let [_route_type, length, 0, _flags] = tlv.array()? else {
        return None;
    };
    let network = IpNet::new(Ipv4Addr::from(tlv.u32()?).into(), length).ok()?;
    let mut prefixes = node.prefixes.iter_mut();
    let prefix = prefixes.find(|it| it.network == network.trunc())?;
    for sub_tlv in ospf_tlvs(tlv.0)? {
        if let (PREFIX_SID, &[_flags, _, 0, algorithm, ref sid @ ..]) = sub_tlv {
            let sid = SidValue::read(sid).map(|value| PrefixSid { value, algorithm });
            prefix.sids.extend(sid);
        }
    }
    Some(())
}

fn add_extended_link(router: Ipv4Addr, mut tlv: Reader<'_>, entries: &mut Entries) -> Option<()> {
    let ([kind, ..], id, data) = (tlv.array::<4>()?, tlv.u32()?, tlv.u32()?);
    let mut parallel = entries.parallel_mut((router, kind, id.into())).iter_mut();
    let link = &mut parallel.find(|it| it.data.to_bits() == data)?.link;
    add_performance(&mut link.attributes, tlv.0);
    for (code, value) in ospf_tlvs(tlv.0)? {
        link.adjacency_sids.extend(adjacency_sid(code, value));
        if let (BUNDLE_MEMBER, Some((identifier, sub_tlvs))) = (code, value.split_first_chunk()) {
            let member = link.members.entry(u32::from_be_bytes(*identifier));
            add_performance(member.or_default(), sub_tlvs);
        }
    }
    Some(())
}

/// From these sub-TLVs, and from those that are nested for an application.
fn add_performance(to: &mut Attributes, sub_tlvs: &[u8]) -> Option<()> {
    let sub_tlvs = ospf_tlvs(sub_tlvs)?;
    let nested = (sub_tlvs.clone()).filter(|(code, _)| *code == APPLICATION_SPECIFIC);
    let nested = nested.filter_map(|(_, value)| ospf_tlvs(after_masks(value)?));
    for (code, value) in sub_tlvs.chain(nested.flatten()) {
        if let Some(attribute) = Attribute::of_performance(code, EXTENDED_DELAY) {
            to.add(attribute, value);
        }
    }
    Some(())
}

fn after_masks(application_specific: &[u8]) -> Option<&[u8]> {
    let ([standard, user_defined, _, _], rest) = application_specific.split_first_chunk()?;
    rest.get(usize::from(*standard) + usize::from(*user_defined)..)
}

fn adjacency_sid(code: u16, value: &[u8]) -> Option<(Option<NodeId>, AdjacencySid)> {
    let mut value = Reader(value);
    let [flags, _, _topology, _weight] = value.array()?;
    let neighbor = match code {
        ADJACENCY_SID => None,
        LAN_ADJACENCY_SID => Some(NodeId::Ospf(value.u32()?.into())),
        _ => return None,
    };
    let sid = AdjacencySid {
        value: SidValue::read(value.0)?,
        is_ipv6: false,
        is_protected: flags & SID_IS_PROTECTED != 0,
        is_shared: flags & SID_IS_OF_GROUP != 0,
    };
    Some((neighbor, sid))
}
