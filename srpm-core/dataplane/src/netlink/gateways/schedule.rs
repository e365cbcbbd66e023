//! When to walk the kernel's routes, which may be a full BGP table, and for which links.

use std::collections::BTreeSet;
use std::mem;
use std::time::Duration;

use srpm_protocol::time::Monotonic;

use crate::IfIndex;

/// The pause after a walk is this many times as long as the walk took.
const URGENT_REST_FACTOR: u32 = 10;
const ROUTINE_REST_FACTOR: u32 = 200;
const MIN_ROUTINE_REST: Duration = Duration::from_secs(10);

#[derive(Clone, Copy)]
pub enum Need {
    /// The link may have a gateway that is not known.
    Urgent,
    /// A gateway that is known may be out of use.
    Routine,
}

#[derive(Default)]
pub struct Schedule {
    /// The links that wait for a walk, indexed by [`Need`].
    waiting: [BTreeSet<IfIndex>; 2],
    /// The links of the walk that is under way, and when it began.
    walking: Option<(BTreeSet<IfIndex>, Monotonic)>,
    /// When the last walk ended, and how long it took.
    last: (Monotonic, Duration),
}

impl Schedule {
    pub fn add(&mut self, link: IfIndex, need: Need) {
        self.waiting[need as usize].insert(link);
    }

    pub fn forget(&mut self, link: IfIndex) {
        for links in &mut self.waiting {
            links.remove(&link);
        }
    }

    pub fn is_walking(&self, link: IfIndex) -> bool {
        (self.walking.as_ref()).is_some_and(|(links, _)| links.contains(&link))
    }

    /// The links of a walk that is to begin now. One walk serves all that wait.
    pub fn begin(&mut self, now: Monotonic) -> Option<BTreeSet<IfIndex>> {
        let (ended, took) = self.last;
        let rests = [
            took * URGENT_REST_FACTOR,
            MIN_ROUTINE_REST.max(took * ROUTINE_REST_FACTOR),
        ];
        let is_due = |(links, rest): (&BTreeSet<_>, _)| !links.is_empty() && ended + rest <= now;
        if self.walking.is_some() || !self.waiting.iter().zip(rests).any(is_due) {
            return None;
        }
        let links = BTreeSet::from_iter(mem::take(&mut self.waiting).into_iter().flatten());
        self.walking = Some((links.clone(), now));
        Some(links)
    }

    /// Records the end of a walk. If it has failed, its links wait for another.
    pub fn end(&mut self, links: &BTreeSet<IfIndex>, has_failed: bool, now: Monotonic) {
        if let Some((links, began)) = self.walking.take_if(|(walked, _)| walked == links) {
            self.last = (now, now.since(began));
            let again = links.into_iter().filter(|_| has_failed);
            self.waiting[Need::Routine as usize].extend(again);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    /// Counts the walks in an hour in which each takes a second, and 200 links always have this
    /// need.
    fn walks(need: Option<Need>) -> usize {
        let mut schedule = Schedule::default();
        let links = || (1..=200).map(IfIndex);
        links().for_each(|link| schedule.add(link, Need::Urgent));
        let times = (0..3600).map(|second| Monotonic::default() + second * SECOND);
        let walks = times.filter_map(|now| {
            schedule.end(&links().collect(), false, now);
            need.inspect(|&need| links().for_each(|link| schedule.add(link, need)));
            schedule.begin(now)
        });
        walks.inspect(|links| assert_eq!(links.len(), 200)).count()
    }

    #[test]
    fn all_links_share_a_walk_and_there_is_no_other_without_a_cause() {
        assert_eq!(walks(None), 1);
    }

    #[test]
    fn churn_on_our_own_links_takes_a_bounded_share_of_the_time() {
        assert_eq!(walks(Some(Need::Urgent)), 3600_usize.div_ceil(11));
        assert_eq!(walks(Some(Need::Routine)), 3600_usize.div_ceil(201));
    }

    #[test]
    fn a_walk_that_fails_is_made_again() {
        let (mut schedule, start) = (Schedule::default(), Monotonic::default());
        schedule.add(IfIndex(2), Need::Urgent);
        let links = schedule.begin(start).unwrap();
        schedule.end(&links, true, start);
        assert_eq!(schedule.begin(start + SECOND), None);
        assert_eq!(schedule.begin(start + MIN_ROUTINE_REST), Some(links));
    }
}
