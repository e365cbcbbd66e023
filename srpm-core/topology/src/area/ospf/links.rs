//! The links of router LSAs, which other LSAs add to before they join the area.

use std::collections::{BTreeMap, BTreeSet};
use std::net::Ipv4Addr;

use crate::area::{Area, Link};
use crate::{NodeId, Prefix};

const POINT_TO_POINT: u8 = 1;
const TRANSIT: u8 = 2;

/// How many routers may claim one address on a LAN. A router that was replaced leaves its claim
/// behind, and each further claim multiplies the links.
const MAX_CLAIMS_TO_A_LAN: usize = 4;

/// The router, the link's type and the link's ID.
pub(super) type Key = (Ipv4Addr, u8, Ipv4Addr);

pub(super) struct Entry {
    /// This router's address or, on an unnumbered link, its interface's index.
    pub data: Ipv4Addr,
    pub link: Link,
}

impl Entry {
    pub(super) fn is_unnumbered(&self) -> bool {
        is_index(self.data)
    }
}

#[derive(Default)]
pub(super) struct Entries {
    parallel: BTreeMap<Key, Vec<Entry>>,
    claims_to_lans: BTreeMap<Ipv4Addr, usize>,
}

impl Entries {
    pub(super) fn add(&mut self, key @ (_, _, id): Key, data: Ipv4Addr, metric: u32) {
        let link = Link::new(NodeId::Ospf(id), metric);
        // Few links have a parallel one, and a vector would start with room for four.
        let parallel = self.parallel.entry(key);
        (parallel.or_insert_with(|| Vec::with_capacity(1))).push(Entry { data, link });
    }

    pub(super) fn parallel_mut(&mut self, key: Key) -> &mut [Entry] {
        (self.parallel.get_mut(&key)).map_or(&mut [], Vec::as_mut_slice)
    }

    fn parallel(&self, key: Key) -> &[Entry] {
        self.parallel.get(&key).map_or(&[], Vec::as_slice)
    }

    /// A pseudonode, with a link to and from each router on the LAN (RFC 9552 §5.11).
    pub(super) fn add_lan(
        &mut self,
        (designated, address): (Ipv4Addr, Ipv4Addr),
        subnet: &Prefix,
        routers: &BTreeSet<Ipv4Addr>,
        area: &mut Area,
    ) {
        // A router that has changed its ID leaves an LSA with the same address behind.
        let own = self.parallel((designated, TRANSIT, address));
        if !own.iter().any(|entry| entry.data == address) {
            return;
        }
        let claims = self.claims_to_lans.entry(address).or_default();
        *claims += 1;
        if *claims > MAX_CLAIMS_TO_A_LAN {
            return;
        }
        let lan = NodeId::OspfLan(designated, address);
        area.nodes.entry(lan).or_default();
        for &router in routers {
            let node = NodeId::Ospf(router);
            for entry in self.parallel((router, TRANSIT, address)) {
                let (mut onto, mut off) = (entry.link.clone(), Link::new(node, 0));
                (onto.to, onto.ends.local_v4, onto.ends.remote_v4) = (lan, Some(entry.data), None);
                off.ends.remote_v4 = Some(entry.data);
                // A SID that names no neighbour leads to the designated router (RFC 8665 §7.4.2).
                for (neighbor, _) in &mut onto.adjacency_sids {
                    neighbor.get_or_insert(NodeId::Ospf(designated));
                }
                area.nodes.entry(node).or_default().prefixes.push(Prefix {
                    metric: onto.metric,
                    ..subnet.clone()
                });
                area.links.entry(node).or_default().push(onto);
                area.links.entry(lan).or_default().push(off);
            }
        }
    }

    pub(super) fn add_point_to_point(self, area: &mut Area) {
        let listed = self.parallel.iter();
        let listed = listed.flat_map(|(&key, all)| all.iter().map(move |it| (key, it.data)));
        let listed = Vec::from_iter(listed);
        let ends_of = |key: Key| {
            let rest = listed[listed.partition_point(|it| it.0 < key)..].iter();
            rest.map_while(move |&(other, data)| (other == key).then_some(data))
        };
        for (key @ (router, kind, neighbor), parallel) in self.parallel {
            if kind != POINT_TO_POINT {
                continue;
            }
            let far_ends = ends_of((neighbor, kind, router));
            let links = area.links.entry(NodeId::Ospf(router)).or_default();
            for Entry { data, mut link } in parallel {
                if is_index(data) {
                    let remote = match Vec::from_iter(far_ends.clone())[..] {
                        [only] if is_index(only) => only.to_bits(),
                        _ => 0,
                    };
                    link.ends.identifiers = Some((data.to_bits(), remote));
                    link.ends.remote_v4 = None;
                } else {
                    // Without a TE LSA, a link's ends are those that are nearest to each other.
                    let far_end = || {
                        let end = nearest(far_ends.clone(), data)?;
                        (nearest(ends_of(key), end) == Some(data)).then_some(end)
                    };
                    link.ends.local_v4 = Some(data);
                    link.ends.remote_v4 = link.ends.remote_v4.or_else(far_end);
                }
                links.push(link);
            }
        }
    }
}

fn is_index(data: Ipv4Addr) -> bool {
    data.octets()[0] == 0
}

/// The address that shares the longest prefix with `to`.
fn nearest(ends: impl Iterator<Item = Ipv4Addr>, to: Ipv4Addr) -> Option<Ipv4Addr> {
    let addresses = ends.filter(|&end| !is_index(end));
    addresses.min_by_key(|end| end.to_bits() ^ to.to_bits())
}
