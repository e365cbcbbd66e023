//! The command table: one row for each command, one file for each section of the manual.
//!
//! The running configuration is printed in the order of the rows, so that what restricts a
//! feature is loaded before the line that turns it on.

mod measure;
mod profile;
mod responder;
mod show;

use super::KEYWORD;
use super::line::Line;
use super::syntax::{Node, value, word};
use super::value::{Type, Unit};

pub(super) const SECTIONS: [(&str, &[Line]); 4] = [
    ("Profiles", profile::LINES),
    ("Answering", responder::LINES),
    ("What to measure", measure::LINES),
    ("Looking", show::LINES),
];

pub(super) fn lines() -> impl Iterator<Item = &'static Line> {
    SECTIONS.iter().flat_map(|(_, lines)| *lines)
}

const PM: Node = word(KEYWORD, "Delay and loss measurement");
const PROFILE_NAME: Node = value("NAME", Type::Name, "Profile name");
const PORT: Node = number(1, 65535, "UDP port");

const fn number(min: u32, max: u32, help: &'static str) -> Node {
    value("N", Type::Integer(min, max, Unit::Count), help)
}
