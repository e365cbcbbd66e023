//! How long to wait before connecting again.

use std::time::Duration;

const MIN_WAIT: Duration = Duration::from_secs(1);
const MAX_WAIT: Duration = Duration::from_secs(60);
/// Only a session that lasts this long resets the backoff, so a neighbour that drops every session
/// is not sent the table over and over.
const STABLE: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(in crate::bgp_ls) struct Backoff(Duration);

impl Backoff {
    /// The time to wait, shortened at random by up to a quarter (RFC 4271 §10).
    pub(in crate::bgp_ls) fn after(&mut self, established_for: Duration) -> Duration {
        self.0 = match established_for >= STABLE {
            true => MIN_WAIT,
            false => (self.0 * 2).clamp(MIN_WAIT, MAX_WAIT),
        };
        self.0.mul_f64(1.0 - fastrand::f64() / 4.0)
    }
}
