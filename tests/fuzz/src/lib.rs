//! What must hold for any input to each parser.
//!
//! Each module's `check` panics where it does not, and returns whether the parser accepted some
//! of the input. libFuzzer calls it from `bin/`, and `cargo test` from `tests/replay.rs`.

#![forbid(unsafe_code)]
#![allow(clippy::unwrap_used, reason = "a panic is how a check reports")]

pub mod bgp;
pub mod commands;
mod input;
pub mod label_stacks;
pub mod lsp_ping;
mod measuring;
pub mod rfc6374;
pub mod stamp;
