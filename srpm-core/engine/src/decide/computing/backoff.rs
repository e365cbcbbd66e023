//! A wait that doubles each time that the same thing goes wrong.

use std::time::Duration;

use srpm_protocol::time::Monotonic;

#[derive(Clone, Copy, Debug)]
pub(super) struct Backoff {
    pub until: Monotonic,
    /// How often in a row.
    pub failures: u32,
    span: Duration,
}

impl Backoff {
    pub(super) fn after(
        last: Option<Self>,
        (first, longest): (Duration, Duration),
        now: Monotonic,
    ) -> Self {
        let span = last.map_or(first, |it| (2 * it.span).min(longest));
        Self {
            until: now + span,
            failures: last.map_or(1, |it| it.failures.saturating_add(1)),
            span,
        }
    }

    pub(super) fn is_over(&self, now: Monotonic) -> bool {
        self.until <= now
    }

    /// Nothing has gone wrong for so long that the next failure counts as the first.
    pub(super) fn is_forgiven(&self, now: Monotonic) -> bool {
        const MIN_PROBATION: Duration = Duration::from_secs(60);
        self.until + self.span.max(MIN_PROBATION) <= now
    }
}
