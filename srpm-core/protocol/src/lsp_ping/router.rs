//! What validation asks of the router that a packet has reached.

use std::net::IpAddr;

use ipnet::IpNet;

use super::downstream::Interface;
use super::fec::{Igp, NodeId};
use super::psid::PsidFec;
use crate::mpls::Label;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Operation {
    /// Pop the label, and go on with what is under it.
    Pop,
    /// Forward the packet. Only next hops that are up are listed.
    Switch(Vec<NextHop>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NextHop {
    pub address: Option<IpAddr>,
    pub mtu: u16,
    /// The labels that replace the top label.
    pub labels: Vec<Label>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PrefixSid {
    pub igp: Igp,
    /// The incoming label at this router.
    pub label: Label,
    pub is_own: bool,
    pub no_php: bool,
}

/// One IGP's view of this router.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IgpNode {
    pub id: NodeId,
    /// The neighbours that are up, and whether each is on the incoming interface.
    pub neighbors: Vec<(NodeId, bool)>,
}

/// A router, and the interface on which a packet has reached it.
pub trait Router {
    fn operation(&self, label: Label) -> Option<Operation>;

    /// All that `label` is provisioned for, with this router as the endpoint.
    fn psids(&self, label: Label) -> Vec<PsidFec>;

    fn prefix_sids(&self, prefix: IpNet) -> Vec<PrefixSid>;

    fn igp_nodes(&self) -> Vec<IgpNode>;

    /// The interface that the packet came in on.
    fn interface(&self) -> Interface;

    fn is_interface_address(&self, address: IpAddr) -> bool;

    fn interface_index(&self) -> u32;

    /// For each of `destinations`, the next hop that this packet would take with that address, as
    /// an index into the top label's [`Operation::Switch`]. `stack` is top first, and starts at the
    /// label that is switched. `None` if that cannot be known.
    fn choose_next_hops(&self, _stack: &[Label], _destinations: &[IpAddr]) -> Option<Vec<usize>> {
        None
    }
}
