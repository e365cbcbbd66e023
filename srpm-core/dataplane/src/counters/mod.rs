//! Counting, marking and timestamping packets in the kernel, with the programs in `bpf/`.

mod attachments;
mod channels;
mod gaps;
mod indexes;
mod layout;
mod queues;
mod rules;
mod size_limits;
mod snapshots;
mod table;
mod timestamping;

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::time::Duration;

use srpm_protocol::mpls::Label;

pub use channels::{Channel, Count, FrameCounter, Scope, TxField};
pub use gaps::Gap;
pub use queues::{Queue, QueueSample};
pub use rules::{Rules, SentStack, Service};
pub use size_limits::{Oversize, SizeLimit};
pub use snapshots::TrafficDirection;
pub use timestamping::Action;

use crate::{IfIndex, TcChanges, ebpf};
use attachments::Attachments;
use channels::Channels;
use queues::Queues;
use rules::RuleTables;
use size_limits::SizeLimits;
use snapshots::Snapshots;
use timestamping::Timestamping;

static PROGRAMS: &[u8] = aya::include_bytes_aligned!(concat!(env!("OUT_DIR"), "/programs.o"));

/// How long a call waits for TCX, since probes wait meanwhile. A later call finishes the rest.
const MAX_TCX_WAIT: Duration = Duration::from_micros(500);

/// The eBPF programs and their maps. Dropping it detaches them.
///
/// Only [`Self::load`] needs root; the rest needs `CAP_NET_ADMIN`. Every call blocks, briefly.
pub struct Counters {
    attachments: Attachments,
    channels: Channels,
    queues: Queues,
    rules: RuleTables,
    size_limits: SizeLimits,
    snapshots: Snapshots,
    timestamping: Timestamping,
}

impl Counters {
    /// Starts no thread and attaches nothing, so the process may fork afterwards.
    pub fn load() -> io::Result<Self> {
        let mut object = ebpf::load(PROGRAMS)?;
        Ok(Self {
            attachments: Attachments::load(&mut object)?,
            channels: Channels::new(&mut object)?,
            queues: Queues::new(),
            rules: RuleTables::new(&mut object)?,
            size_limits: SizeLimits::new(&mut object)?,
            snapshots: Snapshots::new(&mut object)?,
            timestamping: Timestamping::load(object)?,
        })
    }

    /// A new channel, at zero and not marking. `None` if all 32,768 are taken.
    pub fn allocate(&mut self) -> Option<Channel> {
        self.channels.allocate()
    }

    /// Frees the channel. Rules that still name it count nothing.
    pub fn release(&mut self, channel: Channel) {
        self.channels.release(channel);
    }

    /// Fails for a channel that was released.
    pub fn read(&self, channel: Channel, scope: Scope) -> io::Result<Count> {
        self.channels.read(channel, scope)
    }

    /// For a channel of [`Rules::links_sent`]: its packets less the buffers that held them. With
    /// GSO or GRO one buffer holds many, and a qdisc counts them as one.
    pub fn merged(&self, channel: Channel) -> io::Result<u64> {
        self.channels.merged(channel)
    }

    /// The interface's egress queue as last read, or `None` if that failed. It does not wait, but
    /// has the queues read again for a later call.
    pub fn sample_queue(&mut self, interface: IfIndex) -> Option<QueueSample> {
        self.queues.sample(interface)
    }

    /// Alternate marking, for the channel of a [`SentStack`]. While there is a colour, the TTL of
    /// the PSID's entry in data is set to 255 (`false`) or 254 (`true`). With or without it, both
    /// ends count a packet under `true` exactly when that TTL is 254.
    pub fn set_colour(&mut self, channel: Channel, colour: Option<bool>) -> io::Result<()> {
        self.channels.set_colour(channel, colour)
    }

    /// Makes `rules` the only ones, adding before it removes. If a rule fails, the others are
    /// still applied, and the next call tries it again.
    pub fn apply(&mut self, rules: &Rules) -> io::Result<()> {
        self.rules.apply(rules)
    }

    /// Replaces the size limits, which are keyed by Binding SID. A limit applies to packets
    /// received with that label on top, on the loopback device too.
    pub fn limit_sizes(&mut self, limits: &BTreeMap<Label, SizeLimit>) -> io::Result<()> {
        self.size_limits.apply(limits)
    }

    /// `None` until a packet has been above that Binding SID's limit.
    pub fn oversize(&self, binding_sid: Label) -> Option<Oversize> {
        self.size_limits.oversize(binding_sid)
    }

    pub fn clear_oversizes(&mut self) {
        self.size_limits.forget(|_| true);
    }

    /// Makes `interfaces` the only ones that count. Call it again when links change. What went
    /// wrong is in [`Self::attach_error`].
    ///
    /// A packet crosses several devices, and must count for its PSID on one. So the loopback
    /// device and an ifb count nothing, a port of a bond or a bridge counts only as a link, and the
    /// parent of a macvlan or an ipvlan counts only the stacks that name it.
    pub fn attach(&mut self, interfaces: impl IntoIterator<Item = IfIndex>) {
        let interfaces = BTreeSet::from_iter(interfaces);
        self.attachments.want(interfaces.clone(), interfaces);
        while !self
            .attachments
            .advance(&TcChanges::default(), Duration::MAX)
        {}
    }

    /// As [`Self::attach`], with a set of interfaces for each direction. It does not wait for the
    /// kernel, and may leave the rest to [`Self::follow_tc`].
    pub fn start_attaching(&mut self, receiving: BTreeSet<IfIndex>, sending: BTreeSet<IfIndex>) {
        self.attachments.want(receiving, sending);
        self.follow_tc(&TcChanges::default());
    }

    /// Restores a program that another tool has removed or put its own ahead of. Call it when tc
    /// changes, and every second.
    pub fn follow_tc(&mut self, changes: &TcChanges) {
        self.attachments.inspect(None);
        self.attachments.advance(changes, MAX_TCX_WAIT);
    }

    /// Looks for gaps up to this moment. Call it before relying on a count.
    ///
    /// With TCX it looks at `interface` and at up to 32 others in turn, and waits a millisecond at
    /// most. What takes longer is found by a later call.
    pub fn check(&mut self, interface: IfIndex) {
        match self.attachments.has_tcx() {
            true => self.attachments.inspect(Some(interface)),
            false => self.attachments.catch_up(),
        }
    }

    /// The gaps that any call has found since the last call of this.
    pub fn take_gaps(&mut self) -> Vec<Gap> {
        self.attachments.take_gaps()
    }

    /// True before Linux 6.6, where counting occupies the interface's only slot for an `ingress` or
    /// `clsact` qdisc.
    pub fn needs_qdisc(&self) -> bool {
        !self.attachments.has_tcx()
    }

    /// Whether an interface counts in one direction, or why not. `None` if it was not asked to,
    /// or does not exist.
    pub fn attachment(
        &self,
        interface: IfIndex,
        direction: TrafficDirection,
    ) -> Option<Result<(), &str>> {
        let state = self.attachments.state(interface, direction)?;
        Some(state.as_ref().copied().map_err(String::as_str))
    }

    /// Whether the interface counts in both directions.
    pub fn is_attached(&self, interface: IfIndex) -> bool {
        let counts = |direction| self.attachment(interface, direction) == Some(Ok(()));
        counts(TrafficDirection::Received) && counts(TrafficDirection::Sent)
    }

    /// Why an interface that exists, and was asked for, does not count.
    pub fn attach_error(&self, interface: IfIndex) -> Option<&str> {
        let error = |direction| self.attachment(interface, direction)?.err();
        error(TrafficDirection::Received).or_else(|| error(TrafficDirection::Sent))
    }

    /// A channel, and how many packets it had counted just before this STAMP packet passed. Each
    /// snapshot is returned once, and about the last 16,000 are kept.
    ///
    /// A received packet whose labels all end here leaves a snapshot of its service label's
    /// channel, or else of its PSID's. An unlabelled one leaves one of its link's.
    /// [`Rules::stamp_ports`] says which packets do. A sent frame leaves one if it has a
    /// [`FrameCounter`], once it has passed tc: usually by the time `send` returns, and always
    /// before its departure is reported.
    pub fn take_snapshot(
        &mut self,
        direction: TrafficDirection,
        udp_payload: &[u8],
    ) -> Option<(Channel, u64)> {
        self.snapshots.take(direction, udp_payload)
    }

    /// Makes `interfaces` the only ones that timestamp and forward, or none without an action.
    /// Call it again when links change. Returns why it does not work on an interface that exists.
    ///
    /// The sub-stack may lie under explicit nulls, [`Rules::local_labels`] and
    /// [`Rules::psids_received`], which stay for the kernel to pop. The loopback device and the
    /// ports of a bond or a bridge are passed over. Linux does no GRO where the program is attached.
    pub fn set_timestamp_and_forward(
        &mut self,
        action: Option<Action>,
        interfaces: impl IntoIterator<Item = IfIndex>,
    ) -> BTreeMap<IfIndex, String> {
        (self.timestamping).reconcile(action, &interfaces.into_iter().collect())
    }

    /// The packets timestamped and forwarded since [`Self::load`].
    pub fn timestamped(&self) -> u64 {
        self.timestamping.count()
    }
}
