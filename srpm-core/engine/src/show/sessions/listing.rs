//! Finding sessions, and listing them a page at a time so that probes can leave in between.

use std::ops::Bound;

use super::SessionView;
use super::text::List;
use crate::session::{Receiver, receiver_key};
use crate::show::Show;

impl Show<'_> {
    pub(crate) fn session_named(&self, name: &str) -> Result<SessionView, String> {
        let sender = self.sessions.get(name).map(|session| self.session(session));
        let receiver = || {
            self.receiver_named(name)
                .map(|(key, it)| self.receiver(key, it))
        };
        (sender.or_else(receiver)).ok_or_else(|| format!("there is no session named {name}"))
    }

    /// The sessions after the one of that name, which may have gone. Receivers come last.
    pub(crate) fn page(&self, after: &str, size: usize) -> Vec<SessionView> {
        let last_receiver = receiver_key(after);
        let senders = self
            .sessions
            .after(after)
            .take_while(|_| last_receiver.is_none());
        let later = (
            last_receiver.map_or(Bound::Unbounded, Bound::Excluded),
            Bound::Unbounded,
        );
        let receivers = self.responder.receivers.all.range(later);
        (senders.map(|session| self.session(session)))
            .chain(receivers.map(|(&key, receiver)| self.receiver(key, receiver)))
            .take(size)
            .collect()
    }

    pub(crate) fn one_session(
        &self,
        name: &str,
        detail: bool,
        json: bool,
    ) -> Result<String, String> {
        let mut listing = Listing::new(detail, json);
        Ok(listing.add(vec![self.session_named(name)?]) + &listing.finish())
    }

    pub(in crate::show) fn receiver_named(
        &self,
        name: &str,
    ) -> Option<((std::net::IpAddr, u16), &Receiver)> {
        let key = receiver_key(name)?;
        Some((key, self.responder.receivers.all.get(&key)?))
    }
}

/// Turns pages into output. JSON goes as it comes; a table needs all its rows first.
pub(crate) enum Listing {
    Json { has_begun: bool },
    Text(List),
}

impl Listing {
    pub(crate) fn new(detail: bool, json: bool) -> Self {
        match json {
            true => Self::Json { has_begun: false },
            false => Self::Text(List {
                sessions: Vec::new(),
                detail,
            }),
        }
    }

    pub(crate) fn add(&mut self, page: Vec<SessionView>) -> String {
        let mut text = String::new();
        match self {
            Self::Text(list) => list.sessions.extend(page),
            Self::Json { has_begun } => {
                for session in page {
                    text += match std::mem::replace(has_begun, true) {
                        true => ",",
                        false => "{\n  \"sessions\": [",
                    };
                    // Plain data with string keys cannot fail.
                    let object = serde_json::to_string_pretty(&session).unwrap_or_default();
                    text.extend(object.lines().flat_map(|line| ["\n    ", line]));
                }
            }
        }
        text
    }

    pub(crate) fn finish(self) -> String {
        match self {
            Self::Text(list) => list.to_string(),
            Self::Json { has_begun: true } => "\n  ]\n}\n".to_owned(),
            Self::Json { has_begun: false } => "{\n  \"sessions\": []\n}\n".to_owned(),
        }
    }
}
