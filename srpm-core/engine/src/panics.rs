//! Notices the panic of a spawned task, which tokio would swallow.

use std::cell::Cell;
use std::panic;
use std::sync::Once;

thread_local! {
    static HAS_PANICKED: Cell<bool> = const { Cell::new(false) };
}

/// Installs a panic hook that sets the flag, and then calls the earlier hook.
pub(crate) fn notice() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            HAS_PANICKED.set(true);
            report(panic);
        }));
    });
}

/// Whether this thread has had a panic since the last [`forget`].
pub(crate) fn happened_here() -> bool {
    HAS_PANICKED.get()
}

pub(crate) fn forget() {
    HAS_PANICKED.set(false);
}
