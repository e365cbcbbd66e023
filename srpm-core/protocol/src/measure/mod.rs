//! From probes and their answers to delay, loss and liveness, whatever protocol carried them.

mod answer;
mod direction;
mod ledger;
mod liveness;
mod meter;
mod statistics;
#[cfg(test)]
mod virtual_link;
mod window;

pub use answer::{Answer, Discard, FarEnd, FollowUp};
pub use liveness::Liveness;
pub use meter::{Meter, MeterSettings, Totals};
pub use statistics::DelaySummary;
pub use window::{Losses, WindowResult};
