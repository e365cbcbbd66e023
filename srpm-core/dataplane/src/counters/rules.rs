//! Which packets count in which channel.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::{io, mem};

use aya::Ebpf;
use aya::maps::{Array, MapData};
use srpm_protocol::mpls::{Label, Labels, MAX_LABELS};

use super::Channel;
use super::indexes::{Bits, LinksByIndex};
use super::layout::{LabelRule, Link, NO_CHANNEL, PATH, Settings, StackKey, StackRule};
use super::table::{ByNumber, ByStack, Table};
use crate::ebpf::{self, explain};
use crate::{HardwareAddress, IfIndex};

/// All that should be counted. A packet may count for its link, a PSID and a service.
///
/// Data is every IPv4, IPv6 and MPLS packet but those of the G-ACh and of `oam_ports`. A link
/// also leaves out multicast, broadcast and neighbour discovery.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Rules {
    pub links_sent: BTreeMap<IfIndex, Channel>,
    pub links_received: BTreeMap<IfIndex, Channel>,
    /// A PSID counts if above it are only explicit nulls, entropy labels and `local_labels`.
    pub psids_received: BTreeMap<Label, Channel>,
    /// The labels that end at this router, such as its Prefix SIDs.
    pub local_labels: BTreeSet<Label>,
    /// Only the most specific rule counts a packet: the one with most labels, then one with a next
    /// hop, then one with an interface.
    pub stacks_sent: HashMap<SentStack, Channel>,
    /// UDP from or to these is not data, labelled or not.
    pub oam_ports: BTreeSet<u16>,
    /// UDP to these ports leaves a snapshot, as that of `oam_ports` does, but still counts as data.
    pub stamp_ports: BTreeSet<u16>,
    /// The channels of `psids_received` and `stacks_sent` whose label is a service's, not a PSID.
    /// They count beside a PSID above them, and are never marked.
    pub services: BTreeMap<Channel, Service>,
}

/// What a service label carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Service {
    L3 = 1,
    /// An L2 payload can look like anything, so it is all data unless the label's TTL is 1 or a GAL
    /// follows.
    L2 = 2,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SentStack {
    /// From the top of the stack on the wire, down to and including the PSID.
    pub labels: Labels,
    pub interface: Option<IfIndex>,
    /// Ignored unless it is an Ethernet address.
    pub next_hop: Option<HardwareAddress>,
}

impl SentStack {
    /// The key, and how many of its bits must match. Without a label there is no PSID to count.
    fn key(&self, is_service: bool) -> Option<(u32, StackKey)> {
        self.labels.last()?;
        let mut key = StackKey {
            interface: self.interface.map_or(0, |interface| interface.0),
            next_hop: [0; 6],
            is_service: is_service.into(),
            labels: [0; MAX_LABELS],
        };
        if let Some(address) = self.next_hop.filter(|to| to.as_bytes().len() == 6) {
            key.next_hop.copy_from_slice(address.as_bytes());
        }
        for (slot, label) in key.labels.iter_mut().zip(self.labels.iter()) {
            *slot = label.get();
        }
        let len = mem::offset_of!(StackKey, labels) + size_of::<u32>() * self.labels.len();
        Some((8 * len as u32, key))
    }
}

impl Rules {
    fn links(&self) -> HashMap<u32, Link> {
        let number = |channel: Option<&Channel>| channel.map_or(NO_CHANNEL, |channel| channel.0);
        let link = |interface: &IfIndex| {
            let sent = number(self.links_sent.get(interface));
            let received = number(self.links_received.get(interface));
            (interface.0, Link { sent, received })
        };
        let interfaces = self.links_sent.keys().chain(self.links_received.keys());
        interfaces.map(link).collect()
    }

    fn label_rule(&self, channel: Option<&Channel>) -> LabelRule {
        let service = channel.and_then(|channel| self.services.get(channel));
        LabelRule {
            channel: channel.map_or(NO_CHANNEL, |channel| channel.0),
            kind: service.map_or(PATH, |&service| service as u32),
        }
    }

    fn labels(&self) -> HashMap<u32, LabelRule> {
        let locals = (self.local_labels.iter()).map(|label| (label.get(), self.label_rule(None)));
        let psids = (self.psids_received.iter())
            .map(|(label, channel)| (label.get(), self.label_rule(Some(channel))));
        locals.chain(psids).collect()
    }

    fn stacks(&self) -> HashMap<(u32, StackKey), StackRule> {
        let rule = |(stack, channel): (&SentStack, _)| {
            let label = self.label_rule(Some(channel));
            let depth = stack.labels.len() as u32;
            Some((stack.key(label.kind != PATH)?, StackRule { label, depth }))
        };
        self.stacks_sent.iter().filter_map(rule).collect()
    }
}

fn bitmap(ports: &BTreeSet<u16>) -> [u8; 8192] {
    let mut bits = [0; 8192];
    for &port in ports {
        bits[usize::from(port / 8)] |= 1 << (port % 8);
    }
    bits
}

pub struct RuleTables {
    links: Table<ByNumber<Link>>,
    labels: Table<ByNumber<LabelRule>>,
    stacks: Table<ByStack>,
    links_by_index: LinksByIndex,
    notable_labels: Bits,
    settings: Array<MapData, Settings>,
    stack_shapes: u32,
}

impl RuleTables {
    pub fn new(object: &mut Ebpf) -> io::Result<Self> {
        Ok(Self {
            links: Table::new(object, "links")?,
            labels: Table::new(object, "labels")?,
            stacks: Table::new(object, "stacks")?,
            links_by_index: LinksByIndex::new(object)?,
            notable_labels: Bits::new(object, "notable_labels")?,
            settings: ebpf::take(object, "settings")?,
            stack_shapes: 0,
        })
    }

    pub fn apply(&mut self, rules: &Rules) -> io::Result<()> {
        let stacks = rules.stacks();
        let shape = |key: &StackKey| {
            u32::from(key.interface != 0)
                | u32::from(key.next_hop != [0; 6]) << 1
                | u32::from(key.is_service) << 2
        };
        let shapes = (stacks.keys()).fold(0, |shapes, (_, key)| shapes | 1 << shape(key));

        self.write_settings(rules, self.stack_shapes | shapes)?;
        let (links, labels) = (rules.links(), rules.labels());
        let last_labels = rules.stacks_sent.keys().filter_map(|it| it.labels.last());
        let notable = labels.keys().copied().chain(last_labels.map(|it| it.get()));
        self.notable_labels.extend(notable.clone());
        self.links_by_index.replace(&links);
        let results = [
            self.links.reconcile(&links),
            self.labels.reconcile(&labels),
            self.stacks.reconcile(&stacks),
            self.write_settings(rules, shapes),
        ];
        self.notable_labels.replace(notable);
        results.into_iter().collect()
    }

    fn write_settings(&mut self, rules: &Rules, stack_shapes: u32) -> io::Result<()> {
        let settings = Settings {
            stack_shapes,
            oam_ports: bitmap(&rules.oam_ports),
            stamp_ports: bitmap(&rules.stamp_ports),
        };
        self.settings.set(0, settings, 0).map_err(explain)?;
        self.stack_shapes = stack_shapes;
        Ok(())
    }
}
