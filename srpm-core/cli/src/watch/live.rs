//! The full-screen table. A thread of its own asks the engine, so that keys work while it is slow.

use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use crossterm::event::{self, Event, KeyCode, KeyEvent, KeyModifiers};
use crossterm::style::{Attribute, Color, ContentStyle, Print, PrintStyledContent, Stylize};
use crossterm::terminal::{self, Clear, ClearType};
use crossterm::{cursor, execute, queue};
use srpm_view::State;
use srpm_view::history::Window;
use srpm_view::sessions::SessionView;
use tokio::signal::unix::SignalKind;

use super::table::Table;
use super::{Watch, waiting, windows};
use crate::ask::AskError;
use crate::socket::Location;
use crate::{Failure, signals};

/// The rows taken by the headings and the status line.
const FRAME_ROWS: usize = 2;
/// An engine that has not answered for this long is shown as silent.
const MAX_SILENCE: Duration = Duration::from_secs(3);

enum Update {
    Sessions(Result<Vec<SessionView>, AskError>),
    Histories(HashMap<String, Vec<Window>>),
    Terminal(Event),
    Quit,
}

pub fn run(watch: &Watch, location: &Location) -> Result<(), Failure> {
    let mut screen = Screen {
        watch,
        sessions: Ok(watch.sessions(location)?),
        updated_at: Instant::now(),
        histories: HashMap::new(),
        first: 0,
        shown: 0,
    };
    let (sender, updates) = mpsc::channel();
    let (ask_for, wanted) = mpsc::channel();
    for kind in [SignalKind::interrupt(), SignalKind::terminate()] {
        let sender = sender.clone();
        signals::on(kind, move || drop(sender.send(Update::Quit)))?;
    }
    let _taken = TakenTerminal::take()?;
    let (settings, location, fetched) = (watch.clone(), location.clone(), sender.clone());
    thread::spawn(move || fetch(&settings, &location, &wanted, &fetched));
    thread::spawn(move || {
        while event::read().is_ok_and(|event| sender.send(Update::Terminal(event)).is_ok()) {}
        drop(sender.send(Update::Quit));
    });

    let mut needs_histories = true;
    loop {
        screen.draw()?;
        if needs_histories {
            ask_for.send(screen.names_shown())?;
        }
        let Ok(update) = updates.recv_timeout(MAX_SILENCE) else {
            needs_histories = false;
            continue;
        };
        needs_histories = !matches!(update, Update::Histories(_));
        match update {
            Update::Sessions(sessions) => {
                (screen.sessions, screen.updated_at) = (sessions, Instant::now())
            }
            Update::Histories(histories) => screen.histories = histories,
            Update::Terminal(Event::Key(key)) if !is_quit(key) => screen.scroll(key.code),
            Update::Terminal(Event::Key(_)) | Update::Quit => return Ok(()),
            Update::Terminal(_) => {}
        }
    }
}

/// Lists the sessions at each interval, and in between gets the histories that are asked for.
fn fetch(
    watch: &Watch,
    location: &Location,
    wanted: &Receiver<Vec<String>>,
    sender: &Sender<Update>,
) {
    let mut due = Instant::now() + watch.pause();
    loop {
        let update = match wanted.recv_timeout(due.saturating_duration_since(Instant::now())) {
            Ok(names) => {
                let names = wanted.try_iter().last().unwrap_or(names);
                let history = |name: String| (name.clone(), windows(location, &name));
                Update::Histories(names.into_iter().map(history).collect())
            }
            Err(RecvTimeoutError::Timeout) => {
                let sessions = watch.sessions(location);
                due = Instant::now() + watch.pause();
                Update::Sessions(sessions)
            }
            Err(RecvTimeoutError::Disconnected) => return,
        };
        if sender.send(update).is_err() {
            return;
        }
    }
}

fn is_quit(key: KeyEvent) -> bool {
    match key.code {
        KeyCode::Char('c') => key.modifiers.contains(KeyModifiers::CONTROL),
        code => matches!(code, KeyCode::Char('q') | KeyCode::Esc),
    }
}

/// Columns and rows. A serial console may not know its own.
pub fn size() -> (usize, usize) {
    match terminal::size() {
        Ok((columns @ 1.., rows @ 1..)) => (columns.into(), rows.into()),
        _ => (80, 24),
    }
}

struct Screen<'a> {
    watch: &'a Watch,
    /// The error says why the engine gave none.
    sessions: Result<Vec<SessionView>, AskError>,
    updated_at: Instant,
    histories: HashMap<String, Vec<Window>>,
    first: usize,
    shown: usize,
}

impl Screen<'_> {
    fn sessions(&self) -> &[SessionView] {
        self.sessions.as_deref().unwrap_or_default()
    }

    fn names_shown(&self) -> Vec<String> {
        let shown = self.sessions().iter().skip(self.first).take(self.shown);
        shown.map(|session| session.name.clone()).collect()
    }

    fn scroll(&mut self, key: KeyCode) {
        self.first = match key {
            KeyCode::Up | KeyCode::Char('k') => self.first.saturating_sub(1),
            KeyCode::Down | KeyCode::Char('j') => self.first + 1,
            KeyCode::PageUp | KeyCode::Char('b') => self.first.saturating_sub(self.shown),
            KeyCode::PageDown | KeyCode::Char(' ') => self.first + self.shown,
            KeyCode::Home | KeyCode::Char('g') => 0,
            KeyCode::End | KeyCode::Char('G') => self.sessions().len(),
            _ => self.first,
        };
    }

    fn draw(&mut self) -> io::Result<()> {
        let (width, height) = size();
        let (table, plain) = (Table::new(self.sessions(), width), ContentStyle::new());
        let room = height.saturating_sub(FRAME_ROWS);
        let last_page = fitting(&table, self.sessions().iter().rev(), room);
        self.first = self.first.min(self.sessions().len() - last_page);
        self.shown = fitting(&table, self.sessions()[self.first..].iter(), room);

        let mut lines = vec![(table.headings(), plain.attribute(Attribute::Bold))];
        match &self.sessions {
            Err(error) => lines.push((waiting(error), plain.with(Color::Red))),
            Ok(none) if none.is_empty() => lines.push((self.watch.nothing_to_show(), plain)),
            Ok(_) => {}
        }
        for session in &self.sessions()[self.first..][..self.shown] {
            let windows = self.histories.get(&session.name);
            let style = match session.state {
                State::Failed => plain.with(Color::Red),
                State::Idle => plain.with(Color::DarkYellow),
                State::Active => plain,
            };
            let text = table.lines(session, windows.map_or(&[], Vec::as_slice));
            lines.extend(text.into_iter().map(|line| (line, style)));
        }
        lines.resize(room + 1, (String::new(), plain));
        let status = format!("{:width$}", self.status());
        lines.push((status, plain.attribute(Attribute::Reverse)));
        paint(&lines, width)
    }

    fn status(&self) -> String {
        let (sessions, first) = (self.sessions(), self.first);
        let count = |state| {
            let count = sessions.iter().filter(|it| it.state == state).count();
            format!("{count} {state}")
        };
        let states = [State::Active, State::Idle, State::Failed]
            .map(count)
            .join(", ");
        let age = self.updated_at.elapsed();
        match sessions.len() {
            _ if age > self.watch.pause() + MAX_SILENCE => {
                format!(
                    "The engine has been silent for {} s | q quits",
                    age.as_secs()
                )
            }
            0 => "q quits".to_owned(),
            all if all == self.shown => format!("{states} | q quits"),
            all => {
                let (from, to) = (first + 1, first + self.shown);
                format!("{states} | {from}-{to} of {all}: arrows scroll | q quits")
            }
        }
    }
}

/// How many of the sessions fit. The first always counts, even if it must be cut short.
fn fitting<'a>(
    table: &Table,
    sessions: impl Iterator<Item = &'a SessionView>,
    room: usize,
) -> usize {
    let mut used = 0;
    let fits = |session: &&SessionView| {
        let is_first = used == 0;
        used += table.lines(session, &[]).len();
        is_first || used <= room
    };
    sessions.take_while(fits).count()
}

/// Overwrites each line in one write, since clearing the screen first would flicker.
fn paint(lines: &[(String, ContentStyle)], width: usize) -> io::Result<()> {
    let mut frame = Vec::new();
    for (row, (line, style)) in (0..).zip(lines) {
        let line = String::from_iter(line.chars().filter(|it| !it.is_control()).take(width));
        let is_full = line.chars().count() == width;
        queue!(frame, cursor::MoveTo(0, row))?;
        match *style == ContentStyle::new() {
            true => queue!(frame, Print(line))?,
            false => queue!(frame, PrintStyledContent(style.apply(line)))?,
        }
        // After a full line the cursor rests on its last character, which this would erase.
        if !is_full {
            queue!(frame, Clear(ClearType::UntilNewLine))?;
        }
    }
    let mut stdout = io::stdout();
    stdout.write_all(&frame).and_then(|()| stdout.flush())
}

/// Gives the terminal back as it was, when dropped.
struct TakenTerminal;

impl TakenTerminal {
    fn take() -> io::Result<Self> {
        terminal::enable_raw_mode()?;
        let taken = Self;
        execute!(io::stdout(), terminal::EnterAlternateScreen, cursor::Hide)?;
        Ok(taken)
    }
}

impl Drop for TakenTerminal {
    fn drop(&mut self) {
        // These fail only if the terminal has gone.
        let _ = execute!(io::stdout(), cursor::Show, terminal::LeaveAlternateScreen);
        let _ = terminal::disable_raw_mode();
    }
}
