//! When a measurement becomes an advertisement, and in which units.

#![forbid(unsafe_code)]

mod advertiser;
mod metrics;

pub use advertiser::{Advertisement, Advertiser, Cause, Policy, Threshold};
pub use metrics::{LinkDelay, LinkLoss, LinkMetrics};
