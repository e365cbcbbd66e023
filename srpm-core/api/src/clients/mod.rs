//! Limits on the memory and the connections that clients of the console, gRPC and Prometheus use.

mod budget;
mod slots;

pub(crate) use budget::{Budget, Evicted, Spool};
pub(crate) use slots::{Full, MAX_CONNECTIONS, Slot, Slots, Wait};
