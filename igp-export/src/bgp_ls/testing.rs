//! What the tests share.

use std::net::Ipv4Addr;
use std::sync::Arc;

use srpm_topology::{NodeId, Scope};

use super::Neighbor;
use super::message::put_message;
use super::nlri::{Nlri, Table};

pub(super) const ROUTER_ID: Ipv4Addr = Ipv4Addr::new(192, 0, 2, 1);
/// From AS 65001, with a hold time of 30 s, BGP-LS and four-octet AS numbers.
pub(super) const PEER_OPEN: &str = "04 fde9 001e c0000209 0e 020c 0104 40040047 4104 0000fde9";

pub(super) fn hex(text: &str) -> Vec<u8> {
    hex::decode(text.replace([' ', '\n'], "")).unwrap()
}

pub(super) fn message(kind: u8, body: &str) -> Vec<u8> {
    let mut out = Vec::new();
    put_message(&mut out, kind, &hex(body));
    out
}

pub(super) fn neighbor() -> Neighbor {
    Neighbor {
        address: ([127, 0, 0, 1], 179).into(),
        source: None,
        local_as: 65001,
        remote_as: 65001,
        router_id: Some(ROUTER_ID),
        instance: 0,
        hold_seconds: 90,
        password: None,
    }
}

/// Nodes, each with that attribute.
pub(super) fn table(numbers: impl IntoIterator<Item = u32>, attribute: &[u8]) -> Arc<Table> {
    let scope = Scope::OspfArea(Ipv4Addr::UNSPECIFIED);
    let node = |number: u32| Nlri::Node(scope, NodeId::Ospf(number.into()));
    let routes = numbers.into_iter().map(|it| (node(it), attribute.into()));
    Arc::new(routes.collect())
}

/// Overwrites a few octets, and may cut it short.
pub(super) fn damage(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) {
    for _ in 0..random.usize(..4) {
        let at = random.usize(..bytes.len());
        bytes[at] = [0, 255, random.u8(..), bytes[at].wrapping_add(1)][random.usize(..4)];
    }
    if random.u8(..8) == 0 {
        bytes.truncate(random.usize(..bytes.len()));
    }
}
