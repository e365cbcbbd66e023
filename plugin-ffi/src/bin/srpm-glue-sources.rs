//! Prints a source file that `frr-glue` compiles: the bridge's header, or the command table in C.
//! With the table as plain data, vtysh needs no Rust.

use std::process::ExitCode;

use srpm_engine::command::{Definition, KEYWORD, Kind, LSP_KEYWORD, definitions};

const BRIDGE_HEADER: &str = include_str!(concat!(
    env!("OUT_DIR"),
    "/cxxbridge/include/srpm-plugin-ffi/src/lib.rs.h"
));

fn main() -> ExitCode {
    match std::env::args().nth(1).as_deref() {
        Some("bridge.h") => print!("{BRIDGE_HEADER}"),
        Some("command_table.c") => print!("{}", command_table(&definitions())),
        _ => {
            eprintln!("usage: srpm-glue-sources <bridge.h|command_table.c>");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}

fn command_table(commands: &[Definition]) -> String {
    let mut catch_alls = Vec::from_iter(commands.iter().filter_map(catch_all));
    catch_alls.sort_by(|a, b| a.syntax.cmp(&b.syntax));
    catch_alls.dedup_by(|a, b| a.syntax == b.syntax);

    let mut source = String::from("#include \"common/commands.h\"\n\n");
    source += "const struct srpm_command srpm_commands[] = {\n";
    source.extend(commands.iter().map(|command| row(command, false)));
    source.extend(catch_alls.iter().map(|command| row(command, true)));
    source + "    {0},\n};\n"
}

/// The command's words up to our keyword, and then anything. FRR prefers a keyword to a variable,
/// so this matches only what no real command does.
fn catch_all(command: &Definition) -> Option<Definition> {
    let words = Vec::from_iter(command.syntax.split(' '));
    let is_ours = |word: &&str| [KEYWORD, LSP_KEYWORD].contains(word);
    let kept = words.iter().position(is_ours)? + 1;
    let help = String::from_iter(command.help.split_inclusive('\n').take(kept));
    Some(Definition {
        syntax: words[..kept].join(" ") + " LINE...",
        help: help + "The rest of the line\n",
        kind: command.kind,
    })
}

fn row(command: &Definition, is_catch_all: bool) -> String {
    let node = match command.kind {
        Kind::Config => "CONFIG_NODE",
        // Like FRR's own `clear` commands, these are not available in `vtysh -u`.
        Kind::Exec if command.syntax.starts_with("clear ") => "ENABLE_NODE",
        Kind::Exec => "VIEW_NODE",
    };
    let (syntax, help) = (c_string(&command.syntax), c_string(&command.help));
    format!("    {{{node}, {is_catch_all}, {syntax},\n     {help}}},\n")
}

fn c_string(text: &str) -> String {
    let escaped = String::from_iter(text.bytes().map(|byte| match byte {
        b'\n' => "\\n".into(),
        b'"' | b'\\' | b'?' => format!("\\{}", char::from(byte)),
        b' '..=b'~' => char::from(byte).into(),
        _ => format!("\\{byte:03o}"),
    }));
    format!("\"{escaped}\"")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_survives_as_a_c_string() {
        assert_eq!(c_string("\"5\\\" µ1\n"), r#""\"5\\\" \302\2651\n""#);
    }

    #[test]
    fn each_way_to_start_a_line_has_one_catch_all() {
        let table = command_table(&definitions());
        for start in ["PM", "no PM", "show PM", "ping mpls", "traceroute mpls"] {
            let row = format!("true, \"{} LINE...\"", start.replace("PM", KEYWORD));
            assert_eq!(table.matches(&row).count(), 1, "{row}");
        }
    }
}
