//! The network as one set of constraints sees it. Candidates that ask for the same share one.

use std::cell::OnceCell;
use std::ops::Add;

use super::constraints::LinkRules;
use super::measure::{ByMeasure, Measure};
use super::network::{Network, distances};
use crate::{LinkIndex, MAX_DELAY_US, RouterIndex};

/// What paths are compared by: the links to be avoided, then the objective, then the delay, and
/// then the hops. Each has bits of its own, so that ranks add up as integers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank(u128);

impl Rank {
    fn new(is_shunned: bool, has_warning: bool, objective: u64, delay: u64) -> Self {
        let avoided = u128::from(is_shunned) << 12 | u128::from(has_warning);
        Self(avoided << 96 | u128::from(objective) << 50 | u128::from(delay) << 14 | 1)
    }

    /// The links that are shunned count before those with a warning.
    pub(super) fn avoided(self) -> u128 {
        self.0 >> 96
    }
}

impl Add for Rank {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Terms {
    pub objective: Measure,
    /// A link that does not flood one of these is not used.
    pub needs: ByMeasure<bool>,
    pub rules: LinkRules,
    /// They are for the links of the path in use.
    pub carries_the_data: bool,
    /// The links that are in doubt, and those that a standby should not have, in order.
    pub shunned: Vec<LinkIndex>,
    /// Without this, the objective alone counts.
    pub avoids: bool,
    pub takes_left_out: bool,
}

/// Why a link cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Barrier {
    Closed,
    Affinity,
    Bandwidth,
    /// It does not flood this measure, by its place among them.
    Lacks(usize),
    LeftOut,
}

impl Terms {
    /// The first that applies.
    pub(super) fn barrier(&self, network: &Network<'_>, index: LinkIndex) -> Option<Barrier> {
        let (edge, link) = (network.edge(index), &network.graph[index]);
        let has_rules = self.rules != LinkRules::default();
        let mut values = self.needs.iter().zip(&edge.amounts);
        if !edge.is_open {
            Some(Barrier::Closed)
        } else if has_rules && !self.rules.admit_groups(link) {
            Some(Barrier::Affinity)
        } else if has_rules && !self.rules.admit_bandwidth(link, self.carries_the_data) {
            Some(Barrier::Bandwidth)
        } else {
            let lacking = values.position(|(&is_needed, amount)| is_needed && amount.is_none());
            let is_out = edge.is_left_out && !self.takes_left_out;
            (lacking.map(Barrier::Lacks)).or(is_out.then_some(Barrier::LeftOut))
        }
    }

    pub(super) fn rank(&self, network: &Network<'_>, link: LinkIndex) -> Option<Rank> {
        let edge = Some(network.edge(link)).filter(|_| self.barrier(network, link).is_none())?;
        Some(Rank::new(
            self.avoids && self.shunned.binary_search(&link).is_ok(),
            self.avoids && (edge.warning.is_some() || edge.is_left_out),
            edge.amount(self.objective)?,
            (edge.amount(Measure::Delay)).unwrap_or(MAX_DELAY_US.into()),
        ))
    }
}

pub(super) struct Terrain {
    /// By link. `None` for one that cannot be used.
    ranks: Vec<Option<Rank>>,
    /// By router, from the headend.
    best: Vec<Option<Rank>>,
    least: ByMeasure<OnceCell<Vec<Option<u64>>>>,
}

impl Terrain {
    pub(super) fn new(network: &Network<'_>, terms: &Terms) -> Self {
        let ranks = Vec::from_iter(network.graph.links().map(|it| terms.rank(network, it)));
        Self {
            best: distances(&network.leaving, network.headend, |_, it| ranks[it.index()]),
            ranks,
            least: Default::default(),
        }
    }

    pub(super) fn rank(&self, link: LinkIndex) -> Option<Rank> {
        self.ranks[link.index()]
    }

    /// Of the best path from the headend, whatever the bounds.
    pub(super) fn best_rank(&self, to: RouterIndex) -> Option<Rank> {
        self.best[to.index()]
    }

    pub(super) fn reaches_none(&self, routers: &[RouterIndex]) -> bool {
        routers.iter().all(|&it| self.best_rank(it).is_none())
    }

    pub(super) fn best_path(&self, network: &Network<'_>, mut to: RouterIndex) -> Vec<LinkIndex> {
        let last_step = |to: RouterIndex| {
            network.arriving[to.index()].iter().find(|&&(link, from)| {
                let way = self.best_rank(from).zip(self.rank(link));
                way.is_some_and(|(before, rank)| Some(before + rank) == self.best_rank(to))
            })
        };
        let mut links = Vec::new();
        while let Some(&(link, from)) = last_step(to) {
            links.push(link);
            to = from;
        }
        links.reverse();
        links
    }

    /// By router: the least sum that any path from the headend has.
    pub(super) fn least(&self, network: &Network<'_>, measure: Measure) -> &[Option<u64>] {
        self.least[measure as usize].get_or_init(|| {
            distances(&network.leaving, network.headend, |_, link| {
                self.rank(link).and(network.edge(link).amount(measure))
            })
        })
    }
}
