//! Signals, for commands that must tidy up before they end.

use std::{io, thread};

use tokio::signal::unix::{SignalKind, signal};

/// From now on, calls `react` on a thread of its own at each signal of that kind.
pub fn on(kind: SignalKind, mut react: impl FnMut() + Send + 'static) -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_io()
        .build()?;
    let mut signals = runtime.block_on(async { signal(kind) })?;
    thread::Builder::new().spawn(move || {
        while runtime.block_on(signals.recv()).is_some() {
            react();
        }
    })?;
    Ok(())
}
