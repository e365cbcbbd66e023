//! The words of an accepted line, spelt out and in canonical order.

use std::fmt;

use super::CommandError;
use super::value::{FromValue, Value};
use crate::config::Choice;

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
        self.find(keyword)
            .and_then(|(_, value)| T::from_value(value))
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

    /// Drops the option `keyword VALUE` if its value is `default`.
    pub(super) fn drop_default(&mut self, keyword: &str, default: &str) {
        if let Some((at, value)) = self.find(keyword)
            && value.to_string() == default
        {
            self.0.drain(at..at + 2);
        }
    }

    fn find(&self, keyword: &str) -> Option<(usize, &Value)> {
        let mut pairs = self.0.windows(2).enumerate();
        pairs.find_map(|(at, pair)| match pair {
            [Token::Keyword(text), Token::Value(value)] if *text == keyword => Some((at, value)),
            _ => None,
        })
    }
}

fn missing(keyword: &str) -> CommandError {
    CommandError::new(format!("\"{keyword}\" has no usable value"))
}

impl fmt::Display for Arguments {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (at, token) in self.0.iter().enumerate() {
            let space = if at == 0 { "" } else { " " };
            match token {
                Token::Keyword(text) => write!(f, "{space}{text}")?,
                Token::Value(value) => write!(f, "{space}{value}")?,
            }
        }
        Ok(())
    }
}
