//! The table as the manual's command reference.

use super::line::{Effect, Line};
use super::secret::MAX_SECRET_LENGTH;
use super::syntax::{Node, defaults};
use super::table::SECTIONS;
use super::value::Type;
use super::{KEYWORD, MAX_LINE_LENGTH};
use crate::settings::{
    MAX_ALLOWED_PREFIXES, MAX_BGP_NEIGHBORS, MAX_KEY_CHAINS, MAX_KEYS, MAX_L2_SERVICES,
    MAX_PROFILES, MAX_PSIDS, MAX_SESSIONS, MAX_VRFS,
};

/// The command reference, in Markdown.
pub fn reference() -> String {
    let mut page = String::from(include_str!("reference.md"));
    for (title, lines) in SECTIONS {
        page += &format!("\n## {title}\n");
        page.extend(lines.iter().map(entry));
    }
    page + &format!(
        "\n## Limits\n\n\
         | What | At most |\n| --- | --- |\n\
         | `interface`, `session`, `endpoint`, `policy color`, `tree` and `tree-sid` lines together | {MAX_SESSIONS} |\n\
         | `psid` lines | {MAX_PSIDS} |\n\
         | Profiles | {MAX_PROFILES} |\n\
         | `responder allow` lines | {MAX_ALLOWED_PREFIXES} |\n\
         | `responder stamp vrf` lines | {MAX_VRFS} |\n\
         | `l2-service` lines | {MAX_L2_SERVICES} |\n\
         | Key chains | {MAX_KEY_CHAINS} |\n\
         | Keys in a chain | {MAX_KEYS} |\n\
         | BGP-LS neighbours | {MAX_BGP_NEIGHBORS} |\n\
         | Bytes in a key | {MAX_SECRET_LENGTH} |\n\
         | Bytes in a line | {MAX_LINE_LENGTH} |\n"
    )
}

fn entry(line: &Line) -> String {
    let mut facts = Vec::new();
    let syntax = usage(&[line.identity, line.rest].concat(), &mut facts);
    for (keyword, default) in [line.identity, line.rest].into_iter().flat_map(defaults) {
        facts.push(format!("Default: `{keyword} {default}`"));
    }
    facts.extend(
        line.default()
            .map(|default| format!("Default: `{default}`")),
    );
    if let Effect::Configure(_) = line.effect {
        let words = match line.is_removed_by_identity() {
            true => usage(line.identity, &mut Vec::new()),
            false => syntax.clone(),
        };
        facts.push(format!("Removed by `no {words}`"));
    }
    let gap = if facts.is_empty() { "" } else { "\n" };
    let facts = String::from_iter(facts.iter().map(|fact| format!("- {fact}\n")));
    format!("\n### `{syntax}`\n\n{}\n{gap}{facts}", line.about)
}

/// The line as an operator reads it. The range of each number is added to `facts`.
fn usage(nodes: &[Node], facts: &mut Vec<String>) -> String {
    let parts = nodes.iter().map(|node| match node {
        Node::Keyword(keyword) => keyword.text.replace(KEYWORD, "PM"),
        Node::Parameter(parameter) => {
            let name = parameter.placeholder;
            let range = match parameter.accepts {
                Type::Integer(min, max, _) => Some(format!("`{name}`: {min} to {max}")),
                Type::Decimal(min, max, _) => {
                    Some(format!("`{name}`: {min} to {max}, decimals allowed"))
                }
                _ => None,
            };
            facts.extend(range.filter(|range| !facts.contains(range)));
            name.to_owned()
        }
        Node::Optional(nodes) => format!("[{}]", usage(nodes, facts)),
        Node::AnyOrder(options) => {
            let options = options
                .iter()
                .map(|nodes| format!("[{}]", usage(nodes, facts)));
            Vec::from_iter(options).join(" ")
        }
        Node::Choice(choices) => {
            let choices = Vec::from_iter(choices.iter().map(|nodes| usage(nodes, facts)));
            format!("<{}>", choices.join("|"))
        }
    });
    Vec::from_iter(parts).join(" ")
}
