//! What srpm's modules in zebra and the IGPs report. `frr-glue` writes these as JSON.

use std::net::{IpAddr, Ipv4Addr};
use std::sync::Arc;

use ipnet::IpNet;
use serde::Deserialize;
use srpm_topology::Directory;

/// The latest report from each module; `None` while that module is not connected.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Reports {
    pub zebra: Option<ZebraReport>,
    pub isis: Option<IgpReport>,
    pub ospf: Option<IgpReport>,
    /// It has only interfaces and timers, since ospf6d knows neither traffic engineering nor SR.
    pub ospf6: Option<IgpReport>,
    /// From the databases of isisd and ospfd.
    pub directory: Arc<Directory>,
}

impl Reports {
    /// The IGPs that are connected, each with its name for the operator.
    pub fn igps(&self) -> impl Iterator<Item = (&'static str, &IgpReport)> + Clone {
        let all = [
            ("IS-IS", &self.isis),
            ("OSPF", &self.ospf),
            ("OSPFv3", &self.ospf6),
        ];
        all.into_iter()
            .filter_map(|(name, it)| Some((name, it.as_ref()?)))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct ZebraReport {
    /// Only the interfaces on which the operator set a metric. zebra needs no other line from
    /// the operator: its module supplies `link-params`.
    pub interfaces: Vec<ConfiguredLink>,
    /// The requested PSIDs that the label manager has granted, in ascending order.
    pub reserved_psids: Vec<u32>,
    /// The labels that others hold.
    pub label_holders: Vec<LabelHolder>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
pub struct LabelHolder {
    pub first: u32,
    pub last: u32,
    /// Completes the sentence "PSID 15001 is ...".
    pub holder: String,
}

/// What the operator set under `link-params`. These are flooded in place of measured values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ConfiguredLink {
    pub index: u32,
    pub delay_us: Option<u32>,
    pub min_delay_us: Option<u32>,
    pub max_delay_us: Option<u32>,
    pub variation_us: Option<u32>,
    /// As FRR floods it, in units of 0.000003 %.
    pub loss: Option<u32>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct IgpReport {
    /// The interfaces that run this IGP.
    pub interfaces: Vec<IgpInterface>,
    /// The Prefix SIDs of the whole area, this router's included.
    pub prefix_sids: Vec<PrefixSid>,
    /// This router's own Adjacency SIDs. A neighbour may have several, such as a backup's.
    pub adjacency_sids: Vec<AdjacencySid>,
    pub router_id: Option<NodeId>,
    pub has_flex_algo: bool,
    /// The timers that can keep a new cost from acting for more than a second.
    pub slow_timers: Vec<SlowTimer>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
pub struct SlowTimer {
    /// The words of its line.
    pub name: String,
    pub millis: u32,
    pub fix: String,
}

/// A router as its IGP knows it. In JSON it is six numbers, or a dotted quad.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(untagged)]
pub enum NodeId {
    /// The system ID.
    Isis([u8; 6]),
    /// The router ID.
    Ospf(Ipv4Addr),
}

/// The addresses are of the SID's family. IPv6 ones are global if both ends have such, and
/// link-local otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct AdjacencySid {
    pub label: u32,
    /// The kernel's interface index.
    pub index: u32,
    pub local_address: Option<IpAddr>,
    pub remote_address: Option<IpAddr>,
    pub neighbor: NodeId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PrefixSid {
    pub prefix: IpNet,
    /// The incoming label at this router.
    pub label: u32,
    pub algorithm: u8,
    /// The prefix is this router's own.
    pub local: bool,
    /// The hop before the owner does not pop the label. It may swap it for an explicit null.
    #[serde(default)]
    pub no_php: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
pub struct IgpInterface {
    pub index: u32,
    /// The neighbours that are up.
    pub neighbors: Vec<Neighbor>,
    /// Why this IGP does not flood the link's values. Empty when it does.
    pub obstacles: Vec<Obstacle>,
    /// What this IGP leaves out for lack of room and why, such as "loss, because ...".
    #[serde(default)]
    pub omissions: Vec<String>,
    #[serde(default)]
    pub passive: bool,
    /// Only while the module has a cost for the interface.
    pub cost: Option<IgpCost>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
pub struct IgpCost {
    /// What the interface would have without srpm.
    pub configured: u32,
    /// A cost from an earlier run of the engine, which has yet to order its own.
    pub held: Option<u32>,
    /// The change that FRR's lines need before the IGP can take any measured cost.
    pub refusal: Option<String>,
    /// Why the IGP has another cost for now, as while the link is drained.
    pub overruled: Option<String>,
}

/// In words for the operator.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Obstacle {
    /// The change that FRR's lines need, such as "add `mpls-te on` under `router isis 1`".
    Configuration(String),
    NoAdjacency(String),
    Other(String),
    /// From a module that has not been restarted since release 0.1.0, which sends no kind.
    #[serde(untagged)]
    Unclassified(String),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
pub struct Neighbor {
    /// Its addresses on the link: IPv4, then IPv6 link-local, then IPv6 global.
    pub addresses: Vec<IpAddr>,
    pub id: Option<NodeId>,
}
