//! Nodes and links from LSPs (RFC 5305, RFC 5120, RFC 6119, RFC 8570, RFC 8668).

use std::collections::BTreeMap;

use super::database::Hex;
use super::{Graph, Link};
use crate::bgp_ls::attributes::*;
use crate::bgp_ls::nlri::{Descriptors, NodeId};
use crate::bgp_ls::tlv::{Reader, isis_tlvs, leading};

const AREA_ADDRESSES: u8 = 1;
const NARROW_REACHABILITY: u8 = 2;
const REACHABILITY: u8 = 22;
const BUNDLE_MEMBERS: u8 = 25;
const TE_ROUTER_ID: u8 = 134;
const HOSTNAME: u8 = 137;
const TE_ROUTER_ID_V6: u8 = 140;
const MT_REACHABILITY: u8 = 222;
const MULTI_TOPOLOGY: u8 = 229;

const TOPOLOGY_MASK: u16 = 0x0fff;
const OVERLOAD_AND_ATTACH: u16 = 0xc000;
const NARROW_METRIC_MASK: u8 = 0x3f;
/// A sub-TLV follows that tells which of several links to the neighbour is the bundle.
const P_FLAG: u8 = 0x80;
/// How many links one bundle can match: one in each topology. Without a bound, a few LSPs could
/// make millions of members.
const MAX_PARENTS: usize = 8;
/// The most members in one database. Each takes four octets in an LSP, and hundreds in memory.
const MAX_MEMBERS: usize = 65_536;
/// A router has about three. More would push its other attributes out of an UPDATE.
const MAX_AREAS: usize = 64;
/// As many as one TLV holds, for the same reason.
const MAX_TOPOLOGIES: usize = 127;

pub(super) fn read<'a>(records: &'a [Hex]) -> Graph {
    let mut systems = BTreeMap::<_, BTreeMap<_, _>>::new();
    for Hex(record) in records {
        if let Some((&[id @ .., number], tlvs)) = record.split_first_chunk::<8>() {
            systems.entry(id).or_default().insert(number, tlvs);
        }
    }
    let (mut graph, mut room_for_members) = (Graph::default(), MAX_MEMBERS);
    // The other fragments count only while the first is alive.
    for (id, fragments) in systems.iter().filter(|(_, all)| all.contains_key(&0)) {
        let is_lan = NodeId::Isis(*id).is_lan();
        let of_fragment = |(&number, tlvs): (&u8, &&'a [u8])| {
            // A pseudonode has neither topologies nor bundles (RFC 5120 §3 and §7.1).
            isis_tlvs(tlvs).filter(move |&(code, _)| match code {
                MT_REACHABILITY | BUNDLE_MEMBERS => !is_lan,
                MULTI_TOPOLOGY => !is_lan && number == 0,
                _ => true,
            })
        };
        let tlvs = Vec::from_iter(fragments.iter().flat_map(of_fragment));
        graph.nodes.insert(NodeId::Isis(*id), node(&tlvs));
        let links = links(&tlvs, &mut room_for_members);
        graph.links.insert(NodeId::Isis(*id), links);
    }
    graph
}

fn node(tlvs: &[(u8, &[u8])]) -> Attributes {
    let mut attributes = Attributes::default();
    for &(code, value) in tlvs {
        match code {
            HOSTNAME => attributes.add(NODE_NAME, value),
            TE_ROUTER_ID => attributes.add(LOCAL_ROUTER_ID_V4, value),
            TE_ROUTER_ID_V6 => attributes.add(LOCAL_ROUTER_ID_V6, value),
            _ => {}
        }
    }
    let lists = tlvs.iter().filter(|(code, _)| *code == AREA_ADDRESSES);
    let areas = lists.flat_map(|(_, value)| {
        let mut areas = Reader(value);
        std::iter::from_fn(move || areas.short_field())
    });
    for area in areas.take(MAX_AREAS) {
        attributes.add(ISIS_AREA, area);
    }
    attributes.add(TOPOLOGIES, &topologies(tlvs));
    attributes
}

/// The union of a router's Multi-Topology TLVs (RFC 5120 §7.1), as RFC 9552 §5.2.2.1 lays it out.
fn topologies(tlvs: &[(u8, &[u8])]) -> Vec<u8> {
    let lists = tlvs.iter().filter(|(code, _)| *code == MULTI_TOPOLOGY);
    let mut flags = BTreeMap::<u16, u16>::new();
    for &entry in lists.flat_map(|(_, value)| value.as_chunks().0) {
        let entry = u16::from_be_bytes(entry);
        *flags.entry(entry & TOPOLOGY_MASK).or_default() |= entry & OVERLOAD_AND_ATTACH;
    }
    // Topology 0 has those two bits in the LSP's header.
    let entry = |(id, flags)| if id == 0 { id } else { id | flags };
    let entries = flags.into_iter().take(MAX_TOPOLOGIES).map(entry);
    entries.flat_map(u16::to_be_bytes).collect()
}

fn links(tlvs: &[(u8, &[u8])], room_for_members: &mut usize) -> Vec<Link> {
    let of_type = |wanted| {
        let found = tlvs.iter().filter(move |(code, _)| *code == wanted);
        found.map(|(_, value)| Reader(value))
    };
    let mut links = Vec::new();
    for mut entries in of_type(REACHABILITY) {
        links.extend(std::iter::from_fn(|| wide_link(&mut entries, 0)));
    }
    // A router in transition lists each link in both styles.
    if links.is_empty() {
        for mut entries in of_type(NARROW_REACHABILITY) {
            entries.u8();
            while let Some([metric, _, _, _, to @ ..]) = entries.array::<11>() {
                links.push(Link::new(NodeId::Isis(to), &[metric & NARROW_METRIC_MASK]));
            }
        }
    }
    for mut entries in of_type(MT_REACHABILITY) {
        let topology = entries.u16().unwrap_or(0) & TOPOLOGY_MASK;
        // Topology 0 has TLV 22, and is ignored here (RFC 5120 §7.2).
        if topology != 0 {
            links.extend(std::iter::from_fn(|| wide_link(&mut entries, topology)));
        }
    }
    for bundle in of_type(BUNDLE_MEMBERS) {
        add_members(bundle, &mut links, room_for_members);
    }
    links
}

fn wide_link(entries: &mut Reader<'_>, topology: u16) -> Option<Link> {
    let mut link = Link::new(NodeId::Isis(entries.array()?), &entries.array::<3>()?);
    link.descriptors.topology = topology;
    for (code, value) in isis_tlvs(entries.short_field()?) {
        add_descriptor(&mut link.descriptors, code, value);
        add_attribute(&mut link.attributes, code, value);
    }
    Some(link)
}

fn add_descriptor(to: &mut Descriptors, code: u8, value: &[u8]) {
    match code {
        4 => to.identifiers = to.identifiers.or(leading(value)),
        6 => to.local_v4 = to.local_v4.or(leading(value).map(From::from)),
        8 => to.remote_v4 = to.remote_v4.or(leading(value).map(From::from)),
        12 => to.local_v6 = to.local_v6.or(leading::<16>(value).map(From::from)),
        13 => to.remote_v6 = to.remote_v6.or(leading::<16>(value).map(From::from)),
        _ => {}
    }
}

fn add_attribute(to: &mut Attributes, code: u8, value: &[u8]) {
    match code {
        3 => to.add(ADMIN_GROUP, value),
        9 => to.add(MAX_BANDWIDTH, value),
        10 => to.add(RESERVABLE_BANDWIDTH, value),
        11 => to.add(UNRESERVED_BANDWIDTH, value),
        18 => to.add(TE_METRIC, &[&[0], value].concat()),
        // The seven sub-TLVs of RFC 8570 have the same order in RFC 8571.
        33..=39 => to.add(DELAY + u16::from(code - 33), value),
        _ => {}
    }
}

fn add_members(mut bundle: Reader<'_>, links: &mut [Link], room: &mut usize) -> Option<()> {
    let to = NodeId::Isis(bundle.array()?);
    let mut parent = Descriptors::default();
    if bundle.u8()? & P_FLAG != 0 {
        add_descriptor(&mut parent, bundle.u8()?, bundle.short_field()?);
    }
    let is_parent = |link: &&mut Link| {
        let own = &link.descriptors;
        link.to == to
            && (parent.identifiers.is_none() || parent.identifiers == own.identifiers)
            && (parent.local_v4.is_none() || parent.local_v4 == own.local_v4)
            && (parent.local_v6.is_none() || parent.local_v6 == own.local_v6)
    };
    let mut parents = Vec::from_iter(links.iter_mut().filter(is_parent).take(MAX_PARENTS));
    while let Some(group) = bundle.short_field() {
        let mut group = Reader(group);
        let count = usize::from(group.u8()?);
        let mut identifiers = Reader(group.bytes(4 * count)?);
        while let Some(identifier) = identifiers.u32() {
            for link in &mut parents {
                *room = room.checked_sub(1)?;
                let member = link.attributes.members.entry(identifier).or_default();
                isis_tlvs(group.0).for_each(|(code, value)| add_attribute(member, code, value));
            }
        }
    }
    Some(())
}
