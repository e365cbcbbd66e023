//! Sends commands to the engine. The engine parses them, so its table is the only grammar.

use serde::de::DeserializeOwned;
use srpm_engine::command::KEYWORD;
use srpm_engine::console::{self, Status};

use crate::socket::{Location, Unreachable};

#[derive(Debug, thiserror::Error)]
pub enum AskError {
    #[error(transparent)]
    Unreachable(#[from] Unreachable),
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The engine's own message.
    #[error("{0}")]
    Refused(String),
    #[error("cannot read the engine's {what}; is it of another version? {error}")]
    Unreadable {
        what: String,
        error: serde_json::Error,
    },
}

pub fn ask(location: &Location, verb: &str, words: &str) -> Result<Vec<u8>, AskError> {
    let line = format!("{verb} {KEYWORD} {words}");
    // The text is held back, since only the final status tells whether it is output or an error.
    let mut text = Vec::new();
    match console::ask(location.connect()?, &line, &mut text)? {
        Status::Success => Ok(text),
        Status::Failure => {
            let text = String::from_utf8_lossy(&text);
            Err(AskError::Refused(
                text.trim_start_matches("% ").trim_end().to_owned(),
            ))
        }
    }
}

pub fn view<T: DeserializeOwned>(location: &Location, what: &str) -> Result<T, AskError> {
    let text = ask(location, "show", &format!("{what} json"))?;
    serde_json::from_slice(&text).map_err(|error| AskError::Unreadable {
        what: what.to_owned(),
        error,
    })
}
