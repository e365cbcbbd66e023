//! When a measurement becomes an advertisement, and in which units.

#![forbid(unsafe_code)]

mod advertiser;
pub mod bgp_ls;
mod metrics;
mod observation;

pub use advertiser::{
    Advertisement, Advertiser, Bound, Cause, MeasuredValue, MetricPolicy, OnFailure, Policy,
    Threshold,
};
pub use metrics::{Flagged, LinkLoss, LinkMetrics, Metric, MinMax, PerMetric};
pub use observation::{Delays, Observation, Packets};
