//! Traceroute: what to send to each hop (RFC 8029 §4.6 and §4.8, RFC 8287 §7).
//!
//! Some routers copy a popped label's TTL to the next label, and Linux does not. To work with both,
//! each label that the trace has reached gets as its TTL the number of hops from where it comes to
//! the top to the hop being probed. The other labels get 1, so they expire where their segment
//! starts.

use std::net::IpAddr;

use super::code::Code;
use super::downstream::{self, Downstream, DownstreamLabel, FecChange, Interface};
use super::fec::Fec;
use super::mapping::{Format, Mapping};
use super::multipath::Multipath;
use super::reply::{DetailedReply, Reply};
use super::request::Request;
use crate::mpls::{Label, MAX_ENTRIES};
use crate::time::WireTime;

/// How many hops in a row may be silent before the trace gives up.
const MAX_SILENT_HOPS: u8 = 4;

/// What follows a reply, or the lack of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Nothing is known of this hop yet: send another request.
    Again,
    /// This hop is done: send a request to the next.
    Next,
    /// The end of the path has answered.
    Arrived,
    /// The reply reports a fault, or too many hops were silent.
    Stopped,
}

#[derive(Clone, Debug)]
pub struct Trace {
    hop: u8,
    /// Top first.
    fecs: Vec<Fec>,
    /// How many of `fecs` are the path's own, under those that routers have pushed.
    own_fecs: usize,
    pub(super) downstream: Downstream,
    format: Format,
    ttls: Vec<u8>,
    /// How many labels are known to have come to the top.
    reached: usize,
    silent_hops: u8,
    /// This request is a retry that assumes that segments ended at the silent hops.
    is_second_try: bool,
}

/// The request that a trace is to send next.
#[derive(Clone, Debug)]
pub struct Probe<'a> {
    pub trace: &'a Trace,
    /// Which of this router's own next hops it leaves by.
    pub first_hop: usize,
    /// `None` if any address of 127/8 will do.
    pub destination: Option<IpAddr>,
    /// It only finds out which router its destination leads to, and tests nothing.
    pub is_sample: bool,
    pub(super) offer: Option<&'a Multipath>,
}

impl Probe<'_> {
    /// Appends the UDP payload.
    pub fn write(&self, handle: u32, sequence: u32, sent: WireTime, out: &mut Vec<u8>) {
        let mut mapping = Mapping {
            format: self.trace.format,
            downstream: self.trace.downstream.clone(),
            multipath: self.offer.cloned(),
        };
        if self.is_sample {
            mapping.downstream.flags |= downstream::INTERFACE_REQUEST;
        }
        let request = self.trace.request(handle, sequence, sent);
        request.write_with(Some(mapping), out);
    }
}

impl Trace {
    /// `labels` is the stack that is sent to `next_hop`, the PSID included. `fecs` has one FEC for
    /// each label, and one more on top if the first segment needs no label.
    pub fn new(fecs: Vec<Fec>, labels: &[Label], next_hop: IpAddr, mtu: u16) -> Self {
        let mut expected = vec![Label::IMPLICIT_NULL; fecs.len().saturating_sub(labels.len())];
        expected.extend(labels);
        let expected = DownstreamLabel::stack(&expected, &fecs);
        Self {
            hop: 1,
            own_fecs: fecs.len(),
            fecs,
            downstream: Downstream::new(Interface::at(next_hop), mtu, expected),
            format: Format::Detailed,
            ttls: vec![1; labels.len()],
            reached: labels.len().min(1),
            silent_hops: 0,
            is_second_try: false,
        }
    }

    /// The hop that the next request is for, counted from 1.
    pub fn hop(&self) -> u8 {
        self.hop
    }

    /// The TTLs of the next request's labels, top first.
    pub fn ttls(&self) -> &[u8] {
        &self.ttls
    }

    pub fn request(&self, handle: u32, sequence: u32, sent: WireTime) -> Request<'_> {
        Request {
            validate: !self.downstream.is_unknown(),
            downstream: Some(&self.downstream),
            ..Request::new(handle, sequence, sent, &self.fecs)
        }
    }

    /// As [`Self::request`], in the kind of mapping that [`Self::follow`] has found to suit the hop.
    pub fn probe(&self) -> Probe<'_> {
        Probe {
            trace: self,
            first_hop: 0,
            destination: None,
            is_sample: false,
            offer: None,
        }
    }

    /// As [`Self::answered`], but a router that lacks the Downstream Detailed Mapping is asked again
    /// with the deprecated one.
    pub fn follow(&mut self, detailed: &DetailedReply) -> Step {
        if detailed.rejects_detailed_mapping && self.format == Format::Detailed {
            self.format = Format::Deprecated;
            return Step::Again;
        }
        self.answered(&detailed.reply)
    }

    pub fn answered(&mut self, reply: &Reply) -> Step {
        if reply.code == Code::EGRESS {
            // This router is the egress of an upper FEC, so it is asked again about the rest.
            let is_for_upper_fec = reply.subcode > 1 || self.fecs.len() > self.own_fecs;
            if !is_for_upper_fec || self.fecs.len() < 2 {
                return Step::Arrived;
            }
            self.pop();
            return Step::Again;
        }
        // Linux gives the same TTL to all the labels that a router pushes, so inside such a tunnel
        // the next request may skip a hop.
        let may_skip_hops = self.fecs.len() > self.own_fecs && self.fecs[0] == Fec::HIDDEN;
        let first = reply.downstreams.first();
        if !reply.code.is_transit() || !self.apply(first.map_or(&[], |first| &first.changes)) {
            return Step::Stopped;
        }
        let mut depth = self.own_fecs.max(1);
        if reply.code == Code::SWITCHED && reply.subcode > 0 {
            depth = depth.min(reply.subcode.into());
        }
        self.reached = self
            .reached
            .max((self.ttls.len() + 1).saturating_sub(depth));
        self.silent_hops = 0;
        match &reply.downstreams[..] {
            [only] if !may_skip_hops => self.advance(Downstream::new(
                only.interface,
                only.mtu,
                only.labels.clone(),
            )),
            // There is no telling which of several next hops the request will take.
            _ => self.advance(self.unknown()),
        }
    }

    /// The request was not answered in time.
    pub fn timed_out(&mut self) -> Step {
        let unreached = &mut self.ttls[self.reached..];
        if self.silent_hops > 0 && !self.is_second_try && !unreached.is_empty() {
            // If a segment ends at a silent router, the next label expires there every time. So try
            // again with TTLs that get past it.
            for (ttl, hops) in unreached.iter_mut().zip((1..=self.silent_hops).rev()) {
                *ttl = hops + 1;
            }
            self.is_second_try = true;
            return Step::Again;
        }
        self.silent_hops = self.silent_hops.saturating_add(1);
        if self.silent_hops >= MAX_SILENT_HOPS {
            return Step::Stopped;
        }
        self.advance(self.unknown())
    }

    fn unknown(&self) -> Downstream {
        Downstream::unknown(self.downstream.interface.router().is_ipv6())
    }

    fn advance(&mut self, downstream: Downstream) -> Step {
        let Some(hop) = self.hop.checked_add(1) else {
            return Step::Stopped;
        };
        let (reached, unreached) = self.ttls.split_at_mut(self.reached);
        reached
            .iter_mut()
            .for_each(|ttl| *ttl = ttl.saturating_add(1));
        unreached.fill(1);
        (self.hop, self.downstream, self.is_second_try) = (hop, downstream, false);
        self.format = Format::Detailed;
        Step::Next
    }

    fn pop(&mut self) {
        self.fecs.remove(0);
        self.own_fecs = self.own_fecs.min(self.fecs.len());
    }

    /// False if the changes break the rules of RFC 8029 §4.6.
    fn apply(&mut self, changes: &[FecChange]) -> bool {
        let mut has_pushed = false;
        for change in changes {
            match change {
                FecChange::Pop(_) if has_pushed || self.fecs.is_empty() => return false,
                FecChange::Pop(_) => self.pop(),
                FecChange::Push(fec) => {
                    self.fecs.insert(0, fec.clone());
                    has_pushed = true;
                }
            }
        }
        // A FEC that was stitched on in place of the last is now the path's own.
        self.own_fecs = self.own_fecs.max(1);
        (1..=MAX_ENTRIES).contains(&self.fecs.len())
    }
}
