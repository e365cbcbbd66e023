//! Finds the router at the other end of a link.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use ipnet::IpNet;
use srpm_dataplane::{Address, IfIndex, Interface, Topology};

use super::peer_choice::{PeerChoice, PeerState};
use crate::address::{ALL_ROUTERS, covers, is_link_local, is_on_link};
use crate::{Idle, Reports};

#[derive(Clone, Debug, Default)]
pub struct PeerSearch {
    /// A peer is remembered after its adjacency has gone, so that a cut link shows as failed and
    /// not as idle.
    found: BTreeMap<IfIndex, PeerChoice>,
    found_before: BTreeMap<IfIndex, PeerChoice>,
    /// The neighbours of each link that has more than one.
    several: BTreeMap<IfIndex, Vec<IpAddr>>,
    /// The links whose peer only the kernel's routes can name.
    by_gateway: BTreeSet<IfIndex>,
    by_neighbour: BTreeSet<IfIndex>,
    unsolicited: BTreeSet<IfIndex>,
}

impl PeerSearch {
    /// Starts a round of `find` calls. Links that are not in it are forgotten.
    pub(super) fn begin(&mut self) {
        self.found_before = std::mem::take(&mut self.found);
        self.several.clear();
        self.by_gateway.clear();
        self.by_neighbour.clear();
        self.unsolicited.clear();
    }

    pub(super) fn find(
        &mut self,
        session: &str,
        interface: &Interface,
        topology: &Topology,
        reports: &Reports,
    ) -> Result<IpAddr, Idle> {
        let Interface { index, name, .. } = interface;
        if interface.addresses.is_empty() {
            return Err(Idle::NoAddress(name.clone()));
        }
        let before = self.found_before.remove(index);
        let remembered = before.as_ref().map(|it| it.peer);
        let preferred = match self.candidates(interface, topology, reports)[..] {
            [peer] => peer,
            [] => remembered
                .filter(|&peer| may_be_on_link(peer, interface))
                .or_else(|| whoever_answers(interface))
                .ok_or_else(|| Idle::NoNeighbor(name.clone()))?,
            ref several => {
                let count = several.len();
                self.several.insert(*index, several.to_vec());
                return Err(Idle::SeveralNeighbors(name.clone(), count));
            }
        };
        let choice = match before.filter(|it| it.is_open(preferred)) {
            Some(before) => {
                let named = self.of_every_source(interface, topology, reports);
                let present = Some(before.peer).filter(|&peer| may_be_on_link(peer, interface));
                let mut ranked = vec![preferred];
                for peer in named.into_iter().chain(present) {
                    if !ranked.contains(&peer) && !is_own_address(peer, interface, topology) {
                        ranked.push(peer);
                    }
                }
                before.among(&ranked)
            }
            None => PeerChoice::new(session.to_owned(), preferred),
        };
        let peer = choice.peer;
        self.found.insert(*index, choice);
        Ok(peer)
    }

    /// The other peers to try on a link whose peer was just found, each with its session's name.
    pub(super) fn trials(&self, link: IfIndex) -> &[(IpAddr, String)] {
        self.found.get(&link).map_or(&[], |choice| &choice.trials)
    }

    /// Empty unless the link was just found to have more than one neighbour.
    pub(super) fn several(&self, link: IfIndex) -> &[IpAddr] {
        self.several.get(&link).map_or(&[], Vec::as_slice)
    }

    /// Takes note of which peers answer. `state_of` gets a session's name. True if the sessions must be
    /// planned again.
    pub fn follow(&mut self, state_of: impl Fn(&str) -> Option<PeerState>) -> bool {
        let changes = self
            .found
            .values_mut()
            .map(|choice| choice.follow(&state_of));
        changes.filter(|&has_changed| has_changed).count() > 0
    }

    /// The links whose peer only the kernel's routes can name.
    pub fn by_gateway(&self) -> &BTreeSet<IfIndex> {
        &self.by_gateway
    }

    /// The links on which no IPv6 neighbour is known to answer, and one might answer a solicitation.
    pub fn unsolicited(&self) -> &BTreeSet<IfIndex> {
        &self.unsolicited
    }

    pub fn watches_neighbours_on(&self, links: &BTreeSet<IfIndex>) -> bool {
        !self.by_neighbour.is_disjoint(links)
    }

    /// One address for each neighbour, from the first source that knows any.
    fn candidates(
        &mut self,
        interface: &Interface,
        topology: &Topology,
        reports: &Reports,
    ) -> Vec<IpAddr> {
        let other_ends = interface.addresses.iter().filter_map(other_end);
        if let Some(peer) = other_ends.min_by_key(IpAddr::is_ipv6) {
            return vec![peer];
        }
        let adjacent = igp_neighbours(interface, reports);
        if !adjacent.is_empty() {
            return adjacent;
        }
        let neighbours = self.link_local_neighbours(interface, topology);
        if !neighbours.is_empty() {
            return neighbours;
        }
        self.gateways(interface, topology)
    }

    /// What each source names, in their order. One that knows several neighbours names none.
    fn of_every_source(
        &mut self,
        interface: &Interface,
        topology: &Topology,
        reports: &Reports,
    ) -> Vec<IpAddr> {
        let mut named = Vec::from_iter(interface.addresses.iter().filter_map(other_end));
        named.sort_by_key(IpAddr::is_ipv6);
        let sources = [
            igp_neighbours(interface, reports),
            self.link_local_neighbours(interface, topology),
            self.gateways(interface, topology),
        ];
        named.extend(sources.into_iter().filter(|it| it.len() == 1).flatten());
        // The neighbour that is known may have been replaced.
        if self.by_neighbour.contains(&interface.index) {
            self.unsolicited.insert(interface.index);
        }
        named.retain(|&peer| source_for(peer, interface).is_some());
        named
    }

    fn link_local_neighbours(&mut self, interface: &Interface, topology: &Topology) -> Vec<IpAddr> {
        // On a subnet, a link-local neighbour could as well be a host.
        if interface.addresses.iter().any(is_subnet) {
            return Vec::new();
        }
        self.by_neighbour.insert(interface.index);
        let neighbours = link_local_neighbours(interface, topology);
        if neighbours.is_empty() {
            self.unsolicited.insert(interface.index);
        }
        neighbours
    }

    fn gateways(&mut self, interface: &Interface, topology: &Topology) -> Vec<IpAddr> {
        self.by_gateway.insert(interface.index);
        gateways(interface, topology)
    }
}

/// The only other address that the subnet has room for.
fn other_end(address: &Address) -> Option<IpAddr> {
    // On a /30 or /126 the hosts are 1 and 2; on a /31 or /127, 0 and 1.
    let flip = |last_bits: u8| match address.local.max_prefix_len() - address.local.prefix_len() {
        1 => Some(1),
        2 if matches!(last_bits & 3, 1 | 2) => Some(3),
        _ => None,
    };
    address.peer.or_else(|| match address.local.addr() {
        IpAddr::V4(ours) => {
            let flip: u8 = flip(ours.octets()[3])?;
            Some(IpAddr::V4((ours.to_bits() ^ u32::from(flip)).into()))
        }
        IpAddr::V6(ours) => {
            let flip: u8 = flip(ours.octets()[15])?;
            Some(IpAddr::V6((ours.to_bits() ^ u128::from(flip)).into()))
        }
    })
}

/// A tunnel without neighbour discovery never learns its far end's link-local address. Whoever is
/// there answers a probe to all routers.
fn whoever_answers(interface: &Interface) -> Option<IpAddr> {
    let [_, all_routers] = ALL_ROUTERS;
    let is_tunnel = interface.no_arp && interface.point_to_point;
    source_for(all_routers, interface)
        .filter(|_| is_tunnel)
        .map(|_| all_routers)
}

fn igp_neighbours(interface: &Interface, reports: &Reports) -> Vec<IpAddr> {
    let of_each_igp = reports.igps().map(|(_, report)| {
        let on_link = report
            .interfaces
            .iter()
            .filter(|igp| igp.index == interface.index.0);
        let reachable = |address: &IpAddr| source_for(*address, interface).is_some();
        on_link
            .flat_map(|igp| &igp.neighbors)
            .filter_map(|neighbour| neighbour.addresses.iter().copied().find(reachable))
            .collect::<Vec<_>>()
    });
    // Two IGPs may know one router by different addresses, so they are not added up.
    of_each_igp.max_by_key(Vec::len).unwrap_or_default()
}

fn link_local_neighbours(interface: &Interface, topology: &Topology) -> Vec<IpAddr> {
    let link_local = || {
        topology
            .neighbours(interface.index)
            .filter(|n| is_link_local(n.address))
    };
    let has_router = link_local().any(|neighbour| neighbour.router);
    let wanted = link_local().filter(|neighbour| neighbour.router == has_router);
    one_per_station(
        wanted.map(|neighbour| neighbour.address),
        interface,
        topology,
    )
}

fn gateways(interface: &Interface, topology: &Topology) -> Vec<IpAddr> {
    let usable = || {
        let all = topology.gateways(interface.index).iter().copied();
        all.filter(|&gateway| source_for(gateway, interface).is_some())
    };
    let has_ipv4 = usable().any(|gateway| gateway.is_ipv4());
    let of_one_family = usable().filter(|gateway| gateway.is_ipv4() == has_ipv4);
    one_per_station(of_one_family, interface, topology)
}

/// Keeps one IP address for each hardware address.
fn one_per_station(
    addresses: impl Iterator<Item = IpAddr>,
    interface: &Interface,
    topology: &Topology,
) -> Vec<IpAddr> {
    let mut seen = std::collections::HashSet::new();
    let is_new = |address: &IpAddr| {
        let neighbour = topology.neighbour(interface.index, *address);
        neighbour.is_none_or(|neighbour| seen.insert(neighbour.hardware))
    };
    addresses.filter(is_new).collect()
}

fn is_subnet(address: &Address) -> bool {
    let local: IpNet = address.local;
    !is_link_local(local.addr()) && local.prefix_len() < local.max_prefix_len()
}

/// On an unnumbered link, no address of ours covers the peer's.
fn may_be_on_link(peer: IpAddr, interface: &Interface) -> bool {
    let is_numbered = |ours: &Address| {
        ours.local.addr().is_ipv4() == peer.is_ipv4() && (is_subnet(ours) || ours.peer.is_some())
    };
    is_on_link(peer, interface)
        || (source_for(peer, interface).is_some() && !interface.addresses.iter().any(is_numbered))
}

/// A link-local address may be ours on one link and the neighbour's on another.
pub(super) fn is_own_address(address: IpAddr, interface: &Interface, topology: &Topology) -> bool {
    match is_link_local(address) {
        true => interface
            .addresses
            .iter()
            .any(|ours| ours.local.addr() == address),
        false => topology.is_local_in(address, interface.vrf),
    }
}

/// Our address in the peer's subnet or, on an unnumbered link, any of the same kind.
pub(super) fn source_for(peer: IpAddr, interface: &Interface) -> Option<IpAddr> {
    let is_alike = |ours: &&Address| {
        let ours = ours.local.addr();
        ours.is_ipv4() == peer.is_ipv4()
            && is_link_local(ours) == (is_link_local(peer) || peer.is_multicast())
    };
    let alike = interface.addresses.iter().filter(is_alike);
    let best = alike.min_by_key(|ours| !covers(ours, peer))?;
    Some(best.local.addr())
}
