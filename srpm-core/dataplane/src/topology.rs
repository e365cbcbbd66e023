//! The kernel's interfaces, neighbours, gateways and label routes as plain data.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt;
use std::net::{IpAddr, Ipv4Addr};

use ipnet::IpNet;
use srpm_protocol::mpls::Label;

use crate::IfIndex;
use crate::label_table::{LabelRoute, LabelTable};

/// The end of the PSID device, a veth pair, that pop routes name.
pub const PSID_DEVICE_ENTRANCE: &str = "srpm-pop";
/// The end of the PSID device on which the popped data comes in.
pub const PSID_DEVICE_EXIT: &str = "srpm-psid";

/// A link-layer address of any length that Linux allows.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct HardwareAddress {
    bytes: [u8; Self::MAX_LEN],
    len: u8,
}

impl HardwareAddress {
    pub(crate) const MAX_LEN: usize = 32;

    /// For devices that have no link header, such as tun and GRE.
    pub const EMPTY: Self = Self {
        bytes: [0; Self::MAX_LEN],
        len: 0,
    };

    /// `None` if there are too many bytes.
    pub fn new(bytes: &[u8]) -> Option<Self> {
        let mut address = Self::EMPTY;
        address.bytes.get_mut(..bytes.len())?.copy_from_slice(bytes);
        address.len = bytes.len() as u8;
        Some(address)
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.len.into()]
    }
}

impl From<[u8; 6]> for HardwareAddress {
    fn from(ethernet: [u8; 6]) -> Self {
        let mut bytes = [0; Self::MAX_LEN];
        bytes[..6].copy_from_slice(&ethernet);
        Self { bytes, len: 6 }
    }
}

impl fmt::Debug for HardwareAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02x?}", self.as_bytes())
    }
}

/// An address that is ready for use: not tentative, and not a detected duplicate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address {
    /// Our own address, with the prefix length.
    pub local: IpNet,
    /// The other end, as in `ip address add LOCAL peer PEER`.
    pub peer: Option<IpAddr>,
}

impl From<IpNet> for Address {
    fn from(local: IpNet) -> Self {
        Self { local, peer: None }
    }
}

/// An interface's place in a bond.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Membership {
    pub bundle: IfIndex,
    /// The bond gives it no data: it is a backup, outside the active aggregator, or not yet up.
    pub standby: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Interface {
    pub index: IfIndex,
    pub name: String,
    /// Administratively up, and with carrier.
    pub up: bool,
    /// What is sent on it comes back to this host: `lo`, or an end of the PSID device.
    pub loopback: bool,
    pub point_to_point: bool,
    pub no_arp: bool,
    pub mtu: u32,
    pub is_vrf: bool,
    /// The device of its VRF. A VRF's device names itself, and `None` is the default VRF.
    pub vrf: Option<IfIndex>,
    pub membership: Option<Membership>,
    /// Within a subnet, the primary address comes before the secondary ones.
    pub addresses: Vec<Address>,
}

impl Interface {
    /// An Ethernet-like interface that is up and has no address.
    pub fn new(index: IfIndex, name: impl Into<String>) -> Self {
        Self {
            index,
            name: name.into(),
            up: true,
            loopback: false,
            point_to_point: false,
            no_arp: false,
            mtu: 1500,
            is_vrf: false,
            vrf: None,
            membership: None,
            addresses: Vec::new(),
        }
    }

    pub fn with_address(mut self, address: impl Into<Address>) -> Self {
        self.addresses.push(address.into());
        self
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NeighbourState {
    /// It answered once, and the kernel still sends to it, but that was a while ago.
    Usable,
    /// It answered lately, or the entry is static.
    Confirmed,
}

/// A neighbour whose hardware address is known. Unresolved and failed ones are absent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Neighbour {
    pub interface: IfIndex,
    pub address: IpAddr,
    pub hardware: HardwareAddress,
    pub state: NeighbourState,
    /// It announces itself as a router, which only IPv6 neighbours do.
    pub router: bool,
}

impl Neighbour {
    /// A confirmed neighbour that is not a router.
    pub fn new(interface: IfIndex, address: IpAddr, hardware: HardwareAddress) -> Self {
        Self {
            interface,
            address,
            hardware,
            state: NeighbourState::Confirmed,
            router: false,
        }
    }
}

/// The host's view of its links. Each method that edits it says whether anything changed.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Topology {
    interfaces: BTreeMap<IfIndex, Interface>,
    names: HashMap<String, IfIndex>,
    local: BTreeSet<(IpAddr, IfIndex)>,
    /// Each bond with each of its members.
    members: BTreeSet<(IfIndex, IfIndex)>,
    neighbours: BTreeMap<(IfIndex, IpAddr), Neighbour>,
    gateways: BTreeMap<IfIndex, Vec<IpAddr>>,
    labels: LabelTable,
    without_mpls_input: BTreeSet<IfIndex>,
    pop_route_failures: BTreeMap<Label, String>,
}

impl Topology {
    pub fn interfaces(&self) -> impl Iterator<Item = &Interface> {
        self.interfaces.values()
    }

    pub fn interface(&self, index: IfIndex) -> Option<&Interface> {
        self.interfaces.get(&index)
    }

    pub fn interface_named(&self, name: &str) -> Option<&Interface> {
        self.interface(*self.names.get(name)?)
    }

    /// The entrance and the exit of the PSID device. Both are marked as `loopback`, which tells
    /// them from somebody else's devices with the same names.
    pub fn psid_device(&self) -> Option<[&Interface; 2]> {
        let end = |name| self.interface_named(name).filter(|end| end.loopback);
        Some([end(PSID_DEVICE_ENTRANCE)?, end(PSID_DEVICE_EXIT)?])
    }

    /// The members of a bond, in the order of their indexes.
    pub fn members(&self, bundle: IfIndex) -> impl Iterator<Item = &Interface> {
        self.members
            .range((bundle, IfIndex(0))..=(bundle, IfIndex(u32::MAX)))
            .filter_map(|&(_, member)| self.interface(member))
    }

    /// Whether an interface of the default VRF has this very address.
    pub fn is_local(&self, address: IpAddr) -> bool {
        self.is_local_in(address, None)
    }

    /// The same in the VRF with this device.
    pub fn is_local_in(&self, address: IpAddr, vrf: Option<IfIndex>) -> bool {
        let holders = (address, IfIndex(0))..=(address, IfIndex(u32::MAX));
        self.local
            .range(holders)
            .filter_map(|&(_, index)| self.interface(index))
            .any(|holder| holder.vrf == vrf)
    }

    pub fn neighbour(&self, interface: IfIndex, address: IpAddr) -> Option<&Neighbour> {
        self.neighbours.get(&(interface, address))
    }

    /// In the order of their addresses.
    pub fn neighbours(&self, interface: IfIndex) -> impl Iterator<Item = &Neighbour> {
        self.neighbours
            .range((interface, IpAddr::V4(Ipv4Addr::UNSPECIFIED))..)
            .map(|(_, neighbour)| neighbour)
            .take_while(move |neighbour| neighbour.interface == interface)
    }

    /// What [`Netlink::follow_gateways`](crate::Netlink::follow_gateways) last found, in order.
    pub fn gateways(&self, interface: IfIndex) -> &[IpAddr] {
        self.gateways.get(&interface).map_or(&[], Vec::as_slice)
    }

    /// Reserved labels have none.
    pub fn label_route(&self, label: Label) -> Option<&LabelRoute> {
        self.labels.get(label)
    }

    /// Whether the kernel's route has next hops that [`Self::label_route`] leaves out.
    pub fn has_unlisted_next_hops(&self, label: Label) -> bool {
        self.labels.has_idle_hops(label)
    }

    /// In the order of their labels.
    pub fn label_routes(&self) -> impl Iterator<Item = (Label, &LabelRoute)> {
        self.labels.iter()
    }

    /// Whether `net.mpls.conf.IFNAME.input` is 0. A kernel without MPLS routing has no such setting.
    pub fn drops_labelled_packets(&self, interface: IfIndex) -> bool {
        self.without_mpls_input.contains(&interface)
    }

    /// Why the last [`Netlink::install_pop_route`](crate::Netlink::install_pop_route) failed, and
    /// what to do. It stays until that label's route is installed or removed.
    pub fn pop_route_failure(&self, label: Label) -> Option<&str> {
        self.pop_route_failures.get(&label).map(String::as_str)
    }

    /// Adds an interface, or replaces the one with its index.
    pub fn insert_interface(&mut self, interface: Interface) -> bool {
        let index = interface.index;
        if self.interface(index) == Some(&interface) {
            return false;
        }
        let up_changes = is_up(&self.interfaces, index) != interface.up;
        self.unlist(index);
        self.names.insert(interface.name.clone(), index);
        let addresses = interface.addresses.iter();
        self.local
            .extend(addresses.map(|address| (address.local.addr(), index)));
        self.members
            .extend(interface.membership.map(|it| (it.bundle, index)));
        self.interfaces.insert(index, interface);
        if up_changes {
            self.labels
                .refresh(index, |hop| is_up(&self.interfaces, hop));
        }
        true
    }

    /// Removes an interface, with its neighbours, gateways and next hops.
    pub fn remove_interface(&mut self, index: IfIndex) -> bool {
        self.neighbours.retain(|&(on, _), _| on != index);
        self.gateways.remove(&index);
        self.labels.remove_interface(index);
        self.unlist(index)
    }

    pub fn insert_neighbour(&mut self, neighbour: Neighbour) -> bool {
        let key = (neighbour.interface, neighbour.address);
        self.neighbours.insert(key, neighbour) != Some(neighbour)
    }

    pub fn remove_neighbour(&mut self, interface: IfIndex, address: IpAddr) -> bool {
        self.neighbours.remove(&(interface, address)).is_some()
    }

    /// Has no effect for an interface that does not exist.
    pub fn set_gateways(&mut self, interface: IfIndex, mut gateways: Vec<IpAddr>) -> bool {
        gateways.sort_unstable();
        gateways.dedup();
        let changed = self.interface(interface).is_some() && self.gateways(interface) != gateways;
        if changed {
            self.gateways.insert(interface, gateways);
        }
        changed
    }

    /// Each next hop shows while its interface exists and is up.
    pub fn insert_label_route(&mut self, label: Label, route: LabelRoute) -> bool {
        self.labels
            .insert(label, route, |hop| is_up(&self.interfaces, hop))
    }

    pub fn remove_label_route(&mut self, label: Label) -> bool {
        self.labels.remove(label)
    }

    pub fn set_drops_labelled_packets(&mut self, interface: IfIndex, drops: bool) -> bool {
        match drops {
            true => self.without_mpls_input.insert(interface),
            false => self.without_mpls_input.remove(&interface),
        }
    }

    pub fn set_pop_route_failure(&mut self, label: Label, failure: Option<String>) -> bool {
        let changed = self.pop_route_failure(label) != failure.as_deref();
        match failure {
            Some(failure) => self.pop_route_failures.insert(label, failure),
            None => self.pop_route_failures.remove(&label),
        };
        changed
    }

    /// Replaces the tables with freshly loaded ones. Gateways and failures are kept, since a load
    /// does not include them.
    pub(crate) fn replace(&mut self, fresh: Self) {
        let old = std::mem::replace(self, fresh);
        self.pop_route_failures = old.pop_route_failures;
        for (interface, gateways) in old.gateways {
            self.set_gateways(interface, gateways);
        }
    }

    fn unlist(&mut self, index: IfIndex) -> bool {
        let Some(old) = self.interfaces.remove(&index) else {
            return false;
        };
        // Another interface may have taken the name already.
        if self.names.get(&old.name) == Some(&index) {
            self.names.remove(&old.name);
        }
        if let Some(membership) = old.membership {
            self.members.remove(&(membership.bundle, index));
        }
        for address in old.addresses {
            self.local.remove(&(address.local.addr(), index));
        }
        true
    }
}

fn is_up(interfaces: &BTreeMap<IfIndex, Interface>, index: IfIndex) -> bool {
    interfaces.get(&index).is_some_and(|interface| interface.up)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_local_only_in_the_vrfs_that_have_it() {
        let address = IpAddr::from([192, 0, 2, 1]);
        let (red, blue) = (Some(IfIndex(8)), Some(IfIndex(9)));
        let link = |index, vrf| Interface {
            vrf,
            ..Interface::new(IfIndex(index), format!("eth{index}"))
                .with_address(IpNet::from(address))
        };
        let mut topology = Topology::default();
        topology.insert_interface(link(2, red));
        assert!(topology.is_local_in(address, red));
        assert!(!topology.is_local(address) && !topology.is_local_in(address, blue));
        topology.insert_interface(link(3, None));
        assert!(topology.is_local(address) && topology.is_local_in(address, red));
    }
}
