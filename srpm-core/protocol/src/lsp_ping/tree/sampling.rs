//! Finds by trial which next hop an address takes, at a router that does not say.
//!
//! Each sample goes one hop further, and asks the router there which interface it came in on.

use std::net::IpAddr;

use super::fork::{Fork, Way};
use crate::lsp_ping::downstream::Interface;
use crate::lsp_ping::multipath::Multipath;
use crate::lsp_ping::reply::DetailedReply;
use crate::lsp_ping::trace::{Probe, Trace};

const MAX_SAMPLES: usize = 32;
/// Each costs a whole timeout.
const MAX_UNANSWERED: usize = 4;

/// Who has answered a sample, and where it came in.
type Landing = (IpAddr, Option<Interface>);

#[derive(Debug)]
pub(super) struct Sampling {
    fork: Fork,
    trace: Trace,
    /// The addresses that were tried, in the order of the fork's unplaced ones, with their answers.
    landings: Vec<Option<Landing>>,
}

impl Sampling {
    pub fn new(fork: Fork, trace: Trace) -> Self {
        Self {
            fork,
            trace,
            landings: Vec::new(),
        }
    }

    pub fn probe(&self) -> Probe<'_> {
        Probe {
            destination: self.fork.unplaced.addresses().nth(self.landings.len()),
            is_sample: true,
            ..self.trace.probe()
        }
    }

    /// True if another sample is to be sent.
    pub fn record(&mut self, answer: Option<(IpAddr, &DetailedReply)>) -> bool {
        let landing = answer.map(|(from, reply)| (from, reply.interface));
        self.landings.push(landing);
        let unanswered = self.landings.iter().filter(|it| it.is_none()).count();
        let samples = MAX_SAMPLES.min(self.fork.unplaced.addresses.len());
        self.landings.len() < samples && unanswered < MAX_UNANSWERED
    }

    pub fn into_ways(mut self) -> Vec<Way> {
        let (groups, mut unnamed) = (self.groups(), Vec::new());
        let landings = groups.iter().filter(|(it, _)| it.is_some()).count();
        for (landing, mut addresses) in groups {
            if let Some(nth) = landing.and_then(|it| self.next_hop_of(it)) {
                self.fork.place(nth, &addresses);
                continue;
            }
            if landing.is_none() {
                // They need not have gone the same way.
                addresses.addresses.truncate(1);
            }
            unnamed.push(Way {
                key: None,
                next_hop: None,
                trace: Some(self.trace.clone()),
                addresses,
            });
        }
        let mut ways = self.fork.into_ways();
        // With a landing for each next hop, all are tested, though it is open which is which.
        if landings >= ways.len() {
            ways.retain(|way| !way.addresses.is_empty() || way.trace.is_none());
        }
        ways.extend(unnamed);
        ways
    }

    /// The addresses that have landed alike.
    fn groups(&self) -> Vec<(Option<Landing>, Multipath)> {
        let mut groups: Vec<(_, Multipath)> = Vec::new();
        for &landing in &self.landings {
            if groups.iter().all(|&(other, _)| other != landing) {
                let mut each = self.landings.iter();
                let addresses = (self.fork.unplaced).filtered(|_| each.next() == Some(&landing));
                groups.push((landing, addresses));
            }
        }
        groups
    }

    /// The only next hop that names the interface or, failing that, the router.
    fn next_hop_of(&self, (from, interface): Landing) -> Option<usize> {
        let only = |matches: &dyn Fn(Interface) -> bool| {
            let ways = self.fork.ways.iter().enumerate();
            let mut found = ways.filter(|(_, (named, _))| matches(*named));
            found
                .next()
                .filter(|_| found.next().is_none())
                .map(|it| it.0)
        };
        only(&|named| Some(named.address()) == interface.map(Interface::address))
            .or_else(|| only(&|named| named.router() == from))
    }
}
