//! Which routers there are, and by which addresses.

use std::collections::HashMap;
use std::net::IpAddr;

use ipnet::IpNet;

use crate::{Graph, Router};

/// Another area shows only its prefixes. Each host route from one is taken for a router's.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Directory {
    /// One address of each other router, in order.
    endpoints: Vec<IpAddr>,
    /// This router's best address in each family.
    own: Vec<IpAddr>,
    /// Every address of a router, in order.
    addresses: Vec<IpAddr>,
    /// The host routes inside this router's areas, in order.
    inside: Vec<IpAddr>,
    /// What lies in other areas, merged and in order.
    beyond: Vec<IpNet>,
}

impl Directory {
    pub fn new(graph: &Graph) -> Self {
        let Some(this_router) = graph.this_router else {
            return Self::default();
        };
        let routers = || graph.routers().map(|it| &graph[it]);
        let mut owners = HashMap::<_, usize>::new();
        for host in routers().flat_map(|it| sorted(hosts(it))) {
            *owners.entry(host).or_default() += 1;
        }
        let is_shared = |address| owners.get(&address).is_some_and(|&count| count > 1);
        let best =
            |router, is_wanted: &dyn Fn(IpAddr) -> bool| best_address(router, is_wanted, is_shared);
        let own = [true, false].map(|v4| best(&graph[this_router], &|it| it.is_ipv4() == v4));
        let own = Vec::from_iter(own.into_iter().flatten());
        let is_of_own_family = |address: IpAddr| {
            own.is_empty() || own.iter().any(|it| it.is_ipv4() == address.is_ipv4())
        };

        let inside = sorted(owners.keys().copied());
        let named = routers().flat_map(|it| it.addresses.iter().copied());
        let named = sorted(
            named
                .chain(inside.iter().copied())
                .filter(|&it| is_routable(it)),
        );
        let imported = routers().flat_map(|it| &it.prefixes).map(|it| &it.1);
        let imported = imported.filter(|prefix| prefix.is_imported);
        let remote = imported.clone().filter_map(|prefix| prefix.host());
        let remote =
            sorted(remote.filter(|it| is_routable(*it) && named.binary_search(it).is_err()));

        let others = graph.routers().filter(|&it| it != this_router);
        let others = others.filter_map(|it| best(&graph[it], &is_of_own_family));
        // Nothing ties a remote router's two addresses together, so only one family is taken.
        let is_v4 = own.first().is_none_or(IpAddr::is_ipv4);
        let remote_endpoints = remote.iter().copied().filter(|it| it.is_ipv4() == is_v4);
        Self {
            endpoints: sorted(others.chain(remote_endpoints)),
            beyond: IpNet::aggregate(&imported.map(|prefix| prefix.network).collect()),
            addresses: sorted(named.into_iter().chain(remote)),
            inside,
            own,
        }
    }

    /// One address of each other router. It has a Prefix SID if the router has any.
    pub fn endpoints(&self) -> &[IpAddr] {
        &self.endpoints
    }

    /// The address by which other routers know this one, in the family of `like`.
    pub fn own_address(&self, like: IpAddr) -> Option<IpAddr> {
        (self.own.iter().copied()).find(|own| own.is_ipv4() == like.is_ipv4())
    }

    pub fn is_of_router(&self, address: IpAddr) -> bool {
        self.addresses.binary_search(&address).is_ok()
    }

    /// Whether the IGP reaches the address only through a border router.
    pub fn is_in_other_area(&self, address: IpAddr) -> bool {
        let after = self.beyond.partition_point(|it| it.network() <= address);
        (self.beyond[..after].last()).is_some_and(|prefix| prefix.contains(&address))
            && self.inside.binary_search(&address).is_err()
    }
}

fn sorted(addresses: impl Iterator<Item = IpAddr>) -> Vec<IpAddr> {
    let mut addresses = Vec::from_iter(addresses);
    addresses.sort_unstable();
    addresses.dedup();
    addresses
}

fn hosts(router: &Router) -> impl Iterator<Item = IpAddr> {
    let own = router.prefixes.iter().filter(|it| !it.1.is_imported);
    own.filter_map(|it| it.1.host())
}

/// Probes go to these addresses, which any router may make up.
fn is_routable(address: IpAddr) -> bool {
    let is_local_in_scope = match address {
        IpAddr::V4(v4) => v4.is_link_local() || v4.is_broadcast() || v4.octets()[0] == 0,
        IpAddr::V6(v6) => v6.is_unicast_link_local() || v6.to_ipv4_mapped().is_some(),
    };
    !(is_local_in_scope
        || address.is_unspecified()
        || address.is_loopback()
        || address.is_multicast())
}

/// A host route, best one with a SID; or else an address in one of the router's subnets. An anycast
/// address does not name a router.
fn best_address(
    router: &Router,
    is_wanted: &dyn Fn(IpAddr) -> bool,
    is_shared: impl Fn(IpAddr) -> bool,
) -> Option<IpAddr> {
    let is_id = |address| router.router_id.map(IpAddr::V4) == Some(address);
    let fits = |it: IpAddr| is_wanted(it) && is_routable(it) && (is_id(it) || !is_shared(it));
    let own = || {
        router
            .prefixes
            .iter()
            .map(|it| &it.1)
            .filter(|it| !it.is_imported)
    };
    let hosts = own().filter_map(|prefix| {
        let address = prefix.host().filter(|&it| fits(it))?;
        Some((prefix.sid().is_none(), !is_id(address), address))
    });
    hosts.min().map(|it| it.2).or_else(|| {
        let is_advertised = |address: &IpAddr| own().any(|it| it.network.contains(address));
        let addresses = router.addresses.iter().copied();
        addresses
            .filter(|&it| fits(it))
            .filter(is_advertised)
            .min_by_key(|&it| (!is_id(it), it))
    })
}
