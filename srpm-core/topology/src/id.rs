//! How the IGPs name their areas and nodes.

use std::fmt;
use std::net::Ipv4Addr;

use serde::de::Error;
use serde::{Deserialize, Deserializer};

use crate::wire::Reader;

/// One flooding domain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Scope {
    IsisLevel1,
    IsisLevel2,
    OspfArea(Ipv4Addr),
}

impl Scope {
    pub fn is_ospf(self) -> bool {
        matches!(self, Self::OspfArea(_))
    }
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum NodeId {
    /// The system ID and the pseudonode number, which is 0 for a router.
    Isis([u8; 7]),
    Ospf(Ipv4Addr),
    /// The designated router's ID, and its address on the LAN.
    OspfLan(Ipv4Addr, Ipv4Addr),
}

impl NodeId {
    pub fn is_lan(self) -> bool {
        matches!(self, Self::Isis([.., 1..=255]) | Self::OspfLan(..))
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Isis([system @ .., pseudonode]) => {
                let groups = Vec::from_iter(system.chunks(2).map(hex::encode));
                f.write_str(&groups.join("."))?;
                match pseudonode {
                    0 => Ok(()),
                    _ => write!(f, ".{pseudonode:02x}"),
                }
            }
            Self::Ospf(router) => router.fmt(f),
            Self::OspfLan(router, address) => write!(f, "{router}:{address}"),
        }
    }
}

/// From hex, whose length decides the kind.
impl<'de> Deserialize<'de> for NodeId {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let octets = hex::decode(String::deserialize(deserializer)?).unwrap_or_default();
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
