//! The operator's commands, and the configuration that they build.
//!
//! This crate is a part of the engine, whose released Rust interface is `srpm-engine`. It does no
//! I/O.
//!
//! Each command is one row of a table, from which its grammar, help, parsing, `no` form and
//! [reference](command::reference()) are derived. [`command::parse`] reads a line as it was typed,
//! abbreviations included, and gives a [`Change`](command::Change) or a [`Query`](command::Query).
//! [`Config::apply`] applies a change, or refuses it with a [`CommandError`] and changes nothing.
//! A [`Config`] has the settings as typed values, and [`Config::render`] writes them as lines.
//!
//! ```
//! use srpm_config::Config;
//! use srpm_config::command::{self, Command};
//!
//! let mut config = Config::default();
//! if let Command::Configure(change) = command::parse("perf interface eth0 peer 10.0.1.2")? {
//!     config.apply(&change)?;
//! }
//! assert_eq!(config.interfaces["eth0"].peer, Some("10.0.1.2".parse()?));
//! assert_eq!(config.render(), "performance-measurement interface eth0 peer 10.0.1.2\n");
//!
//! let refusal = Config::from_lines(&["interface eth0 peer 224.0.0.1"]).unwrap_err();
//! assert_eq!(refusal.to_string(), r#"peer "224.0.0.1" is not a unicast address"#);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A program gives the same commands field by field, as in [`command::SessionFields`].
//! [`Controlled`] keeps what controllers have created apart from the operator's own lines.

#![forbid(unsafe_code)]

pub mod command;
mod controlled;
mod error;
mod settings;

pub use controlled::{Controlled, Denial, Item};
pub use error::{Cause, CommandError, LabelTaken, ValueFault};
pub use settings::*;
