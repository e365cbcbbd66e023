//! `--help`, the manual page and the completion scripts.

#![cfg(test)]

use std::process::Command;

fn srpm(words: &[&str]) -> String {
    let output = Command::new(env!("CARGO_BIN_EXE_srpm"))
        .args(words)
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn every_command_has_examples_a_section_of_the_manual_and_completion() {
    let (help, manual) = (srpm(&["--help"]), srpm(&["manual"]));
    let scripts = ["bash", "zsh", "fish"].map(|shell| srpm(&["completion", shell]));
    let listed = help.lines().skip_while(|&line| line != "Commands:").skip(1);
    let names = listed.map_while(|line| line.split_whitespace().next());
    let names = Vec::from_iter(names.filter(|&name| name != "help"));
    assert!(names.contains(&"watch"), "{help}");
    for name in names {
        assert!(srpm(&[name, "--help"]).contains("Examples:"), "{name}");
        assert!(manual.contains(&format!(".SS {name}\n")), "{name}");
        assert!(scripts.iter().all(|script| script.contains(name)), "{name}");
    }
}
