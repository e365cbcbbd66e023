//! Schedules work that follows changes. A burst of changes causes one run, and the work takes a
//! bounded share of the time however large it is.

use std::time::Duration;

use srpm_protocol::time::Monotonic;

/// The wait is this many times what the work last took.
const REST_FACTOR: u32 = 10;
/// The factor while a client waits for the work.
const HURRIED_REST_FACTOR: u32 = 3;
const MAX_HURRIED_REST: Duration = Duration::from_secs(1);

pub(crate) struct Debounce {
    min_wait: Duration,
    wait: Duration,
    due: Option<Monotonic>,
    /// The earliest time to which `hurry` can move the work.
    rested_at: Monotonic,
}

impl Debounce {
    pub(crate) fn new(min_wait: Duration) -> Self {
        Self {
            min_wait,
            wait: min_wait,
            due: None,
            rested_at: Monotonic::default(),
        }
    }

    pub(crate) fn request(&mut self, now: Monotonic) {
        self.due.get_or_insert(now + self.wait);
    }

    /// Brings forward what has been requested.
    pub(crate) fn hurry(&mut self) {
        self.due = self.due.map(|due| due.min(self.rested_at));
    }

    pub(crate) fn due(&self) -> Option<Monotonic> {
        self.due
    }

    pub(crate) fn is_due(&self, now: Monotonic) -> bool {
        self.due.is_some_and(|due| due <= now)
    }

    /// Starts a run. A request from now on causes another run.
    pub(crate) fn begin(&mut self) {
        self.due = None;
    }

    pub(crate) fn done(&mut self, took: Duration, now: Monotonic) {
        self.wait = self.min_wait.max(took * REST_FACTOR);
        self.rested_at = now + MAX_HURRIED_REST.min(took * HURRIED_REST_FACTOR);
        self.due = self.due.map(|due| due.max(self.rested_at));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TOOK: Duration = Duration::from_millis(50);

    #[test]
    fn hurrying_requests_nothing_and_leaves_three_quarters_of_the_time() {
        let (mut work, ended) = (Debounce::new(Duration::ZERO), Monotonic::default());
        work.done(TOOK, ended);
        work.hurry();
        assert_eq!(work.due(), None);
        work.request(ended);
        assert_eq!(work.due(), Some(ended + 10 * TOOK));
        work.hurry();
        assert_eq!(work.due(), Some(ended + 3 * TOOK));
    }

    #[test]
    fn a_request_during_the_work_is_kept_for_after_a_rest() {
        let mut work = Debounce::new(Duration::ZERO);
        work.begin();
        work.request(Monotonic::default());
        let ended = Monotonic::default() + TOOK;
        work.done(TOOK, ended);
        assert_eq!(work.due(), Some(ended + 3 * TOOK));
    }
}
