//! The way that the IGP takes to an address or a SID, and the fastest way there.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::net::IpAddr;

use crate::paths::ShortestPaths;
use crate::{Graph, Link, LinkIndex, Plane, Prefix, RouterIndex};

/// IS-IS computes no path over a link with this metric (RFC 5305 §3).
pub(crate) const UNUSABLE_METRIC: u32 = 0xff_ffff;
/// A cost is scaled by this, so that a link of cost 0 can weigh a little and so make no circle.
const COST_UNIT: u64 = 1 << 16;

/// All equal-cost paths to a destination.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    pub plane: Plane,
    /// Each comes after those that lead to it. There are none to the router itself.
    pub links: Vec<LinkIndex>,
    /// The nearest routers that have the destination. There is at least one.
    pub ends: Vec<RouterIndex>,
    /// The destination lies beyond them, in another area or level.
    pub leaves_area: bool,
}

/// Routers at which a route may end, each with the cost that it adds, in the order of preference.
type Exits = BTreeMap<(Reverse<u8>, bool, Plane), Vec<(RouterIndex, u32)>>;

impl Graph {
    /// From this router. The address of a router's link leads to that router.
    pub fn route_to(&self, address: IpAddr) -> Option<Route> {
        let mut exits = self.exits(|prefix| prefix.network.contains(&address));
        let owns = |&it: &RouterIndex| {
            self[it].addresses.contains(&address)
                || self[it].router_id.map(IpAddr::V4) == Some(address)
        };
        let host_length = if address.is_ipv4() { 32 } else { 128 };
        if let Some(owner) = self.routers().find(owns) {
            for link in self.network.edges(owner) {
                for &(plane, _) in &link.weight().costs {
                    // Behind a host route of its own, and ahead of all else.
                    let rank = (Reverse(host_length), false, plane);
                    let has_host_route = exits.keys().any(|it| (it.0, it.1) == (rank.0, false));
                    if !has_host_route {
                        exits.insert(rank, vec![(owner, 0)]);
                    }
                }
            }
        }
        self.best_route(self.this_router?, exits)
    }

    pub(crate) fn route_to_prefix(
        &self,
        from: RouterIndex,
        is_wanted: impl Fn(&Prefix) -> bool,
    ) -> Option<Route> {
        self.best_route(from, self.exits(is_wanted))
    }

    /// From this router, by the links' least delay and through any area. A link that floods no
    /// delay is not taken.
    pub fn fastest_path(&self, to: &[RouterIndex]) -> Option<Vec<LinkIndex>> {
        let from = self.this_router?;
        let paths = ShortestPaths::new(self, from, |link| {
            let start = self.start_of(link);
            let is_open = start == from || self[start].overloaded_in.is_empty();
            let delay = self[link].least_delay_us().filter(|_| is_open)?;
            // Of two paths with the same delay, the one with fewer links wins.
            Some(u64::from(delay) * COST_UNIT + 1)
        });
        let reached = to.iter().filter_map(|&it| Some((paths.distance(it)?, it)));
        paths.path_to(reached.min()?.1)
    }

    /// The slowest of a route's equal-cost paths, as far as delays are known, and how many there are.
    pub fn slowest_branch(&self, route: &Route) -> (Vec<LinkIndex>, u64) {
        // For each router: the greatest delay up to it, the last link of that way, and the ways.
        let mut reached = BTreeMap::<RouterIndex, (u64, LinkIndex, u64)>::new();
        for &link in &route.links {
            let before = reached.get(&self.start_of(link));
            let (delay, ways) = before.map_or((0, 1), |&(delay, _, ways)| (delay, ways));
            let delay = delay + u64::from(self[link].least_delay_us().unwrap_or(0));
            let known = reached.entry(self.end_of(link)).or_insert((delay, link, 0));
            if delay > known.0 {
                (known.0, known.1) = (delay, link);
            }
            known.2 = known.2.saturating_add(ways);
        }
        let ends = route.ends.iter().filter_map(|end| reached.get(end));
        let ways = ends
            .clone()
            .fold(0, |sum: u64, it| sum.saturating_add(it.2));
        let backwards = std::iter::successors(ends.max(), |it| reached.get(&self.start_of(it.1)));
        let mut path = Vec::from_iter(backwards.map(|it| it.1));
        path.reverse();
        (path, ways.max(1))
    }

    fn exits(&self, is_wanted: impl Fn(&Prefix) -> bool) -> Exits {
        let mut exits = Exits::new();
        for router in self.routers() {
            for (plane, prefix) in self[router].prefixes.iter().filter(|it| is_wanted(&it.1)) {
                let rank = (
                    Reverse(prefix.network.prefix_len()),
                    prefix.is_imported,
                    *plane,
                );
                exits.entry(rank).or_default().push((router, prefix.metric));
            }
        }
        exits
    }

    fn best_route(&self, from: RouterIndex, exits: Exits) -> Option<Route> {
        exits
            .into_iter()
            .find_map(|((_, leaves_area, plane), exits)| {
                let paths =
                    ShortestPaths::new(self, from, |link| self.igp_weight(link, plane, from));
                // What a border router sends into an area is no route for itself.
                let exits = exits.iter().filter(|it| !(leaves_area && it.0 == from));
                let totals = exits.filter_map(|&(router, metric)| {
                    let total = paths.distance(router)? + u64::from(metric) * COST_UNIT;
                    Some((if router == from { 0 } else { total }, router))
                });
                let (least, _) = totals.clone().min()?;
                let mut ends = Vec::from_iter(totals.filter(|it| it.0 == least).map(|it| it.1));
                ends.dedup();
                Some(Route {
                    plane,
                    links: paths.branches_to(&ends),
                    ends,
                    leaves_area,
                })
            })
    }

    fn igp_weight(&self, link: LinkIndex, plane: Plane, root: RouterIndex) -> Option<u64> {
        let start = self.start_of(link);
        let is_open = start == root || !self[start].overloaded_in.contains(&plane);
        igp_weight_of(&self[link], plane).filter(|_| is_open)
    }
}

pub(crate) fn igp_weight_of(link: &Link, plane: Plane) -> Option<u64> {
    let cost = link.cost_in(plane).filter(|&it| it < UNUSABLE_METRIC)?;
    Some((u64::from(cost) * COST_UNIT).max(1))
}
