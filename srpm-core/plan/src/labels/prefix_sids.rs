//! The Prefix SIDs of routers' own addresses, as the IGPs report them.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::ops::RangeInclusive;

use srpm_dataplane::{IfIndex, Topology};
use srpm_protocol::mpls::Label;

use crate::Reports;
use crate::address::is_source_like;

const SHORTEST_PATH_FIRST: u8 = 0;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PrefixSids {
    /// By address and algorithm.
    labels: BTreeMap<(IpAddr, u8), Label>,
    owners: BTreeMap<Label, IpAddr>,
    own: Vec<(IpAddr, u8)>,
    without_php: BTreeSet<Label>,
    /// The labels of all prefixes, and not only of addresses.
    assigned: BTreeSet<u32>,
}

impl PrefixSids {
    pub fn new(reports: &Reports) -> Self {
        let mut sids = Self::default();
        for sid in [&reports.ospf, &reports.isis]
            .into_iter()
            .flatten()
            .flat_map(|igp| &igp.prefix_sids)
        {
            sids.assigned.insert(sid.label);
            let is_host = sid.prefix.prefix_len() == sid.prefix.max_prefix_len();
            if let Some(label) = Label::new(sid.label)
                && is_host
            {
                let key = (sid.prefix.addr(), sid.algorithm);
                sids.labels.insert(key, label);
                sids.owners.insert(label, sid.prefix.addr());
                sids.without_php.extend(sid.no_php.then_some(label));
                sids.own.extend(sid.local.then_some(key));
            }
        }
        sids
    }

    /// The address's SID for algorithm 0, as an incoming label at this router.
    pub fn of(&self, address: IpAddr) -> Option<Label> {
        self.of_algorithm(address, SHORTEST_PATH_FIRST)
    }

    pub(crate) fn of_algorithm(&self, address: IpAddr, algorithm: u8) -> Option<Label> {
        self.labels.get(&(address, algorithm)).copied()
    }

    /// One of this router's addresses in the family of `like`, and its SID.
    pub(crate) fn own_of_algorithm(&self, algorithm: u8, like: IpAddr) -> Option<(IpAddr, Label)> {
        let fits = |key: &&(IpAddr, u8)| key.1 == algorithm && key.0.is_ipv4() == like.is_ipv4();
        let key = self.own.iter().find(fits)?;
        Some((key.0, *self.labels.get(key)?))
    }

    pub fn owner(&self, label: Label) -> Option<IpAddr> {
        self.owners.get(&label).copied()
    }

    pub(crate) fn contains(&self, label: Label) -> bool {
        self.assigned.contains(&label.get())
    }

    pub(crate) fn has_any_in(&self, block: RangeInclusive<u32>) -> bool {
        self.assigned.range(block).next().is_some()
    }

    pub(crate) fn has_php(&self, label: Label) -> bool {
        !self.without_php.contains(&label)
    }

    /// This router's addresses that have a Prefix SID for algorithm 0.
    pub(crate) fn own_addresses(&self) -> impl Iterator<Item = IpAddr> {
        let of_shortest_path = self.own.iter().filter(|key| key.1 == SHORTEST_PATH_FIRST);
        of_shortest_path.map(|&(address, _)| address)
    }
}

/// The address by which others know this router, in the family of `like` if that is given. It
/// prefers one with a Prefix SID, then one of a loopback interface, then one of an interface for
/// which `is_fall_back` holds.
pub fn router_address(
    topology: &Topology,
    sids: &PrefixSids,
    like: Option<IpAddr>,
    is_fall_back: impl Fn(IfIndex) -> bool,
) -> Option<IpAddr> {
    let loopbacks = topology.interfaces().filter(|interface| interface.loopback);
    let others = topology
        .interfaces()
        .filter(|interface| is_fall_back(interface.index));
    let addresses = loopbacks
        .chain(others)
        .flat_map(|interface| &interface.addresses);
    sids.own_addresses()
        .chain(addresses.map(|address| address.local.addr()))
        .find(|&address| is_source_like(address, like))
}
