//! What the clients of the console, gRPC and Prometheus may take of memory and of connections.

mod budget;
mod places;

pub(crate) use budget::{Budget, Evicted, Spool};
pub(crate) use places::{Full, MAX_CONNECTIONS, Place, Places, Wait};
