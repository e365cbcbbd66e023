//! The links that a search has found at fault, although the IGP still believes in them.

use std::time::Duration;

use srpm_protocol::time::Monotonic;
use srpm_topology::compute::LinkId;

use super::backoff::Backoff;

/// For the first time, and at most.
const SPANS: (Duration, Duration) = (Duration::from_secs(60), Duration::from_secs(3600));

#[derive(Default)]
pub(super) struct LeftOut(Vec<Entry>);

struct Entry {
    link: LinkId,
    backoff: Backoff,
    is_out: bool,
}

impl LeftOut {
    pub(super) fn add(&mut self, link: LinkId, now: Monotonic) {
        let known = self.0.iter().position(|it| it.link.is_same(&link));
        // Several searches may find one fault.
        if known.is_some_and(|nth| self.0[nth].is_out) {
            return;
        }
        let last = known.map(|nth| self.0.swap_remove(nth).backoff);
        self.0.push(Entry {
            link,
            backoff: Backoff::after(last, SPANS, now),
            is_out: true,
        });
    }

    /// True if a link may be used again.
    pub(super) fn expire(&mut self, now: Monotonic) -> bool {
        let mut has_changed = false;
        self.0.retain_mut(|entry| {
            if entry.is_out && entry.backoff.is_over(now) {
                (entry.is_out, has_changed) = (false, true);
            }
            !entry.backoff.is_forgiven(now)
        });
        has_changed
    }

    pub(super) fn links(&self) -> Vec<LinkId> {
        let out = self.0.iter().filter(|it| it.is_out);
        out.map(|it| it.link).collect()
    }
}
