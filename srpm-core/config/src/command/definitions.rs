//! The table in the grammar of FRR's `DEFUN`.

use super::line::{Effect, Line, NO};
use super::syntax::{Node, Parameter, is_optional};
use super::table;
use super::value::Type;

/// A command, as FRR's `struct cmd_element` wants it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Definition {
    pub syntax: String,
    /// One newline-terminated line for each token of `syntax`.
    pub help: String,
    pub kind: Kind,
}

/// The mode of vtysh that a command belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The top level of `configure`.
    Config,
    /// `show`, `clear` and the like.
    Exec,
}

/// Every command, `no` forms included.
pub fn definitions() -> Vec<Definition> {
    table::lines().flat_map(forms).collect()
}

fn forms(line: &Line) -> Vec<Definition> {
    let plain = [line.identity, line.rest].concat();
    if let Effect::Query(_) = line.effect {
        return vec![define(&plain, Kind::Exec)];
    }
    // FRR finds `[[a]]` ambiguous, since there are two ways to leave it out.
    let rest = if is_optional(line.rest) || !line.is_removed_by_identity() {
        line.rest
    } else {
        &[Node::Optional(line.rest)]
    };
    let negated = [&[NO], line.identity, rest].concat();
    vec![define(&plain, Kind::Config), define(&negated, Kind::Config)]
}

fn define(nodes: &[Node], kind: Kind) -> Definition {
    let mut help = String::new();
    let syntax = sequence(nodes, &mut help);
    Definition { syntax, help, kind }
}

fn sequence(nodes: &[Node], help: &mut String) -> String {
    let parts = nodes.iter().map(|node| match node {
        Node::Keyword(keyword) => {
            *help += &format!("{}\n", keyword.help);
            keyword.text.to_owned()
        }
        Node::Parameter(inner) => parameter(inner, help),
        Node::Optional(nodes) => format!("[{}]", sequence(nodes, help)),
        Node::AnyOrder(options) => {
            let options = Vec::from_iter(options.iter().map(|option| sequence(option, help)));
            format!("[{{{}}}]", options.join("|"))
        }
        Node::Choice(choices) => {
            let choices = Vec::from_iter(choices.iter().map(|choice| sequence(choice, help)));
            format!("<{}>", choices.join("|"))
        }
    });
    Vec::from_iter(parts).join(" ")
}

fn parameter(parameter: &Parameter, help: &mut String) -> String {
    let text = parameter.help;
    let both_families = format!("{text} (IPv4)\n{text} (IPv6)\n");
    let (syntax, lines) = match parameter.accepts {
        Type::Integer(min, max, _) => (format!("({min}-{max})"), format!("{text}\n")),
        Type::Decimal(min, max, _) => (
            parameter.placeholder.into(),
            format!("{text} ({min}-{max}, decimals allowed)\n"),
        ),
        Type::NeighborAddress | Type::RoutedAddress | Type::PolicyEndpoint => {
            ("<A.B.C.D|X:X::X:X>".into(), both_families)
        }
        Type::Prefix => ("<A.B.C.D/M|X:X::X:X/M>".into(), both_families),
        _ => (parameter.placeholder.into(), format!("{text}\n")),
    };
    *help += &lines;
    syntax
}
