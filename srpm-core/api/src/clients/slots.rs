//! Limits the connections of one socket. When all slots are taken, a new client replaces one that
//! has stopped reading.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use slab::Slab;
use tokio::sync::Notify;

/// Kept low, since the engine shares its file descriptors with the daemon that it runs in.
pub(crate) const MAX_CONNECTIONS: usize = 32;
/// A client that has read nothing of an answer for so long has stalled.
const STALL: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("already has {MAX_CONNECTIONS} clients; try again")]
pub(crate) struct Full;

#[derive(Default)]
pub(crate) struct Slots(Vec<Weak<SlotState>>);

/// One connection's slot. It is free again once every clone is dropped.
#[derive(Clone)]
pub(crate) struct Slot(Arc<SlotState>);

#[derive(Default)]
struct SlotState {
    /// Since when each of its answers has waited to be read.
    waits: Mutex<Slab<Instant>>,
    displaced: Notify,
}

/// Lasts while a piece of an answer waits for the client.
pub(crate) struct Wait(Slot, usize);

impl Slots {
    pub(crate) fn admit(&mut self, now: Instant) -> Result<Slot, Full> {
        self.0.retain(|slot| slot.strong_count() > 0);
        if self.0.len() >= MAX_CONNECTIONS {
            let waits = self.0.iter().enumerate().filter_map(|(nth, slot)| {
                let since = slot.upgrade()?.waits().iter().map(|(_, &at)| at).min()?;
                Some((since, nth))
            });
            let stalled = waits.min().filter(|&(since, _)| since + STALL <= now);
            let (_, nth) = stalled.ok_or(Full)?;
            if let Some(state) = self.0.swap_remove(nth).upgrade() {
                state.displaced.notify_one();
            }
        }
        let state = Arc::default();
        self.0.push(Arc::downgrade(&state));
        Ok(Slot(state))
    }
}

impl Slot {
    pub(crate) fn wait(&self) -> Wait {
        Wait(self.clone(), self.0.waits().insert(Instant::now()))
    }

    /// Completes when the slot has gone to another client. The connection must then close.
    pub(crate) async fn lost(&self) {
        self.0.displaced.notified().await;
    }
}

impl SlotState {
    fn waits(&self) -> MutexGuard<'_, Slab<Instant>> {
        self.waits.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Wait {
    fn drop(&mut self) {
        let Self(Slot(state), key) = self;
        state.waits().remove(*key);
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn only_a_client_that_has_stalled_gives_way_and_only_when_all_slots_are_taken() {
        let (mut slots, start) = (Slots::default(), Instant::now());
        let mut taken = Vec::from_iter((0..MAX_CONNECTIONS).map(|_| slots.admit(start).unwrap()));
        drop(taken[3].wait());
        let _stalled = taken[5].wait();
        assert!(slots.admit(start).is_err());

        let later = Instant::now() + STALL;
        taken.pop();
        taken.push(slots.admit(later).unwrap());
        let lost = |slot: &Slot| slot.lost().now_or_never().is_some();
        assert_eq!(taken.iter().position(lost), None);
        taken.push(slots.admit(later).unwrap());
        assert_eq!(taken.iter().position(lost), Some(5));
        assert!(slots.admit(later).is_err());
    }
}
