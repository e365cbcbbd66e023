//! The BGP-LS attribute of a node or a link (RFC 9552 §5.3, RFC 8571, RFC 9085 §2.2.3).

use std::net::{Ipv4Addr, Ipv6Addr};

use srpm_topology::area::{Link, Node};
use srpm_topology::{Attributes, Scope};

use super::tlv::put;
use crate::metrics::MAX_DELAY_US;

const TOPOLOGIES: u16 = 263;
const NODE_NAME: u16 = 1026;
const ISIS_AREA: u16 = 1027;
const LOCAL_ROUTER_IDS: [u16; 2] = [1028, 1029];
const REMOTE_ROUTER_IDS: [u16; 2] = [1030, 1031];
const ADMIN_GROUP: u16 = 1088;
const MAX_BANDWIDTH: u16 = 1089;
const RESERVABLE_BANDWIDTH: u16 = 1090;
const UNRESERVED_BANDWIDTH: u16 = 1091;
const TE_METRIC: u16 = 1092;
const IGP_METRIC: u16 = 1095;
const DELAY: u16 = 1114;
const MIN_MAX_DELAY: u16 = 1115;
const VARIATION: u16 = 1116;
const LOSS: u16 = 1117;
const RESIDUAL_BANDWIDTH: u16 = 1118;
const AVAILABLE_BANDWIDTH: u16 = 1119;
const UTILIZED_BANDWIDTH: u16 = 1120;
const BUNDLE_MEMBER: u16 = 1172;

/// Leaves room in 4096 octets for the longest NLRI and the other attributes.
pub(super) const MAX_LENGTH: usize = 3800;
/// A router has about three. More would push its other attributes out of an UPDATE.
const MAX_AREAS: usize = 64;
/// As many as one TLV of IS-IS holds, for the same reason.
const MAX_TOPOLOGIES: usize = 127;

pub(super) fn of_node(node: &Node) -> Vec<u8> {
    let mut tlvs = Tlvs::default();
    // Topology 0 has its overload and attach bits in the LSP's header (RFC 9552 §5.2.2.1).
    let entry = |(&id, &flags): (&u16, &u16)| if id == 0 { id } else { id | flags };
    let topologies = node.topologies.iter().take(MAX_TOPOLOGIES).map(entry);
    let topologies = Vec::from_iter(topologies.flat_map(u16::to_be_bytes));
    tlvs.add(TOPOLOGIES, Some(topologies).filter(|it| !it.is_empty()));
    tlvs.add(NODE_NAME, node.name.as_ref());
    let areas = &node.isis_areas[..node.isis_areas.len().min(MAX_AREAS)];
    for (nth, area) in areas.iter().enumerate() {
        let is_fit = (1..=13).contains(&area.len()) && !areas[..nth].contains(area);
        tlvs.add(ISIS_AREA, is_fit.then_some(area));
    }
    tlvs.add_router_ids(LOCAL_ROUTER_IDS, Some(node));
    tlvs.0
}

pub(super) fn of_link(link: &Link, [from, to]: [Option<&Node>; 2], scope: Scope) -> Vec<u8> {
    let mut tlvs = Tlvs::default();
    tlvs.add_router_ids(LOCAL_ROUTER_IDS, from);
    tlvs.add_router_ids(REMOTE_ROUTER_IDS, to);
    let metric_length = match (scope.is_ospf(), link.is_narrow) {
        (true, _) => 2,
        (false, true) => 1,
        (false, false) => 3,
    };
    let metric = &link.metric.to_be_bytes()[4 - metric_length..];
    tlvs.add_attributes(&link.attributes, Some(metric));
    for (identifier, attributes) in &link.members {
        let mut member = Tlvs(identifier.to_be_bytes().into());
        member.add_attributes(attributes, None);
        tlvs.add(BUNDLE_MEMBER, Some(member.0));
    }
    tlvs.0
}

/// To be added in the order of their types.
#[derive(Default)]
struct Tlvs(Vec<u8>);

impl Tlvs {
    /// What does not fit in an UPDATE is left out.
    fn add(&mut self, code: u16, value: Option<impl AsRef<[u8]>>) {
        if let Some(value) = value.filter(|it| self.0.len() + 4 + it.as_ref().len() <= MAX_LENGTH) {
            put(&mut self.0, code, value.as_ref());
        }
    }

    fn add_router_ids(&mut self, [v4, v6]: [u16; 2], node: Option<&Node>) {
        self.add(
            v4,
            node.and_then(|it| it.te_address_v4.as_ref())
                .map(Ipv4Addr::octets),
        );
        self.add(
            v6,
            node.and_then(|it| it.te_address_v6.as_ref())
                .map(Ipv6Addr::octets),
        );
    }

    fn add_attributes(&mut self, link: &Attributes, igp_metric: Option<&[u8]>) {
        let (metrics, bandwidth) = (&link.metrics, |it: Option<f32>| it.map(f32::to_be_bytes));
        let unreserved = link
            .unreserved_bandwidth
            .map(|all| all.map(f32::to_be_bytes).concat());
        let min_max = (metrics.min_max).map(|it| {
            [
                field(it.value.min, it.anomalous),
                field(it.value.max, false),
            ]
            .concat()
        });
        self.add(ADMIN_GROUP, link.admin_group.map(u32::to_be_bytes));
        self.add(MAX_BANDWIDTH, bandwidth(link.max_bandwidth));
        self.add(RESERVABLE_BANDWIDTH, bandwidth(link.reservable_bandwidth));
        self.add(UNRESERVED_BANDWIDTH, unreserved);
        self.add(TE_METRIC, metrics.te_metric.map(u32::to_be_bytes));
        self.add(IGP_METRIC, igp_metric);
        self.add(DELAY, metrics.delay.map(|it| field(it.value, it.anomalous)));
        self.add(MIN_MAX_DELAY, min_max);
        self.add(VARIATION, metrics.variation.map(|it| field(it, false)));
        self.add(
            LOSS,
            metrics.loss.map(|it| field(it.value.units(), it.anomalous)),
        );
        self.add(RESIDUAL_BANDWIDTH, bandwidth(link.residual_bandwidth));
        self.add(AVAILABLE_BANDWIDTH, bandwidth(link.available_bandwidth));
        self.add(UTILIZED_BANDWIDTH, bandwidth(link.utilized_bandwidth));
    }
}

fn field(value: u32, anomalous: bool) -> [u8; 4] {
    (value.min(MAX_DELAY_US) | u32::from(anomalous) << 31).to_be_bytes()
}
