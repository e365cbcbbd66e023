//! A cache of routes for the kernel's reflector, whose replies bypass the routing table.

use std::collections::{HashMap, VecDeque};
use std::net::IpAddr;
use std::time::Duration;

use srpm_dataplane::Route;
use srpm_protocol::time::Monotonic;

/// Replies to any more addresses than this are sent from user space.
const MAX_ROUTES: usize = 1024;
/// Each lookup blocks for some tens of microseconds.
const LOOKUPS_PER_SECOND: usize = 128;

/// A full cache is emptied this often, to make room for the current senders.
const CLEARING_INTERVAL: Duration = Duration::from_secs(60);

/// A source and a destination.
type Ends = (IpAddr, IpAddr);

/// Routes are polled, since following every change of a full routing table would cost far more.
#[derive(Default)]
pub(super) struct Routes {
    known: HashMap<Ends, Option<Route>>,
    /// The routes in the order in which they are next checked.
    check_order: VecDeque<Ends>,
    new_this_second: usize,
    next_clearing: Monotonic,
}

impl Routes {
    pub(super) fn find(&mut self, source: IpAddr, destination: IpAddr) -> Option<&Route> {
        let ends = (source, destination);
        let has_room = self.new_this_second < LOOKUPS_PER_SECOND && self.known.len() < MAX_ROUTES;
        if has_room && !self.known.contains_key(&ends) {
            self.new_this_second += 1;
            self.known.insert(ends, Route::find(source, destination));
            self.check_order.push_back(ends);
        }
        self.known.get(&ends)?.as_ref()
    }

    /// Call it every second. True if a route is no longer what `find` gave.
    pub(super) fn check(&mut self, now: Monotonic) -> bool {
        if self.known.len() >= MAX_ROUTES && now >= self.next_clearing {
            *self = Self {
                next_clearing: now + CLEARING_INTERVAL,
                ..Self::default()
            };
            return true;
        }
        self.new_this_second = 0;
        let count = self.check_order.len().min(LOOKUPS_PER_SECOND);
        let mut has_changed = false;
        for &(source, destination) in self.check_order.range(..count) {
            let route = Route::find(source, destination);
            let old = self.known.insert((source, destination), route.clone());
            has_changed |= old.flatten().is_some_and(|old| Some(old) != route);
        }
        self.check_order.rotate_left(count);
        has_changed
    }
}
