//! How long a responder remembers senders that have fallen silent, and how many.

use std::collections::HashMap;
use std::hash::Hash;
use std::time::Duration;

/// The most sessions that one responder's table holds.
pub(crate) const MAX_SESSIONS: usize = 131_072;
/// The idle timeout of a full table, where room for new senders matters more than the state of slow
/// ones.
const MAX_TIMEOUT_WHEN_FULL: Duration = Duration::from_secs(30);

/// How long a silent sender is remembered: REFWAIT (RFC 5357 §4.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IdleTimeout(pub Duration);

impl Default for IdleTimeout {
    fn default() -> Self {
        Self(Duration::from_secs(900))
    }
}

impl IdleTimeout {
    /// The timeout that applies while the table is full. No sender is forgotten sooner.
    pub fn shortest(self) -> Duration {
        self.0.min(MAX_TIMEOUT_WHEN_FULL)
    }

    pub(crate) fn in_table_of(self, sessions: usize) -> Duration {
        match sessions {
            MAX_SESSIONS.. => self.shortest(),
            _ => self.0,
        }
    }
}

/// Frees a table's memory once most of its entries have gone.
pub fn shrink_if_sparse<K: Eq + Hash, V>(table: &mut HashMap<K, V>) {
    // So that a few senders who come and go cause no allocation.
    const ALWAYS_KEPT: usize = 64;
    let needed = table.len().max(ALWAYS_KEPT);
    if table.capacity() > 4 * needed {
        table.shrink_to(needed);
    }
}
