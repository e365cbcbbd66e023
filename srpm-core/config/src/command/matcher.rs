//! Finds the row of the table that typed words mean, choosing as FRR's matcher does.

use super::arguments::{Arguments, Token};
use super::line::{Effect, Line, NO};
use super::syntax::{Keyword, Node, Parameter, Sequence, is_optional};
use super::{CommandError, MAX_LINE_LENGTH, secret, table};
use crate::error::{Cause, ValueFault, quote};

const END_OF_LINE: &str = "the end of the line";

pub(super) struct Match {
    pub row: usize,
    pub line: &'static Line,
    pub negated: bool,
    /// Without the `no`.
    pub arguments: Arguments,
    /// How many of the arguments are the line's identity.
    pub identity_length: usize,
    fits: Vec<Fit>,
}

/// How well a word matched, best first. The first word that differs decides between two readings.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    TypedValue,
    Keyword,
    Abbreviation,
    FreeText,
}

/// One way to read the words so far.
#[derive(Clone, Default)]
struct Reading {
    tokens: Vec<Token>,
    fits: Vec<Fit>,
}

/// Tries every reading, and remembers what stopped those that got furthest.
#[derive(Default)]
struct Matcher<'a> {
    words: Vec<&'a str>,
    furthest: usize,
    expected: Vec<&'static str>,
    /// The refused value of the reading that fitted best up to that word.
    bad_value: Option<(Vec<Fit>, Cause)>,
    /// Where `key-chain` or `password` was read.
    secret_keyword: Option<usize>,
}

pub(super) fn find(line: &str) -> Result<Match, CommandError> {
    check_length(line.len())?;
    find_words(line.split_whitespace())
}

pub(super) fn check_length(bytes: usize) -> Result<(), CommandError> {
    match bytes > MAX_LINE_LENGTH {
        true => Err(Cause::LineTooLong(MAX_LINE_LENGTH).into()),
        false => Ok(()),
    }
}

pub(super) fn find_words<'a>(words: impl Iterator<Item = &'a str>) -> Result<Match, CommandError> {
    let mut matcher = Matcher {
        words: words.collect(),
        ..Matcher::default()
    };
    let mut matches = Vec::new();
    for (row, line) in table::lines().enumerate() {
        matches.extend(matcher.line(row, line, false));
        if matches!(line.effect, Effect::Configure(_)) {
            matches.extend(matcher.line(row, line, true));
        }
    }
    let best = matches.iter().map(|found| &found.fits).min().cloned();
    matches.retain(|found| Some(&found.fits) == best.as_ref());
    if matches.len() > 1 {
        return Err(matcher.ambiguity(&matches));
    }
    matches.pop().ok_or_else(|| matcher.refusal())
}

impl Matcher<'_> {
    fn line(&mut self, row: usize, line: &'static Line, negated: bool) -> Vec<Match> {
        let mut starts = vec![Reading::default()];
        if negated {
            starts = self.sequence(&[NO], starts);
            starts.iter_mut().for_each(|start| start.tokens.clear());
        }
        let mut matches = Vec::new();
        for identity in self.sequence(line.identity, starts) {
            let identity_length = identity.tokens.len();
            let mut readings = self.sequence(line.rest, vec![identity.clone()]);
            if negated && !is_optional(line.rest) && line.is_removed_by_identity() {
                readings.push(identity);
            }
            for Reading { tokens, fits } in readings {
                if fits.len() < self.words.len() {
                    self.expect(fits.len(), END_OF_LINE);
                    continue;
                }
                matches.push(Match {
                    row,
                    line,
                    negated,
                    arguments: Arguments(tokens),
                    identity_length,
                    fits,
                });
            }
        }
        matches
    }

    fn sequence(&mut self, nodes: &[Node], mut readings: Vec<Reading>) -> Vec<Reading> {
        for node in nodes {
            if readings.is_empty() {
                break;
            }
            match *node {
                Node::Keyword(ref keyword) => readings.retain_mut(|it| self.keyword(keyword, it)),
                Node::Parameter(ref parameter) => {
                    readings.retain_mut(|it| self.parameter(parameter, it))
                }
                Node::Optional(nodes) => {
                    let taken = self.sequence(nodes, readings.clone());
                    readings.extend(taken);
                }
                Node::AnyOrder(options) => {
                    let none = vec![Vec::new(); options.len()];
                    let extend = |reading| self.any_order(options, reading, none.clone());
                    readings = readings.into_iter().flat_map(extend).collect();
                }
                Node::Choice(choices) => {
                    let extend = |choice: &Sequence| self.sequence(choice, readings.clone());
                    readings = choices.iter().flat_map(extend).collect();
                }
            }
        }
        readings
    }

    /// `given` holds each option's tokens apart, so that they join the reading in canonical order.
    fn any_order(
        &mut self,
        options: &[Sequence],
        mut reading: Reading,
        given: Vec<Vec<Token>>,
    ) -> Vec<Reading> {
        let mut readings = Vec::new();
        for (index, option) in options.iter().enumerate() {
            if !given[index].is_empty() {
                continue;
            }
            for mut next in self.sequence(option, vec![reading.clone()]) {
                let mut given = given.clone();
                given[index] = next.tokens.split_off(reading.tokens.len());
                readings.extend(self.any_order(options, next, given));
            }
        }
        reading.tokens.extend(given.into_iter().flatten());
        readings.push(reading);
        readings
    }

    /// Takes the next word, if it fits.
    fn keyword(&mut self, keyword: &Keyword, reading: &mut Reading) -> bool {
        let at = reading.fits.len();
        reading.fits.push(match self.words.get(at) {
            Some(&word) if keyword.text == word => Fit::Keyword,
            Some(&word) if keyword.may_be_abbreviated && keyword.text.starts_with(word) => {
                Fit::Abbreviation
            }
            _ => {
                self.expect(at, keyword.text);
                return false;
            }
        });
        if [secret::KEY_CHAIN, secret::PASSWORD].contains(&keyword.text) {
            self.secret_keyword = Some(at);
        }
        reading.tokens.push(Token::Keyword(keyword.text));
        true
    }

    fn parameter(&mut self, parameter: &Parameter, reading: &mut Reading) -> bool {
        let at = reading.fits.len();
        let Some(&word) = self.words.get(at) else {
            self.expect(at, parameter.placeholder);
            return false;
        };
        match parameter.accepts.parse(word) {
            Ok(value) => reading.tokens.push(Token::Value(value)),
            Err(cause) => {
                if self.reach(at) && self.bad_value.iter().all(|(fits, _)| reading.fits <= *fits) {
                    let subject = match reading.tokens.last() {
                        Some(Token::Keyword(keyword)) => keyword,
                        _ => parameter.placeholder,
                    };
                    let fault = match self.may_be_secret(at) && !parameter.accepts.hides_word() {
                        true => ValueFault::Invalid(parameter.placeholder),
                        false => cause,
                    };
                    let word = self.shown(at);
                    let cause = Cause::BadValue {
                        subject,
                        word,
                        fault,
                    };
                    self.bad_value = Some((reading.fits.clone(), cause));
                }
                return false;
            }
        }
        reading.fits.push(if parameter.accepts.is_free_text() {
            Fit::FreeText
        } else {
            Fit::TypedValue
        });
        true
    }

    /// True after a key chain's name or a password, and after a word that announces a secret.
    fn may_be_secret(&self, at: usize) -> bool {
        let announces = |word: &&str| {
            [secret::TEXT, secret::HEX, secret::PASSWORD]
                .iter()
                .any(|it| word.eq_ignore_ascii_case(it))
        };
        self.secret_keyword.is_some_and(|keyword| at > keyword + 1)
            || self.words[..at].iter().any(announces)
    }

    /// Word `at`, as an error may name it.
    fn shown(&self, at: usize) -> String {
        match self.may_be_secret(at) {
            true => format!("(word {} of the line)", at + 1),
            false => quote(self.words[at]),
        }
    }

    /// Whether no reading has got further than word `at`.
    fn reach(&mut self, at: usize) -> bool {
        if at > self.furthest {
            self.furthest = at;
            self.expected.clear();
            self.bad_value = None;
        }
        at == self.furthest
    }

    fn expect(&mut self, at: usize, what: &'static str) {
        if self.reach(at) && !self.expected.contains(&what) {
            self.expected.push(what);
        }
    }

    fn refusal(mut self) -> CommandError {
        self.expected
            .sort_by_key(|&what| (what == END_OF_LINE, what));
        CommandError::from(match self.bad_value.take() {
            Some((_, cause)) => cause,
            None if self.furthest < self.words.len() => Cause::UnknownWord {
                word: self.shown(self.furthest),
                expected: self.expected,
            },
            None => Cause::Incomplete(self.expected),
        })
    }

    /// Names the first word that stands for more than one keyword.
    fn ambiguity(&self, matches: &[Match]) -> CommandError {
        let unclear = self.words.iter().enumerate().find_map(|(at, &word)| {
            let mut meanings: Vec<&'static str> = matches
                .iter()
                .filter(|found| found.fits[at] == Fit::Abbreviation)
                .flat_map(|found| &found.arguments.0)
                .filter_map(|token| match token {
                    Token::Keyword(text) if text.starts_with(word) => Some(*text),
                    _ => None,
                })
                .filter(|text| !matches.iter().all(|found| found.arguments.has(text)))
                .collect();
            meanings.sort_unstable();
            meanings.dedup();
            let word = self.shown(at);
            (meanings.len() > 1).then_some(Cause::AmbiguousWord { word, meanings })
        });
        unclear.unwrap_or(Cause::AmbiguousLine).into()
    }
}
