//! Work that follows changes in bursts, and takes a bounded share of the time however large it is.

use std::time::Duration;

use srpm_dataplane::clock;
use srpm_protocol::time::Monotonic;

/// The wait is this many times what the work last took.
const REST_FACTOR: u32 = 10;

pub(crate) struct Debounce {
    shortest: Duration,
    wait: Duration,
    due: Option<Monotonic>,
}

impl Debounce {
    pub(crate) fn new(shortest: Duration) -> Self {
        Self {
            shortest,
            wait: shortest,
            due: None,
        }
    }

    pub(crate) fn request(&mut self) {
        self.due
            .get_or_insert_with(|| clock::monotonic() + self.wait);
    }

    pub(crate) fn due(&self) -> Option<Monotonic> {
        self.due
    }

    pub(crate) fn is_due(&self, now: Monotonic) -> bool {
        self.due.is_some_and(|due| due <= now)
    }

    pub(crate) fn done(&mut self, started: Monotonic) {
        self.wait = self
            .shortest
            .max(clock::monotonic().since(started) * REST_FACTOR);
        self.due = None;
    }
}
