//! How the engine talks to its modules in zebra and the IGPs, and to BGP-LS neighbours.
//!
//! Each module connects to the engine's Unix socket, and both sides write lines of JSON. A line
//! is always the writer's whole state, sent on connecting and after each change, so a restart on
//! either side needs no recovery of its own. Only an IGP's databases are too large for that: they
//! come whole on each connection, and then record by record as they change.

mod bgp_ls;
mod messages;
mod orders;
mod server;
#[cfg(test)]
mod tests;
mod thread;
mod topology;

pub(crate) use bgp_ls::{BgpLs, RemoteSpeaker};
pub use messages::{CostOrder, LinkOrder, MemberOrder, Orders, PushedPsid, Values};
pub(crate) use orders::orders;
pub(crate) use thread::{FrrThread, News};
