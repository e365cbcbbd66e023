//! What the eBPF programs count.

mod counting;
mod gaps;
mod marking;
mod oversize;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Bound;
use std::sync::Arc;
use std::time::Duration;

use srpm_config::{PolicyKey, Service};
use srpm_dataplane::{
    Action, Channel, Count, IfIndex, QueueSample, Rules, Scope, SentStack, TcChanges,
    TrafficDirection,
};
use srpm_plan::counters::{placement, stacks};
use srpm_plan::labels::Terminations;
use srpm_plan::{Counter, Facts, Hop, Plan};
use srpm_protocol::mpls::Label;
use srpm_protocol::time::Monotonic;

use super::psids::BindingSidMtu;
use gaps::{Gaps, Interruption};
use marking::Marking;

pub use counting::Counting;
pub(crate) use gaps::Querier;

/// Data may still use an old stack for a moment after the label table has changed.
const OLD_STACKS_COUNT_FOR: Duration = Duration::from_secs(5);

/// The kernel would not load the eBPF programs, for this reason.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("eBPF is unavailable: {0}")]
pub struct NoEbpf(pub Arc<str>);

/// Why this host does not count some data.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum CountingError {
    #[error(transparent)]
    NoEbpf(NoEbpf),
    /// The text is that of the failed attempt.
    #[error("{0}")]
    CannotAttach(String),
    #[error("{0}")]
    Interrupted(Interruption),
    #[error("eBPF is not attached")]
    NotAttached,
    #[error("no counter is free")]
    NoFreeCounter,
}

struct Stack {
    counter: Counter,
    retired: Option<Monotonic>,
}

pub(crate) struct Accounting {
    /// The error says why eBPF is unavailable.
    programs: Result<Box<dyn Counting>, NoEbpf>,
    channels: BTreeMap<Counter, Channel>,
    /// What `show` subtracts, for each channel in use. The counters themselves run on, since the far
    /// end reads them.
    cleared: BTreeMap<Channel, Count>,
    cleared_timestamps: u64,
    stacks: HashMap<SentStack, Stack>,
    markings: BTreeMap<Counter, Marking>,
    gaps: Gaps,
    /// Some stacks are told apart only by their neighbours' hardware addresses.
    pub watches_neighbours: bool,
    /// Where timestamp and forward does not work, and why.
    pub action_errors: Vec<String>,
}

impl Accounting {
    pub(crate) fn new(programs: Result<Box<dyn Counting>, NoEbpf>) -> Self {
        Self {
            programs,
            channels: BTreeMap::new(),
            cleared: BTreeMap::new(),
            cleared_timestamps: 0,
            stacks: HashMap::new(),
            markings: BTreeMap::new(),
            gaps: Gaps::default(),
            watches_neighbours: false,
            action_errors: Vec::new(),
        }
    }

    pub(crate) fn into_programs(mut self) -> Result<Box<dyn Counting>, NoEbpf> {
        if let Ok(programs) = &mut self.programs {
            self.channels.values().for_each(|&it| programs.release(it));
        }
        self.programs
    }

    pub(crate) fn ebpf_error(&self) -> Option<&NoEbpf> {
        self.programs.as_ref().err()
    }

    /// `received` has the counters of the labels that end here.
    pub(crate) fn reconcile(
        &mut self,
        facts: Facts<'_>,
        plans: &BTreeMap<String, Plan>,
        received: impl Iterator<Item = Counter>,
        stamp_ports: BTreeSet<u16>,
        mtus: &BTreeMap<PolicyKey, BindingSidMtu>,
        now: Monotonic,
    ) {
        let Facts {
            config, topology, ..
        } = facts;
        let wanted_stacks;
        (wanted_stacks, self.watches_neighbours) = stacks::wanted(facts, plans);
        let Ok(programs) = &mut self.programs else {
            return;
        };

        let links = placement::links(facts, programs.needs_qdisc());
        let psids = facts.policies.iter().flat_map(|(&key, policy)| {
            let psids = policy
                .candidates
                .iter()
                .filter_map(|candidate| candidate.psid_label());
            psids.map(move |psid| Counter::PsidSent(key, psid))
        });
        let mut wanted: BTreeSet<_> = psids
            .chain(wanted_stacks.values().copied())
            .chain(received)
            .collect();
        wanted.extend(
            links
                .iter()
                .flat_map(|&link| [Counter::LinkSent(link), Counter::LinkReceived(link)]),
        );

        let present = BTreeSet::from_iter(self.channels.keys().copied());
        for counter in present.difference(&wanted) {
            if let Some(channel) = self.channels.remove(counter) {
                programs.release(channel);
                self.cleared.remove(&channel);
            }
            self.markings.remove(counter);
            self.gaps.forget(*counter);
        }
        for &counter in wanted.difference(&present) {
            if let Some(channel) = programs.allocate() {
                self.channels.insert(counter, channel);
                self.cleared.insert(channel, Count::default());
            }
        }
        self.stacks
            .retain(|_, stack| now.since(*stack.retired.get_or_insert(now)) < OLD_STACKS_COUNT_FOR);
        let current = |(stack, counter)| {
            (
                stack,
                Stack {
                    counter,
                    retired: None,
                },
            )
        };
        self.stacks.extend(wanted_stacks.into_iter().map(current));

        let mut rules = Rules {
            local_labels: Terminations::popped_labels(topology).collect(),
            oam_ports: config.measurement_ports(),
            stamp_ports,
            ..Rules::default()
        };
        for (&counter, &channel) in &self.channels {
            match counter {
                Counter::LinkSent(link) => rules.links_sent.insert(link, channel),
                Counter::LinkReceived(link) => rules.links_received.insert(link, channel),
                Counter::PsidReceived(psid) => rules.psids_received.insert(psid, channel),
                Counter::ServiceReceived(service) => {
                    rules.psids_received.insert(service.label(), channel)
                }
                Counter::PsidSent(..) | Counter::ServiceSent(..) => None,
            };
            if let Counter::ServiceSent(_, service) | Counter::ServiceReceived(service) = counter {
                let kind = match service {
                    Service::L3(_) => srpm_dataplane::Service::L3,
                    Service::L2(_) => srpm_dataplane::Service::L2,
                };
                rules.services.insert(channel, kind);
            }
        }
        let with_channel = |(key, stack): (&SentStack, &Stack)| {
            Some((key.clone(), *self.channels.get(&stack.counter)?))
        };
        rules.stacks_sent = self.stacks.iter().filter_map(with_channel).collect();
        let limits = oversize::size_limits(mtus, &self.channels);
        if let Err(error) = programs.apply(&rules).and(programs.limit_sizes(&limits)) {
            tracing::warn!("some data is not counted: {error}");
        }
        let (counters, stacks) = (self.channels.keys().copied(), rules.stacks_sent.keys());
        let [mut receiving, sending] = placement::by_direction(counters, stacks, topology);
        receiving.extend(placement::binding_sid_entrances(topology).filter(|_| !limits.is_empty()));
        let exits = (self.stacks.iter()).filter_map(|(key, it)| Some((it.counter, key.interface?)));
        (self.gaps).place(exits.collect(), &(&receiving | &sending), topology);
        programs.start_attaching(receiving, sending);
        self.collect_gaps();
    }

    pub(crate) fn follow_tc(&mut self, changes: &TcChanges) {
        if let Ok(programs) = &mut self.programs {
            programs.follow_tc(changes);
        }
        self.collect_gaps();
    }

    /// The link's egress queue, and the packets that the link has sent in another's buffer.
    pub(crate) fn sample_queue(&mut self, link: IfIndex) -> Option<(QueueSample, u64)> {
        let channel = self.channel(Counter::LinkSent(link))?;
        let programs = self.programs.as_mut().ok()?;
        Some((programs.sample_queue(link)?, programs.merged(channel).ok()?))
    }

    /// Why data on this interface is not counted. `None` if it is.
    pub(crate) fn counting_error(
        &self,
        counter: Counter,
        interface: IfIndex,
    ) -> Option<CountingError> {
        let programs = match &self.programs {
            Ok(programs) => programs,
            Err(why) => return Some(CountingError::NoEbpf(why.clone())),
        };
        let directions: &[_] = match counter {
            // A link's messages carry both counts, and cannot say that one is missing.
            Counter::LinkSent(_) | Counter::LinkReceived(_) => {
                &[TrafficDirection::Received, TrafficDirection::Sent]
            }
            Counter::PsidSent(..) | Counter::ServiceSent(..) => &[TrafficDirection::Sent],
            Counter::PsidReceived(_) | Counter::ServiceReceived(_) => &[TrafficDirection::Received],
        };
        let error = |&direction| match programs.attachment(interface, direction) {
            Some(state) => state
                .err()
                .map(|why| CountingError::CannotAttach(why.to_owned())),
            None => Some(CountingError::NotAttached),
        };
        let unattached = directions.iter().find_map(error);
        let interruption = self.interruption(counter).cloned();
        unattached
            .or(interruption.map(CountingError::Interrupted))
            .or((!self.channels.contains_key(&counter)).then_some(CountingError::NoFreeCounter))
    }

    pub(crate) fn channel(&self, counter: Counter) -> Option<Channel> {
        self.channels.get(&counter).copied()
    }

    pub(crate) fn packets(&self, counter: Counter) -> Option<u64> {
        Some(self.read(counter, Scope::default())?.packets)
    }

    pub(crate) fn received_under(&self, psid: Label) -> Option<u64> {
        self.packets(Counter::PsidReceived(psid))
    }

    /// The counter's packets at the moment that a STAMP packet passed.
    pub(crate) fn snapshot(
        &mut self,
        counter: Counter,
        direction: TrafficDirection,
        payload: &[u8],
    ) -> Option<u64> {
        if let Counter::LinkSent(link) | Counter::LinkReceived(link) = counter
            && self.counting_error(counter, link).is_some()
        {
            return None;
        }
        let (channel, packets) = self
            .programs
            .as_mut()
            .ok()?
            .take_snapshot(direction, payload)?;
        (self.channel(counter) == Some(channel)).then_some(packets)
    }

    /// Sets up the timestamp-and-forward action on every interface that accepts labelled packets.
    pub(crate) fn set_network_action(&mut self, facts: Facts<'_>, tai_offset: i32) {
        let action = facts.config.timestamp_and_forward.map(|line| Action {
            opcode: line.opcode,
            offset: line.offset.into(),
            format: line.format,
            tai_offset,
        });
        let router_links = placement::mpls_interfaces(facts.topology);
        let name = |index| {
            facts
                .topology
                .interface(index)
                .map_or("", |found| &found.name)
        };
        self.action_errors = match &mut self.programs {
            Err(why) => Vec::from_iter(action.map(|_| why.to_string())),
            Ok(programs) => {
                let errors = programs
                    .set_timestamp_and_forward(action, router_links.collect())
                    .into_iter();
                errors
                    .map(|(index, error)| format!("{}: {error}", name(index)))
                    .collect()
            }
        };
    }

    /// How many packets have been timestamped and forwarded since the last `clear`.
    pub(crate) fn timestamped(&self) -> Option<u64> {
        let total = self.programs.as_ref().ok()?.timestamped();
        Some(total.saturating_sub(self.cleared_timestamps))
    }

    /// Since the counter was made, or the last `clear`.
    pub(crate) fn total(&self, counter: Counter) -> Option<Count> {
        let count = self.read(counter, Scope::default())?;
        let cleared = self.cleared.get(&self.channel(counter)?)?;
        Some(Count {
            packets: count.packets.wrapping_sub(cleared.packets),
            bytes: count.bytes.wrapping_sub(cleared.bytes),
        })
    }

    /// Clears the channels after `last`, each at the moment that the iterator yields its number.
    pub(crate) fn clear_totals_after(&mut self, last: Option<u32>) -> impl Iterator<Item = u32> {
        let start = last.map_or(Bound::Unbounded, |it| Bound::Excluded(Channel::new(it)));
        let programs = self.programs.as_ref().ok();
        let later = self.cleared.range_mut((start, Bound::Unbounded));
        later.map(move |(&channel, cleared)| {
            if let Some(count) = programs.and_then(|it| it.read(channel, Scope::default()).ok()) {
                *cleared = count;
            }
            channel.number()
        })
    }

    pub(crate) fn clear_timestamped(&mut self) {
        self.cleared_timestamps += self.timestamped().unwrap_or(0);
    }

    fn read(&self, counter: Counter, scope: Scope) -> Option<Count> {
        self.programs
            .as_ref()
            .ok()?
            .read(self.channel(counter)?, scope)
            .ok()
    }

    /// The count of one colour's packets or octets, perhaps of one traffic class.
    pub(crate) fn block_count(
        &self,
        counter: Counter,
        block: u8,
        dscp: Option<u8>,
        octets: bool,
    ) -> Option<u64> {
        self.count(counter, Some(block), dscp, octets)
    }

    /// As [`Self::block_count`]. Without a block it is the count of both colours.
    pub(crate) fn count(
        &self,
        counter: Counter,
        block: Option<u8>,
        dscp: Option<u8>,
        octets: bool,
    ) -> Option<u64> {
        let scope = Scope {
            class: dscp.map(|dscp| dscp >> 3),
            colour: block.map(|block| block & 1 == 1),
        };
        let count = self.read(counter, scope)?;
        Some(if octets { count.bytes } else { count.packets })
    }

    /// The counter of the data that is sent by `hop`, whose last label may be a PSID.
    pub(crate) fn sent_as(&self, hop: &Hop) -> Option<Counter> {
        let on = |interface| SentStack {
            labels: hop.labels.clone(),
            interface,
            next_hop: None,
        };
        let stack = self
            .stacks
            .get(&on(Some(hop.next_hop.interface)))
            .or_else(|| self.stacks.get(&on(None)));
        stack.map(|stack| stack.counter)
    }
}
