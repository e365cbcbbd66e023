//! The operator's commands.
//!
//! Each is one row of `table`. FRR's grammar and help, the parser, the `no` forms, the running
//! configuration and the reference manual all derive from those rows.

mod arguments;
mod change;
mod definitions;
mod fields;
mod in_effect;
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

use crate::error::{Cause, CommandError};
use crate::settings::Config;
use line::Effect;

pub use change::Change;
pub use definitions::{Definition, Kind, definitions};
pub use fields::{PingFields, PsidFields, SessionFields, TargetFields, TraceFields};
pub use in_effect::SettingInEffect;
pub use ping::{Ping, PingReplyMode, PingTarget, Reverse};
pub use query::{Query, TopologyQuery};
pub use reference::reference;
pub use value::MAX_GENERATED_NAME_LENGTH;

/// The word that every configuration line starts with, and that follows `show` and `clear`.
pub const KEYWORD: &str = "performance-measurement";

/// The word that follows `ping` and `traceroute`.
pub const LSP_KEYWORD: &str = "mpls";

/// The longest line, in bytes. It is also the size of vtysh's line buffer.
pub const MAX_LINE_LENGTH: usize = 4096;

#[derive(Clone, Debug)]
pub enum Command {
    Configure(Change),
    Query(Query),
}

/// Reads a line as it was typed, abbreviations included.
pub fn parse(line: &str) -> Result<Command, CommandError> {
    Command::of(matcher::find(line)?)
}

impl Command {
    fn of(found: matcher::Match) -> Result<Self, CommandError> {
        match found.line.effect {
            Effect::Query(build) => build(&found.arguments).map(Self::Query),
            Effect::Configure(target) => Ok(Self::Configure(Change::new(found, target))),
        }
    }
}

impl Config {
    /// Builds a configuration from lines that lack their first word, `performance-measurement`.
    pub fn from_lines(lines: &[&str]) -> Result<Self, CommandError> {
        let mut config = Self::default();
        for line in lines {
            match parse(&format!("{KEYWORD} {line}"))? {
                Command::Configure(change) => config.apply(&change)?,
                Command::Query(_) => return Err(Cause::NotConfiguration.into()),
            }
        }
        Ok(config)
    }
}
