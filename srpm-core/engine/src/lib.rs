//! Configuration, sessions, scheduling and results.

mod accounting;
mod bgp_ls;
pub mod command;
mod config;
pub mod console;
mod daemons;
mod debounce;
mod export;
mod frr;
mod handle;
mod keys;
mod labels;
mod network;
mod ping;
mod plan;
pub mod policies;
mod responder;
mod session;
mod show;
mod steering;
mod task;

pub use handle::{Engine, Options};
