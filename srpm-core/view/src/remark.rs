//! A reason or a note in its parts, so that no program has to take the sentence apart.

use std::fmt;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::Severity;

/// Its [`Display`](fmt::Display) is the sentence that `reason` or `notes` holds.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Remark {
    pub severity: Severity,
    pub cause: String,
    pub fix: Option<String>,
    /// What stands between the cause and the fix, if the sentence has the fix.
    #[serde(skip)]
    separator: Option<&'static str>,
}

impl Remark {
    pub fn new(severity: Severity, cause: impl Into<String>) -> Self {
        Self {
            severity,
            cause: cause.into(),
            fix: None,
            separator: None,
        }
    }

    pub fn fault(cause: impl Into<String>) -> Self {
        Self::new(Severity::Fault, cause)
    }

    pub fn warning(cause: impl Into<String>) -> Self {
        Self::new(Severity::Warning, cause)
    }

    /// Adds what may explain the thing that was seen, the likeliest first.
    pub fn with_guesses(mut self, guesses: &[impl AsRef<str>]) -> Self {
        let guesses = Vec::from_iter(guesses.iter().map(AsRef::as_ref));
        self.cause += &match &guesses[..] {
            [] => return self,
            [only] => format!("; likely cause: {only}"),
            [most @ .., last] => format!("; likely causes: {}, or {last}", most.join(", ")),
        };
        self
    }

    /// The sentence becomes "cause; fix".
    pub fn with_fix(self, fix: impl Into<String>) -> Self {
        Self {
            separator: Some("; "),
            ..self.with_hint(fix)
        }
    }

    /// For a cause that only its fix explains. The sentence becomes "cause: fix".
    pub fn explained_by_fix(self, fix: impl Into<String>) -> Self {
        Self {
            separator: Some(": "),
            ..self.with_hint(fix)
        }
    }

    /// A fix that is too plain for the sentence. `srpm check` still shows it.
    pub fn with_hint(self, fix: impl Into<String>) -> Self {
        Self {
            fix: Some(fix.into()),
            separator: None,
            ..self
        }
    }

    /// The sentences as one. `None` if there are none.
    pub fn join(remarks: &[Self]) -> Option<String> {
        (!remarks.is_empty()).then(|| Self::sentences(remarks).join("; "))
    }

    pub fn sentences(remarks: &[Self]) -> Vec<String> {
        remarks.iter().map(Self::to_string).collect()
    }
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.separator.zip(self.fix.as_ref()) {
            Some((separator, fix)) => write!(f, "{}{separator}{fix}", self.cause),
            None => f.write_str(&self.cause),
        }
    }
}
