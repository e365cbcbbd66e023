//! A router's interfaces and label table, and how its engine learns of their changes.

use std::sync::Arc;

use ipnet::IpNet;
use srpm_dataplane::{
    Change, IfIndex, Interface, LabelHop, LabelRoute, Neighbour, PSID_DEVICE_ENTRANCE,
    PSID_DEVICE_EXIT, RouteProtocol, Topology,
};
use srpm_protocol::mpls::Labels;

use super::Router;
use crate::addresses::{End, LOOPBACK, prefix_sids};
use crate::kernel::TableChange;

const PSID_DEVICE: [(IfIndex, &str); 2] = [
    (IfIndex(1001), PSID_DEVICE_ENTRANCE),
    (IfIndex(1002), PSID_DEVICE_EXIT),
];

pub(super) fn interfaces(router: u8, ends: &[End]) -> Topology {
    let mut topology = Topology::default();
    let addresses = prefix_sids(router).map(|(address, _)| address);
    topology.insert_interface(
        addresses
            .into_iter()
            .fold(loopback(LOOPBACK, "lo"), Interface::with_address),
    );
    for end in ends {
        let link = Interface::new(end.interface(), end.name());
        topology.insert_interface(
            end.addresses()
                .into_iter()
                .fold(link, Interface::with_address),
        );
        for address in end.other().addresses() {
            topology.insert_neighbour(Neighbour::new(
                end.interface(),
                address.addr(),
                end.other().hardware(),
            ));
        }
    }
    topology
}

fn loopback(index: IfIndex, name: &str) -> Interface {
    Interface {
        loopback: true,
        ..Interface::new(index, name)
    }
}

impl Router {
    pub(crate) fn is_up(&self, interface: IfIndex) -> bool {
        self.topology.interface(interface).is_some_and(|it| it.up)
    }

    pub(crate) fn set_up(&mut self, interface: IfIndex, up: bool) {
        self.edit_link(interface, |link| link.up = up);
    }

    pub(crate) fn edit_link(&mut self, interface: IfIndex, edit: impl FnOnce(&mut Interface)) {
        self.edit_tables(|topology| {
            let link = topology.interface(interface);
            let mut link = link.cloned().expect("a link of this router");
            edit(&mut link);
            topology.insert_interface(link);
        });
    }

    pub(crate) fn add_neighbours(&mut self, far_end: End, addresses: &[IpNet]) {
        let (interface, hardware) = (far_end.interface(), far_end.hardware());
        for address in addresses {
            let neighbour = Neighbour::new(interface, address.addr(), hardware);
            Arc::make_mut(&mut self.topology).insert_neighbour(neighbour);
        }
        if let Some(engine) = &mut self.engine {
            engine.node.kernel_mut().topology = self.topology.clone();
        }
    }

    /// Replaces the label routes of the IGP and of pathd.
    pub(super) fn install_frr_routes(&mut self) {
        let mut wanted = self.routes.labels.clone();
        let policies = self.policies.values();
        wanted.extend(
            policies.filter_map(|policy| policy.route(&self.steering, &self.routes.labels)),
        );
        self.edit_tables(|topology| {
            let is_frrs = |route: &LabelRoute| {
                [RouteProtocol::ISIS, RouteProtocol::PATHD].contains(&route.protocol)
            };
            let old = topology.label_routes().filter(|(_, route)| is_frrs(route));
            for label in Vec::from_iter(old.map(|(label, _)| label)) {
                topology.remove_label_route(label);
            }
            for (label, route) in wanted {
                topology.insert_label_route(label, route);
            }
        });
    }

    pub(super) fn change_table(&mut self, change: TableChange) {
        self.edit_tables(|topology| match change {
            TableChange::PsidDevice { exists } => {
                for (index, name) in PSID_DEVICE {
                    match exists {
                        true => topology.insert_interface(loopback(index, name)),
                        false => topology.remove_interface(index),
                    };
                }
            }
            TableChange::PopRoute {
                label,
                exists: true,
            } => {
                let hop = LabelHop {
                    interface: PSID_DEVICE[0].0,
                    via: None,
                    labels: Labels::default(),
                };
                topology.insert_label_route(label, LabelRoute::new(RouteProtocol::SRPM, vec![hop]));
            }
            TableChange::BypassRoute(label, hops) if !hops.is_empty() => {
                topology
                    .insert_label_route(label, LabelRoute::new(RouteProtocol::SRPM_BYPASS, hops));
            }
            TableChange::PopRoute { label, .. } | TableChange::BypassRoute(label, _) => {
                topology.remove_label_route(label);
            }
        });
    }

    fn edit_tables(&mut self, edit: impl FnOnce(&mut Topology)) {
        let before = self.topology.clone();
        edit(Arc::make_mut(&mut self.topology));
        let unlisted = |it: &Topology| {
            Vec::from_iter(
                it.label_routes()
                    .map(|(label, _)| it.has_unlisted_next_hops(label)),
            )
        };
        let change = Change {
            interfaces: !before.interfaces().eq(self.topology.interfaces()),
            labels: !before.label_routes().eq(self.topology.label_routes())
                || unlisted(&before) != unlisted(&self.topology),
            ..Change::default()
        };
        if let Some(engine) = self.engine.as_mut().filter(|_| change != Change::default()) {
            engine.node.kernel_mut().topology = self.topology.clone();
            engine.node.topology_changed(change);
        }
    }
}
