//! Configuration, sessions, scheduling and results.

pub mod command;
mod config;
pub mod console;
mod daemons;
mod frr;
mod handle;
mod network;
mod plan;
pub mod policies;
mod responder;
mod session;
mod show;
mod task;

pub use handle::{Engine, Options};
