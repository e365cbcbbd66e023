//! Tells the recorder what an engine does with command lines. It is built in the release's tree.
//!
//! It prints the grammar and an empty line. Then each line of input is a series of commands with
//! tabs between them. The answer is one line of the same form: the running configuration after
//! those commands, or `%` and the first refusal.

use std::io;

use srpm_engine::Engine;
use srpm_engine::command::definitions;

fn main() -> io::Result<()> {
    for definition in definitions() {
        let help = definition.help.replace('\n', "\t");
        println!("{:?}\t{}\t{help}", definition.kind, definition.syntax);
    }
    println!();
    for series in io::stdin().lines() {
        let mut engine = Engine::default();
        match series?.split('\t').try_for_each(|it| engine.configure(it)) {
            Ok(()) => println!("{}", engine.running_config().replace('\n', "\t")),
            Err(refusal) => println!("%{refusal}"),
        }
    }
    Ok(())
}
