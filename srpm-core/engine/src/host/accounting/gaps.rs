//! The times in which a counter may have missed data, and who has yet to learn of them.
//!
//! Two readings give a loss only if no gap lies between them. So each counter's gaps are numbered,
//! and whoever reads it starts afresh when that number changes.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::net::IpAddr;
use std::sync::Arc;

use srpm_config::Service;
use srpm_dataplane::{Gap, GapCause, IfIndex, Topology, TrafficDirection};
use srpm_plan::Counter;
use srpm_plan::counters::placement;

use super::Accounting;

/// A gap stays open this long after the program is back. The readings that were on their way then
/// go unused, and a querier hears of the gap even if a reply is lost.
const OPEN_FOR_SECONDS: u8 = 3;
/// Longer than the longest interval between probes.
const QUERIERS_KEPT_FOR_SECONDS: u32 = 4000;
const MAX_QUERIERS: usize = 131_072;

/// Its address, and the number that tells its sessions apart.
pub(crate) type Querier = (Option<IpAddr>, u32);

/// A gap, as the operator is told of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Interruption {
    gap: Gap,
    interface: Arc<str>,
}

impl fmt::Display for Interruption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = &self.interface;
        let hook = match self.gap.direction {
            TrafficDirection::Received => "ingress",
            TrafficDirection::Sent => "egress",
        };
        match self.gap.cause {
            GapCause::Removed => write!(
                f,
                "the counter on {name} {hook} was removed or replaced; srpm puts it back"
            ),
            GapCause::Shadowed => write!(
                f,
                "a filter or program ran before the counter on {name} {hook}, and may have hidden \
                 packets; srpm moves ahead of any but a filter of priority 1, which \
                 `tc filter del dev {name} {hook} prio 1` removes"
            ),
        }
    }
}

struct OpenGap {
    interruption: Interruption,
    seconds_left: u8,
}

struct LastQuery {
    gaps: u32,
    second: u32,
}

#[derive(Default)]
pub(super) struct Gaps {
    open: Vec<OpenGap>,
    /// Only the counters that have had one.
    numbers: BTreeMap<Counter, u32>,
    queriers: BTreeMap<(Counter, Querier), LastQuery>,
    /// Each counter's number of gaps when it was last asked for, by anyone.
    last_asked: BTreeMap<Counter, u32>,
    second: u32,
    /// The first hops of each PSID and service that starts here.
    exits: BTreeSet<(Counter, IfIndex)>,
    /// The interfaces that take labelled packets, any of which may bring a PSID's data.
    entrances: BTreeSet<IfIndex>,
    names: BTreeMap<IfIndex, Arc<str>>,
}

impl Gaps {
    pub(super) fn place(
        &mut self,
        exits: BTreeSet<(Counter, IfIndex)>,
        attached: &BTreeSet<IfIndex>,
        topology: &Topology,
    ) {
        self.exits = exits;
        let takes_labels = placement::mpls_interfaces(topology);
        self.entrances = takes_labels.filter(|it| attached.contains(it)).collect();
        let named = |&index| Some((index, topology.interface(index)?.name.as_str().into()));
        self.names = attached.iter().filter_map(named).collect();
    }

    pub(super) fn forget(&mut self, counter: Counter) {
        self.numbers.remove(&counter);
        self.last_asked.remove(&counter);
        // If it comes back it starts from zero, which is a gap to those who have read it.
        let queriers = self.queriers.range_mut((counter, (None, 0))..);
        for (_, last) in queriers.take_while(|((it, _), _)| *it == counter) {
            last.gaps = u32::MAX;
        }
    }

    fn affects(&self, gap: Gap, counter: Counter) -> bool {
        match (counter, gap.direction) {
            // A link's messages carry both counts, and cannot say that one is missing.
            (Counter::LinkSent(link) | Counter::LinkReceived(link), _) => link == gap.interface,
            (Counter::PsidSent(..) | Counter::ServiceSent(..), TrafficDirection::Sent) => {
                self.exits.contains(&(counter, gap.interface))
            }
            (Counter::ServiceReceived(Service::L2(_)), TrafficDirection::Received) => true,
            (
                Counter::PsidReceived(_) | Counter::ServiceReceived(_),
                TrafficDirection::Received,
            ) => self.entrances.contains(&gap.interface),
            _ => false,
        }
    }

    fn add(&mut self, gap: Gap, counters: impl Iterator<Item = Counter>) {
        let hook = |it: Gap| (it.interface, it.direction);
        let is_same = |it: &&mut OpenGap| hook(it.interruption.gap) == hook(gap);
        if let Some(open) = self.open.iter_mut().find(is_same) {
            (open.interruption.gap, open.seconds_left) = (gap, OPEN_FOR_SECONDS);
            return;
        }
        let Some(interface) = self.names.get(&gap.interface).cloned() else {
            return;
        };
        for counter in counters {
            if self.affects(gap, counter) {
                let number = self.numbers.entry(counter).or_default();
                *number = number.wrapping_add(1);
            }
        }
        let interruption = Interruption { gap, interface };
        tracing::warn!("{interruption}");
        self.open.push(OpenGap {
            interruption,
            seconds_left: OPEN_FOR_SECONDS,
        });
    }

    /// Whether the querier's last query may have been before a gap.
    fn is_news(&mut self, key: (Counter, Querier), gaps: u32) -> bool {
        if self.queriers.len() >= MAX_QUERIERS && !self.queriers.contains_key(&key) {
            return gaps > 0;
        }
        let second = self.second;
        let before = self.queriers.insert(key, LastQuery { gaps, second });
        // A new querier may go on from another's readings, as a standby does after a failover.
        let of_anyone = self.last_asked.insert(key.0, gaps);
        (before.map(|it| it.gaps).or(of_anyone)).is_some_and(|it| it != gaps)
    }
}

impl Accounting {
    /// Finds the gaps up to now. Call it after a probe has passed `interface`, and before its
    /// counts are used.
    pub(crate) fn check(&mut self, interface: IfIndex) {
        if let Ok(programs) = &mut self.programs {
            programs.check(interface);
        }
        self.collect_gaps();
    }

    pub(super) fn collect_gaps(&mut self) {
        for gap in self.programs.iter_mut().flat_map(|it| it.take_gaps()) {
            self.gaps.add(gap, self.channels.keys().copied());
        }
    }

    /// Call it every second.
    pub(crate) fn close_gaps(&mut self) {
        let (Ok(programs), gaps) = (&self.programs, &mut self.gaps) else {
            return;
        };
        gaps.open.retain_mut(|open| {
            let gap = open.interruption.gap;
            open.seconds_left = match programs.attachment(gap.interface, gap.direction) {
                Some(Err(_)) => OPEN_FOR_SECONDS,
                Some(Ok(())) | None => open.seconds_left - 1,
            };
            open.seconds_left > 0
        });
        gaps.second += 1;
        if gaps.second.is_multiple_of(60) {
            (gaps.queriers).retain(|_, it| gaps.second - it.second < QUERIERS_KEPT_FOR_SECONDS);
        }
    }

    /// How many gaps the counter has had.
    pub(crate) fn gaps(&self, counter: Counter) -> u32 {
        self.gaps.numbers.get(&counter).copied().unwrap_or(0)
    }

    pub(crate) fn interruptions(&self) -> impl Iterator<Item = &Interruption> {
        self.gaps.open.iter().map(|it| &it.interruption)
    }

    pub(crate) fn interruption(&self, counter: Counter) -> Option<&Interruption> {
        (self.interruptions()).find(|it| self.gaps.affects(it.gap, counter))
    }

    /// Whether a querier may compare this query's counts with those of its last. The query came in
    /// on `interface`, and `sent` counts the data that takes the reply's way.
    pub(crate) fn vouches_for(
        &mut self,
        querier: Querier,
        (received, sent): (Counter, Option<Counter>),
        interface: IfIndex,
    ) -> bool {
        self.check(interface);
        let gaps = (self.gaps(received)).wrapping_add(sent.map_or(0, |it| self.gaps(it)));
        let is_news = self.gaps.is_news((received, querier), gaps);
        !is_news
            && self.counting_error(received, interface).is_none()
            && sent.is_none_or(|it| self.interruption(it).is_none())
    }
}
