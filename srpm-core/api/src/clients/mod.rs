//! Limits on the memory and the connections that clients of the console, gRPC and Prometheus use.

mod budget;
mod places;

pub(crate) use budget::{Budget, Evicted, Spool};
pub(crate) use places::{Full, MAX_CONNECTIONS, Place, Places, Wait};
