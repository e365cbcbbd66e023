//! The counters of data, which are eBPF programs on Linux.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use srpm_dataplane::{
    Action, Channel, Count, Counters, Gap, IfIndex, Oversize, QueueSample, Rules, Scope, SizeLimit,
    TcChanges, TrafficDirection,
};
use srpm_protocol::mpls::Label;

/// Each method is that of [`Counters`], which documents it. A simulator counts in its place.
pub trait Counting {
    fn allocate(&mut self) -> Option<Channel>;
    fn release(&mut self, channel: Channel);
    fn read(&self, channel: Channel, scope: Scope) -> io::Result<Count>;
    fn set_colour(&mut self, channel: Channel, colour: Option<bool>) -> io::Result<()>;
    fn apply(&mut self, rules: &Rules) -> io::Result<()>;
    fn take_snapshot(
        &mut self,
        direction: TrafficDirection,
        udp_payload: &[u8],
    ) -> Option<(Channel, u64)>;

    fn merged(&self, channel: Channel) -> io::Result<u64>;
    fn sample_queue(&mut self, interface: IfIndex) -> Option<QueueSample>;

    fn check(&mut self, interface: IfIndex);
    fn take_gaps(&mut self) -> Vec<Gap>;
    fn needs_qdisc(&self) -> bool;
    fn start_attaching(&mut self, receiving: BTreeSet<IfIndex>, sending: BTreeSet<IfIndex>);
    fn follow_tc(&mut self, changes: &TcChanges);
    fn attachment(
        &self,
        interface: IfIndex,
        direction: TrafficDirection,
    ) -> Option<Result<(), &str>>;

    fn limit_sizes(&mut self, limits: &BTreeMap<Label, SizeLimit>) -> io::Result<()>;
    fn oversize(&self, binding_sid: Label) -> Option<Oversize>;
    fn clear_oversizes(&mut self);

    fn set_timestamp_and_forward(
        &mut self,
        action: Option<Action>,
        interfaces: Vec<IfIndex>,
    ) -> BTreeMap<IfIndex, String>;
    fn timestamped(&self) -> u64;
}

impl Counting for Counters {
    fn allocate(&mut self) -> Option<Channel> {
        Counters::allocate(self)
    }

    fn release(&mut self, channel: Channel) {
        Counters::release(self, channel)
    }

    fn read(&self, channel: Channel, scope: Scope) -> io::Result<Count> {
        Counters::read(self, channel, scope)
    }

    fn set_colour(&mut self, channel: Channel, colour: Option<bool>) -> io::Result<()> {
        Counters::set_colour(self, channel, colour)
    }

    fn apply(&mut self, rules: &Rules) -> io::Result<()> {
        Counters::apply(self, rules)
    }

    fn take_snapshot(
        &mut self,
        direction: TrafficDirection,
        udp_payload: &[u8],
    ) -> Option<(Channel, u64)> {
        Counters::take_snapshot(self, direction, udp_payload)
    }

    fn merged(&self, channel: Channel) -> io::Result<u64> {
        Counters::merged(self, channel)
    }

    fn sample_queue(&mut self, interface: IfIndex) -> Option<QueueSample> {
        Counters::sample_queue(self, interface)
    }

    fn check(&mut self, interface: IfIndex) {
        Counters::check(self, interface)
    }

    fn take_gaps(&mut self) -> Vec<Gap> {
        Counters::take_gaps(self)
    }

    fn needs_qdisc(&self) -> bool {
        Counters::needs_qdisc(self)
    }

    fn start_attaching(&mut self, receiving: BTreeSet<IfIndex>, sending: BTreeSet<IfIndex>) {
        Counters::start_attaching(self, receiving, sending)
    }

    fn follow_tc(&mut self, changes: &TcChanges) {
        Counters::follow_tc(self, changes)
    }

    fn attachment(
        &self,
        interface: IfIndex,
        direction: TrafficDirection,
    ) -> Option<Result<(), &str>> {
        Counters::attachment(self, interface, direction)
    }

    fn limit_sizes(&mut self, limits: &BTreeMap<Label, SizeLimit>) -> io::Result<()> {
        Counters::limit_sizes(self, limits)
    }

    fn oversize(&self, binding_sid: Label) -> Option<Oversize> {
        Counters::oversize(self, binding_sid)
    }

    fn clear_oversizes(&mut self) {
        Counters::clear_oversizes(self)
    }

    fn set_timestamp_and_forward(
        &mut self,
        action: Option<Action>,
        interfaces: Vec<IfIndex>,
    ) -> BTreeMap<IfIndex, String> {
        Counters::set_timestamp_and_forward(self, action, interfaces)
    }

    fn timestamped(&self) -> u64 {
        Counters::timestamped(self)
    }
}
