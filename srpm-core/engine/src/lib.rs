//! Configuration, sessions, scheduling and results.

pub mod command;
mod config;
pub mod console;
