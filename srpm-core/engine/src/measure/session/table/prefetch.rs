//! Fetches sessions before their turn. Thousands of them do not fit in the cache, so most of the
//! work on one would be spent waiting for memory.

use srpm_dataplane::cache;

use super::{Sessions, Slot};

impl Sessions {
    /// Call it at each turn with the sessions that follow. Each level is fetched one turn after the
    /// one that points to it.
    pub(super) fn prefetch(&self, mut upcoming: impl Iterator<Item = Slot>) {
        let probing = |slot| self.sessions.get(slot)?.probing.as_ref();
        if let Some(probing) = upcoming.next().and_then(probing) {
            probing.ranked_flows[0].prefetch();
        }
        if let Some(probing) = upcoming.next().and_then(probing) {
            cache::prefetch(&*probing.setup.ends);
            cache::prefetch(&*probing.hops);
            cache::prefetch(&*probing.ranked_flows);
        }
        if let Some(session) = upcoming.next().and_then(|it| self.sessions.get(it)) {
            cache::prefetch(session);
        }
    }
}
