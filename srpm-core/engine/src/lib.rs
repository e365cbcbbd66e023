//! Configuration, sessions, scheduling and results.

mod accounting;
mod api;
mod bgp_ls;
mod bypass;
mod clients;
pub mod command;
pub mod console;
mod daemons;
mod debounce;
mod export;
mod failover;
mod frr;
mod handle;
mod keys;
mod labels;
mod network;
mod ping;
pub mod policies;
pub mod probe;
mod responder;
mod saved_state;
mod session;
mod show;
mod steering;
mod task;

pub use handle::{Engine, Options};
pub use srpm_dataplane::{clock, privilege};
