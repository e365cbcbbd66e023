//! The lists that have failed a trial. One may still pass a trial for another purpose.

use std::time::Duration;

use srpm_protocol::mpls::Labels;
use srpm_protocol::time::Monotonic;
use srpm_topology::compute::Path;

use super::backoff::Backoff;
use super::trial::{Purpose, Trial};

/// The first and the longest wait for another trial.
const URGENT_RETRIES: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(30));
const PLANNED_RETRIES: (Duration, Duration) = (Duration::from_secs(5), Duration::from_secs(300));

#[derive(Default)]
pub(super) struct Rejections(Vec<Rejected>);

pub(super) struct Rejected {
    labels: Labels,
    purpose: Purpose,
    pub why: String,
    pub backoff: Backoff,
}

impl Rejected {
    fn is_of(&self, path: &Path, purpose: Purpose) -> bool {
        self.labels == path.labels && self.purpose == purpose
    }
}

impl Rejections {
    pub(super) fn get(&self, path: &Path, purpose: Purpose) -> Option<&Rejected> {
        self.0.iter().find(|it| it.is_of(path, purpose))
    }

    /// Returns how many trials in a row the list has failed.
    pub(super) fn add(&mut self, trial: &Trial, why: String, now: Monotonic) -> u32 {
        let spans = match trial.purpose {
            Purpose::Urgent => URGENT_RETRIES,
            _ => PLANNED_RETRIES,
        };
        let last = self.get(&trial.path, trial.purpose);
        let backoff = Backoff::after(last.map(|it| it.backoff), spans, now);
        self.0.retain(|it| !it.is_of(&trial.path, trial.purpose));
        self.0.push(Rejected {
            labels: trial.path.labels.clone(),
            purpose: trial.purpose,
            why,
            backoff,
        });
        backoff.failures
    }

    pub(super) fn forget(&mut self, labels: &Labels) {
        self.0.retain(|it| it.labels != *labels);
    }

    pub(super) fn forgive(&mut self, now: Monotonic) {
        self.0.retain(|it| !it.backoff.is_forgiven(now));
    }
}
