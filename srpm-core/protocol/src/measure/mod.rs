//! From probes and their answers to delay, loss and liveness, whatever protocol carried them.

mod anomaly;
mod answer;
mod direct;
mod direction;
mod estimator;
mod fine_histogram;
mod histogram;
mod in_flight;
mod liveness;
mod marking;
mod meter;
#[cfg(test)]
mod nic_tests;
mod passage;
mod reading;
mod receiver;
mod runs;
mod samples;
mod settings;
mod statistics;
mod trace;
#[cfg(test)]
mod virtual_link;
mod window;

pub use anomaly::{Anomaly, Bounds, Crossing};
pub use answer::{Answer, Discard, FarEnd, FollowUp, MAX_CLOCK_OFFSET};
pub use direct::{DataLoss, DirectLoss};
pub use estimator::{LossEstimator, LossSample};
pub use fine_histogram::FineHistogram;
pub use histogram::Histogram;
pub use liveness::{Liveness, MAX_COUNTED_OUTAGE, OUTAGE_RECURRENCE};
pub use marking::Marker;
pub use meter::{Meter, Totals};
pub use reading::{Reading, Width};
pub use receiver::{Arrival, Receiver};
pub use runs::{LossRuns, Outage, ProbeLoss};
pub use settings::MeterSettings;
pub use statistics::DelaySummary;
pub use trace::Traced;
pub use window::{DelayByClocks, Losses, WindowResult};
