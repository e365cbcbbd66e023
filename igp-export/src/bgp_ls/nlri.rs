//! What names a node or a link (RFC 9552 §5.2).

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, Ipv6Addr};
use std::sync::Arc;

use srpm_topology::area::Link;
use srpm_topology::{Ends, NodeId, Scope};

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

/// What tells parallel links apart (§5.2.2).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Descriptors {
    pub ends: Ends,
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
        put(&mut body, LOCAL_NODE, &node_descriptors(local, scope, asn));
        match self {
            Self::Node(..) => put(out, NODE_NLRI, &body),
            Self::Link {
                to, descriptors, ..
            } => {
                put(&mut body, REMOTE_NODE, &node_descriptors(*to, scope, asn));
                descriptors.encode(&mut body);
                put(out, LINK_NLRI, &body);
            }
        }
    }
}

fn node_descriptors(node: NodeId, scope: Scope, asn: u32) -> Vec<u8> {
    let mut out = Vec::new();
    put(&mut out, AUTONOMOUS_SYSTEM, &asn.to_be_bytes());
    if let Scope::OspfArea(area) = scope {
        put(&mut out, OSPF_AREA, &area.octets());
    }
    let id = match node {
        NodeId::Isis([system @ .., 0]) => system.to_vec(),
        NodeId::Isis(pseudonode) => pseudonode.to_vec(),
        NodeId::Ospf(router) => router.octets().to_vec(),
        NodeId::OspfLan(router, address) => [router.octets(), address.octets()].concat(),
    };
    put(&mut out, IGP_ROUTER_ID, &id);
    out
}

impl Descriptors {
    /// Drops link-local addresses, which are not unique, and the identifiers of a link that has
    /// addresses.
    pub(super) fn of(link: &Link) -> Self {
        let v4 = |address: &Ipv4Addr| !address.is_link_local() && !address.is_unspecified();
        let v6 = |address: &Ipv6Addr| !address.is_unicast_link_local() && !address.is_unspecified();
        let mut ends = Ends {
            identifiers: None,
            local_v4: link.ends.local_v4.filter(v4),
            remote_v4: link.ends.remote_v4.filter(v4),
            local_v6: link.ends.local_v6.filter(v6),
            remote_v6: link.ends.remote_v6.filter(v6),
        };
        ends.identifiers = link.ends.identifiers.filter(|_| ends == Ends::default());
        let topology = link.topology;
        Self { ends, topology }
    }

    fn encode(&self, out: &mut Vec<u8>) {
        let identifiers = |(local, remote)| [local, remote].map(u32::to_be_bytes).concat();
        let v4 = |address: Ipv4Addr| address.octets().to_vec();
        let v6 = |address: Ipv6Addr| address.octets().to_vec();
        let topology = (self.topology != 0).then(|| self.topology.to_be_bytes().to_vec());
        for (code, value) in [
            (LINK_IDENTIFIERS, self.ends.identifiers.map(identifiers)),
            (IPV4_INTERFACE, self.ends.local_v4.map(v4)),
            (IPV4_NEIGHBOR, self.ends.remote_v4.map(v4)),
            (IPV6_INTERFACE, self.ends.local_v6.map(v6)),
            (IPV6_NEIGHBOR, self.ends.remote_v6.map(v6)),
            (MULTI_TOPOLOGY, topology),
        ] {
            if let Some(value) = value {
                put(out, code, &value);
            }
        }
    }
}
