//! Sending probes, answering other routers' probes, and what comes of both.
//!
//! The time is an argument. Only a timestamp that goes into a packet is read from the host's
//! clock, just before the packet leaves.

pub(crate) mod ping;
pub(crate) mod responder;
mod router;
pub(crate) mod session;
