//! `srpm watch`: a live table on a terminal, and one table after another anywhere else.

mod live;
mod sparkline;
mod table;

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::thread;
use std::time::Duration;

use clap::value_parser;
use serde_json::{Value, json};
use srpm_view::history::{HistoryView, Window};
use srpm_view::sessions::{SessionView, Sessions};

use crate::Failure;
use crate::ask::{AskError, view};
use crate::exit::complain;
use crate::socket::Location;
use table::Table;

/// Room for every column.
const WIDTH_OF_A_FILE: usize = 256;

#[derive(Clone, clap::Args)]
pub struct Watch {
    /// Only the sessions whose names contain this
    filter: Option<String>,
    /// Milliseconds between refreshes
    #[arg(short, long, value_name = "MS", default_value_t = 1000)]
    #[arg(value_parser = value_parser!(u64).range(100..=3_600_000))]
    interval: u64,
    /// Print this many tables, one under the other, and end
    #[arg(short, long, value_parser = value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// Print a line of JSON at each refresh
    #[arg(long)]
    json: bool,
}

impl Watch {
    pub fn run(self, location: &Location) -> Result<(), Failure> {
        let is_attended = io::stdin().is_terminal() && io::stdout().is_terminal();
        let is_dumb = std::env::var("TERM").is_ok_and(|kind| kind == "dumb");
        match is_attended && !is_dumb && !self.json && self.count.is_none() {
            true => live::run(&self, location),
            false => self.stream(location),
        }
    }

    /// Prints one table after another. Without a count, it waits for an engine that has gone away
    /// to return.
    fn stream(&self, location: &Location) -> Result<(), Failure> {
        let mut is_away = false;
        for refresh in 0..self.count.unwrap_or(u64::MAX) {
            if refresh > 0 {
                thread::sleep(self.pause());
            }
            let text = match self.json {
                true => self.json_line(location),
                false => self.whole_table(location, refresh > 0),
            };
            let was_away = std::mem::replace(&mut is_away, text.is_err());
            match text.map(|text| io::stdout().write_all(text.as_bytes())) {
                Ok(Err(error)) if error.kind() == ErrorKind::BrokenPipe => break,
                Ok(written) => written?,
                Err(failure) if refresh == 0 || self.count.is_some() => return Err(failure),
                Err(_) if was_away => {}
                Err(failure) => complain(&waiting(&failure)),
            }
        }
        Ok(())
    }

    fn json_line(&self, location: &Location) -> Result<String, Failure> {
        // Untyped, so that the keys of a newer engine are passed on too.
        let mut all: Value = view(location, "sessions")?;
        let mut sessions: Vec<Value> = serde_json::from_value(all["sessions"].take())?;
        sessions.retain(|session| self.wants(session["name"].as_str().unwrap_or_default()));
        Ok(format!("{}\n", json!({ "sessions": sessions })))
    }

    fn whole_table(&self, location: &Location, follows_one: bool) -> Result<String, Failure> {
        let sessions = self.sessions(location)?;
        let size = io::stdout().is_terminal().then(live::size);
        let table = Table::new(&sessions, size.map_or(WIDTH_OF_A_FILE, |(width, _)| width));
        let mut lines = Vec::from_iter(follows_one.then(String::new));
        lines.push(match sessions.is_empty() {
            true => self.nothing_to_show(),
            false => table.headings(),
        });
        for session in &sessions {
            lines.extend(table.lines(session, &windows(location, &session.name)));
        }
        Ok(lines.join("\n") + "\n")
    }

    fn sessions(&self, location: &Location) -> Result<Vec<SessionView>, AskError> {
        let Sessions { mut sessions } = view(location, "sessions")?;
        sessions.retain(|session| self.wants(&session.name));
        Ok(sessions)
    }

    fn wants(&self, name: &str) -> bool {
        self.filter.as_ref().is_none_or(|part| name.contains(part))
    }

    fn nothing_to_show(&self) -> String {
        match &self.filter {
            Some(part) => format!("No session has \"{part}\" in its name."),
            None => "No session is configured.".to_owned(),
        }
    }

    fn pause(&self) -> Duration {
        Duration::from_millis(self.interval)
    }
}

/// Empty for a session that has gone since it was listed.
fn windows(location: &Location, name: &str) -> Vec<Window> {
    view::<HistoryView>(location, &format!("history {name}"))
        .map(|history| history.windows)
        .unwrap_or_default()
}

fn waiting(failure: &impl std::fmt::Display) -> String {
    let cause = failure.to_string();
    let cause = cause.lines().next().unwrap_or_default();
    format!("{cause}; waiting for it to return")
}
