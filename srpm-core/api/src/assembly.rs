//! A long answer is put together outside the clients' budget, so each service works on only one
//! at a time. Nothing waits for a client during its turn.

use std::sync::Arc;

use tokio::sync::{Mutex, OwnedMutexGuard};

#[derive(Clone)]
pub(super) struct Assembly(Arc<Mutex<()>>);

/// It ends when every clone is dropped.
#[derive(Clone)]
pub(super) struct Turn {
    _guard: Arc<OwnedMutexGuard<()>>,
}

impl Assembly {
    pub(super) fn new() -> Self {
        Self(Arc::default())
    }

    pub(super) async fn turn(&self) -> Turn {
        let _guard = Arc::new(self.0.clone().lock_owned().await);
        Turn { _guard }
    }
}
