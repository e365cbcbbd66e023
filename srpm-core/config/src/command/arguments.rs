//! The words of an accepted line, spelt out and in canonical order.

use std::fmt::{self, Write};

use super::value::{FromValue, Value};
use super::{CommandError, MAX_LINE_LENGTH};
use crate::error::Cause;
use crate::settings::{Choice, LineText};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Token {
    Keyword(&'static str),
    Value(Value),
}

/// A value is found by the keyword before it.
#[derive(Clone, Debug)]
pub(super) struct Arguments(pub Vec<Token>);

impl Arguments {
    pub(super) fn has(&self, keyword: &'static str) -> bool {
        self.0.contains(&Token::Keyword(keyword))
    }

    pub(super) fn optional<T: FromValue>(&self, keyword: &str) -> Option<T> {
        self.0.windows(2).find_map(|pair| match pair {
            [Token::Keyword(text), Token::Value(value)] if *text == keyword => T::from_value(value),
            _ => None,
        })
    }

    /// Fails only where a row asks for something that its own grammar lacks.
    pub(super) fn get<T: FromValue>(&self, keyword: &str) -> Result<T, CommandError> {
        self.optional(keyword).ok_or_else(|| missing(keyword))
    }

    pub(super) fn store<T: FromValue>(
        &self,
        keyword: &str,
        field: &mut T,
    ) -> Result<(), CommandError> {
        *field = self.get(keyword)?;
        Ok(())
    }

    /// All the words after `keyword`, as one choice.
    pub(super) fn choice<T: Choice>(&self, keyword: &'static str) -> Result<T, CommandError> {
        let mut tokens = self.0.iter();
        tokens.find(|&token| *token == Token::Keyword(keyword));
        T::from_words(&Self(tokens.cloned().collect()).to_string()).ok_or_else(|| missing(keyword))
    }

    /// The word after `keyword`, where the grammar lists a few numbers.
    pub(super) fn numeric_choice(&self, keyword: &str) -> Option<u8> {
        self.0.windows(2).find_map(|pair| match pair {
            [Token::Keyword(text), Token::Keyword(number)] if *text == keyword => {
                number.parse().ok()
            }
            _ => None,
        })
    }

    /// Drops the option `keyword VALUE` if its value is `default`.
    pub(super) fn drop_default(&mut self, keyword: &str, default: &str) {
        let is_default = |pair: &[Token]| match pair {
            [Token::Keyword(text), value] => *text == keyword && value.to_string() == default,
            _ => false,
        };
        if let Some(at) = self.0.windows(2).position(is_default) {
            self.0.drain(at..at + 2);
        }
    }

    /// The line. One with a secret is built in a buffer that never grows, so no copy stays behind.
    pub(super) fn text(&self) -> LineText {
        let has_secret = |token: &Token| matches!(token, Token::Value(Value::Secret(_)));
        if !self.0.iter().any(has_secret) {
            return self.to_string().into();
        }
        let mut text = LineText::new(String::with_capacity(MAX_LINE_LENGTH));
        // Writing to a `String` cannot fail.
        let _ = write!(text, "{self}");
        text.as_str().to_owned().into()
    }
}

fn missing(keyword: &str) -> CommandError {
    Cause::MissingValue(keyword.to_owned()).into()
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Keyword(text) => f.write_str(text),
            Self::Value(value) => value.fmt(f),
        }
    }
}

impl fmt::Display for Arguments {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (at, token) in self.0.iter().enumerate() {
            let space = if at == 0 { "" } else { " " };
            write!(f, "{space}{token}")?;
        }
        Ok(())
    }
}
