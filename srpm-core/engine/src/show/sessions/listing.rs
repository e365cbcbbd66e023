//! Finding sessions, and listing them a page at a time so that probes can leave in between.

use std::io;

use super::SessionView;
use super::text::results_table;
use crate::session::{Receiver, receiver_key};
use crate::show::text::Table;
use crate::show::{Page, Show, keys_after};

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
    pub(crate) fn sessions_page(&self, after: &str) -> Page<String, SessionView> {
        let last_receiver = receiver_key(after);
        let senders = self
            .sessions
            .after(after)
            .take_while(|_| last_receiver.is_none());
        let receivers = self
            .responder
            .receivers
            .all
            .range(keys_after(last_receiver));
        (senders.map(|session| self.session(session)))
            .chain(receivers.map(|(&key, receiver)| self.receiver(key, receiver)))
            .map(|view| (view.name.clone(), view))
            .collect()
    }

    pub(in crate::show) fn receiver_named(
        &self,
        name: &str,
    ) -> Option<((std::net::IpAddr, u16), &Receiver)> {
        let key = receiver_key(name)?;
        Some((key, self.responder.receivers.all.get(&key)?))
    }
}

/// Turns pages into output. JSON and details go as they come; a table needs all its rows first.
pub(crate) struct Listing {
    form: Form,
    has_begun: bool,
}

enum Form {
    Json,
    Detail,
    Table(Table<7>),
}

impl Listing {
    pub(crate) fn new(detail: bool, json: bool) -> Self {
        let form = match (json, detail) {
            (true, _) => Form::Json,
            (_, true) => Form::Detail,
            _ => Form::Table(results_table("Session")),
        };
        Self {
            form,
            has_begun: false,
        }
    }

    pub(crate) fn is_table(&self) -> bool {
        matches!(self.form, Form::Table(_))
    }

    pub(crate) fn add(&mut self, page: Vec<SessionView>) -> String {
        let mut text = String::new();
        for session in page {
            let is_first = !std::mem::replace(&mut self.has_begun, true);
            match &mut self.form {
                Form::Table(table) => session.add_rows(table),
                Form::Detail => {
                    text += if is_first { "" } else { "\n" };
                    text += &session.to_string();
                }
                Form::Json => {
                    text += if is_first {
                        "{\n  \"sessions\": ["
                    } else {
                        ","
                    };
                    // Plain data with string keys cannot fail.
                    let object = serde_json::to_string_pretty(&session).unwrap_or_default();
                    text.extend(object.lines().flat_map(|line| ["\n    ", line]));
                }
            }
        }
        text
    }

    pub(crate) fn finish(self, out: &mut dyn io::Write) -> io::Result<()> {
        match (self.form, self.has_begun) {
            (Form::Json, true) => out.write_all(b"\n  ]\n}\n"),
            (Form::Json, false) => out.write_all(b"{\n  \"sessions\": []\n}\n"),
            (_, false) => writeln!(out, "No session is configured."),
            (Form::Detail, true) => Ok(()),
            (Form::Table(table), true) => write!(out, "{table}"),
        }
    }
}
