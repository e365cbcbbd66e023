//! What a router says of its next hops, and of the addresses that take each.

use std::net::IpAddr;

use crate::lsp_ping::downstream::{Downstream, Interface};
use crate::lsp_ping::multipath::Multipath;
use crate::lsp_ping::reply::{DetailedReply, Reply};
use crate::lsp_ping::trace::{Step, Trace};
use crate::mpls::Label;

/// The requests to one router, which may answer for only some addresses at a time (§3.4.1.1.1).
const MAX_ASKS: u8 = 16;
const MAX_TIMEOUTS: u8 = 3;
/// As many as the offered addresses could tell apart.
const MAX_NEXT_HOPS: usize = 256;

/// Tells a next hop again when another path leads to its router.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NextHopKey {
    router: IpAddr,
    address: IpAddr,
    index: Option<u32>,
    labels: Vec<Label>,
    /// How many before it in the reply look the same, as parallel links may.
    twins: usize,
}

/// How a branch goes on.
#[derive(Debug)]
pub(super) struct Way {
    /// `None` if the router has not named it.
    pub key: Option<NextHopKey>,
    pub next_hop: Option<IpAddr>,
    /// `None` if the router reports a fault for it.
    pub trace: Option<Trace>,
    pub addresses: Multipath,
}

#[derive(Debug)]
pub(super) struct Fork {
    router: IpAddr,
    pub ways: Vec<(Interface, Way)>,
    /// The addresses that are not known to take any next hop.
    pub unplaced: Multipath,
    asks: u8,
    timeouts: u8,
}

impl Fork {
    pub fn is_in(detailed: &DetailedReply) -> bool {
        let reply = &detailed.reply;
        !reply.downstreams.is_empty() && (reply.code.is_transit() || detailed.has_code_per_mapping)
    }

    pub fn new(router: IpAddr, addresses: Multipath) -> Self {
        Self {
            router,
            ways: Vec::new(),
            unplaced: addresses,
            asks: 0,
            timeouts: 0,
        }
    }

    /// Takes a reply to `trace`. True if the unplaced addresses are worth offering again.
    pub fn learn(&mut self, detailed: &DetailedReply, trace: &Trace) -> bool {
        let before = self.unplaced.addresses.len();
        let mappings = detailed.reply.downstreams.iter().zip(&detailed.multipaths);
        let mut keys = Vec::new();
        for (downstream, multipath) in mappings.take(MAX_NEXT_HOPS) {
            let key = self.key(downstream, &keys);
            keys.push(key.clone());
            let known = (self.ways.iter()).position(|(_, way)| way.key.as_ref() == Some(&key));
            let nth = known.unwrap_or(self.ways.len());
            if known.is_none() && nth < MAX_NEXT_HOPS {
                let interface = downstream.interface;
                let way = Way {
                    key: Some(key),
                    next_hop: Some(interface.address()).filter(|it| !it.is_loopback()),
                    trace: followed(trace, detailed, downstream),
                    addresses: self.unplaced.filtered(|_| false),
                };
                self.ways.push((interface, way));
            }
            if let Some(multipath) = multipath {
                self.place(nth, multipath);
            }
        }
        self.asks += 1;
        self.asks < MAX_ASKS && (1..before).contains(&self.unplaced.addresses.len())
    }

    /// A further offer was not answered. True if it is to be repeated.
    pub fn timed_out(&mut self) -> bool {
        self.timeouts += 1;
        self.timeouts < MAX_TIMEOUTS
    }

    /// Only offered addresses count, and each only once.
    pub fn place(&mut self, nth: usize, addresses: &Multipath) {
        let Some((_, way)) = self.ways.get_mut(nth) else {
            return;
        };
        let placed = self.unplaced.filtered(|it| addresses.contains(it));
        self.unplaced = self.unplaced.filtered(|it| !addresses.contains(it));
        way.addresses.addresses.extend(placed.addresses);
        way.addresses.addresses.sort_unstable();
    }

    /// If the router has left a next hop without addresses and some addresses without a next hop,
    /// a trace that asks whichever router comes next.
    pub fn trace_for_samples(&self) -> Option<Trace> {
        let mut ways = self.ways.iter().map(|(_, way)| way);
        let lacking = ways.find(|way| way.addresses.is_empty() && way.trace.is_some())?;
        let mut trace = lacking.trace.clone()?;
        trace.downstream = Downstream::unknown(trace.downstream.interface.router().is_ipv6());
        (self.ways.len() > 1 && !self.unplaced.is_empty()).then_some(trace)
    }

    pub fn into_ways(mut self) -> Vec<Way> {
        if self.ways.len() == 1 {
            self.place(0, &self.unplaced.clone());
        }
        let mut ways = Vec::from_iter(self.ways.into_iter().map(|(_, way)| way));
        for way in &mut ways {
            // The next request may skip a router, at which the addresses may part.
            if (way.trace.as_ref()).is_some_and(|trace| trace.downstream.is_unknown()) {
                way.addresses.addresses.truncate(1);
            }
        }
        ways
    }

    fn key(&self, downstream: &Downstream, earlier: &[NextHopKey]) -> NextHopKey {
        let mut key = NextHopKey {
            router: self.router,
            address: downstream.interface.address(),
            index: match downstream.interface {
                Interface::Unnumbered { index, .. } => Some(index),
                Interface::Numbered { .. } => None,
            },
            labels: downstream.labels.iter().map(|it| it.label).collect(),
            twins: 0,
        };
        for other in earlier {
            key.twins += usize::from(*other == key);
        }
        key
    }
}

/// The trace beyond one next hop, which has its own code and FEC changes (RFC 8029 §4.6).
fn followed(trace: &Trace, detailed: &DetailedReply, downstream: &Downstream) -> Option<Trace> {
    let (code, subcode) = match detailed.has_code_per_mapping {
        true => (downstream.code, downstream.subcode),
        false => (detailed.reply.code, detailed.reply.subcode),
    };
    let reply = Reply {
        code,
        subcode,
        downstreams: vec![downstream.clone()],
        ..Reply::default()
    };
    let mut trace = trace.clone();
    (trace.answered(&reply) == Step::Next).then_some(trace)
}
