//! Fuzz targets: what must hold for any input to each of srpm's parsers.
//!
//! Each public module is one target, and says how it reads its input. Its `check` panics if a
//! property does not hold, and otherwise returns whether the parser accepted some of the input.
//!
//! - `tests/fuzz/run [SECONDS [TARGET...]]` calls the checks from libFuzzer, through `src/bin/`.
//! - `cargo test -p srpm-fuzz` replays the inputs in `seeds/`, and seeded mutations of them.
//!
//! To keep an input that the fuzzer has found, add it to `seeds/TARGET.hex` as a paragraph of
//! hexadecimal. To debug one, pass it to its check:
//!
//! ```
//! // Two bytes of settings, and then label 16002 at the bottom of a stack, with a TTL of 64.
//! let input = [0, 0, 0x03, 0xE8, 0x21, 0x40];
//! assert!(srpm_fuzz::label_stacks::check(&input));
//! ```

#![deny(unsafe_code)]
#![allow(clippy::unwrap_used, reason = "a panic is how a check reports")]

pub mod bgp;
pub mod commands;
pub mod ebpf;
mod input;
pub mod label_stacks;
pub mod lsp_ping;
mod measuring;
pub mod rfc6374;
pub mod stamp;
mod topology;
