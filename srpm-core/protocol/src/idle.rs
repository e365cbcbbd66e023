//! How long a responder remembers senders that have fallen silent, and how many.

use std::collections::HashMap;
use std::hash::Hash;
use std::time::Duration;

/// In each responder's table.
pub(crate) const MOST_SESSIONS: usize = 65_536;
/// With a table full, room for new senders matters more than the state of slow ones.
const LONGEST_WHEN_FULL: Duration = Duration::from_secs(30);

/// REFWAIT (RFC 5357 §4.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IdleTimeout(pub Duration);

impl Default for IdleTimeout {
    fn default() -> Self {
        Self(Duration::from_secs(900))
    }
}

impl IdleTimeout {
    /// No sender is forgotten sooner.
    pub fn shortest(self) -> Duration {
        self.0.min(LONGEST_WHEN_FULL)
    }

    pub(crate) fn in_table_of(self, sessions: usize) -> Duration {
        match sessions {
            MOST_SESSIONS.. => self.shortest(),
            _ => self.0,
        }
    }
}

/// Gives back the room of a crowd that has left.
pub fn shrink_if_sparse<K: Eq + Hash, V>(table: &mut HashMap<K, V>) {
    // So that a few senders who come and go cause no allocation.
    const ALWAYS_KEPT: usize = 64;
    let needed = table.len().max(ALWAYS_KEPT);
    if table.capacity() > 4 * needed {
        table.shrink_to(needed);
    }
}
