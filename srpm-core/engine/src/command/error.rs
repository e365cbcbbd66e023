//! Why a line was refused.

use std::fmt::Display;

use super::MAX_LINE_LENGTH;

/// Why a line was refused. A refused line has changed nothing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct CommandError(String);

impl CommandError {
    pub(crate) fn new(cause: impl Display) -> Self {
        Self(cause.to_string())
    }

    pub(crate) fn line_too_long() -> Self {
        Self(format!("the line is longer than {MAX_LINE_LENGTH} bytes"))
    }
}

/// A typed word, made safe and short enough for a terminal or a log.
pub(super) fn quote(word: &str) -> String {
    const SHOWN: usize = 72;
    let shown: String = word.chars().take(SHOWN).collect();
    let cut = if shown.len() < word.len() { "..." } else { "" };
    format!("\"{}{cut}\"", shown.escape_debug())
}

/// `a, b or c`
pub(super) fn alternatives(choices: &[&str]) -> String {
    match choices {
        [most @ .., last] if !most.is_empty() => format!("{} or {last}", most.join(", ")),
        _ => choices.concat(),
    }
}
