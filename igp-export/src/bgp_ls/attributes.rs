//! The BGP-LS attribute of a node or a link (RFC 9552 §5.3, RFC 8571, RFC 9085 §2.2.3).

use std::collections::BTreeMap;

use super::tlv::put;
use crate::LinkMetrics;
use crate::metrics::MAX_DELAY_US;

pub(super) const TOPOLOGIES: u16 = 263;
pub(super) const NODE_NAME: u16 = 1026;
pub(super) const ISIS_AREA: u16 = 1027;
pub(super) const LOCAL_ROUTER_ID_V4: u16 = 1028;
pub(super) const LOCAL_ROUTER_ID_V6: u16 = 1029;
pub(super) const REMOTE_ROUTER_ID_V4: u16 = 1030;
pub(super) const REMOTE_ROUTER_ID_V6: u16 = 1031;
pub(super) const ADMIN_GROUP: u16 = 1088;
pub(super) const MAX_BANDWIDTH: u16 = 1089;
pub(super) const RESERVABLE_BANDWIDTH: u16 = 1090;
pub(super) const UNRESERVED_BANDWIDTH: u16 = 1091;
pub(super) const TE_METRIC: u16 = 1092;
pub(super) const IGP_METRIC: u16 = 1095;
pub(super) const DELAY: u16 = 1114;
const MIN_MAX_DELAY: u16 = 1115;
const VARIATION: u16 = 1116;
const LOSS: u16 = 1117;
const BUNDLE_MEMBER: u16 = 1172;

const A_BIT: u8 = 0x80;
/// Leaves room in 4096 octets for the longest NLRI and the other attributes.
pub(super) const MAX_LENGTH: usize = 3800;

#[derive(Clone, Debug, Default)]
pub(super) struct Attributes {
    /// In order of their types.
    tlvs: Vec<(u16, Vec<u8>)>,
    /// By their link identifiers.
    pub members: BTreeMap<u32, Attributes>,
}

impl Attributes {
    pub(super) fn get(&self, code: u16) -> Option<&[u8]> {
        let found = self.tlvs.iter().find(|(other, _)| *other == code);
        found.map(|(_, value)| &value[..])
    }

    /// Takes a value as an IGP floods it, unless its length is wrong. The first of a type counts.
    pub(super) fn add(&mut self, code: u16, value: &[u8]) {
        let fits = match code {
            TOPOLOGIES => !value.is_empty(),
            NODE_NAME => (1..=255).contains(&value.len()),
            ISIS_AREA => (1..=13).contains(&value.len()),
            IGP_METRIC => (1..=3).contains(&value.len()),
            LOCAL_ROUTER_ID_V6 | REMOTE_ROUTER_ID_V6 => value.len() == 16,
            UNRESERVED_BANDWIDTH => value.len() == 32,
            MIN_MAX_DELAY => value.len() == 8,
            _ => value.len() == 4,
        };
        let repeats =
            |(other, old): &(u16, Vec<u8>)| *other == code && (code != ISIS_AREA || old == value);
        if !fits || self.tlvs.iter().any(repeats) {
            return;
        }
        let mut value = value.to_vec();
        // Reserved bits are sent as zero, whatever the originator put there.
        match code {
            DELAY | LOSS => value[0] &= A_BIT,
            MIN_MAX_DELAY => (value[0], value[4]) = (value[0] & A_BIT, 0),
            VARIATION => value[0] = 0,
            _ => {}
        }
        let at = self.tlvs.partition_point(|(other, _)| *other <= code);
        self.tlvs.insert(at, (code, value));
    }

    /// Replaces the delays and the loss, and the TE metric if `metrics` has one.
    pub(super) fn set_metrics(&mut self, metrics: &LinkMetrics) {
        let field = |value: u32, anomalous: bool| {
            (value.min(MAX_DELAY_US) | u32::from(anomalous) << 31).to_be_bytes()
        };
        self.tlvs.retain(|(code, _)| !(DELAY..=LOSS).contains(code));
        if let Some(metric) = metrics.te_metric {
            self.tlvs.retain(|(code, _)| *code != TE_METRIC);
            self.add(TE_METRIC, &metric.to_be_bytes());
        }
        if let Some(delay) = metrics.delay {
            self.add(DELAY, &field(delay.value, delay.anomalous));
        }
        if let Some(range) = metrics.min_max {
            let min = field(range.value.min, range.anomalous);
            self.add(
                MIN_MAX_DELAY,
                &[min, field(range.value.max, false)].concat(),
            );
        }
        if let Some(variation) = metrics.variation {
            self.add(VARIATION, &field(variation, false));
        }
        if let Some(loss) = metrics.loss {
            self.add(LOSS, &field(loss.value.units(), loss.anomalous));
        }
    }

    /// What does not fit in an UPDATE is left out, the last members first.
    pub(super) fn encode(&self) -> Vec<u8> {
        let members = self.members.iter().map(|(identifier, member)| {
            let value = [&identifier.to_be_bytes()[..], &member.encode()].concat();
            (BUNDLE_MEMBER, value)
        });
        let mut out = Vec::new();
        for (code, value) in self.tlvs.iter().cloned().chain(members) {
            if out.len() + 4 + value.len() > MAX_LENGTH {
                break;
            }
            put(&mut out, code, &value);
        }
        out
    }
}
