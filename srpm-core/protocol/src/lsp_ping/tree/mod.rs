//! A traceroute of every equal-cost path (RFC 8029 §4.1).
//!
//! Each router is offered the destination addresses that reach it, and says which of them take
//! which of its next hops. Each next hop then starts a branch with its share. The branches are
//! followed one after another, depth first, with one request in flight.

mod branch;
mod fork;
mod sampling;

use std::collections::BTreeSet;
use std::mem;
use std::net::IpAddr;

use super::multipath::Multipath;
use super::reply::DetailedReply;
use super::trace::{Probe, Trace};
use branch::{Branch, Progress};
use fork::NextHopKey;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PathOutcome {
    /// The end of the path has answered.
    Reached,
    /// A router told of a fault, too many were silent, or a request could not be sent.
    Broken,
    /// No address is known to take its last next hop after those before it.
    Untested,
    /// The bound on hops, requests or paths ended it.
    Unfinished,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PathHop {
    /// As the router before has named it.
    pub next_hop: Option<IpAddr>,
    /// The source of the reply.
    pub from: Option<IpAddr>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Path {
    pub outcome: PathOutcome,
    /// An address that takes all of `hops`.
    pub destination: Option<IpAddr>,
    pub hops: Vec<PathHop>,
}

/// Send [`Self::probe`] and tell what became of it, until there is none.
#[derive(Debug)]
pub struct TreeTrace {
    /// The last is being followed.
    branches: Vec<Branch>,
    max_hops: u8,
    requests: usize,
    ended: usize,
    paths: Vec<Path>,
    tested: BTreeSet<NextHopKey>,
    missed: BTreeSet<NextHopKey>,
    has_failed: bool,
}

impl TreeTrace {
    pub const MAX_REQUESTS: usize = 1024;
    pub const MAX_PATHS: usize = 1024;

    /// Takes a trace for each of this router's own next hops.
    pub fn new(first_hops: Vec<Trace>, is_ipv6: bool, max_hops: u8) -> Self {
        let begin = |(nth, trace)| Branch::new(nth, trace, Multipath::offer(is_ipv6));
        Self {
            has_failed: first_hops.is_empty(),
            branches: first_hops
                .into_iter()
                .enumerate()
                .map(begin)
                .rev()
                .collect(),
            max_hops,
            requests: 0,
            ended: 0,
            paths: Vec::new(),
            tested: BTreeSet::new(),
            missed: BTreeSet::new(),
        }
    }

    /// `None` once the trace is over.
    pub fn probe(&self) -> Option<Probe<'_>> {
        self.branches.last().map(Branch::probe)
    }

    pub fn answered(&mut self, from: IpAddr, reply: &DetailedReply) {
        self.step(|branch| branch.answered(from, reply));
    }

    pub fn timed_out(&mut self) {
        self.step(Branch::timed_out);
    }

    pub fn not_sent(&mut self) {
        self.step(|_| Progress::Ended(PathOutcome::Broken));
    }

    /// The paths that have ended since the last call.
    pub fn take_paths(&mut self) -> Vec<Path> {
        mem::take(&mut self.paths)
    }

    /// How many of the next hops that routers have named lie on no tested path.
    pub fn untested_next_hops(&self) -> usize {
        self.missed.difference(&self.tested).count()
    }

    /// Routers that hash alike rule some sequences of next hops out for every address. So an
    /// untested path is no failure, as long as other paths have tested each of its next hops.
    pub fn has_succeeded(&self) -> bool {
        self.branches.is_empty() && !self.has_failed && self.untested_next_hops() == 0
    }

    fn step(&mut self, happened: impl FnOnce(&mut Branch) -> Progress) {
        let Some(mut branch) = self.branches.pop() else {
            return;
        };
        self.requests += 1;
        match happened(&mut branch) {
            Progress::Continues => self.branches.push(branch),
            Progress::Ended(outcome) => self.end(branch, outcome),
            Progress::Forked(ways)
                if self.ended + self.branches.len() + ways.len() > Self::MAX_PATHS =>
            {
                self.end(branch, PathOutcome::Unfinished);
            }
            Progress::Forked(ways) => {
                for way in ways.into_iter().rev() {
                    match way.addresses.is_empty() {
                        true => self.missed.extend(way.key.clone()),
                        false => self.tested.extend(way.key.clone()),
                    }
                    self.branches.push(branch.continued_by(way));
                }
            }
        }
        while let Some(outcome) = self.branches.last().and_then(|it| self.outcome_of(it))
            && let Some(branch) = self.branches.pop()
        {
            self.end(branch, outcome);
        }
    }

    /// `None` if the branch is to get a request.
    fn outcome_of(&self, branch: &Branch) -> Option<PathOutcome> {
        let is_over = self.requests >= Self::MAX_REQUESTS;
        let is_over = is_over || branch.probe().trace.hop() > self.max_hops;
        (branch.foregone_outcome()).or(is_over.then_some(PathOutcome::Unfinished))
    }

    fn end(&mut self, branch: Branch, outcome: PathOutcome) {
        self.has_failed |= matches!(outcome, PathOutcome::Broken | PathOutcome::Unfinished);
        self.ended += 1;
        self.paths.push(branch.into_path(outcome));
    }
}
