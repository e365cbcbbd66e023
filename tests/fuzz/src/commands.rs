//! The engine's command parser, and the running configuration.
//!
//! The input is lines. If a line starts with 0xFF, as no text does, its bytes are choices that
//! build a line from the engine's own grammar. So every command is reached without a seed of its
//! own.

use std::sync::LazyLock;

use srpm_engine::Engine;
use srpm_engine::command::{Definition, definitions};

use crate::input::Input;

const FROM_GRAMMAR: u8 = 0xFF;
/// A line takes a thousand times as long as a packet.
const MAX_LINES: usize = 8;
const WORDS: [&str; 16] = [
    "a",
    "b",
    "default",
    "no",
    "1",
    "0",
    "2.50",
    "0.000001",
    "100",
    "3600000",
    "16002/0",
    "192.0.2.1",
    "/é\"#",
    "00fF",
    "18446744073709551615",
    "profile",
];

static DEFINITIONS: LazyLock<Vec<Definition>> = LazyLock::new(definitions);

pub fn check(bytes: &[u8]) -> bool {
    let mut engine = Engine::default();
    for line in Input(bytes).packets().take(MAX_LINES) {
        let line = match line {
            [FROM_GRAMMAR, choices @ ..] => from_grammar(&mut Input(choices)),
            text => String::from_utf8_lossy(text).into_owned(),
        };
        let before = engine.running_config();
        if let Err(error) = engine.configure(&line) {
            assert!(!error.to_string().contains(char::is_control), "{error:?}");
            assert_eq!(engine.running_config(), before, "{line}");
        }
    }
    let text = engine.running_config();
    assert_eq!(load(text.lines()).running_config(), text);
    let mut engine = load(text.lines().rev());
    assert_eq!(engine.running_config(), text);
    for line in text.lines() {
        engine.configure(&format!("no {line}")).unwrap();
    }
    assert_eq!(engine.running_config(), "", "{text}");
    !text.is_empty()
}

fn load<'a>(lines: impl Iterator<Item = &'a str>) -> Engine {
    let mut engine = Engine::default();
    for line in lines {
        assert_eq!(engine.configure(line), Ok(()), "{line}");
    }
    engine
}

fn from_grammar(input: &mut Input<'_>) -> String {
    let row = usize::from(u16::from_be_bytes([input.byte(), input.byte()]));
    let mut syntax = DEFINITIONS[row % DEFINITIONS.len()].syntax.clone();
    for mark in ["[", "]", "{", "}", "<", ">", "|"] {
        syntax = syntax.replace(mark, &format!(" {mark} "));
    }
    alternatives(&mut syntax.split_whitespace(), input).concat()
}

/// A line for each alternative up to the closing bracket, in the grammar of FRR's `DEFUN`.
fn alternatives<'a>(
    tokens: &mut impl Iterator<Item = &'a str>,
    input: &mut Input<'_>,
) -> Vec<String> {
    let (mut all, mut line) = (Vec::new(), String::new());
    while let Some(token) = tokens.next() {
        let words = match token {
            "]" | "}" | ">" => break,
            "|" => {
                all.push(std::mem::take(&mut line));
                continue;
            }
            "<" => {
                let choices = alternatives(tokens, input);
                input.pick(&choices)
            }
            "[" | "{" => {
                let mut options = alternatives(tokens, input);
                options.retain(|_| input.byte() % 2 == 1);
                options.concat()
            }
            _ => word(token, input),
        };
        line += &format!(" {words}");
    }
    all.push(line);
    all
}

fn word(token: &str, input: &mut Input<'_>) -> String {
    let range = token.strip_prefix('(').and_then(|it| it.strip_suffix(')'));
    if let Some((min, max)) = range.and_then(|range| range.split_once('-')) {
        let [min, max] = [min, max].map(|bound| bound.parse::<u64>().unwrap());
        let near = min + u64::from(input.byte());
        return input.pick(&[near, max, max + 1]).to_string();
    }
    let choices: &[&str] = match token {
        "A.B.C.D" => &["192.0.2.1", "192.0.2.2", "0.0.0.0", "169.254.0.1"],
        "X:X::X:X" => &["2001:DB8::01", "::", "fe80::1", "::192.0.2.1"],
        "A.B.C.D/M" => &["10.1.0.0/8", "10.0.0.0/8", "0.0.0.0/0"],
        "X:X::X:X/M" => &["2001:db8::1/32", "::ffff:0:0/96"],
        _ if token.starts_with(char::is_uppercase) => &WORDS,
        keyword => return keyword.to_owned(),
    };
    input.pick(choices).to_owned()
}
