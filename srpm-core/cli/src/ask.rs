//! Sends commands to the engine. The engine parses them, so its table is the only grammar.

use serde::de::DeserializeOwned;
use srpm_engine::command::KEYWORD;
use srpm_engine::console::{self, Status};

use crate::Failure;
use crate::socket::Location;

pub fn ask(location: &Location, verb: &str, words: &str) -> Result<Vec<u8>, Failure> {
    let line = format!("{verb} {KEYWORD} {words}");
    // The text is held back, since only the final status tells whether it is output or an error.
    let mut text = Vec::new();
    match console::ask(location.connect()?, &line, &mut text)? {
        Status::Success => Ok(text),
        Status::Failure => {
            let text = String::from_utf8_lossy(&text);
            Err(text.trim_start_matches("% ").trim_end().into())
        }
    }
}

pub fn view<T: DeserializeOwned>(location: &Location, what: &str) -> Result<T, Failure> {
    let text = ask(location, "show", &format!("{what} json"))?;
    serde_json::from_slice(&text).map_err(|error| {
        format!("cannot read the engine's {what}; is it of another version? {error}").into()
    })
}
