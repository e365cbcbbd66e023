//! The thread that writes the state file, so that no probe waits for a disk.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use srpm_dataplane::privilege;

use super::file;
use super::format::SavedState;

/// Unchanged state is written again this often, since its age decides whether it is trusted.
const REFRESH_INTERVAL: Duration = Duration::from_secs(30);

/// Holds only the latest state, so no queue grows however slow the disk is.
#[derive(Default)]
struct Mailbox {
    pending: Option<Arc<SavedState>>,
    is_closed: bool,
}

#[derive(Default)]
struct Shared {
    mailbox: Mutex<Mailbox>,
    changed: Condvar,
}

impl Shared {
    fn mailbox(&self) -> MutexGuard<'_, Mailbox> {
        self.mailbox.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Dropping it writes the state a last time, and waits for that.
pub(crate) struct Writer {
    latest: Option<Arc<SavedState>>,
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl Writer {
    pub(crate) fn start(path: PathBuf) -> io::Result<Self> {
        let shared = Arc::<Shared>::default();
        let theirs = shared.clone();
        let builder = thread::Builder::new().name("srpm-state".into());
        Ok(Self {
            latest: None,
            shared,
            thread: Some(builder.spawn(move || serve(&path, &theirs))?),
        })
    }

    /// Returns at once.
    pub(crate) fn save(&mut self, state: SavedState) {
        if self.latest.as_deref() != Some(&state) {
            self.latest = Some(Arc::new(state));
            self.shared.mailbox().pending.clone_from(&self.latest);
            self.shared.changed.notify_one();
        }
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.shared.mailbox().is_closed = true;
        self.shared.changed.notify_one();
        // A panic was logged when it happened.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn serve(path: &Path, shared: &Shared) {
    privilege::keep_only_file_access();
    let (name, mut latest, mut has_failed) = (path.display(), None, false);
    loop {
        let is_idle = |mailbox: &mut Mailbox| mailbox.pending.is_none() && !mailbox.is_closed;
        let waited =
            (shared.changed).wait_timeout_while(shared.mailbox(), REFRESH_INTERVAL, is_idle);
        let (mut mailbox, _) = waited.unwrap_or_else(PoisonError::into_inner);
        let (pending, is_closed) = (mailbox.pending.take(), mailbox.is_closed);
        drop(mailbox);

        latest = pending.or(latest);
        if let Some(state) = &latest {
            let outcome = file::store(path, state);
            match (&outcome, has_failed) {
                (Err(error), false) => tracing::warn!(
                    "cannot write {name}, so a restart will forget failovers and advertised values: {error}"
                ),
                (Ok(()), true) => tracing::info!("{name} is up to date again"),
                _ => {}
            }
            has_failed = outcome.is_err();
        }
        if is_closed {
            return;
        }
    }
}
