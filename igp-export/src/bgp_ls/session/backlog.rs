//! What a neighbour has been sent, and what is still to be sent.
//!
//! The work goes in rounds, each of which visits what differed at its start and sends the newest
//! value. So a slow neighbour skips values, misses no route, and costs no more than two tables.

use std::collections::{BTreeMap, VecDeque};
use std::mem;
use std::sync::Arc;

use crate::bgp_ls::nlri::{Nlri, Table};

pub(super) enum Step {
    Announce(Nlri, Arc<[u8]>),
    Withdraw(Nlri),
    EndOfRib,
}

#[derive(Default)]
pub(super) struct Backlog {
    wanted: Arc<Table>,
    /// `None` for a route that the neighbour has asked for again.
    sent: BTreeMap<Nlri, Option<Arc<[u8]>>>,
    round: VecDeque<Nlri>,
    needs_round: bool,
    needs_refresh: bool,
    has_ended_rib: bool,
}

impl Backlog {
    pub(super) fn want(&mut self, table: Arc<Table>) {
        self.wanted = table;
        self.needs_round = true;
    }

    pub(super) fn refresh(&mut self) {
        self.needs_refresh = true;
        self.needs_round = true;
    }

    pub(super) fn advertised(&self) -> usize {
        self.sent.len()
    }

    pub(super) fn next_step(&mut self) -> Option<Step> {
        loop {
            while let Some(nlri) = self.round.pop_front() {
                if let Some(step) = self.visit(nlri) {
                    return Some(step);
                }
            }
            // An empty table means that the IGP has not filled it yet, so End-of-RIB waits.
            if !self.sent.is_empty() && !mem::replace(&mut self.has_ended_rib, true) {
                return Some(Step::EndOfRib);
            }
            if !mem::take(&mut self.needs_round) {
                return None;
            }
            self.plan_round();
        }
    }

    /// Nodes are announced before their links and withdrawn after them.
    fn plan_round(&mut self) {
        if mem::take(&mut self.needs_refresh) {
            self.sent.values_mut().for_each(|value| *value = None);
        }
        let changed = (self.wanted.iter()).filter(|(nlri, value)| !self.has_sent(nlri, value));
        let gone = (self.sent.keys().rev()).filter(|nlri| !self.wanted.contains_key(nlri));
        self.round = changed.map(|(nlri, _)| nlri).chain(gone).copied().collect();
    }

    fn has_sent(&self, nlri: &Nlri, value: &Arc<[u8]>) -> bool {
        self.sent.get(nlri).and_then(Option::as_ref) == Some(value)
    }

    fn visit(&mut self, nlri: Nlri) -> Option<Step> {
        match self.wanted.get(&nlri) {
            Some(value) if self.has_sent(&nlri, value) => None,
            Some(value) => {
                self.sent.insert(nlri, Some(value.clone()));
                Some(Step::Announce(nlri, value.clone()))
            }
            None => self.sent.remove(&nlri).map(|_| Step::Withdraw(nlri)),
        }
    }
}
