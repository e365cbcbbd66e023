//! Nodes and links from LSAs (RFC 2328 §A.4, RFC 3630, RFC 7471, RFC 7684, RFC 9356).

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use super::database::Hex;
use super::{Graph, Link};
use crate::bgp_ls::attributes::*;
use crate::bgp_ls::nlri::NodeId;
use crate::bgp_ls::tlv::{Reader, leading, ospf_tlvs};

const ROUTER_LSA: u8 = 1;
const NETWORK_LSA: u8 = 2;
const AREA_OPAQUE_LSA: u8 = 10;
const TRAFFIC_ENGINEERING: u8 = 1;
const EXTENDED_LINK: u8 = 8;

const POINT_TO_POINT: u8 = 1;
const TRANSIT: u8 = 2;

const TE_ROUTER_ADDRESS: u16 = 1;
const TE_LINK: u16 = 2;
const EXTENDED_LINK_TLV: u16 = 1;
const BUNDLE_MEMBER: u16 = 24;
const APPLICATION_SPECIFIC: u16 = 10;

/// How many routers may claim one address on a LAN. A router that was replaced leaves its claim
/// behind, and each further claim multiplies the links.
const MAX_CLAIMS_TO_A_LAN: usize = 4;

struct Lsa<'a> {
    kind: u8,
    id: Ipv4Addr,
    router: Ipv4Addr,
    body: &'a [u8],
}

/// A link of a router LSA, with what the opaque LSAs add to it.
struct Entry {
    /// This router's address or, on an unnumbered link, its interface's index.
    data: Ipv4Addr,
    metric: [u8; 2],
    remote: Option<Ipv4Addr>,
    attributes: Attributes,
}

/// By the router, the link's type and the link's ID.
type Entries = BTreeMap<(Ipv4Addr, u8, Ipv4Addr), Vec<Entry>>;

pub(super) fn read(records: &[Hex]) -> Graph {
    let lsas = Vec::from_iter(records.iter().filter_map(|Hex(record)| lsa(record)));
    let of_kind = |kind| lsas.iter().filter(move |lsa| lsa.kind == kind);
    let (mut graph, mut entries) = (Graph::default(), Entries::new());
    for lsa in of_kind(ROUTER_LSA) {
        graph.nodes.entry(NodeId::Ospf(lsa.router)).or_default();
        read_router(lsa, &mut entries);
    }
    for lsa in of_kind(AREA_OPAQUE_LSA) {
        for (code, value) in ospf_tlvs(lsa.body) {
            match (lsa.id.octets()[0], code) {
                (TRAFFIC_ENGINEERING, TE_ROUTER_ADDRESS) => {
                    let node = graph.nodes.entry(NodeId::Ospf(lsa.router));
                    node.and_modify(|node| node.add(LOCAL_ROUTER_ID_V4, value));
                }
                (TRAFFIC_ENGINEERING, TE_LINK) => _ = read_te_link(lsa.router, value, &mut entries),
                (EXTENDED_LINK, EXTENDED_LINK_TLV) => {
                    _ = read_members(lsa.router, value, &mut entries)
                }
                _ => {}
            }
        }
    }
    let mut claims = BTreeMap::<_, usize>::new();
    for lsa in of_kind(NETWORK_LSA).filter(|lsa| is_of_designated_router(lsa, &entries)) {
        let claims = claims.entry(lsa.id).or_default();
        *claims += 1;
        if *claims <= MAX_CLAIMS_TO_A_LAN {
            add_lan(lsa, &entries, &mut graph);
        }
    }
    add_point_to_point(&entries, &mut graph);
    graph
}

fn lsa(record: &[u8]) -> Option<Lsa<'_>> {
    let mut record = Reader(record);
    Some(Lsa {
        kind: record.u8()?,
        id: record.u32()?.into(),
        router: record.u32()?.into(),
        body: record.0,
    })
}

fn read_router(lsa: &Lsa<'_>, entries: &mut Entries) -> Option<()> {
    let mut body = Reader(lsa.body);
    let _flags = body.u16()?;
    for _ in 0..body.u16()? {
        let (id, data) = (body.u32()?.into(), body.u32()?.into());
        let [kind, other_metrics, metric @ ..] = body.array::<4>()?;
        body.bytes(4 * usize::from(other_metrics))?;
        let entry = Entry {
            data,
            metric,
            remote: None,
            attributes: Attributes::default(),
        };
        entries
            .entry((lsa.router, kind, id))
            .or_default()
            .push(entry);
    }
    Some(())
}

fn read_te_link(router: Ipv4Addr, link: &[u8], entries: &mut Entries) -> Option<()> {
    let sub_tlv = |wanted| Some(ospf_tlvs(link).find(|(code, _)| *code == wanted)?.1);
    let address = |code| leading(sub_tlv(code)?).map(Ipv4Addr::from);
    let (kind, id) = (*sub_tlv(1)?.first()?, address(2)?);
    // Any of the local addresses (RFC 3630 §2.5.3), or the local identifier of RFC 4203.
    let (locals, _) = sub_tlv(3).unwrap_or_default().as_chunks::<4>();
    let identifier = address(11);
    let is_named = |data: Ipv4Addr| locals.contains(&data.octets()) || identifier == Some(data);
    let entry = match &mut entries.get_mut(&(router, kind, id))?[..] {
        [only] if locals.is_empty() || is_index(only.data) => only,
        all => all.iter_mut().find(|it| is_named(it.data))?,
    };
    entry.remote = address(4).filter(|remote| !remote.is_unspecified());
    for (code, value) in ospf_tlvs(link) {
        let code = match code {
            5 => TE_METRIC,
            6 => MAX_BANDWIDTH,
            7 => RESERVABLE_BANDWIDTH,
            8 => UNRESERVED_BANDWIDTH,
            9 => ADMIN_GROUP,
            // The seven sub-TLVs of RFC 7471 have the same order in RFC 8571.
            27..=33 => DELAY + (code - 27),
            _ => continue,
        };
        entry.attributes.add(code, value);
    }
    Some(())
}

fn read_members(router: Ipv4Addr, link: &[u8], entries: &mut Entries) -> Option<()> {
    let mut link = Reader(link);
    let ([kind, ..], id, data) = (link.array::<4>()?, link.u32()?, link.u32()?);
    let parallel = entries.get_mut(&(router, kind, id.into()))?;
    let entry = parallel.iter_mut().find(|it| it.data.to_bits() == data)?;
    for (_, member) in ospf_tlvs(link.0).filter(|(code, _)| *code == BUNDLE_MEMBER) {
        let mut member = Reader(member);
        let attributes = entry.attributes.members.entry(member.u32()?).or_default();
        let nested = ospf_tlvs(member.0).filter(|(code, _)| *code == APPLICATION_SPECIFIC);
        let nested = nested.filter_map(|(_, value)| after_masks(value));
        for (code, value) in ospf_tlvs(member.0).chain(nested.flat_map(ospf_tlvs)) {
            // The same seven sub-TLVs, as RFC 9492 numbers them.
            if let 12..=18 = code {
                attributes.add(DELAY + (code - 12), value);
            }
        }
    }
    Some(())
}

fn after_masks(application_specific: &[u8]) -> Option<&[u8]> {
    let ([standard, user_defined, _, _], rest) = application_specific.split_first_chunk()?;
    rest.get(usize::from(*standard) + usize::from(*user_defined)..)
}

fn is_index(data: Ipv4Addr) -> bool {
    data.octets()[0] == 0
}

impl Entry {
    fn link(&self, to: NodeId) -> Link {
        let mut attributes = self.attributes.clone();
        attributes.add(IGP_METRIC, &self.metric);
        Link {
            to,
            descriptors: Default::default(),
            attributes,
        }
    }
}

/// A router that has changed its ID leaves an LSA with the same address behind.
fn is_of_designated_router(lsa: &Lsa<'_>, entries: &Entries) -> bool {
    let own = entries.get(&(lsa.router, TRANSIT, lsa.id));
    own.is_some_and(|own| own.iter().any(|entry| entry.data == lsa.id))
}

/// A pseudonode, with a link to and from each router on the LAN (RFC 9552 §5.11).
fn add_lan(lsa: &Lsa<'_>, entries: &Entries, graph: &mut Graph) {
    let lan = NodeId::OspfLan(lsa.router, lsa.id);
    graph.nodes.entry(lan).or_default();
    let mut attached = Reader(lsa.body);
    let _mask = attached.u32();
    let routers = std::iter::from_fn(|| attached.u32().map(Ipv4Addr::from));
    for router in BTreeSet::from_iter(routers) {
        let node = NodeId::Ospf(router);
        for entry in entries
            .get(&(router, TRANSIT, lsa.id))
            .into_iter()
            .flatten()
        {
            let (mut onto, mut off) = (entry.link(lan), Link::new(node, &[0, 0]));
            onto.descriptors.local_v4 = Some(entry.data);
            off.descriptors.remote_v4 = Some(entry.data);
            graph.links.entry(node).or_default().push(onto);
            graph.links.entry(lan).or_default().push(off);
        }
    }
}

fn add_point_to_point(entries: &Entries, graph: &mut Graph) {
    for (&(router, kind, neighbor), parallel) in entries {
        if kind != POINT_TO_POINT {
            continue;
        }
        let back = entries.get(&(neighbor, kind, router)).into_iter().flatten();
        let far_ends = Vec::from_iter(back.map(|entry| entry.data));
        let near_ends = Vec::from_iter(parallel.iter().map(|entry| entry.data));
        for entry in parallel {
            let mut link = entry.link(NodeId::Ospf(neighbor));
            if is_index(entry.data) {
                let remote = match far_ends[..] {
                    [only] if is_index(only) => only,
                    _ => Ipv4Addr::UNSPECIFIED,
                };
                link.descriptors.identifiers =
                    leading(&[entry.data.octets(), remote.octets()].concat());
            } else {
                // Without a TE LSA, a link's ends are those that are nearest to each other.
                let far_end = || {
                    let end = nearest(&far_ends, entry.data)?;
                    (nearest(&near_ends, end) == Some(entry.data)).then_some(end)
                };
                link.descriptors.local_v4 = Some(entry.data);
                link.descriptors.remote_v4 = entry.remote.or_else(far_end);
            }
            graph
                .links
                .entry(NodeId::Ospf(router))
                .or_default()
                .push(link);
        }
    }
}

/// The address that shares the longest prefix with `to`.
fn nearest(ends: &[Ipv4Addr], to: Ipv4Addr) -> Option<Ipv4Addr> {
    let addresses = ends.iter().copied().filter(|&end| !is_index(end));
    addresses.min_by_key(|end| end.to_bits() ^ to.to_bits())
}
