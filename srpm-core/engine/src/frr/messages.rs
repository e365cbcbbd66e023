//! What crosses the module socket. `frr-glue` holds the other end of each message.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use srpm_plan::reports::{IgpReport, ZebraReport};
use srpm_topology::{Database, DatabaseChanges};

/// Everything that the engine wants advertised. What is left out is withdrawn.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Orders {
    pub links: Vec<LinkOrder>,
    /// They outlive the engine.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub costs: Vec<CostOrder>,
    /// The labels that this router is to hold as an endpoint. They outlive the engine.
    pub psids: Vec<u32>,
    /// The PSIDs that data carries from this headend. zebra takes them off if pathd dies.
    pub pushed_psids: Vec<PushedPsid>,
    /// The IGPs are to report the changes of their databases.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub takes_database_changes: bool,
    /// A module of release 0.1.0 is to put its whole databases in each report.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub wants_databases: bool,
}

/// What replaces an interface's cost in every IGP that runs on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct CostOrder {
    pub index: u32,
    pub cost: u32,
    /// Nothing is measured yet, so a cost from an earlier run is to stay.
    pub provisional: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct PushedPsid {
    pub color: u32,
    pub endpoint: IpAddr,
    pub psid: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct LinkOrder {
    /// The kernel's interface index.
    pub index: u32,
    #[serde(flatten)]
    pub values: Values,
    /// It replaces the one under `link-params`.
    pub te_metric: Option<u32>,
    /// The values of a bundle's members, in the order of their indexes.
    pub members: Vec<MemberOrder>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct MemberOrder {
    /// The kernel's interface index, which is also the member's link identifier.
    pub index: u32,
    #[serde(flatten)]
    pub values: Values,
}

/// Each saturates at 24 bits; minimum and maximum count only as a pair.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Values {
    pub delay_us: Option<u32>,
    pub min_delay_us: Option<u32>,
    pub max_delay_us: Option<u32>,
    pub variation_us: Option<u32>,
    /// In units of 0.000003 % (RFC 8570 §4.4).
    pub loss: Option<u32>,
    /// The A bits.
    pub delay_anomalous: bool,
    pub min_max_anomalous: bool,
    pub loss_anomalous: bool,
}

/// One line from a module, tagged with its daemon.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) enum Report {
    Zebra(ZebraReport),
    Isis(IgpLine),
    Ospf(IgpLine),
    Ospf6(IgpReport),
    /// A database is known by its place in the list. One that is not listed has gone.
    IsisDatabases(Vec<DatabaseChanges>),
    OspfDatabases(Vec<DatabaseChanges>),
}

#[derive(Debug, Deserialize)]
pub(super) struct IgpLine {
    #[serde(flatten)]
    pub report: IgpReport,
    /// Only from a module that has not been restarted since release 0.1.0.
    pub databases: Option<Vec<Database>>,
}
