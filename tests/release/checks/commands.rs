//! Command lines, their abbreviations, and the running configuration that they give.

use std::collections::BTreeMap;

use srpm_engine::Engine;

use crate::records::{assert_kept, lines};

const KEYWORD: &str = "performance-measurement";
const QUERY: &str = "(query)";

#[test]
fn released_lines_are_accepted_and_saved_as_they_were() {
    assert_kept(|release| {
        let cases = lines(release, "commands.txt");
        let broken = BTreeMap::from_iter(cases.iter().flat_map(|case| breaks(case)));
        let describe = |(line, how)| format!("{line}\n{how}");
        broken.into_iter().map(describe).collect()
    });
}

/// Each spelling of the case's last line that has another outcome now, and the difference.
fn breaks(case: &str) -> Vec<(String, String)> {
    let (typed, saved) = case.split_once(" => ").unwrap();
    let (before, last) = typed.rsplit_once(" ; ").unwrap_or(("", typed));
    let before = before.replace("PM", KEYWORD);
    let last = last.replace("PM", "p|erformance-measurement");
    let released = match saved {
        "(same)" => last.replace('|', ""),
        "(nothing)" => String::new(),
        _ => saved.replace("PM", KEYWORD),
    };
    let mut broken = Vec::new();
    for line in spellings(&last) {
        let now = outcome(before.split_terminator(" ; ").chain([line.as_str()]));
        if now != released {
            let (released, now) = first_difference(&released, &now);
            broken.push((line, format!("  released: {released}\n  now:      {now}")));
        }
    }
    broken
}

/// In full, then with each word at its shortest. What clashes with a longer form clashes with that.
fn spellings(marked: &str) -> Vec<String> {
    let cut_short = marked.match_indices('|').map(|(at, _)| {
        let end = marked[at..].find(' ').map_or(marked.len(), |it| at + it);
        [&marked[..at], &marked[end..]].concat()
    });
    let all = [marked.to_owned()].into_iter().chain(cut_short);
    all.map(|line| line.replace('|', "")).collect()
}

fn outcome<'a>(mut typed: impl Iterator<Item = &'a str>) -> String {
    let mut engine = Engine::default();
    match typed.try_for_each(|line| engine.configure(line)) {
        Ok(()) => Vec::from_iter(engine.running_config().lines()).join(" ; "),
        // `configure` refuses every query that it can read in the same words.
        refusal if refusal == engine.configure(&format!("show {KEYWORD}")) => QUERY.to_owned(),
        Err(refusal) => format!("% {refusal}"),
    }
}

fn first_difference<'a>(released: &'a str, now: &'a str) -> (&'a str, &'a str) {
    let mut pairs = released.split(" ; ").zip(now.split(" ; "));
    pairs.find(|(a, b)| a != b).unwrap_or((released, now))
}
