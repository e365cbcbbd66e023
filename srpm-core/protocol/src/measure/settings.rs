//! The timing of one session's measurement.

use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MeterSettings {
    pub interval: Duration,
    /// The length of a window. It must not be zero.
    pub window: Duration,
    /// How long an answer may take before its probe counts as lost.
    pub timeout: Duration,
    /// How many probes in a row go unanswered before the session fails.
    pub multiplier: u32,
}
