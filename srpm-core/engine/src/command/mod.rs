//! The operator's commands.
//!
//! Each is one row of `table`. FRR's grammar and help, the parser, the `no` forms, the running
//! configuration and the reference manual all derive from those rows.

mod arguments;
mod change;
mod definitions;
mod error;
mod line;
mod matcher;
mod ping;
mod query;
mod reference;
pub mod saved_text;
mod secret;
mod syntax;
mod table;
#[cfg(test)]
mod tests;
mod value;

pub(crate) use change::Change;
pub use definitions::{Definition, Kind, definitions};
pub use error::CommandError;
pub(crate) use ping::{Ping, PingReplyMode, PingTarget, Reverse};
pub(crate) use query::Query;
pub use reference::reference;
pub(crate) use value::MAX_GENERATED_NAME_LENGTH;

use line::Effect;

/// The word that every configuration line starts with, and that follows `show` and `clear`.
pub const KEYWORD: &str = "performance-measurement";

/// The word that follows `ping` and `traceroute`.
pub const LSP_KEYWORD: &str = "mpls";

/// The longest line, in bytes. It is also the size of vtysh's line buffer.
pub(crate) const MAX_LINE_LENGTH: usize = 4096;

#[derive(Clone, Debug)]
pub(crate) enum Command {
    Configure(Change),
    Query(Query),
}

/// Reads a line as it was typed, abbreviations included.
pub(crate) fn parse(line: &str) -> Result<Command, CommandError> {
    let found = matcher::find(line)?;
    match found.line.effect {
        Effect::Query(build) => build(&found.arguments).map(Command::Query),
        Effect::Configure(target) => Ok(Command::Configure(Change::new(found, target))),
    }
}
