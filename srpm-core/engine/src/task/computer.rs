//! The thread that computes paths. A job can take most of a second, which no probe may wait for.

use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use srpm_dataplane::privilege::{self, Duty};
use srpm_topology::compute::{Advice, Job};
use tokio::sync::mpsc;

/// Dropping it ends the thread, within one candidate's computation.
pub(super) struct Computer {
    jobs: Option<mpsc::UnboundedSender<Job>>,
    advice: mpsc::UnboundedReceiver<Option<Vec<Advice>>>,
    is_stopped: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Computer {
    pub(super) fn start() -> io::Result<Self> {
        let (jobs, mut waiting) = mpsc::unbounded_channel::<Job>();
        let (done, advice) = mpsc::unbounded_channel();
        let is_stopped = Arc::new(AtomicBool::new(false));
        let stop = is_stopped.clone();
        let work = move || {
            privilege::keep_only_for(Duty::Waiting);
            while let Some(job) = waiting.blocking_recv() {
                let began = Instant::now();
                // The same graph would panic again, so a restart would only end the measuring too.
                let run = AssertUnwindSafe(|| job.run(|| !stop.load(Ordering::Relaxed)));
                let _ = done.send(panic::catch_unwind(run).ok().flatten());
                drop(job);
                // In a storm of changes, this leaves a third of a core to the daemons.
                thread::park_timeout(began.elapsed() / 2);
            }
        };
        let thread = thread::Builder::new()
            .name("srpm-paths".into())
            .spawn(work)?;
        Ok(Self {
            jobs: Some(jobs),
            advice,
            is_stopped,
            thread: Some(thread),
        })
    }

    pub(super) fn run(&self, job: Job) {
        // If the thread has gone, `advice` says so.
        self.jobs.as_ref().map(|jobs| jobs.send(job));
    }

    /// `None` if the thread has gone. Cancel-safe.
    pub(super) async fn advice(&mut self) -> Option<Option<Vec<Advice>>> {
        self.advice.recv().await
    }
}

impl Drop for Computer {
    fn drop(&mut self) {
        self.is_stopped.store(true, Ordering::Relaxed);
        self.jobs = None;
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            // A panic was logged when it happened.
            let _ = thread.join();
        }
    }
}
