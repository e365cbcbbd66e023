//! The kernel's MPLS routes as plain data.

use std::collections::BTreeMap;
use std::fmt;
use std::net::IpAddr;

use srpm_protocol::mpls::{Label, Labels};

use crate::IfIndex;

/// Who installed a route, as `ip route` shows it after `proto`. It is displayed as that owner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RouteProtocol(pub u8);

impl RouteProtocol {
    /// Neither iproute2 nor FRR uses this number.
    pub const SRPM: Self = Self(214);
    /// Marks the routes that carry data without its PSID. Nobody else uses this number either.
    pub const SRPM_BYPASS: Self = Self(215);
    pub const ISIS: Self = Self(187);
    pub const OSPF: Self = Self(188);
    pub const PATHD: Self = Self(198);
}

impl fmt::Display for RouteProtocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            Self::SRPM | Self::SRPM_BYPASS => "srpm",
            Self::ISIS => "isisd",
            Self::OSPF => "ospfd",
            Self::PATHD => "pathd",
            Self(2) => "the kernel",
            Self(3 | 4) => "a static route",
            Self(11) => "zebra",
            Self(12) => "BIRD",
            Self(186) => "bgpd",
            Self(193) => "ldpd",
            Self(194) => "sharpd",
            Self(196) => "a static LSP of zebra",
            Self(197) => "fabricd",
            Self(number) => return write!(f, "routing protocol {number}"),
        })
    }
}

/// What the kernel does with a packet that has a certain top label.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LabelRoute {
    pub protocol: RouteProtocol,
    /// It is a pop route of srpm's, perhaps left by an earlier run.
    pub ours: bool,
    /// In a [`Topology`](crate::Topology), only those whose interface is up: perhaps none.
    pub next_hops: Vec<LabelHop>,
}

impl LabelRoute {
    pub fn new(protocol: RouteProtocol, next_hops: Vec<LabelHop>) -> Self {
        Self {
            protocol,
            ours: protocol == RouteProtocol::SRPM,
            next_hops,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct LabelHop {
    pub interface: IfIndex,
    pub via: Option<IpAddr>,
    /// The labels that replace the top label. If there are none, it is popped.
    pub labels: Labels,
}

/// The kernel sends no route event when it stops or resumes using a next hop whose link went down.
/// So all next hops are kept, and the live ones are worked out from the interfaces.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct LabelTable(BTreeMap<Label, Entry>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Entry {
    live: LabelRoute,
    all_hops: Vec<LabelHop>,
}

impl Entry {
    fn refresh(&mut self, is_up: impl Fn(IfIndex) -> bool) {
        let live = self.all_hops.iter().filter(|hop| is_up(hop.interface));
        self.live.next_hops = live.cloned().collect();
    }

    fn uses(&self, interface: IfIndex) -> bool {
        self.all_hops.iter().any(|hop| hop.interface == interface)
    }
}

impl LabelTable {
    pub fn get(&self, label: Label) -> Option<&LabelRoute> {
        self.0.get(&label).map(|entry| &entry.live)
    }

    pub fn has_idle_hops(&self, label: Label) -> bool {
        let entry = self.0.get(&label);
        entry.is_some_and(|entry| entry.all_hops.len() != entry.live.next_hops.len())
    }

    pub fn iter(&self) -> impl Iterator<Item = (Label, &LabelRoute)> {
        self.0.iter().map(|(&label, entry)| (label, &entry.live))
    }

    pub fn insert(
        &mut self,
        label: Label,
        route: LabelRoute,
        is_up: impl Fn(IfIndex) -> bool,
    ) -> bool {
        let mut entry = Entry {
            all_hops: route.next_hops.clone(),
            live: route,
        };
        entry.refresh(is_up);
        let changed = self.0.get(&label) != Some(&entry);
        self.0.insert(label, entry);
        changed
    }

    pub fn remove(&mut self, label: Label) -> bool {
        self.0.remove(&label).is_some()
    }

    /// Follows `interface` going up or down.
    pub fn refresh(&mut self, interface: IfIndex, is_up: impl Fn(IfIndex) -> bool) {
        let affected = self.0.values_mut().filter(|entry| entry.uses(interface));
        affected.for_each(|entry| entry.refresh(&is_up));
    }

    /// As in the kernel, a route is removed with the last of its interfaces.
    pub fn remove_interface(&mut self, interface: IfIndex) {
        self.0.retain(|_, entry| {
            if !entry.uses(interface) {
                return true;
            }
            for hops in [&mut entry.all_hops, &mut entry.live.next_hops] {
                hops.retain(|hop| hop.interface != interface);
            }
            !entry.all_hops.is_empty()
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Interface, Topology};

    #[test]
    fn next_hops_follow_their_links() {
        let label = Label::FIRST_UNRESERVED;
        let link = |index, up| Interface {
            up,
            ..Interface::new(IfIndex(index), format!("eth{index}"))
        };
        let hop = |index| LabelHop {
            interface: IfIndex(index),
            via: None,
            labels: Labels::default(),
        };
        let live = |topology: &Topology| Some(topology.label_route(label)?.next_hops.clone());
        let mut topology = Topology::default();
        topology.insert_interface(link(2, true));
        topology.insert_interface(link(3, false));
        let route = LabelRoute::new(RouteProtocol::ISIS, vec![hop(2), hop(3)]);
        assert!(topology.insert_label_route(label, route.clone()));
        assert!(!topology.insert_label_route(label, route));
        assert_eq!(live(&topology), Some(vec![hop(2)]));
        assert!(topology.has_unlisted_next_hops(label));

        topology.insert_interface(link(2, false));
        assert_eq!(live(&topology), Some(vec![]));
        topology.insert_interface(link(3, true));
        topology.remove_interface(IfIndex(2));
        topology.insert_interface(link(2, true));
        assert_eq!(live(&topology), Some(vec![hop(3)]));
        topology.remove_interface(IfIndex(3));
        assert_eq!(live(&topology), None);
    }
}
