//! Collects what the engines log. Each test has its own thread, and so its own lines.

use std::cell::RefCell;
use std::io;
use std::sync::Once;

thread_local! {
    static WRITTEN: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

struct Collector;

impl io::Write for Collector {
    /// Each event is written whole.
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let text = String::from_utf8_lossy(line).trim().to_owned();
        WRITTEN.with_borrow_mut(|lines| lines.push(text));
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(crate) fn start() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| {
        let lines = tracing_subscriber::fmt().without_time().with_target(false);
        lines
            .with_max_level(tracing::Level::INFO)
            .with_writer(|| Collector)
            .init();
    });
}

/// The lines since the last call, each starting with its level.
pub(crate) fn take() -> Vec<String> {
    WRITTEN.take()
}
