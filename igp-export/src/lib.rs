//! Turns a link's measurements into what the routing protocols advertise.
//!
//! An [`Advertiser`] applies the operator's [`Policy`] to one link: thresholds, intervals and the
//! A bit, as RFC 8570 and RFC 7471 describe them. Its result is [`LinkMetrics`], in the units of
//! IS-IS and OSPF. It does no I/O and reads no clock. Give it an [`Observation`] for each window
//! of measurement, and call [`advance`](Advertiser::advance) then and by its
//! [`deadline`](Advertiser::deadline).
//!
//! [`bgp_ls`] exports the same values, with the IGP's topology, to a controller. It is the only
//! part that uses sockets, and its [`Speaker`](bgp_ls::Speaker) needs a tokio runtime.
//!
//! ```
//! use std::time::Duration;
//! use srpm_igp_export::*;
//! use srpm_protocol::time::Monotonic;
//!
//! let threshold = Threshold { percent: 10.0, minimum_change: 500.0 };
//! let metrics = PerMetric::from_fn(|_| MetricPolicy {
//!     enabled: true, windows: 1, minimum_samples: 3, interval: Duration::from_secs(120),
//!     threshold, accelerated: None, bound: None, anomaly: None, peak_anomaly: None, fixed: None,
//! });
//! let mut link = Advertiser::new(Policy {
//!     metrics, offset: 0.0, step: 1.0, on_failure: OnFailure::Withdraw, sets_te_metric: false,
//! });
//!
//! let now = Monotonic::default() + Duration::from_secs(30);
//! let delays = Delays { samples: 30, min: 990.0, average: 1000.0, max: 1010.0 };
//! link.measured(Observation { delays: Some(delays), packets: None }, now);
//! assert!(link.advance(now));
//! assert_eq!(link.advertised().delay, Some(1000.into()));
//! assert_eq!(link.advertised().loss, None); // What was not measured is absent.
//! ```

#![forbid(unsafe_code)]

mod advertiser;
pub mod bgp_ls;
pub mod cost;
mod metrics;
mod observation;

pub use advertiser::{
    Advertisement, Advertiser, Bound, Cause, MeasuredValue, MetricPolicy, OnFailure, Policy,
    Threshold,
};
pub use metrics::{Flagged, LinkLoss, LinkMetrics, Metric, MinMax, PerMetric};
pub use observation::{Delays, Observation, Packets};
