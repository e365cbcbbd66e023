//! `srpm manual`: one manual page for all subcommands, made of the same words as `--help`.

use clap::{Arg, Command};
use clap_mangen::roff::{Roff, bold, italic, roman};

use crate::exit::STATUSES;

const FILES: [(&str, &str); 3] = [
    (
        "/var/run/frr/srpm.sock",
        "The console of the engine in FRR's pathd. Root and FRR's vty group may open it.",
    ),
    ("/run/srpm/srpm.sock", "The console of \"srpm run\"."),
    ("/etc/frr/daemons", "Where FRR is told to load the modules."),
];

pub fn page(program: Command) -> String {
    let mut program = program.disable_help_subcommand(true);
    program.build();
    let source = format!("srpm {}", env!("CARGO_PKG_VERSION"));
    let mut page = Roff::new();
    // The source stands in for a date, which would make each build differ.
    page.control("TH", ["SRPM", "1", &source, "srpm", "User Commands"])
        .control("nh", [])
        .control("ad", ["l"])
        .control("SH", ["NAME"])
        .text([roman(format!("srpm - {}", words(program.get_about())))])
        .control("SH", ["SYNOPSIS"])
        .text([roman(usage(&program))])
        .control("SH", ["DESCRIPTION"]);
    describe(&mut page, &program);
    page.control("SH", ["OPTIONS"]);
    for option in program.get_arguments() {
        argument(&mut page, option);
    }
    page.control("SH", ["COMMANDS"]);
    for command in program.get_subcommands() {
        subcommand(&mut page, command);
    }
    list(&mut page, "EXIT STATUS", &STATUSES);
    list(&mut page, "FILES", &FILES);
    page.control("SH", ["SEE ALSO"]).text([
        bold("vtysh"),
        roman("(1), "),
        bold("frr"),
        roman("(1)"),
    ]);
    page.render()
}

fn subcommand(page: &mut Roff, command: &Command) {
    page.control("SS", [command.get_name()])
        .text([bold(usage(command))])
        .control("PP", []);
    describe(page, command);
    let own = |it: &&Arg| !it.is_global_set() && it.get_id() != "help";
    for option in command.get_arguments().filter(own) {
        argument(page, option);
    }
    if let Some(examples) = command.get_after_help() {
        page.control("PP", []).control("nf", []);
        for line in examples.to_string().lines() {
            page.text([roman(line)]);
        }
        page.control("fi", []);
    }
}

fn describe(page: &mut Roff, command: &Command) {
    let text = words(command.get_long_about().or(command.get_about()));
    for (index, paragraph) in text.split("\n\n").enumerate() {
        if index > 0 {
            page.control("PP", []);
        }
        page.text([roman(format!("{}.", paragraph.trim_end_matches('.')))]);
    }
}

fn argument(page: &mut Roff, argument: &Arg) {
    let short = argument.get_short().map(|letter| format!("-{letter}"));
    let long = argument.get_long().map(|name| format!("--{name}"));
    let names = Vec::from_iter(short.into_iter().chain(long)).join(", ");
    let (mut heading, mut help) = (vec![bold(names)], words(argument.get_help()));
    if argument.get_action().takes_values() {
        let values = argument.get_value_names().unwrap_or_default();
        let space = if argument.is_positional() { "" } else { " " };
        heading.extend(values.iter().map(|name| italic(format!("{space}{name}"))));
        let choices = argument.get_possible_values();
        if !choices.is_empty() {
            let names = Vec::from_iter(choices.iter().map(|choice| choice.get_name()));
            help += &format!(": {}", names.join(", "));
        }
        if let [default] = argument.get_default_values() {
            help += &format!(" [default: {}]", default.display());
        }
    }
    page.control("TP", []).text(heading).text([roman(help)]);
}

fn list(page: &mut Roff, heading: &str, entries: &[(&str, &str)]) {
    page.control("SH", [heading]);
    for &(term, meaning) in entries {
        page.control("TP", [])
            .text([bold(term)])
            .text([roman(meaning)]);
    }
}

fn usage(command: &Command) -> String {
    let usage = command.clone().render_usage().to_string();
    usage.trim_start_matches("Usage: ").to_owned()
}

fn words(text: Option<impl ToString>) -> String {
    text.map(|text| text.to_string()).unwrap_or_default()
}
