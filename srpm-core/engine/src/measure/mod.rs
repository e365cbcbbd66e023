//! Sessions, responders and pings: sending probes, answering them, and keeping the results.
//!
//! The time is an argument. Only a timestamp that goes into a packet is read from the host's
//! clock, just before the packet leaves.

mod ecmp_hash;
pub(crate) mod locate;
pub(crate) mod obstacles;
pub(crate) mod ping;
pub(crate) mod responder;
mod router;
pub(crate) mod session;
