//! What IS-IS and OSPF both say of links, prefixes and labels.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;
use srpm_protocol::mpls::Label;

use crate::wire::{Reader, exactly, keep_first};
use crate::{Flagged, LinkLoss, LinkMetrics, MinMax};

const A_BIT: u8 = 0x80;

/// What tells parallel links apart.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ends {
    /// The local one and the remote one, which is 0 if it is not known.
    pub identifiers: Option<(u32, u32)>,
    pub local_v4: Option<Ipv4Addr>,
    pub remote_v4: Option<Ipv4Addr>,
    pub local_v6: Option<Ipv6Addr>,
    pub remote_v6: Option<Ipv6Addr>,
}

impl Ends {
    pub fn local_address(&self) -> Option<IpAddr> {
        (self.local_v4.map(IpAddr::V4)).or(self.local_v6.map(IpAddr::V6))
    }

    pub fn remote_address(&self) -> Option<IpAddr> {
        self.reversed().local_address()
    }

    pub(crate) fn reversed(&self) -> Self {
        Self {
            identifiers: self.identifiers.map(|(local, remote)| (remote, local)),
            local_v4: self.remote_v4,
            remote_v4: self.local_v4,
            local_v6: self.remote_v6,
            remote_v6: self.local_v6,
        }
    }

    /// Whether the two are of one link. `None` if they have no field in common.
    pub(crate) fn agree_with(&self, other: &Self) -> Option<bool> {
        fn same<T: PartialEq>(a: Option<T>, b: Option<T>) -> Option<bool> {
            a.zip(b).map(|(a, b)| a == b)
        }
        let local_id = |of: &Self| of.identifiers.map(|it| it.0).filter(|&id| id != 0);
        same(self.local_v4, other.local_v4)
            .or(same(self.remote_v4, other.remote_v4))
            .or(same(self.local_v6, other.local_v6))
            .or(same(self.remote_v6, other.remote_v6))
            .or(same(local_id(self), local_id(other)))
    }

    /// Takes the addresses that it lacks.
    pub(crate) fn complete_from(&mut self, other: &Self) {
        keep_first(&mut self.local_v4, other.local_v4);
        keep_first(&mut self.remote_v4, other.remote_v4);
        keep_first(&mut self.local_v6, other.local_v6);
        keep_first(&mut self.remote_v6, other.remote_v6);
    }
}

/// A link's attributes for traffic engineering. Bandwidths are in bytes per second.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Attributes {
    pub metrics: LinkMetrics,
    pub admin_group: Option<u32>,
    pub max_bandwidth: Option<f32>,
    pub reservable_bandwidth: Option<f32>,
    /// For each priority.
    pub unreserved_bandwidth: Option<[f32; 8]>,
    pub residual_bandwidth: Option<f32>,
    pub available_bandwidth: Option<f32>,
    pub utilized_bandwidth: Option<f32>,
}

/// A sub-TLV that has one layout in IS-IS and OSPF, under different numbers.
#[derive(Clone, Copy)]
pub(crate) enum Attribute {
    AdminGroup,
    MaxBandwidth,
    ReservableBandwidth,
    UnreservedBandwidth,
    TeMetric,
    Delay,
    MinMaxDelay,
    Variation,
    Loss,
    ResidualBandwidth,
    AvailableBandwidth,
    UtilizedBandwidth,
}

impl Attribute {
    /// RFC 8570, RFC 7471 and RFC 9492 number these seven in the same order.
    pub(crate) fn of_performance(code: u16, code_of_delay: u16) -> Option<Self> {
        let all = [
            Self::Delay,
            Self::MinMaxDelay,
            Self::Variation,
            Self::Loss,
            Self::ResidualBandwidth,
            Self::AvailableBandwidth,
            Self::UtilizedBandwidth,
        ];
        all.get(usize::from(code.checked_sub(code_of_delay)?))
            .copied()
    }
}

impl Attributes {
    /// A value of the wrong length is left out.
    pub(crate) fn add(&mut self, attribute: Attribute, value: &[u8]) {
        let (metrics, word) = (&mut self.metrics, exactly(value).map(u32::from_be_bytes));
        let bandwidth = word.map(f32::from_bits);
        match attribute {
            Attribute::AdminGroup => keep_first(&mut self.admin_group, word),
            Attribute::MaxBandwidth => keep_first(&mut self.max_bandwidth, bandwidth),
            Attribute::ReservableBandwidth => keep_first(&mut self.reservable_bandwidth, bandwidth),
            Attribute::UnreservedBandwidth => {
                keep_first(&mut self.unreserved_bandwidth, by_priority(value))
            }
            Attribute::TeMetric => keep_first(&mut metrics.te_metric, word),
            Attribute::Delay => keep_first(&mut metrics.delay, flagged(value, |delay| delay)),
            Attribute::MinMaxDelay => keep_first(&mut metrics.min_max, min_max(value)),
            Attribute::Variation => {
                let variation = flagged(value, |variation| variation);
                keep_first(&mut metrics.variation, variation.map(|it| it.value))
            }
            Attribute::Loss => keep_first(&mut metrics.loss, flagged(value, LinkLoss::from_units)),
            Attribute::ResidualBandwidth => keep_first(&mut self.residual_bandwidth, bandwidth),
            Attribute::AvailableBandwidth => keep_first(&mut self.available_bandwidth, bandwidth),
            Attribute::UtilizedBandwidth => keep_first(&mut self.utilized_bandwidth, bandwidth),
        }
    }
}

/// The A bit, seven reserved bits, and a value of 24.
fn flagged<T>(field: &[u8], meaning: impl FnOnce(u32) -> T) -> Option<Flagged<T>> {
    let [flags, high, middle, low] = exactly(field)?;
    Some(Flagged {
        value: meaning(u32::from_be_bytes([0, high, middle, low])),
        anomalous: flags & A_BIT != 0,
    })
}

fn min_max(value: &[u8]) -> Option<Flagged<MinMax>> {
    let (min, max) = value.split_at_checked(4)?;
    let max = flagged(max, |max| max)?.value;
    flagged(min, |min| MinMax { min, max })
}

fn by_priority(value: &[u8]) -> Option<[f32; 8]> {
    let (words, []) = value.as_chunks() else {
        return None;
    };
    Some(<[_; 8]>::try_from(words).ok()?.map(f32::from_be_bytes))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SidValue {
    /// Into the SRGB of the router that reads the label.
    Index(u32),
    Label(Label),
}

impl SidValue {
    /// The length decides the kind (RFC 8667 §2.1.1.1, RFC 8665 §5).
    pub(crate) fn read(field: &[u8]) -> Option<Self> {
        match field.len() {
            3 => Label::new(Reader(field).u24()? & Label::MAX.get()).map(Self::Label),
            4 => Reader(field).u32().map(Self::Index),
            _ => None,
        }
    }
}

/// A router's SRGB: the first label and the size of each of its ranges, in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct LabelBlocks(pub Vec<(Label, u32)>);

impl LabelBlocks {
    /// The label that this router reads as the SID.
    pub fn label(&self, sid: SidValue) -> Option<Label> {
        let mut index = match sid {
            SidValue::Index(index) => index,
            SidValue::Label(label) => return Some(label),
        };
        for &(first, size) in &self.0 {
            match index.checked_sub(size) {
                Some(rest) => index = rest,
                None => return Label::new(first.get() + index),
            }
        }
        None
    }

    /// Takes a range as both IGPs flood it: its size, and the value of its SID/Label sub-TLV.
    pub(crate) fn add(&mut self, size: u32, first: &[u8]) {
        if let Some(SidValue::Label(first)) = SidValue::read(first) {
            self.0.push((first, size));
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AdjacencySid {
    pub value: SidValue,
    pub is_ipv6: bool,
    /// Its packets may take a repair path.
    pub is_protected: bool,
    /// Its packets may take other links to the neighbour too.
    pub is_shared: bool,
}

/// A prefix that a router advertises.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Prefix {
    pub network: IpNet,
    pub metric: u32,
    /// Its IS-IS topology. 0 is the default one.
    pub topology: u16,
    /// The router has it from another area or level.
    pub is_imported: bool,
    pub sids: Vec<PrefixSid>,
}

impl Prefix {
    pub(crate) fn new(network: IpNet, metric: u32) -> Self {
        Self {
            network: network.trunc(),
            metric,
            topology: 0,
            is_imported: false,
            sids: Vec::new(),
        }
    }

    /// The address, if the prefix is only that.
    pub fn host(&self) -> Option<IpAddr> {
        (self.network.prefix_len() == self.network.max_prefix_len()).then(|| self.network.addr())
    }

    /// The SID for the IGP's shortest path.
    pub fn sid(&self) -> Option<SidValue> {
        let shortest = self.sids.iter().find(|sid| sid.algorithm == 0);
        shortest.map(|sid| sid.value)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PrefixSid {
    pub value: SidValue,
    pub algorithm: u8,
}
