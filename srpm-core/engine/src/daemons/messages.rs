//! What crosses the module socket. `frr-glue` holds the other end of each message.

use std::net::{IpAddr, Ipv4Addr};

use ipnet::IpNet;
use serde::{Deserialize, Serialize};
use srpm_igp_export::bgp_ls::Database;
use srpm_igp_export::{LinkLoss, LinkMetrics, MinMax};

/// Everything that the engine wants advertised. What is left out is withdrawn.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Orders {
    pub links: Vec<LinkOrder>,
    /// The labels that this router is to hold as an endpoint. They outlive the engine.
    pub psids: Vec<u32>,
    /// The PSIDs that data carries from this headend. zebra takes them off if pathd dies.
    pub pushed_psids: Vec<PushedPsid>,
    /// The IGPs are to report their databases, for BGP-LS.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub wants_databases: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct PushedPsid {
    pub color: u32,
    pub endpoint: IpAddr,
    pub psid: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct LinkOrder {
    /// The kernel's interface index.
    pub index: u32,
    #[serde(flatten)]
    pub values: Values,
    /// It replaces the one under `link-params`.
    pub te_metric: Option<u32>,
    /// Of a bundle, in the order of their indexes.
    pub members: Vec<MemberOrder>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub(crate) struct MemberOrder {
    /// The kernel's interface index, which is also the member's link identifier.
    pub index: u32,
    #[serde(flatten)]
    pub values: Values,
}

/// Each saturates at 24 bits; minimum and maximum count only as a pair.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Values {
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

/// The latest word from each module; `None` while that module is not connected.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Reports {
    pub zebra: Option<ZebraReport>,
    pub isis: Option<IgpReport>,
    pub ospf: Option<IgpReport>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct ZebraReport {
    /// Only the interfaces on which the operator set a metric. zebra needs no other line from
    /// the operator: its module supplies `link-params`.
    pub interfaces: Vec<ConfiguredLink>,
    /// The ordered PSIDs that the label manager has granted, in ascending order.
    pub reserved_psids: Vec<u32>,
    /// The labels that others hold.
    pub label_holders: Vec<LabelHolder>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
pub(crate) struct LabelHolder {
    pub first: u32,
    pub last: u32,
    /// Completes the sentence "PSID 15001 is ...".
    pub holder: String,
}

/// What the operator set under `link-params`. These are flooded in place of measured values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct ConfiguredLink {
    pub index: u32,
    pub delay_us: Option<u32>,
    pub min_delay_us: Option<u32>,
    pub max_delay_us: Option<u32>,
    pub variation_us: Option<u32>,
    /// As FRR floods it, in units of 0.000003 %.
    pub loss: Option<u32>,
}

impl ConfiguredLink {
    /// What is flooded for a link with these measured values.
    pub(crate) fn over(&self, measured: LinkMetrics) -> LinkMetrics {
        let range =
            (self.min_delay_us.zip(self.max_delay_us)).map(|(min, max)| MinMax { min, max });
        let loss = self.loss.map(LinkLoss::from_units);
        LinkMetrics {
            delay: self.delay_us.map(From::from).or(measured.delay),
            min_max: range.map(From::from).or(measured.min_max),
            variation: self.variation_us.or(measured.variation),
            loss: loss.map(From::from).or(measured.loss),
            te_metric: measured.te_metric,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct IgpReport {
    /// The interfaces that run this IGP.
    pub interfaces: Vec<IgpInterface>,
    /// Those of the whole area, this router's included.
    pub prefix_sids: Vec<PrefixSid>,
    /// This router's own. A neighbour may have several, such as a backup's.
    pub adjacency_sids: Vec<AdjacencySid>,
    pub router_id: Option<NodeId>,
    pub has_flex_algo: bool,
    /// The server passes these on apart, since no session depends on them.
    pub databases: Vec<Database>,
}

/// A router as its IGP knows it. In JSON it is six numbers, or a dotted quad.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(untagged)]
pub(crate) enum NodeId {
    /// The system ID.
    Isis([u8; 6]),
    /// The router ID.
    Ospf(Ipv4Addr),
}

/// The addresses are of the SID's family. IPv6 ones are global if both ends have such, and
/// link-local otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct AdjacencySid {
    pub label: u32,
    /// The kernel's interface index.
    pub index: u32,
    pub local_address: Option<IpAddr>,
    pub remote_address: Option<IpAddr>,
    pub neighbor: NodeId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct PrefixSid {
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
pub(crate) struct IgpInterface {
    pub index: u32,
    /// The neighbours that are up.
    pub neighbors: Vec<Neighbor>,
    /// Why this IGP does not flood the link's values, each in words for the operator, such as
    /// "add `mpls-te on` under `router isis 1`". Empty when it does.
    pub obstacles: Vec<String>,
    /// What this IGP leaves out for lack of room and why, such as "loss, because ...".
    #[serde(default)]
    pub omissions: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
pub(crate) struct Neighbor {
    /// Its addresses on the link: IPv4, then IPv6 link-local, then IPv6 global.
    pub addresses: Vec<IpAddr>,
    pub id: Option<NodeId>,
}

/// One line from a module, tagged with its daemon.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) enum Report {
    Zebra(ZebraReport),
    Isis(IgpReport),
    Ospf(IgpReport),
}
