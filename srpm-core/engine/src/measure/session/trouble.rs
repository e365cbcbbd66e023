//! A policy's session that has failed or is anomalous, and where a search has found the fault.

use std::sync::Arc;
use std::time::Duration;

use srpm_protocol::time::Monotonic;
use srpm_view::locate::Located;
use srpm_view::{Remark, Severity};

pub(crate) struct Location {
    /// Shared by the sessions that have the same labels.
    pub located: Arc<Located>,
    pub at: Monotonic,
    pub repeat_after: Duration,
}

impl Location {
    /// `None` if the search knew no link of the path.
    pub(crate) fn remark(&self, is_slow: bool, now: Monotonic) -> Option<Remark> {
        let (located, age) = (&self.located, now.since(self.at).as_secs());
        let mut cause = format!("a search {age} s ago {}", located.summary());
        cause.extend(
            located
                .slowest()
                .filter(|_| is_slow)
                .map(|it| format!(", and {it}")),
        );
        let severity = match located.suspects.is_empty() {
            true => Severity::Info,
            false => Severity::Warning,
        };
        (!located.hops.is_empty()).then(|| Remark::new(severity, cause))
    }
}
