//! Nodes and links from LSAs (RFC 2328 §A.4).

mod links;
mod opaque;

use std::net::Ipv4Addr;

use ipnet::IpNet;

use super::Area;
use crate::wire::Reader;
use crate::{NodeId, Prefix, Record};
use links::Entries;

const ROUTER_LSA: u8 = 1;
const NETWORK_LSA: u8 = 2;
const SUMMARY_LSA: u8 = 3;
const AREA_OPAQUE_LSA: u8 = 10;

const STUB: u8 = 3;
const UNREACHABLE: u32 = 0xff_ffff;

struct Lsa<'a> {
    kind: u8,
    id: Ipv4Addr,
    router: Ipv4Addr,
    body: &'a [u8],
}

pub(super) fn read(records: &[Record]) -> Area {
    let lsas = Vec::from_iter(records.iter().filter_map(|Record(record)| lsa(record)));
    let (mut area, mut entries) = (Area::default(), Entries::default());
    area.malformed = records.len() - lsas.len();
    // Each kind adds to what those before it have listed.
    for kind in [ROUTER_LSA, SUMMARY_LSA, AREA_OPAQUE_LSA, NETWORK_LSA] {
        for lsa in lsas.iter().filter(|lsa| lsa.kind == kind) {
            let read = match kind {
                ROUTER_LSA => read_router(lsa, &mut area, &mut entries),
                SUMMARY_LSA => read_summary(lsa, &mut area),
                NETWORK_LSA => read_network(lsa, &mut area, &mut entries),
                _ => {
                    let node = area.nodes.get_mut(&NodeId::Ospf(lsa.router));
                    let opaque_type = lsa.id.octets()[0];
                    opaque::read(opaque_type, lsa.body, (lsa.router, node), &mut entries)
                }
            };
            area.malformed += usize::from(read.is_none());
        }
    }
    entries.add_point_to_point(&mut area);
    area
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

fn read_router(lsa: &Lsa<'_>, area: &mut Area, entries: &mut Entries) -> Option<()> {
    let mut body = Reader(lsa.body);
    let (_flags, count) = (body.u16()?, body.u16()?);
    let links = (0..count).map(|_| {
        let (id, data) = (Ipv4Addr::from(body.u32()?), body.u32()?);
        let ([kind, other_metrics], metric) = (body.array()?, body.u16()?);
        body.bytes(4 * usize::from(other_metrics))?;
        Some((kind, id, data, metric.into()))
    });
    let links = Option::<Vec<_>>::from_iter(links)?;
    let node = area.nodes.entry(NodeId::Ospf(lsa.router)).or_default();
    for (kind, id, data, metric) in links {
        match kind {
            STUB => node.prefixes.push(prefix(id, data, metric)),
            _ => entries.add((lsa.router, kind, id), data.into(), metric),
        }
    }
    Some(())
}

fn read_summary(lsa: &Lsa<'_>, area: &mut Area) -> Option<()> {
    let mut body = Reader(lsa.body);
    let (mask, _, metric) = (body.u32()?, body.u8()?, body.u24()?);
    let border = area.nodes.get_mut(&NodeId::Ospf(lsa.router));
    if let Some(border) = border.filter(|_| metric != UNREACHABLE) {
        border.prefixes.push(Prefix {
            is_imported: true,
            ..prefix(lsa.id, mask, metric)
        });
    }
    Some(())
}

fn read_network(lsa: &Lsa<'_>, area: &mut Area, entries: &mut Entries) -> Option<()> {
    let ([mask, routers @ ..], []) = lsa.body.as_chunks() else {
        return None;
    };
    let subnet = prefix(lsa.id, u32::from_be_bytes(*mask), 0);
    let routers = routers.iter().copied().map(Ipv4Addr::from).collect();
    entries.add_lan((lsa.router, lsa.id), &subnet, &routers, area);
    Some(())
}

fn prefix(address: Ipv4Addr, mask: u32, metric: u32) -> Prefix {
    let network = IpNet::new_assert(address.into(), mask.leading_ones() as u8);
    Prefix::new(network, metric)
}
