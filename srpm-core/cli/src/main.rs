//! The `srpm` program: it runs the engine without FRR, and queries a running one.
//!
//! - `srpm run` starts an [`Engine`](srpm_engine::Engine) in this process, from a file of
//!   configuration lines.
//! - `show`, `clear`, `ping` and `traceroute` send their words to an engine's console socket,
//!   and print its answer. The engine parses them, so the program has no grammar of its own.
//! - `watch`, `check` and `map` ask for JSON, and read it into the structs of [`srpm_view`].
//! - `probe` measures by itself, with no engine and no privileges.
//!
//! The doc comments on the arguments are the text of `--help` and of the manual page.

#![forbid(unsafe_code)]

mod ask;
mod check;
mod exit;
mod file;
mod log;
mod manual;
mod map;
mod ping;
mod probe;
mod run;
mod signals;
mod socket;
mod text;

mod watch;

use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;
use srpm_engine::command;
use srpm_engine::console::Status;

use map::Map;
use ping::Ping;
use probe::Probe;
use socket::Location;
use watch::Watch;

/// What went wrong, in words for the operator.
type Failure = Box<dyn std::error::Error>;

macro_rules! examples {
    ($($line:literal),+) => { concat!("Examples:", $("\n  ", $line),+) };
}

/// Delay and loss measurement for SR-MPLS networks
///
/// The measuring engine runs inside FRR's pathd, where vtysh configures it, or
/// by itself under "srpm run". This program questions either one.
#[derive(Parser)]
#[command(version, after_help = exit::help(), verbatim_doc_comment)]
struct Arguments {
    #[command(flatten)]
    location: Location,
    #[command(subcommand)]
    action: Action,
}

#[derive(Subcommand)]
enum Action {
    /// Show results, as "show performance-measurement" does in vtysh
    #[command(after_help = examples!(
        "srpm show sessions",
        "srpm show sessions link-eth0 detail",
        "srpm show history link-eth0 --json"
    ))]
    Show {
        /// summary, sessions [NAME|state STATE] [detail], history NAME, interfaces [IFNAME],
        /// policies [color N], profiles [NAME], psids, responder, bgp-ls or topology [to ADDRESS]
        words: Vec<String>,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Watch each session's delay and loss, live
    ///
    /// A sparkline has a bar for each recent window. The arrows, Page Up, Page
    /// Down, Home and End scroll, and q quits.
    #[command(verbatim_doc_comment, after_help = examples!(
        "srpm watch",
        "srpm watch policy-10-",
        "srpm watch --json --interval 30000 >>results.jsonl"
    ))]
    Watch(Watch),
    /// Draw the network as SVG, on standard output
    ///
    /// Each link is labelled with its delay, and drawn by its health.
    #[command(after_help = examples!(
        "srpm map >network.svg",
        "srpm map --color 10 --endpoint 192.0.2.3 >policy.svg",
        "srpm map --input saved-topology.json >network.svg"
    ))]
    Map(Map),
    /// Measure once against a STAMP or TWAMP Light reflector
    ///
    /// It needs no engine and no privilege, and succeeds if any reply comes.
    #[command(after_help = examples!(
        "srpm probe 192.0.2.3",
        "srpm probe 2001:db8::3 --count 100 --interval 10 --json",
        "srpm probe 192.0.2.9 --twamp-light --port 20000"
    ))]
    Probe(Probe),
    /// Find what keeps this host from measuring, and print the fix
    ///
    /// It changes nothing. It exits with 1 on a failure, and not on a warning.
    #[command(after_help = examples!("sudo srpm check", "sudo srpm check --json"))]
    Check {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Check an MPLS path with LSP Ping
    #[command(after_help = examples!(
        "srpm ping mpls policy color 10 endpoint 192.0.2.3",
        "srpm ping mpls prefix 192.0.2.3/32 count 3",
        "srpm ping mpls labels 16002/16003 --json"
    ))]
    Ping(Ping),
    /// List the routers of an MPLS path, or find its faulty link
    #[command(after_help = examples!(
        "srpm traceroute mpls policy color 10 endpoint 192.0.2.3",
        "srpm traceroute mpls prefix 192.0.2.3/32 max-ttl 8",
        "srpm traceroute mpls prefix 192.0.2.3/32 locate"
    ))]
    Traceroute(Ping),
    /// Set counters to zero
    #[command(after_help = examples!("srpm clear counters", "srpm clear counters link-eth0"))]
    Clear {
        /// counters [NAME]
        #[arg(required = true)]
        words: Vec<String>,
    },
    /// Measure without FRR, until SIGINT or SIGTERM
    #[command(after_help = examples!("srpm run srpm.conf", "srpm run --check /etc/frr/frr.conf"))]
    Run {
        /// Lines as in vtysh, or a whole frr.conf
        file: PathBuf,
        /// Print the file's canonical form, and start nothing
        #[arg(long)]
        check: bool,
    },
    /// Print the reference of configuration lines and commands
    #[command(after_help = examples!("srpm commands | less"))]
    Commands,
    /// Print the manual page
    #[command(after_help = examples!("srpm manual | man -l -"))]
    Manual,
    /// Print a shell's completion script
    #[command(after_help = examples!("source <(srpm completion bash)"))]
    Completion {
        /// The shell
        shell: Shell,
    },
}

fn main() -> ExitCode {
    let Arguments { location, action } = Arguments::parse();
    let outcome = match action {
        Action::Show { mut words, json } => {
            words.extend(json.then(|| "json".to_owned()));
            print_answer(&location, "show", &words)
        }
        Action::Watch(watch) => watch.run(&location),
        Action::Map(map) => map.run(&location).and_then(|svg| print(svg.as_bytes())),
        Action::Probe(probe) => return exit::report(probe.run()),
        Action::Check { json } => return exit::report(check::run(&location, json)),
        Action::Ping(ping) => return exit::report(ping.run(&location, "ping")),
        Action::Traceroute(ping) => return exit::report(ping.run(&location, "traceroute")),
        Action::Clear { words } => print_answer(&location, "clear", &words),
        Action::Run { file, check: true } => run::check(&file),
        Action::Run { file, check: false } => run::run(&file, &location),
        Action::Commands => print(command::reference().as_bytes()),
        Action::Manual => print(manual::page(Arguments::command()).as_bytes()),
        Action::Completion { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "srpm", &mut script);
            print(&script)
        }
    };
    exit::report(outcome.map(|()| Status::Success))
}

fn print_answer(location: &Location, verb: &str, words: &[String]) -> Result<(), Failure> {
    print(&ask::ask(location, verb, &words.join(" "))?)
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

fn print_json(value: &impl serde::Serialize) -> Result<(), Failure> {
    print((serde_json::to_string_pretty(value)? + "\n").as_bytes())
}
