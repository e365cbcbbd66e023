//! Writes the list of sessions a page at a time so that probes can leave in between.

use std::io;

use super::SessionView;
use super::text::results_table;
use crate::State;
use crate::text::Table;

/// Turns pages into output. JSON and details go as they come; a table needs all its rows first.
pub struct Listing {
    /// Only the sessions in this state are listed.
    state: Option<State>,
    form: Form,
    has_begun: bool,
}

enum Form {
    Json,
    Detail,
    Table(Table<7>),
}

impl Listing {
    pub fn new(state: Option<State>, detail: bool, json: bool) -> Self {
        let form = match (json, detail) {
            (true, _) => Form::Json,
            (_, true) => Form::Detail,
            _ => Form::Table(results_table("Session")),
        };
        Self {
            state,
            form,
            has_begun: false,
        }
    }

    pub fn is_table(&self) -> bool {
        matches!(self.form, Form::Table(_))
    }

    pub fn add(&mut self, page: Vec<SessionView>) -> String {
        let mut text = String::new();
        let state = self.state;
        for session in page
            .into_iter()
            .filter(|it| state.is_none_or(|state| it.state == state))
        {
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

    pub fn finish(self, out: &mut dyn io::Write) -> io::Result<()> {
        match (self.form, self.has_begun) {
            (Form::Json, true) => out.write_all(b"\n  ]\n}\n"),
            (Form::Json, false) => out.write_all(b"{\n  \"sessions\": []\n}\n"),
            (_, false) => {
                let what = self.state.map_or("configured", State::as_str);
                writeln!(out, "No session is {what}.")
            }
            (Form::Detail, true) => Ok(()),
            (Form::Table(table), true) => write!(out, "{table}"),
        }
    }
}
