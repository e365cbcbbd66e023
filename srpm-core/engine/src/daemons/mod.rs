//! How the engine talks to its modules in zebra, isisd and ospfd.
//!
//! Each module connects to the engine's Unix socket, and both sides write lines of JSON. A line
//! is always the writer's whole state, sent on connecting and after each change, so a restart on
//! either side needs no recovery of its own.

mod messages;
mod server;
#[cfg(test)]
mod tests;

pub(crate) use messages::*;
pub(crate) use server::listen;
