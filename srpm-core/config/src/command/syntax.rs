//! The parts that a command's grammar is built from.

use super::value::Type;

pub(super) type Sequence = &'static [Node];

#[derive(Clone, Copy, Debug)]
pub(super) enum Node {
    Keyword(Keyword),
    Parameter(Parameter),
    /// `[a b]`. Several in a row are options in a fixed order.
    Optional(Sequence),
    /// Options in any order, each at most once. They are printed in the order given here.
    AnyOrder(&'static [Sequence]),
    /// `<a|b>`: exactly one.
    Choice(&'static [Sequence]),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Keyword {
    pub text: &'static str,
    /// For an option `KEYWORD VALUE`, the default value, which the running configuration leaves
    /// out.
    pub default: Option<&'static str>,
    pub may_be_abbreviated: bool,
    pub help: &'static str,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Parameter {
    pub placeholder: &'static str,
    pub accepts: Type,
    pub help: &'static str,
}

pub(super) const fn word(text: &'static str, help: &'static str) -> Node {
    Node::Keyword(Keyword {
        text,
        default: None,
        may_be_abbreviated: true,
        help,
    })
}

/// A keyword in a place where its first letters could be a name.
pub(super) const fn whole_word(text: &'static str, help: &'static str) -> Node {
    Node::Keyword(Keyword {
        text,
        default: None,
        may_be_abbreviated: false,
        help,
    })
}

/// The keyword of an option whose value is `default` when the option is left out.
pub(super) const fn defaulted(
    text: &'static str,
    default: &'static str,
    help: &'static str,
) -> Node {
    Node::Keyword(Keyword {
        text,
        default: Some(default),
        may_be_abbreviated: true,
        help,
    })
}

pub(super) const fn value(placeholder: &'static str, accepts: Type, help: &'static str) -> Node {
    Node::Parameter(Parameter {
        placeholder,
        accepts,
        help,
    })
}

/// Whether a line may leave out all of `nodes`.
pub(super) fn is_optional(nodes: &[Node]) -> bool {
    nodes
        .iter()
        .all(|node| matches!(node, Node::Optional(_) | Node::AnyOrder(_)))
}

/// For each option in `nodes`, the keywords that it may start with.
pub(super) fn options(nodes: &[Node]) -> Vec<Vec<&'static str>> {
    let with_nested = |nodes: Sequence| [vec![first_keywords(nodes)], options(nodes)].concat();
    let of_node = |node: &Node| match *node {
        Node::Keyword(_) | Node::Parameter(_) => Vec::new(),
        Node::Optional(nodes) => with_nested(nodes),
        Node::AnyOrder(all) => all.iter().copied().flat_map(with_nested).collect(),
        Node::Choice(all) => all.iter().copied().flat_map(options).collect(),
    };
    nodes.iter().flat_map(of_node).collect()
}

fn first_keywords(nodes: &[Node]) -> Vec<&'static str> {
    match nodes.first() {
        Some(Node::Keyword(keyword)) => vec![keyword.text],
        Some(Node::Choice(all)) => all.iter().copied().flat_map(first_keywords).collect(),
        _ => Vec::new(),
    }
}

/// The keyword and the default of each `defaulted` option in `nodes`.
pub(super) fn defaults(nodes: &[Node]) -> Vec<(&'static str, &'static str)> {
    let of_node = |node: &Node| match *node {
        Node::Keyword(keyword) => Vec::from_iter(keyword.default.map(|it| (keyword.text, it))),
        Node::Parameter(_) => Vec::new(),
        Node::Optional(nodes) => defaults(nodes),
        Node::AnyOrder(all) | Node::Choice(all) => all.iter().copied().flat_map(defaults).collect(),
    };
    nodes.iter().flat_map(of_node).collect()
}
