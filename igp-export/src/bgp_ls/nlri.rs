//! What names a node or a link (RFC 9552 §5.2).

use std::collections::BTreeMap;
use std::fmt;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::sync::Arc;

use serde::Deserialize;

use super::tlv::put;

const NODE_NLRI: u16 = 1;
const LINK_NLRI: u16 = 2;
const LOCAL_NODE: u16 = 256;
const REMOTE_NODE: u16 = 257;
const LINK_IDENTIFIERS: u16 = 258;
const IPV4_INTERFACE: u16 = 259;
const IPV4_NEIGHBOR: u16 = 260;
const IPV6_INTERFACE: u16 = 261;
const IPV6_NEIGHBOR: u16 = 262;
const MULTI_TOPOLOGY: u16 = 263;
const AUTONOMOUS_SYSTEM: u16 = 512;
const OSPF_AREA: u16 = 514;
const IGP_ROUTER_ID: u16 = 515;

/// All that is to be exported, each with its encoded BGP-LS attribute. Nodes come first.
pub type Table = BTreeMap<Nlri, Arc<[u8]>>;

/// One flooding domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Scope {
    IsisLevel1,
    IsisLevel2,
    OspfArea(Ipv4Addr),
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::IsisLevel1 => f.write_str("IS-IS level 1"),
            Self::IsisLevel2 => f.write_str("IS-IS level 2"),
            Self::OspfArea(area) => write!(f, "OSPF area {area}"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum NodeId {
    /// The system ID and the pseudonode number, which is 0 for a router.
    Isis([u8; 7]),
    Ospf(Ipv4Addr),
    /// The designated router's ID, and its address on the LAN.
    OspfLan(Ipv4Addr, Ipv4Addr),
}

/// What tells parallel links apart (§5.2.2).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Descriptors {
    /// The local one and the remote one.
    pub identifiers: Option<[u8; 8]>,
    pub local_v4: Option<Ipv4Addr>,
    pub remote_v4: Option<Ipv4Addr>,
    pub local_v6: Option<Ipv6Addr>,
    pub remote_v6: Option<Ipv6Addr>,
    /// 0 is the default topology.
    pub topology: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Nlri {
    Node(Scope, NodeId),
    Link {
        scope: Scope,
        from: NodeId,
        to: NodeId,
        descriptors: Descriptors,
    },
}

impl Nlri {
    pub(super) fn encode(&self, asn: u32, instance: u64, out: &mut Vec<u8>) {
        let (Self::Node(scope, local)
        | Self::Link {
            scope, from: local, ..
        }) = *self;
        let mut body = vec![match scope {
            Scope::IsisLevel1 => 1,
            Scope::IsisLevel2 => 2,
            Scope::OspfArea(_) => 3,
        }];
        body.extend(instance.to_be_bytes());
        put(&mut body, LOCAL_NODE, &local.descriptors(scope, asn));
        match self {
            Self::Node(..) => put(out, NODE_NLRI, &body),
            Self::Link {
                to, descriptors, ..
            } => {
                put(&mut body, REMOTE_NODE, &to.descriptors(scope, asn));
                descriptors.encode(&mut body);
                put(out, LINK_NLRI, &body);
            }
        }
    }
}

impl NodeId {
    pub(super) fn is_lan(self) -> bool {
        matches!(self, Self::Isis([.., 1..=255]) | Self::OspfLan(..))
    }

    fn descriptors(self, scope: Scope, asn: u32) -> Vec<u8> {
        let mut out = Vec::new();
        put(&mut out, AUTONOMOUS_SYSTEM, &asn.to_be_bytes());
        if let Scope::OspfArea(area) = scope {
            put(&mut out, OSPF_AREA, &area.octets());
        }
        let id = match self {
            Self::Isis([system @ .., 0]) => system.to_vec(),
            Self::Isis(pseudonode) => pseudonode.to_vec(),
            Self::Ospf(router) => router.octets().to_vec(),
            Self::OspfLan(router, address) => [router.octets(), address.octets()].concat(),
        };
        put(&mut out, IGP_ROUTER_ID, &id);
        out
    }
}

impl Descriptors {
    /// Drops link-local addresses, which are not unique, and the identifiers of a link that has
    /// addresses.
    pub(super) fn canonical(self) -> Self {
        let v4 = |address: &Ipv4Addr| !address.is_link_local() && !address.is_unspecified();
        let v6 = |address: &Ipv6Addr| !address.is_unicast_link_local() && !address.is_unspecified();
        let bare = Self {
            topology: self.topology,
            ..Self::default()
        };
        let addressed = Self {
            local_v4: self.local_v4.filter(v4),
            remote_v4: self.remote_v4.filter(v4),
            local_v6: self.local_v6.filter(v6),
            remote_v6: self.remote_v6.filter(v6),
            ..bare
        };
        Self {
            identifiers: self.identifiers.filter(|_| addressed == bare),
            ..addressed
        }
    }

    fn encode(&self, out: &mut Vec<u8>) {
        let v4 = |address: Ipv4Addr| address.octets().to_vec();
        let v6 = |address: Ipv6Addr| address.octets().to_vec();
        let topology = (self.topology != 0).then(|| self.topology.to_be_bytes().to_vec());
        for (code, value) in [
            (LINK_IDENTIFIERS, self.identifiers.map(Vec::from)),
            (IPV4_INTERFACE, self.local_v4.map(v4)),
            (IPV4_NEIGHBOR, self.remote_v4.map(v4)),
            (IPV6_INTERFACE, self.local_v6.map(v6)),
            (IPV6_NEIGHBOR, self.remote_v6.map(v6)),
            (MULTI_TOPOLOGY, topology),
        ] {
            if let Some(value) = value {
                put(out, code, &value);
            }
        }
    }
}
