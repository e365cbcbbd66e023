//! Carries `tracing` events from any thread to FRR's, which alone may write FRR's log.

use std::io;
use std::os::fd::RawFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};

use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::fmt::FormatFields;
use tracing_subscriber::fmt::format::{DefaultFields, Writer};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::ffi::LogLine;
use crate::notify::{self, Notifier, NotifyReceiver};

/// Lines past this are counted and dropped: logging never makes the engine wait.
const CAPACITY: usize = 1024;

pub(crate) fn channel() -> io::Result<(impl Subscriber + Send + Sync, LogReader)> {
    let (notifier, notifications) = notify::pair()?;
    let (sender, lines) = mpsc::sync_channel(CAPACITY);
    let dropped = Arc::<AtomicUsize>::default();
    let writer = LogWriter {
        lines: sender,
        dropped: dropped.clone(),
        notifier,
    };
    let reader = LogReader {
        lines,
        dropped,
        notifications,
    };
    let subscriber = tracing_subscriber::registry().with(LevelFilter::INFO);
    Ok((subscriber.with(writer), reader))
}

struct LogWriter {
    lines: SyncSender<LogLine>,
    dropped: Arc<AtomicUsize>,
    notifier: Notifier,
}

impl<S: Subscriber> Layer<S> for LogWriter {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut text = String::new();
        // A field that fails to format leaves the rest of the line worth logging.
        let _ = DefaultFields::new().format_fields(Writer::new(&mut text), event);
        let line = LogLine {
            priority: priority(*event.metadata().level()),
            text: text.replace(char::is_control, " "),
        };
        if self.lines.try_send(line).is_err() {
            self.dropped.fetch_add(1, Ordering::Relaxed);
        }
        self.notifier.notify();
    }
}

fn priority(level: Level) -> i32 {
    match level {
        Level::ERROR => libc::LOG_ERR,
        Level::WARN => libc::LOG_WARNING,
        _ => libc::LOG_INFO,
    }
}

pub(crate) struct LogReader {
    lines: Receiver<LogLine>,
    dropped: Arc<AtomicUsize>,
    notifications: NotifyReceiver,
}

impl LogReader {
    pub(crate) fn fd(&self) -> RawFd {
        self.notifications.fd()
    }

    /// Takes a bounded number of lines, however fast the writers are.
    pub(crate) fn take(&self) -> Vec<LogLine> {
        self.notifications.drain();
        let mut lines = Vec::from_iter(self.lines.try_iter().take(CAPACITY));
        let dropped = self.dropped.swap(0, Ordering::Relaxed);
        if dropped > 0 {
            lines.push(LogLine {
                priority: libc::LOG_WARNING,
                text: format!("dropped {dropped} log lines that came too fast"),
            });
        }
        lines
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn logged(events: impl FnOnce()) -> Vec<(i32, String)> {
        let (subscriber, reader) = channel().unwrap();
        tracing::subscriber::with_default(subscriber, events);
        let lines = reader.take().into_iter();
        lines.map(|line| (line.priority, line.text)).collect()
    }

    #[test]
    fn an_event_becomes_one_line_with_its_priority_and_fields() {
        let lines = logged(|| {
            tracing::debug!("too fine");
            tracing::warn!(lost = 3, "eth0\nfailed");
        });
        assert_eq!(lines, [(libc::LOG_WARNING, "eth0 failed lost=3".into())]);
    }

    #[test]
    fn a_flood_is_cut_off_and_counted() {
        let lines = logged(|| (0..CAPACITY + 7).for_each(|n| tracing::info!("{n}")));
        assert_eq!(lines.len(), CAPACITY + 1);
        assert_eq!(lines[CAPACITY].1, "dropped 7 log lines that came too fast");
    }
}
