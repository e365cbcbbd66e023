//! The links in an LSP (RFC 5305, RFC 5120, RFC 6119, RFC 8570, RFC 8667, RFC 8668, RFC 9479).

use super::node::TOPOLOGY_MASK;
use crate::area::Link;
use crate::attributes::Attribute;
use crate::wire::{Reader, isis_tlvs, keep_first, leading};
use crate::{AdjacencySid, Attributes, Ends, NodeId, SidValue};

const NARROW_REACHABILITY: u8 = 2;
const REACHABILITY: u8 = 22;
const BUNDLE_MEMBERS: u8 = 25;
const MT_REACHABILITY: u8 = 222;

const APPLICATION_SPECIFIC: u8 = 16;
const ADJACENCY_SID: u8 = 31;
const LAN_ADJACENCY_SID: u8 = 32;
const DELAY: u16 = 33;

const NARROW_METRIC_MASK: u8 = 0x3f;
const MASK_LENGTH: u8 = 0x7f;
const SID_IS_IPV6: u8 = 0x80;
const SID_IS_PROTECTED: u8 = 0x40;
const SID_IS_OF_SET: u8 = 0x08;
/// A sub-TLV follows that tells which of several links to the neighbour is the bundle.
const P_FLAG: u8 = 0x80;
/// How many links one bundle can match: one in each topology. Without a bound, a few LSPs could
/// make millions of members.
const MAX_PARENTS: usize = 8;

/// Those of one or more fragments.
#[derive(Default)]
pub(super) struct Links<'a> {
    wide: Vec<Link>,
    narrow: Vec<Link>,
    of_other_topologies: Vec<Link>,
    /// A bundle's link may be in another fragment, so these are read last.
    bundles: Vec<&'a [u8]>,
}

impl<'a> Links<'a> {
    /// `None` if a list of links is malformed.
    pub(super) fn read(tlvs: impl Iterator<Item = (u8, &'a [u8])>, is_lan: bool) -> Option<Self> {
        let mut links = Self::default();
        for (code, value) in tlvs {
            let mut entries = Reader(value);
            match code {
                REACHABILITY => add_wide(&mut links.wide, entries, 0)?,
                NARROW_REACHABILITY => add_narrow(&mut links.narrow, entries)?,
                // A pseudonode has neither topologies nor bundles (RFC 5120 §3 and §7.1).
                _ if is_lan => {}
                MT_REACHABILITY => match entries.u16()? & TOPOLOGY_MASK {
                    // Topology 0 has TLV 22, and is ignored here (RFC 5120 §7.2).
                    0 => {}
                    topology => add_wide(&mut links.of_other_topologies, entries, topology)?,
                },
                BUNDLE_MEMBERS => links.bundles.push(value),
                _ => {}
            }
        }
        Some(links)
    }

    pub(super) fn append(&mut self, other: Self) {
        self.wide.extend(other.wide);
        self.narrow.extend(other.narrow);
        self.of_other_topologies.extend(other.of_other_topologies);
        self.bundles.extend(other.bundles);
    }

    pub(super) fn finish(self, room_for_members: &mut usize) -> Vec<Link> {
        // A router in transition lists each link in both styles.
        let mut links = match self.wide.is_empty() {
            true => self.narrow,
            false => self.wide,
        };
        links.extend(self.of_other_topologies);
        for bundle in self.bundles {
            add_members(Reader(bundle), &mut links, room_for_members);
        }
        links
    }
}

fn add_narrow(links: &mut Vec<Link>, mut entries: Reader<'_>) -> Option<()> {
    let _is_virtual = entries.u8()?;
    while !entries.is_empty() {
        let [metric, _, _, _, to @ ..] = entries.array::<11>()?;
        links.push(Link {
            is_narrow: true,
            ..Link::new(NodeId::Isis(to), (metric & NARROW_METRIC_MASK).into())
        });
    }
    Some(())
}

fn add_wide(links: &mut Vec<Link>, mut entries: Reader<'_>, topology: u16) -> Option<()> {
    while !entries.is_empty() {
        let mut link = Link::new(NodeId::Isis(entries.array()?), entries.u24()?);
        link.topology = topology;
        let sub_tlvs = isis_tlvs(entries.short_field()?)?;
        for (code, value) in sub_tlvs.clone() {
            add_end(&mut link.ends, code, value);
            add_attribute(&mut link.attributes, code, value);
            link.adjacency_sids.extend(adjacency_sid(code, value));
        }
        // Some routers flood their delay only for Flex-Algo.
        let nested = sub_tlvs.filter(|(code, _)| *code == APPLICATION_SPECIFIC);
        let nested = nested.filter_map(|(_, value)| isis_tlvs(after_masks(value)?));
        for (code, value) in nested.flatten() {
            if let Some(attribute) = Attribute::of_performance(code.into(), DELAY) {
                link.attributes.add(attribute, value);
            }
        }
        links.push(link);
    }
    Some(())
}

fn after_masks(application_specific: &[u8]) -> Option<&[u8]> {
    let ([standard, user_defined], rest) = application_specific.split_first_chunk()?;
    rest.get(usize::from((standard & MASK_LENGTH) + (user_defined & MASK_LENGTH))..)
}

fn add_end(ends: &mut Ends, code: u8, value: &[u8]) {
    let mut identifiers = Reader(value);
    match code {
        4 => keep_first(
            &mut ends.identifiers,
            identifiers.u32().zip(identifiers.u32()),
        ),
        6 => keep_first(&mut ends.local_v4, leading::<4, _>(value)),
        8 => keep_first(&mut ends.remote_v4, leading::<4, _>(value)),
        12 => keep_first(&mut ends.local_v6, leading::<16, _>(value)),
        13 => keep_first(&mut ends.remote_v6, leading::<16, _>(value)),
        _ => {}
    }
}

fn add_attribute(to: &mut Attributes, code: u8, value: &[u8]) {
    match (code, value) {
        (3, _) => to.add(Attribute::AdminGroup, value),
        (9, _) => to.add(Attribute::MaxBandwidth, value),
        (10, _) => to.add(Attribute::ReservableBandwidth, value),
        (11, _) => to.add(Attribute::UnreservedBandwidth, value),
        (18, &[high, middle, low]) => to.add(Attribute::TeMetric, &[0, high, middle, low]),
        _ => {
            if let Some(attribute) = Attribute::of_performance(code.into(), DELAY) {
                to.add(attribute, value);
            }
        }
    }
}

fn adjacency_sid(code: u8, value: &[u8]) -> Option<(Option<NodeId>, AdjacencySid)> {
    let mut value = Reader(value);
    let [flags, _weight] = value.array()?;
    let neighbor = match code {
        ADJACENCY_SID => None,
        LAN_ADJACENCY_SID => {
            let mut id = [0; 7];
            id[..6].copy_from_slice(&value.array::<6>()?);
            Some(NodeId::Isis(id))
        }
        _ => return None,
    };
    let sid = AdjacencySid {
        value: SidValue::read(value.0)?,
        is_ipv6: flags & SID_IS_IPV6 != 0,
        is_protected: flags & SID_IS_PROTECTED != 0,
        is_shared: flags & SID_IS_OF_SET != 0,
    };
    Some((neighbor, sid))
}

/// Stops at what is malformed. isisd does not read this TLV, and so goes on using its LSP.
fn add_members(mut bundle: Reader<'_>, links: &mut [Link], room: &mut usize) -> Option<()> {
    let to = NodeId::Isis(bundle.array()?);
    let mut parent = Ends::default();
    if bundle.u8()? & P_FLAG != 0 {
        add_end(&mut parent, bundle.u8()?, bundle.short_field()?);
    }
    let is_parent = |link: &&mut Link| {
        let own = &link.ends;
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
        let sub_tlvs = isis_tlvs(group.0)?;
        while let Some(identifier) = identifiers.u32() {
            for link in &mut parents {
                *room = room.checked_sub(1)?;
                let member = link.members.entry(identifier).or_default();
                (sub_tlvs.clone()).for_each(|(code, value)| add_attribute(member, code, value));
            }
        }
    }
    Some(())
}
