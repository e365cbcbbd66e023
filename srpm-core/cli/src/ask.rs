//! `srpm show` and `srpm clear`. The engine reads the words, so its table is the only grammar.

use srpm_engine::command::KEYWORD;
use srpm_engine::console::{self, Status};

use crate::socket::Location;
use crate::{Failure, print};

pub fn ask(location: &Location, verb: &str, words: &[String]) -> Result<(), Failure> {
    let line = format!("{verb} {KEYWORD} {}", words.join(" "));
    // Only the status at its end tells whether the text belongs on standard output.
    let mut text = Vec::new();
    match console::ask(location.connect()?, &line, &mut text)? {
        Status::Success => print(&text),
        Status::Failure => {
            let text = String::from_utf8_lossy(&text);
            Err(text.trim_start_matches("% ").trim_end().into())
        }
    }
}
