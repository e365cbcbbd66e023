//! The exit status. clap gives 2 by itself.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use srpm_engine::console::Status;

use crate::Failure;
use crate::ask::AskError;
use crate::socket::Unreachable;

const UNREACHABLE: u8 = 3;

pub const STATUSES: [(&str, &str); 4] = [
    ("0", "Success"),
    ("1", "Refused, or the measurement or check failed"),
    ("2", "Wrong usage"),
    ("3", "The engine cannot be reached"),
];

pub fn help() -> String {
    let lines = STATUSES.map(|(status, meaning)| format!("\n  {status}  {meaning}"));
    format!("Exit status:{}", lines.concat())
}

pub fn report(outcome: Result<Status, Failure>) -> ExitCode {
    match outcome {
        Ok(Status::Success) => ExitCode::SUCCESS,
        Ok(Status::Failure) => ExitCode::FAILURE,
        Err(failure) => {
            complain(&failure);
            let is_unreachable = failure.is::<Unreachable>()
                || matches!(failure.downcast_ref(), Some(AskError::Unreachable(_)));
            match is_unreachable {
                true => UNREACHABLE.into(),
                false => ExitCode::FAILURE,
            }
        }
    }
}

/// Unlike `eprintln!`, it does not panic when standard error is closed or full.
pub fn complain(cause: &impl Display) {
    let _ = writeln!(io::stderr(), "srpm: {cause}");
}
