//! Real engines on a virtual clock and a virtual network.
//!
//! Each router runs the same [`Node`](srpm_engine::driver::Node) as pathd does. Under it is a model
//! of Linux that forwards IP and MPLS and counts data, and beside it a model of FRR that reports an
//! IS-IS area with SR and carries out the engine's orders. Links have seeded delay, loss,
//! reordering, duplication and outages, and each router has its own clock. Time jumps from one event
//! to the next, and one seed always gives the same run.
//!
//! ```
//! use srpm_simulator::{Impairment, Network, millis, seconds};
//!
//! let mut net = Network::new(7, &[(1, 2)]);
//! net.impair((1, 2), Impairment::delay(millis(4)));
//! net.configure(1, &["interface r1-r2"]);
//! net.configure(2, &["interface r1-r2"]);
//!
//! net.run(seconds(35));
//! assert_eq!(net.advertised((1, 2)).delay_us, Some(4000));
//! ```
//!
//! Routers have numbers, and a pair of them names a link or, where it matters, its direction.
//! [`addresses`] says how each is addressed. The functions panic on a mistake in the test.

#![forbid(unsafe_code)]

pub mod addresses;
mod clock;
mod counters;
mod engine;
pub mod faulty_links;
mod forwarding;
mod igp;
mod kernel;
mod label_hash;
mod link;
mod log;
mod lsps;
mod network;
mod packet;
mod pathd;
mod queue;
mod router;
pub mod steady_loss;

use std::time::Duration;

pub use clock::Clock;
pub use link::{Impairment, Outages, Sent, Tally};
pub use network::{Data, DataTotals, Network, Stream};
pub use packet::Packet;
pub use pathd::Policy;
pub use queue::Congestion;
pub use srpm_dataplane::{GapCause, TrafficDirection};

pub const fn micros(count: u64) -> Duration {
    Duration::from_micros(count)
}

pub const fn millis(count: u64) -> Duration {
    Duration::from_millis(count)
}

pub const fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}
