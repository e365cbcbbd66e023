//! Wire formats, state machines and statistics, without I/O or a clock.

#![forbid(unsafe_code)]

pub mod time;
