//! The log of `srpm run`. A thread of its own writes it, so that a standard error that is stalled,
//! full or closed stops no probe.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use srpm_engine::privilege::{self, Duty};

/// Lines past this are counted and dropped.
const CAPACITY: usize = 1024;
const TIME_FOR_LAST_LINES: Duration = Duration::from_secs(1);

/// Dropping it gives the last lines a moment to get out.
pub struct Log(Arc<Counts>);

#[derive(Default)]
struct Counts {
    unwritten: AtomicUsize,
    dropped: AtomicUsize,
}

struct Queue {
    lines: SyncSender<Vec<u8>>,
    counts: Arc<Counts>,
}

impl Log {
    pub fn start() -> io::Result<Self> {
        let (lines, queued) = mpsc::sync_channel(CAPACITY);
        let log = Self(Arc::default());
        let counts = log.0.clone();
        thread::Builder::new()
            .name("srpm-log".into())
            .spawn(move || write_out(queued, &counts))?;
        let counts = log.0.clone();
        tracing_subscriber::fmt()
            .with_writer(Arc::new(Queue { lines, counts }))
            .with_target(false)
            .init();
        Ok(log)
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        let deadline = Instant::now() + TIME_FOR_LAST_LINES;
        while self.0.unwritten.load(Ordering::Relaxed) > 0 && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(1));
        }
    }
}

/// The subscriber writes each line in one piece.
impl Write for &Queue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.counts.unwritten.fetch_add(1, Ordering::Relaxed);
        if self.lines.try_send(line.to_vec()).is_err() {
            self.counts.unwritten.fetch_sub(1, Ordering::Relaxed);
            self.counts.dropped.fetch_add(1, Ordering::Relaxed);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn write_out(lines: Receiver<Vec<u8>>, counts: &Counts) {
    privilege::keep_only_for(Duty::Waiting);
    for line in lines {
        // There is nowhere to report that the log is broken.
        let _ = io::stderr().write_all(&line);
        if counts.unwritten.fetch_sub(1, Ordering::Relaxed) == 1
            && let dropped @ 1.. = counts.dropped.swap(0, Ordering::Relaxed)
        {
            tracing::warn!("dropped {dropped} log lines that were read too slowly");
        }
    }
}
