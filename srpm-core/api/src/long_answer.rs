//! A long answer is built outside the clients' memory budget, so each service builds only one at a
//! time. The lock is never held while waiting for a client.

use std::sync::Arc;

use tokio::sync::{Mutex, OwnedMutexGuard};

#[derive(Clone)]
pub(super) struct LongAnswerLock(Arc<Mutex<()>>);

/// The lock is released when every clone is dropped.
#[derive(Clone)]
pub(super) struct LongAnswerPermit {
    _guard: Arc<OwnedMutexGuard<()>>,
}

impl LongAnswerLock {
    pub(super) fn new() -> Self {
        Self(Arc::default())
    }

    pub(super) async fn acquire(&self) -> LongAnswerPermit {
        let _guard = Arc::new(self.0.clone().lock_owned().await);
        LongAnswerPermit { _guard }
    }
}
