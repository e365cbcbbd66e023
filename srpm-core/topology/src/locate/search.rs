//! One search, from a label stack to a finding for each link.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;
use srpm_protocol::mpls::Label;
use srpm_protocol::time::{Monotonic, WallTime};

use super::loops::{LinkLabels, Loop};
use super::round::{self, Round, SENDING_TIME};
use super::trial::{DEAD_PERCENT, Finding, Trial};
use crate::paths::ShortestPaths;
use crate::{Graph, LinkIndex, Obstacle, Walk};

/// The links of a path beyond these are not tested.
pub const MAX_LINKS: usize = 128;
pub const MAX_PROBES: u32 = MAX_ROUNDS * round::MAX_PROBES;
const MAX_ROUNDS: u32 = 4;
const TIME_LIMIT: Duration = Duration::from_secs(14);
/// In the first round. Each later one has twice as many, as far as its limit allows.
const PROBES_PER_LOOP: u32 = 250;
/// A round waits this long for its last probes, and twice the longest round trip.
const MIN_PATIENCE: Duration = Duration::from_millis(200);
const MAX_PATIENCE: Duration = Duration::from_secs(2);

/// Behind a lossy way that cannot be avoided, a probe crosses the link this often. That multiplies
/// the link's loss, so that it stands out with a sixteenth of the probes.
const CROSSINGS_BEHIND_LOSS: usize = 4;
/// A way that loses this share counts as lossy.
const LOSSY_WAY: f64 = 0.02;

/// What a link weighs in the choice of the way to another. One of the path weighs 1.
const OFF_PATH_WEIGHT: u64 = 100;
const WEIGHT_PER_PERCENT: f64 = 10_000.0;

/// What the caller is to do next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// Call [`Search::advance`] again by then.
    Wait(Monotonic),
    /// Call [`Search::send`], and then [`Search::advance`] again.
    Send,
    /// A round has begun. Call [`Search::advance`] again.
    Report(Progress),
    Finish,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    /// From 1.
    pub round: u32,
    /// How many links this round tests.
    pub testing: usize,
    pub links: usize,
}

/// No call does more than one search for shortest paths.
pub struct Search {
    graph: Arc<Graph>,
    walk: Walk,
    labels: LinkLabels,
    /// Each direction of each link is looked at once, before the link gets its trial.
    directions_labelled: usize,
    trials: Vec<Trial>,
    /// The percent of loss that links off the path may have.
    suspicion: BTreeMap<LinkIndex, f64>,
    lossy_ways: Vec<Loop>,
    round: Option<Round>,
    rounds: u32,
    next_sequence: u32,
    longest_round_trip: Duration,
    ends_by: Monotonic,
    random: Rng,
    pub sent: u32,
    pub received: u32,
}

impl Search {
    /// The top label is one that this router reads. `is_ipv6` is of the probes.
    pub fn new(graph: Arc<Graph>, labels: &[Label], is_ipv6: bool, now: Monotonic) -> Self {
        Self {
            walk: Walk::new(&graph, labels),
            graph,
            labels: LinkLabels::new(is_ipv6),
            directions_labelled: 0,
            trials: Vec::new(),
            suspicion: BTreeMap::new(),
            lossy_ways: Vec::new(),
            round: None,
            rounds: 0,
            next_sequence: 1,
            longest_round_trip: Duration::ZERO,
            ends_by: now + TIME_LIMIT,
            random: Rng::new(),
            sent: 0,
            received: 0,
        }
    }

    /// As it was when the search began.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    pub fn advance(&mut self, now: Monotonic) -> Action {
        if let Some(round) = &self.round {
            let over_at = round.sends_until + self.patience();
            match round.send_at() {
                Some(at) if at <= now => return Action::Send,
                Some(at) => return Action::Wait(at),
                None if round.awaits_probes() && now < over_at => return Action::Wait(over_at),
                None => self.end_round(),
            }
        } else if now < self.ends_by && (self.walk.step(&self.graph) || self.add_trials()) {
            return Action::Wait(now);
        }
        self.begin_round(now).map_or(Action::Finish, Action::Report)
    }

    /// `send` gets a probe's sequence number and labels, and returns when it left, if it did.
    pub fn send(&mut self, now: Monotonic, send: impl FnOnce(u32, &[Label]) -> Option<WallTime>) {
        if let Some(round) = self.round.as_mut().filter(|it| it.send_at().is_some()) {
            round.send_next(&mut self.random, now, send);
        }
    }

    pub fn came_back(&mut self, sequence: u32, at: WallTime) {
        let round = self.round.as_mut();
        if let Some(micros) = round.and_then(|round| round.came_back(sequence, at)) {
            self.received += 1;
            let round_trip = Duration::from_micros(micros as u64).min(MAX_PATIENCE);
            self.longest_round_trip = self.longest_round_trip.max(round_trip);
        }
    }

    /// In the order of the path, from the rounds that have ended.
    pub fn findings(&self) -> Vec<Finding> {
        self.trials.iter().map(Trial::finding).collect()
    }

    /// Why the findings stop short of the path's end, if they do.
    pub fn obstacle(&self) -> Option<Obstacle> {
        self.walk.obstacle
    }

    pub fn links_left_out(&self) -> usize {
        self.walk.links.len() - self.trials.len()
    }

    /// Counts the probes of a round that is cut short. They prove nothing, as some are on their way.
    pub fn stop(&mut self) {
        self.sent += self.round.take().map_or(0, |round| round.sent());
    }

    fn patience(&self) -> Duration {
        (MIN_PATIENCE + 2 * self.longest_round_trip).min(MAX_PATIENCE)
    }

    /// True if there is more to do.
    fn add_trials(&mut self) -> bool {
        let graph = &*self.graph;
        while let Some(&link) = self.walk.links.get(self.trials.len())
            && self.trials.len() < MAX_LINKS
        {
            while self.directions_labelled < 2 {
                let direction = [Some(link), graph[link].back][self.directions_labelled];
                self.directions_labelled += 1;
                if direction.is_some_and(|it| self.labels.find_stand_in(graph, it)) {
                    return true;
                }
            }
            self.directions_labelled = 0;
            let has_labels = self.labels.both_ways(graph, link).is_some();
            self.trials.push(Trial::new(link, has_labels));
        }
        false
    }

    fn begin_round(&mut self, now: Monotonic) -> Option<Progress> {
        if self.rounds == MAX_ROUNDS || now + SENDING_TIME + self.patience() > self.ends_by {
            return None;
        }
        let tests = self.choose_tests()?;
        let mut loops = BTreeMap::new();
        for (nth, across) in &tests {
            for way in Trial::approach_of(across)
                .into_iter()
                .chain([across.clone()])
            {
                let stack = self.labels.stack(&self.graph, &way)?;
                loops.insert(way, stack);
            }
            self.trials[*nth].latest = Some(across.clone());
        }
        let probes = PROBES_PER_LOOP << self.rounds;
        self.round = Some(Round::new(loops, probes, self.next_sequence, now));
        self.rounds += 1;
        Some(Progress {
            round: self.rounds,
            testing: tests.len(),
            links: self.trials.len(),
        })
    }

    /// For each link that is in doubt and within reach: its trial, and the loop across it.
    fn choose_tests(&self) -> Option<Vec<(usize, Loop)>> {
        let in_doubt =
            (self.trials.iter().enumerate()).filter(|(_, it)| it.has_labels && !it.is_settled());
        in_doubt.clone().next()?;
        let graph = &*self.graph;
        // A loop uses both directions of a link, so what is known of one holds for the other.
        let losses = BTreeMap::from_iter(self.trials.iter().flat_map(|trial| {
            let directions = [Some(trial.link), graph[trial.link].back]
                .into_iter()
                .flatten();
            directions.map(|link| (link, trial.proven_loss().unwrap_or(0.0)))
        }));
        let paths = ShortestPaths::new(graph, graph.this_router?, |link| {
            self.labels.both_ways(graph, link)?;
            let (weight, percent) = match losses.get(&link) {
                Some(&percent) if percent >= DEAD_PERCENT => return None,
                Some(&percent) => (1, percent),
                None => (
                    OFF_PATH_WEIGHT,
                    self.suspicion.get(&link).copied().unwrap_or(0.0),
                ),
            };
            Some(weight + (percent * WEIGHT_PER_PERCENT) as u64)
        });
        let test = |trial: &Trial| {
            // Either end will do, so a link next to a router that is cut off can still be tested.
            let directions = [Some(trial.link), graph[trial.link].back]
                .into_iter()
                .flatten();
            let reached =
                directions.filter_map(|it| Some((paths.distance(graph.start_of(it))?, it)));
            let (_, across) = reached.min_by_key(|it| it.0)?;
            let mut links = paths.path_to(graph.start_of(across))?;
            let is_lossy = links
                .iter()
                .any(|link| losses.get(link).is_some_and(|&it| it > 0.0))
                || self.lossy_ways.iter().any(|way| way.links == links);
            let wanted = if is_lossy { CROSSINGS_BEHIND_LOSS } else { 1 };
            let crossings = wanted.min(Loop::room_for_crossings(links.len())) as u8;
            links.push(across);
            match crossings {
                0 => trial.latest.clone(),
                _ => Some(Loop { links, crossings }),
            }
        };
        let tests = Vec::from_iter(in_doubt.filter_map(|(nth, it)| Some((nth, test(it)?))));
        (!tests.is_empty()).then_some(tests)
    }

    fn end_round(&mut self) {
        let Some(round) = self.round.take() else {
            return;
        };
        self.trials
            .iter_mut()
            .for_each(|trial| trial.learn_from(&round));
        let tests = self.trials.iter().filter_map(|trial| trial.latest.as_ref());
        for way in Vec::from_iter(tests.filter_map(Trial::approach_of)) {
            let lost = round.returns(&way).map_or(0.0, |it| it.share_lost());
            if lost > LOSSY_WAY && !self.lossy_ways.contains(&way) {
                self.suspect(&way, 100.0 * lost);
                self.lossy_ways.push(way);
            }
        }
        self.sent += round.sent();
        self.next_sequence = round.next_sequence();
    }

    /// Any link of a lossy way that is not itself on trial may be the cause.
    fn suspect(&mut self, way: &Loop, percent: f64) {
        let is_untried = |link: &&LinkIndex| !self.trials.iter().any(|it| it.link == **link);
        let untried = Vec::from_iter(way.links.iter().filter(is_untried));
        for &&link in &untried {
            let suspicion = self.suspicion.entry(link).or_default();
            *suspicion = suspicion.max(percent / untried.len() as f64);
        }
    }
}
