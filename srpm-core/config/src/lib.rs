//! The command table, and the configuration that its lines make.

#![forbid(unsafe_code)]

pub mod command;
mod controlled;
mod error;
mod settings;

pub use controlled::{Controlled, Denial, Item};
pub use error::{Cause, CommandError, LabelTaken, ValueFault};
pub use settings::*;
