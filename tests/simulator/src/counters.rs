//! A model of the eBPF programs: counting data, marking it, and writing counts into probes.
//!
//! It has no service labels, size limits or timestamp-and-forward. The lab tests those, and the
//! real programs.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::io;
use std::rc::Rc;

use srpm_dataplane::{
    Action, Channel, Count, FrameCounter, Gap, HardwareAddress, IfIndex, Oversize, QueueSample,
    Rules, Scope, SentStack, SizeLimit, TcChanges, TrafficDirection, TxField,
};
use srpm_engine::driver::Counting;
use srpm_protocol::mpls::{ENTRY_LENGTH, Label};

use crate::packet::Packet;
use crate::queue::{Congestion, Queue};

const TTL_OF_COLOUR_TRUE: u8 = 254;
const MAX_SNAPSHOTS: usize = 256;
/// Before the TLVs of an unauthenticated STAMP packet (RFC 8972 §3).
const STAMP_LENGTH: usize = 44;
const DIRECT_MEASUREMENT_TLV: u8 = 5;

/// Shared by the engine, which reads it, and the router, which counts.
#[derive(Clone, Default)]
pub(crate) struct Counters(Rc<RefCell<State>>);

#[derive(Default)]
struct State {
    rules: Rules,
    channels: BTreeMap<Channel, Tallies>,
    allocated: u32,
    receiving: BTreeSet<IfIndex>,
    sending: BTreeSet<IfIndex>,
    /// The hooks that miss every packet now.
    gaps: Vec<Gap>,
    /// The engine learns of a gap only when it checks.
    unchecked_gaps: Vec<Gap>,
    found_gaps: Vec<Gap>,
    queues: BTreeMap<IfIndex, Queue>,
    queue_samples: u64,
    /// A channel's packets as a STAMP packet with this payload passed, the oldest first.
    snapshots: VecDeque<(TrafficDirection, Vec<u8>, (Channel, u64))>,
}

#[derive(Default)]
struct Tallies {
    /// By colour and traffic class.
    counts: BTreeMap<(bool, u8), Count>,
    colour: Option<bool>,
}

impl Counters {
    pub(crate) fn interrupt(&self, gap: Gap) {
        let state = &mut *self.0.borrow_mut();
        state.gaps.push(gap);
        state.unchecked_gaps.push(gap);
    }

    pub(crate) fn restore(&self, interface: IfIndex) {
        let state = &mut *self.0.borrow_mut();
        state.gaps.retain(|it| it.interface != interface);
    }

    /// Returns the packets that the queue lets go.
    pub(crate) fn congest(&self, interface: IfIndex, congestion: Congestion) -> Vec<Packet> {
        let queues = &mut self.0.borrow_mut().queues;
        queues.entry(interface).or_default().set(congestion)
    }

    /// `None` unless the packet leaves now.
    pub(crate) fn enqueue(&self, interface: IfIndex, packet: Packet) -> Option<Packet> {
        match self.0.borrow_mut().queues.get_mut(&interface) {
            Some(queue) => queue.pass(packet),
            None => Some(packet),
        }
    }
    pub(crate) fn ingress(&self, interface: IfIndex, packet: &mut Packet) {
        let state = &mut *self.0.borrow_mut();
        if !state.receiving.contains(&interface)
            || has_gap(&state.gaps, interface, TrafficDirection::Received)
        {
            return;
        }
        let link = state.rules.links_received.get(&interface).copied();
        let (psid, own_labels) = state.own_labels(packet);
        let above_payload = packet.stack.len() - usize::from(packet.has_gal());
        let probed = match above_payload {
            0 => link,
            _ => psid
                .filter(|_| own_labels == above_payload)
                .map(|(channel, _)| channel),
        };
        if packet.has_gal() {
            return state.write_loss_counter(packet, 1, probed);
        }
        let is_data = state.is_data(packet);
        let is_to_stamp = |port| state.rules.stamp_ports.contains(&port);
        if !is_data
            || packet
                .as_udp()
                .is_some_and(|it| is_to_stamp(it.0.destination.port()))
        {
            state.take_snapshot(TrafficDirection::Received, packet, probed);
        }
        if is_data {
            let psid = psid.filter(|&(_, depth)| packet.stack[depth].ttl > 1);
            state.count(packet, link, psid);
        }
    }

    pub(crate) fn egress(
        &self,
        (interface, to): (IfIndex, HardwareAddress),
        packet: &mut Packet,
        asked: Option<FrameCounter>,
    ) {
        let state = &mut *self.0.borrow_mut();
        if !state.sending.contains(&interface)
            || has_gap(&state.gaps, interface, TrafficDirection::Sent)
        {
            return;
        }
        let channel = asked.map(|it| it.channel);
        if packet.has_gal() {
            return state.write_loss_counter(packet, 0, channel);
        }
        if let Some(count) = state.take_snapshot(TrafficDirection::Sent, packet, channel)
            && let Some(field) = asked.and_then(|it| it.field)
        {
            write_direct_measurement(packet, field, count as u32);
        }
        if state.is_data(packet) {
            let psid = state.sent_psid(packet, interface, to);
            if let Some((channel, depth)) = psid
                && let Some(colour) = state.channels.get(&channel).and_then(|it| it.colour)
            {
                packet.stack[depth].ttl = if colour { TTL_OF_COLOUR_TRUE } else { u8::MAX };
            }
            state.count(
                packet,
                state.rules.links_sent.get(&interface).copied(),
                psid,
            );
        }
    }
}

impl State {
    fn is_data(&self, packet: &Packet) -> bool {
        let ports = packet
            .as_udp()
            .map(|(it, ..)| [it.source.port(), it.destination.port()]);
        !ports
            .iter()
            .flatten()
            .any(|port| self.rules.oam_ports.contains(port))
    }

    /// The first PSID among the top labels that end here, with its depth; and how many those are.
    fn own_labels(&self, packet: &Packet) -> (Option<(Channel, usize)>, usize) {
        let (mut psid, mut depth) = (None, 0);
        while let Some(label) = packet.stack.get(depth).map(|entry| entry.label) {
            match self.rules.psids_received.get(&label) {
                Some(&channel) => psid = psid.or(Some((channel, depth))),
                None if label == Label::ENTROPY_INDICATOR => depth += 1,
                None if label.is_explicit_null() || self.rules.local_labels.contains(&label) => {}
                None => break,
            }
            depth += 1;
        }
        (psid, depth)
    }

    /// The channel of the most specific rule, and the depth of its PSID.
    fn sent_psid(
        &self,
        packet: &Packet,
        interface: IfIndex,
        to: HardwareAddress,
    ) -> Option<(Channel, usize)> {
        let labels = Vec::from_iter(packet.stack.iter().map(|entry| entry.label));
        let applies = |(rule, _): &(&SentStack, _)| {
            labels.starts_with(&rule.labels)
                && rule.interface.is_none_or(|it| it == interface)
                && rule.next_hop.is_none_or(|it| it == to)
        };
        let rules = self.rules.stacks_sent.iter().filter(applies);
        let (rule, &channel) =
            rules.max_by_key(|(it, _)| (it.labels.len(), it.next_hop.is_some(), it.interface))?;
        Some((channel, rule.labels.len() - 1))
    }

    fn count(&mut self, packet: &Packet, link: Option<Channel>, psid: Option<(Channel, usize)>) {
        let ip_class = packet.as_udp().map_or(0, |(headers, ..)| headers.dscp >> 3);
        let mut add = |channel, depth: usize, colour, skipped: usize| {
            let of_label = packet.stack.get(depth).map(|entry| entry.traffic_class);
            let class = of_label.filter(|&class| class != 0).unwrap_or(ip_class);
            if let Some(tallies) = self.channels.get_mut(&channel) {
                let count = tallies.counts.entry((colour, class)).or_default();
                count.packets += 1;
                count.bytes += (packet.length() - ENTRY_LENGTH * skipped) as u64;
            }
        };
        if let Some(channel) = link {
            add(channel, 0, false, 0);
        }
        if let Some((channel, depth)) = psid {
            add(
                channel,
                depth,
                packet.stack[depth].ttl == TTL_OF_COLOUR_TRUE,
                depth + 1,
            );
        }
    }

    fn read(&self, channel: Channel, scope: Scope) -> Option<Count> {
        let mut total = Count::default();
        for (&(colour, class), count) in &self.channels.get(&channel)?.counts {
            if scope.colour.is_none_or(|it| it == colour)
                && scope.class.is_none_or(|it| it == class)
            {
                total.packets += count.packets;
                total.bytes += count.bytes;
            }
        }
        Some(total)
    }

    fn take_snapshot(
        &mut self,
        direction: TrafficDirection,
        packet: &Packet,
        channel: Option<Channel>,
    ) -> Option<u64> {
        let packets = self.read(channel?, Scope::default())?.packets;
        if self.snapshots.len() == MAX_SNAPSHOTS {
            self.snapshots.pop_front();
        }
        let key = snapshot_key(packet.as_udp()?.2).to_vec();
        self.snapshots
            .push_back((direction, key, (channel?, packets)));
        Some(packets)
    }

    /// Fills the `nth` counter of a direct loss message (RFC 6374 §3.1, §3.3).
    fn write_loss_counter(&self, packet: &mut Packet, nth: usize, channel: Option<Channel>) {
        let (timestamps, flags, data_flags, ds) = match packet.payload[..] {
            [
                0x10,
                _,
                0,
                kind @ (0x0A | 0x0D),
                flags,
                _,
                _,
                _,
                data_flags,
                _,
                _,
                _,
                _,
                _,
                _,
                ds,
                ..,
            ] => (if kind == 0x0A { 1 } else { 4 }, flags, data_flags, ds),
            _ => return,
        };
        let (by_class, is_wide, in_octets) = (
            flags & 0x04 != 0,
            data_flags & 0x80 != 0,
            data_flags & 0x40 != 0,
        );
        let scope = Scope {
            class: by_class.then_some(ds >> 3 & 7),
            colour: None,
        };
        let at = 16 + 8 * (timestamps + nth);
        if let Some(count) = channel.and_then(|channel| self.read(channel, scope))
            && let Some(field) = packet.payload.get_mut(at..at + 8)
        {
            let count = if in_octets {
                count.bytes
            } else {
                count.packets
            };
            let count = if is_wide {
                count
            } else {
                count & u64::from(u32::MAX)
            };
            field.copy_from_slice(&count.to_be_bytes());
        }
    }
}

fn has_gap(gaps: &[Gap], interface: IfIndex, direction: TrafficDirection) -> bool {
    (gaps.iter()).any(|it| (it.interface, it.direction) == (interface, direction))
}

fn snapshot_key(udp_payload: &[u8]) -> &[u8] {
    &udp_payload[..udp_payload.len().min(STAMP_LENGTH)]
}

/// RFC 8972 §4.5.
fn write_direct_measurement(packet: &mut Packet, field: TxField, count: u32) {
    let length = packet.as_udp().map_or(0, |(.., payload)| payload.len());
    let mut at = packet.payload.len() - length + STAMP_LENGTH;
    while let Some(&[_, kind, high, low]) = packet.payload.get(at..at + 4) {
        if kind == DIRECT_MEASUREMENT_TLV {
            let at = at + if field == TxField::Sender { 4 } else { 12 };
            return packet.payload[at..at + 4].copy_from_slice(&count.to_be_bytes());
        }
        at += 4 + usize::from(u16::from_be_bytes([high, low]));
    }
}

impl Counting for Counters {
    fn allocate(&mut self) -> Option<Channel> {
        let state = &mut *self.0.borrow_mut();
        state.allocated += 1;
        let channel = Channel::new(state.allocated);
        state.channels.insert(channel, Tallies::default());
        Some(channel)
    }

    fn release(&mut self, channel: Channel) {
        self.0.borrow_mut().channels.remove(&channel);
    }

    fn read(&self, channel: Channel, scope: Scope) -> io::Result<Count> {
        Ok(self
            .0
            .borrow()
            .read(channel, scope)
            .ok_or(io::ErrorKind::NotFound)?)
    }

    fn set_colour(&mut self, channel: Channel, colour: Option<bool>) -> io::Result<()> {
        let channels = &mut self.0.borrow_mut().channels;
        channels
            .get_mut(&channel)
            .ok_or(io::ErrorKind::NotFound)?
            .colour = colour;
        Ok(())
    }

    fn apply(&mut self, rules: &Rules) -> io::Result<()> {
        assert!(rules.services.is_empty(), "the simulator has no services");
        self.0.borrow_mut().rules.clone_from(rules);
        Ok(())
    }

    fn take_snapshot(
        &mut self,
        direction: TrafficDirection,
        udp_payload: &[u8],
    ) -> Option<(Channel, u64)> {
        let (snapshots, key) = (
            &mut self.0.borrow_mut().snapshots,
            snapshot_key(udp_payload),
        );
        let nth = snapshots
            .iter()
            .position(|it| it.0 == direction && it.1 == key)?;
        Some(snapshots.remove(nth)?.2)
    }

    fn merged(&self, _: Channel) -> io::Result<u64> {
        Ok(0)
    }

    fn sample_queue(&mut self, interface: IfIndex) -> Option<QueueSample> {
        let state = &mut *self.0.borrow_mut();
        state.queue_samples += 1;
        Some(QueueSample {
            queue: state.queues.get(&interface)?.statistics(),
            round: state.queue_samples,
            next_round: state.queue_samples,
        })
    }

    fn check(&mut self, _: IfIndex) {
        let state = &mut *self.0.borrow_mut();
        state.found_gaps.append(&mut state.unchecked_gaps);
    }

    fn take_gaps(&mut self) -> Vec<Gap> {
        std::mem::take(&mut self.0.borrow_mut().found_gaps)
    }

    fn needs_qdisc(&self) -> bool {
        false
    }

    fn start_attaching(&mut self, receiving: BTreeSet<IfIndex>, sending: BTreeSet<IfIndex>) {
        let state = &mut *self.0.borrow_mut();
        (state.receiving, state.sending) = (receiving, sending);
    }

    fn follow_tc(&mut self, _: &TcChanges) {}

    fn attachment(
        &self,
        interface: IfIndex,
        direction: TrafficDirection,
    ) -> Option<Result<(), &str>> {
        let state = self.0.borrow();
        let attached = match direction {
            TrafficDirection::Received => &state.receiving,
            TrafficDirection::Sent => &state.sending,
        };
        let is_known_gap = has_gap(&state.gaps, interface, direction)
            && !has_gap(&state.unchecked_gaps, interface, direction);
        attached.contains(&interface).then_some(match is_known_gap {
            true => Err("the counters are being attached"),
            false => Ok(()),
        })
    }

    fn limit_sizes(&mut self, _: &BTreeMap<Label, SizeLimit>) -> io::Result<()> {
        Ok(())
    }

    fn oversize(&self, _: Label) -> Option<Oversize> {
        None
    }

    fn clear_oversizes(&mut self) {}

    fn set_timestamp_and_forward(
        &mut self,
        action: Option<Action>,
        _: Vec<IfIndex>,
    ) -> BTreeMap<IfIndex, String> {
        assert!(
            action.is_none(),
            "the simulator has no timestamp-and-forward"
        );
        BTreeMap::new()
    }

    fn timestamped(&self) -> u64 {
        0
    }
}
