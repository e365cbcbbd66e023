//! The subcommands, arguments and options of `srpm`.

use std::env;
use std::path::PathBuf;
use std::process::Command;

use crate::records::{assert_kept, lines};

#[test]
fn the_program_takes_every_released_subcommand_and_option() {
    assert_kept(|release| {
        let calls = lines(release, "program.txt");
        let check = |call: &String| check(call).map_err(|why| format!("srpm {call}: {why}"));
        calls.iter().filter_map(|call| check(call).err()).collect()
    });
}

fn check(call: &str) -> Result<(), String> {
    let words = Vec::from_iter(call.split(' '));
    let names = words.iter().find_map(|word| word.split_once(','));
    let short = words.iter().map(|word| word.split(',').next().unwrap());
    let long = words.iter().map(|word| word.rsplit(',').next().unwrap());
    let text = help(long)?;
    if let Some((short_name, long_name)) = names {
        help(short)?;
        let is_listed = text.contains(&format!("{short_name}, {long_name}"));
        if !is_listed && long_name != "--version" {
            return Err(format!("{short_name} no longer means {long_name}"));
        }
    }
    // `--help` ends the program before it misses an argument, but its usage names them.
    let usage = text
        .lines()
        .find_map(|line| line.strip_prefix("Usage: srpm "));
    let required = usage.unwrap_or_default().split(' ');
    match required.filter(|word| !word.starts_with('[')).count() {
        count if count > words.len() => Err(format!("the usage is now {usage:?}")),
        _ => Ok(()),
    }
}

/// With `--help` at the end, the program reads its arguments and acts on none.
fn help<'a>(words: impl Iterator<Item = &'a str>) -> Result<String, String> {
    let output = Command::new(program()).args(words).arg("--help").output();
    let output = output.expect("no program: test the workspace, or `cargo build -p srpm` first");
    if !output.status.success() {
        let complaint = String::from_utf8(output.stderr).unwrap();
        return Err(complaint.lines().next().unwrap_or_default().to_owned());
    }
    Ok(String::from_utf8(output.stdout).unwrap())
}

/// Cargo tells a program's path only to the tests of its own package.
fn program() -> PathBuf {
    let this_test = env::current_exe().unwrap();
    this_test.parent().unwrap().with_file_name("srpm")
}
