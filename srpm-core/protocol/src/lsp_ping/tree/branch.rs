//! One path of the tree, as far as it has been followed.

use std::mem;
use std::net::IpAddr;

use super::fork::{Fork, Way};
use super::sampling::Sampling;
use super::{Path, PathHop, PathOutcome};
use crate::lsp_ping::multipath::Multipath;
use crate::lsp_ping::reply::DetailedReply;
use crate::lsp_ping::trace::{Probe, Step, Trace};

pub(super) enum Progress {
    Continues,
    Ended(PathOutcome),
    Forked(Vec<Way>),
}

#[derive(Debug, Default)]
enum Stage {
    #[default]
    Tracing,
    /// The last request was not answered, and is sent once more.
    Retrying,
    /// The router has left some addresses out, and is offered them again.
    Asking(Fork),
    Sampling(Box<Sampling>),
    /// The router before has reported a fault for this next hop.
    Faulty,
}

#[derive(Debug)]
pub(super) struct Branch {
    first_hop: usize,
    trace: Trace,
    /// Those that take all of `hops`.
    addresses: Multipath,
    /// The last is the one that `trace` asks.
    hops: Vec<PathHop>,
    stage: Stage,
}

impl Branch {
    pub fn new(first_hop: usize, trace: Trace, addresses: Multipath) -> Self {
        let next_hop = Some(trace.downstream.interface.address()).filter(|it| !it.is_loopback());
        Self {
            first_hop,
            trace,
            addresses,
            hops: vec![PathHop {
                next_hop,
                from: None,
            }],
            stage: Stage::Tracing,
        }
    }

    pub fn continued_by(&self, way: Way) -> Self {
        let hop = PathHop {
            next_hop: way.next_hop,
            from: None,
        };
        Self {
            first_hop: self.first_hop,
            stage: (way.trace.as_ref()).map_or(Stage::Faulty, |_| Stage::Tracing),
            trace: way.trace.unwrap_or_else(|| self.trace.clone()),
            addresses: way.addresses,
            hops: [&self.hops[..], &[hop]].concat(),
        }
    }

    /// The outcome, if it needs no request.
    pub fn foregone_outcome(&self) -> Option<PathOutcome> {
        match self.stage {
            Stage::Faulty => Some(PathOutcome::Broken),
            _ => self.addresses.is_empty().then_some(PathOutcome::Untested),
        }
    }

    pub fn into_path(mut self, outcome: PathOutcome) -> Path {
        while self.hops.last() == Some(&PathHop::default()) {
            self.hops.pop();
        }
        let destination = self.addresses.addresses().next();
        Path {
            outcome,
            destination,
            hops: self.hops,
        }
    }

    pub fn probe(&self) -> Probe<'_> {
        let probe = Probe {
            first_hop: self.first_hop,
            destination: self.addresses.addresses().next(),
            offer: Some(&self.addresses),
            ..self.trace.probe()
        };
        match &self.stage {
            Stage::Asking(fork) => Probe {
                offer: Some(&fork.unplaced),
                ..probe
            },
            Stage::Sampling(sampling) => Probe {
                first_hop: self.first_hop,
                ..sampling.probe()
            },
            _ => probe,
        }
    }

    pub fn answered(&mut self, from: IpAddr, detailed: &DetailedReply) -> Progress {
        let mut fork = match mem::take(&mut self.stage) {
            Stage::Sampling(sampling) => return self.sampled(sampling, Some((from, detailed))),
            Stage::Asking(fork) => fork,
            _ => {
                if let Some(hop) = self.hops.last_mut() {
                    hop.from = Some(from);
                }
                if !Fork::is_in(detailed) {
                    let step = self.trace.follow(detailed);
                    return self.stepped(step);
                }
                Fork::new(from, self.addresses.clone())
            }
        };
        if fork.learn(detailed, &self.trace) {
            self.stage = Stage::Asking(fork);
            return Progress::Continues;
        }
        self.split(fork)
    }

    pub fn timed_out(&mut self) -> Progress {
        match mem::take(&mut self.stage) {
            Stage::Sampling(sampling) => self.sampled(sampling, None),
            // The router may have next hops that it has not named yet.
            Stage::Asking(mut fork) => {
                if !fork.timed_out() {
                    return Progress::Ended(PathOutcome::Broken);
                }
                self.stage = Stage::Asking(fork);
                Progress::Continues
            }
            // One lost packet should not cost the branch its addresses.
            Stage::Tracing if self.addresses.addresses.len() > 1 => {
                self.stage = Stage::Retrying;
                Progress::Continues
            }
            _ => {
                let step = self.trace.timed_out();
                self.stepped(step)
            }
        }
    }

    /// After a hop that has named no next hop.
    fn stepped(&mut self, step: Step) -> Progress {
        match step {
            Step::Again => {}
            Step::Arrived => return Progress::Ended(PathOutcome::Reached),
            Step::Stopped => return Progress::Ended(PathOutcome::Broken),
            Step::Next => {
                // The addresses may part there, so only one is sure to keep to one path.
                self.addresses.addresses.truncate(1);
                self.hops.push(PathHop::default());
            }
        }
        Progress::Continues
    }

    fn split(&mut self, fork: Fork) -> Progress {
        match fork.trace_for_samples() {
            Some(trace) => {
                self.stage = Stage::Sampling(Box::new(Sampling::new(fork, trace)));
                Progress::Continues
            }
            None => Progress::Forked(fork.into_ways()),
        }
    }

    fn sampled(
        &mut self,
        mut sampling: Box<Sampling>,
        answer: Option<(IpAddr, &DetailedReply)>,
    ) -> Progress {
        if !sampling.record(answer) {
            return Progress::Forked(sampling.into_ways());
        }
        self.stage = Stage::Sampling(sampling);
        Progress::Continues
    }
}
