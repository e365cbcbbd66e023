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
pub(crate) struct Places(Vec<Weak<Occupant>>);

/// One connection's slot. It is free again once every clone is dropped.
#[derive(Clone)]
pub(crate) struct Place(Arc<Occupant>);

#[derive(Default)]
struct Occupant {
    /// Since when each of its answers has waited to be read.
    waits: Mutex<Slab<Instant>>,
    dismissal: Notify,
}

/// Lasts while a piece of an answer waits for the client.
pub(crate) struct Wait(Place, usize);

impl Places {
    pub(crate) fn admit(&mut self, now: Instant) -> Result<Place, Full> {
        self.0.retain(|place| place.strong_count() > 0);
        if self.0.len() >= MAX_CONNECTIONS {
            let waits = self.0.iter().enumerate().filter_map(|(nth, place)| {
                let since = place.upgrade()?.waits().iter().map(|(_, &at)| at).min()?;
                Some((since, nth))
            });
            let stalled = waits.min().filter(|&(since, _)| since + STALL <= now);
            let (_, nth) = stalled.ok_or(Full)?;
            if let Some(occupant) = self.0.swap_remove(nth).upgrade() {
                occupant.dismissal.notify_one();
            }
        }
        let occupant = Arc::default();
        self.0.push(Arc::downgrade(&occupant));
        Ok(Place(occupant))
    }
}

impl Place {
    pub(crate) fn wait(&self) -> Wait {
        Wait(self.clone(), self.0.waits().insert(Instant::now()))
    }

    /// Completes when the slot has gone to another client. The connection must then close.
    pub(crate) async fn lost(&self) {
        self.0.dismissal.notified().await;
    }
}

impl Occupant {
    fn waits(&self) -> MutexGuard<'_, Slab<Instant>> {
        self.waits.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Wait {
    fn drop(&mut self) {
        let Self(Place(occupant), key) = self;
        occupant.waits().remove(*key);
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn only_a_client_that_has_stalled_gives_way_and_only_when_all_places_are_taken() {
        let (mut places, start) = (Places::default(), Instant::now());
        let mut taken = Vec::from_iter((0..MAX_CONNECTIONS).map(|_| places.admit(start).unwrap()));
        drop(taken[3].wait());
        let _stalled = taken[5].wait();
        assert!(places.admit(start).is_err());

        let later = Instant::now() + STALL;
        taken.pop();
        taken.push(places.admit(later).unwrap());
        let lost = |place: &Place| place.lost().now_or_never().is_some();
        assert_eq!(taken.iter().position(lost), None);
        taken.push(places.admit(later).unwrap());
        assert_eq!(taken.iter().position(lost), Some(5));
        assert!(places.admit(later).is_err());
    }
}
