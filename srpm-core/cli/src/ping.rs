//! `srpm ping` and `srpm traceroute`: prints each line as it comes, and a summary even after
//! Ctrl-C.

use std::io::{self, ErrorKind, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::{mem, process};

use srpm_engine::console::{self, Status};
use tokio::signal::unix::SignalKind;

use crate::socket::Location;
use crate::{Failure, signals};

/// What a shell reports for a program that SIGINT ended.
const INTERRUPTED: i32 = 130;

#[derive(clap::Args)]
pub struct Ping {
    /// The same words as in vtysh; "srpm commands" lists the options
    #[arg(required = true)]
    words: Vec<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Ping {
    pub fn run(self, location: &Location, verb: &str) -> Result<Status, Failure> {
        let json = if self.json { " json" } else { "" };
        let line = format!("{verb} {}{json}", self.words.join(" "));
        let connection = location.connect()?;
        pass_on_interrupts(connection.try_clone()?)?;
        let mut lines = Lines::default();
        let outcome = console::follow(connection, &line, &mut lines);
        match lines.flush().and(outcome) {
            // A reader such as `head` has left, so the outcome will never be known.
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(Status::Failure),
            outcome => Ok(outcome?),
        }
    }
}

/// The first SIGINT asks the engine for the summary. The second exits at once.
fn pass_on_interrupts(connection: UnixStream) -> io::Result<()> {
    let mut was_asked = false;
    signals::on(SignalKind::interrupt(), move || {
        if mem::replace(&mut was_asked, true) {
            process::exit(INTERRUPTED);
        }
        // This fails only if the answer is over already.
        let _ = connection.shutdown(Shutdown::Write);
    })
}

/// Prints each whole line: the cause of a failure on standard error, the rest on standard output.
#[derive(Default)]
struct Lines {
    unfinished: Vec<u8>,
}

impl Write for Lines {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        for piece in text.split_inclusive(|&byte| byte == b'\n') {
            self.unfinished.extend(piece);
            if piece.ends_with(b"\n") {
                self.flush()?;
            }
        }
        Ok(text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let line = mem::take(&mut self.unfinished);
        match line.strip_prefix(b"% ") {
            Some(cause) => io::stderr().write_all(&[b"srpm: ", cause].concat()),
            None => io::stdout().write_all(&line),
        }
    }
}
