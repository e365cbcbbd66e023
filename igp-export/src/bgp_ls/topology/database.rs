//! An IGP's database as its module reports it. `frr-glue/igp/database.h` is the other end.

use std::net::{Ipv4Addr, Ipv6Addr};
use std::sync::Arc;

use serde::de::Error;
use serde::{Deserialize, Deserializer};

use crate::bgp_ls::nlri::{Descriptors, NodeId, Scope};
use crate::bgp_ls::tlv::Reader;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Databases {
    pub isis: Arc<Vec<Database>>,
    pub ospf: Arc<Vec<Database>>,
}

/// The database of one IS-IS level or OSPF area.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Database {
    pub(super) scope: Scope,
    pub(super) router: NodeId,
    /// Whether traffic engineering is on. If not, the records are only this router's.
    pub(super) traffic_engineering: bool,
    /// Some records were left out, for the report's size.
    pub(super) truncated: bool,
    /// An LSP's ID and its TLVs; or an LSA's type, ID and advertising router, and its body.
    pub(super) records: Vec<Hex>,
    pub(super) circuits: Vec<Circuit>,
}

/// A link of this router, to a neighbour or to a LAN's pseudonode.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Circuit {
    pub index: u32,
    pub to: NodeId,
    pub metric: u32,
    pub local_v4: Option<Ipv4Addr>,
    pub remote_v4: Option<Ipv4Addr>,
    pub local_v6: Option<Ipv6Addr>,
    pub remote_v6: Option<Ipv6Addr>,
}

impl Circuit {
    /// The remote identifier is 0, for unknown.
    pub(super) fn descriptors(&self) -> Descriptors {
        Descriptors {
            identifiers: Some((u64::from(self.index) << 32).to_be_bytes()),
            local_v4: self.local_v4,
            remote_v4: self.remote_v4,
            local_v6: self.local_v6,
            remote_v6: self.remote_v6,
            topology: 0,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Hex(pub Vec<u8>);

impl<'de> Deserialize<'de> for Hex {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let octets = hex::decode(String::deserialize(deserializer)?);
        octets.map(Self).map_err(|_| Error::custom("bad hex"))
    }
}

/// The length of the ID decides its kind.
impl<'de> Deserialize<'de> for NodeId {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Hex(octets) = Hex::deserialize(deserializer)?;
        let mut id = Reader(&octets);
        let node = match octets.len() {
            7 => id.array().map(Self::Isis),
            4 => id.u32().map(|router| Self::Ospf(router.into())),
            8 => (id.u32().zip(id.u32()))
                .map(|(router, address)| Self::OspfLan(router.into(), address.into())),
            _ => None,
        };
        node.ok_or_else(|| Error::custom("bad node ID"))
    }
}
