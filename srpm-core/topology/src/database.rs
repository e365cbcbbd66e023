//! An IGP's database as its module reports it. `frr-glue/igp/database.h` is the other end.

use std::net::{Ipv4Addr, Ipv6Addr};
use std::sync::Arc;

use serde::de::Error;
use serde::{Deserialize, Deserializer};

use crate::{Ends, NodeId, Scope};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Databases {
    pub isis: Arc<Vec<Database>>,
    pub ospf: Arc<Vec<Database>>,
}

impl Databases {
    /// In the order in which zebra prefers their routes.
    pub fn iter(&self) -> impl Iterator<Item = &Database> {
        self.ospf.iter().chain(self.isis.iter())
    }
}

/// The database of one IS-IS level or OSPF area.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Database {
    pub scope: Scope,
    /// This router.
    pub router: NodeId,
    /// Whether this router has `mpls-te on`.
    pub traffic_engineering: bool,
    /// Some records are not here, or not yet.
    pub truncated: bool,
    pub records: Vec<Record>,
    pub circuits: Vec<Circuit>,
}

/// An LSP's ID and its TLVs; or an LSA's type, ID and advertising router, and its body.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record(pub Arc<[u8]>);

/// A link of this router, to a neighbour or to a LAN's pseudonode.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Circuit {
    pub index: u32,
    pub to: NodeId,
    pub metric: u32,
    pub local_v4: Option<Ipv4Addr>,
    pub remote_v4: Option<Ipv4Addr>,
    pub local_v6: Option<Ipv6Addr>,
    pub remote_v6: Option<Ipv6Addr>,
}

/// A database with only the records that are new or have changed.
#[derive(Clone, Debug, Deserialize)]
pub struct DatabaseChanges {
    #[serde(flatten)]
    pub database: Database,
    /// Each is only the ID of a record.
    pub removed: Vec<Record>,
}

impl Database {
    /// A whole one, with no circuits.
    pub fn new(scope: Scope, router: NodeId, records: Vec<Record>) -> Self {
        Self {
            scope,
            router,
            traffic_engineering: true,
            truncated: false,
            records,
            circuits: Vec::new(),
        }
    }
}

impl DatabaseChanges {
    /// The whole database, with its records in the order of their IDs.
    pub fn applied_to(mut self, old: Option<&Database>) -> Database {
        let scope = self.database.scope;
        let order = |a: &Record, b: &Record| a.id(scope).cmp(b.id(scope));
        self.removed.sort_unstable_by(order);
        let is_kept = |record: &&Record| {
            let found = self.removed.binary_search_by(|it| order(it, record));
            found.is_err()
        };
        let records = &mut self.database.records;
        records.extend(
            old.iter()
                .flat_map(|it| &it.records)
                .filter(is_kept)
                .cloned(),
        );
        // The sort is stable, so a new record comes before the one that it replaces.
        records.sort_by(order);
        records.dedup_by(|a, b| order(a, b).is_eq());
        self.database
    }
}

impl Record {
    pub fn from_hex(digits: &str) -> Option<Self> {
        Some(Self(hex::decode(digits).ok()?.into()))
    }

    fn id(&self, scope: Scope) -> &[u8] {
        let length = if scope.is_ospf() { 9 } else { 8 };
        self.0.get(..length).unwrap_or(&self.0)
    }
}

impl<'de> Deserialize<'de> for Record {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_hex(&String::deserialize(deserializer)?).ok_or_else(|| Error::custom("bad hex"))
    }
}

impl Circuit {
    /// The remote identifier is 0, for unknown.
    pub fn ends(&self) -> Ends {
        Ends {
            identifiers: Some((self.index, 0)),
            local_v4: self.local_v4,
            remote_v4: self.remote_v4,
            local_v6: self.local_v6,
            remote_v6: self.remote_v6,
        }
    }
}
