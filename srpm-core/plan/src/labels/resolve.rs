//! From a label stack to the frames that carry it, by this router's own label table.

use std::net::Ipv4Addr;

use srpm_dataplane::{LabelHop, LabelRoute, RouteProtocol, Topology};
use srpm_protocol::mpls::{Label, Labels};

use crate::{Hop, NextHop, Unroutable};

/// The hops that a stack leads to, of which there is at least one. The top label is swapped or
/// popped as it would be in a packet that came in with it.
pub fn resolve(labels: &[Label], topology: &Topology) -> Result<Vec<Hop>, Unroutable> {
    resolve_with(labels, topology, |_, outgoing| outgoing.clone())
}

/// One hop for a reply. The number that a sweep varies chooses among this router's own next hops.
pub fn first_hop(labels: &[Label], swept: Option<u32>, topology: &Topology) -> Option<Hop> {
    let mut hops = resolve(labels, topology).ok()?;
    let choice = swept.unwrap_or(0) as usize % hops.len();
    Some(hops.swap_remove(choice))
}

/// As [`resolve`], for a policy, where zebra pops the top label or else pushes it unchanged.
pub fn resolve_as_zebra(labels: &[Label], topology: &Topology) -> Result<Vec<Hop>, Unroutable> {
    resolve_with(labels, topology, |top, outgoing| {
        match outgoing.is_empty() {
            true => Labels::default(),
            false => top.into(),
        }
    })
}

/// The route that pathd installed for a Binding SID. `None` if the label has somebody else's.
pub fn binding_route(binding_sid: Label, topology: &Topology) -> Option<&LabelRoute> {
    let route = topology.label_route(binding_sid);
    route.filter(|route| route.protocol == RouteProtocol::PATHD)
}

/// The hops of a packet that takes this route and has no other label.
pub(crate) fn route_hops(route: &LabelRoute, topology: &Topology) -> Vec<Hop> {
    let ways = |hop: &LabelHop| match comes_back(hop, topology) {
        true => resolve(&hop.labels, topology).unwrap_or_default(),
        false => vec![Hop {
            next_hop: next_hop(hop),
            labels: hop.labels.clone(),
        }],
    };
    route.next_hops.iter().flat_map(ways).collect()
}

fn comes_back(hop: &LabelHop, topology: &Topology) -> bool {
    (topology.interface(hop.interface)).is_some_and(|found| found.loopback)
}

fn next_hop(hop: &LabelHop) -> NextHop {
    let via = hop.via.unwrap_or(Ipv4Addr::UNSPECIFIED.into());
    NextHop::to_address(hop.interface, via)
}

/// Whether the kernel pops the label and looks at what is under it.
pub fn ends_here(label: Label, topology: &Topology) -> bool {
    let first_hop = topology
        .label_route(label)
        .and_then(|route| route.next_hops.first());
    label.is_explicit_null()
        || first_hop.is_some_and(|hop| hop.labels.is_empty() && comes_back(hop, topology))
}

/// The stack without its top labels that end at this router.
pub fn onward<'a>(labels: &'a [Label], topology: &Topology) -> &'a [Label] {
    let own = labels.iter().take_while(|&&it| ends_here(it, topology));
    &labels[own.count()..]
}

fn resolve_with(
    labels: &[Label],
    topology: &Topology,
    replace_top: impl Fn(Label, &Labels) -> Labels,
) -> Result<Vec<Hop>, Unroutable> {
    let Some((&top, rest)) = onward(labels, topology).split_first() else {
        return Err(Unroutable::EndsHere);
    };
    let route = topology
        .label_route(top)
        .filter(|route| !route.next_hops.is_empty());
    let route = route.ok_or(Unroutable::NoRoute(top))?;
    let hops = route.next_hops.iter().map(|hop| {
        let replaced = replace_top(top, &hop.labels);
        let labels = Labels::new(replaced.iter().chain(rest).copied());
        Ok(Hop {
            next_hop: next_hop(hop),
            labels: labels.map_err(|error| Unroutable::ExpandsTooFar(top, error))?,
        })
    });
    hops.collect()
}
