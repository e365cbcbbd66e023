//! The `srpm` program: runs the engine without FRR, and questions a running one.

mod ask;
mod file;
mod ping;
mod run;
mod socket;

use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use srpm_engine::command;
use srpm_engine::console::Status;

use ping::Probe;
use socket::Location;

/// What went wrong, in words for the operator.
type Failure = Box<dyn std::error::Error>;

#[derive(Parser)]
#[command(version, about)]
struct Arguments {
    #[command(flatten)]
    location: Location,
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Measure without FRR, until SIGINT or SIGTERM
    Run {
        /// Lines as in vtysh, or a whole frr.conf
        file: PathBuf,
        /// Print the file's canonical form, and start nothing
        #[arg(long)]
        check: bool,
    },
    /// Show results: summary, sessions [NAME] [detail], interfaces, responder
    Show {
        /// What follows "show performance-measurement" in vtysh
        words: Vec<String>,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Set counters to zero: counters [NAME]
    Clear {
        /// What follows "clear performance-measurement" in vtysh
        #[arg(required = true)]
        words: Vec<String>,
    },
    /// Check a path: mpls <policy color N endpoint ADDRESS | prefix PREFIX | adjacency LABEL |
    /// labels LABELS> [count N] ...
    Ping(Probe),
    /// List a path's routers: mpls <policy color N endpoint ADDRESS | prefix PREFIX |
    /// labels LABELS> [max-ttl N] ...
    Traceroute(Probe),
    /// Print the reference of configuration lines and commands
    Commands,
}

fn main() -> ExitCode {
    let Arguments { location, action } = Arguments::parse();
    let outcome = match action {
        Action::Run { file, check: true } => run::check(&file),
        Action::Run { file, check: false } => run::run(&file, &location),
        Action::Show { mut words, json } => {
            words.extend(json.then(|| "json".to_owned()));
            ask::ask(&location, "show", &words)
        }
        Action::Clear { words } => ask::ask(&location, "clear", &words),
        Action::Ping(probe) => return exit_code(probe.run(&location, "ping")),
        Action::Traceroute(probe) => return exit_code(probe.run(&location, "traceroute")),
        Action::Commands => print(command::reference().as_bytes()),
    };
    exit_code(outcome.map(|()| Status::Success))
}

fn exit_code(outcome: Result<Status, Failure>) -> ExitCode {
    match outcome {
        Ok(Status::Success) => ExitCode::SUCCESS,
        Ok(Status::Failure) => ExitCode::FAILURE,
        Err(failure) => {
            eprintln!("srpm: {failure}");
            ExitCode::FAILURE
        }
    }
}

/// A reader that has seen enough, such as `head`, is no failure.
fn print(text: &[u8]) -> Result<(), Failure> {
    let mut stdout = io::stdout();
    match stdout.write_all(text).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(format!("cannot write the output: {error}").into())
        }
        _ => Ok(()),
    }
}
