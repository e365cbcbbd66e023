//! What must hold for every row of the table, whichever rows there are.

use std::collections::{HashMap, HashSet};

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::strategy::Union;
use proptest::test_runner::RngSeed;

use super::*;
use crate::command::line::{Effect, Line};
use crate::command::syntax::Node;
use crate::command::value::Type;
use crate::command::{definitions, matcher, reference, table};

fn value(accepts: Type) -> BoxedStrategy<String> {
    let one_of = |words: &'static [&str]| select(words).prop_map(str::to_owned).boxed();
    let whole =
        |min, max| prop_oneof![Just(min), Just(max), min..=max].prop_map(|n: u32| n.to_string());
    match accepts {
        Type::Integer(min, max, _) => whole(min, max).boxed(),
        Type::Decimal(min, max, _) => {
            let decimal = (min..max, "[0-9]{1,6}").prop_map(|(n, places)| format!("{n}.{places}"));
            prop_oneof![whole(min, max), decimal].boxed()
        }
        Type::Name | Type::NewSessionName | Type::SessionName => {
            one_of(&["a", "B.2:_-", "default", "profile", "no"])
        }
        Type::InterfaceName => one_of(&["eth0", "é\"\\#", "peer"]),
        Type::Pattern => one_of(&["wg*", "é\"[!0-3]", "peer"]),
        Type::NeighborAddress => one_of(&["192.0.2.1", "FE80::0:1"]),
        Type::RoutedAddress => one_of(&["2001:DB8::01", "::1"]),
        Type::PolicyEndpoint => one_of(&["2001:DB8::02", "0::0"]),
        Type::RouterId => one_of(&["192.0.2.1", "0.0.0.1"]),
        Type::LongInteger => one_of(&["0", "018446744073709551615"]),
        Type::Labels => one_of(&["16", "016002/0/1048575"]),
        Type::File => one_of(&["/a.pem", "/é\"\\#"]),
        Type::TextSecret => one_of(&["hex", "!\"\\#"]),
        Type::HexSecret => one_of(&["00", "C0fFee"]),
        Type::Prefix => one_of(&["10.1.0.0/8", "10.0.0.0/8", "::/0"]),
    }
}

fn words(nodes: &[Node]) -> BoxedStrategy<String> {
    let optional = |nodes| prop_oneof![Just(String::new()), words(nodes)];
    let parts = nodes.iter().map(|node| match *node {
        Node::Keyword(keyword) => Just(keyword.text.to_owned()).boxed(),
        Node::Parameter(parameter) => value(parameter.accepts),
        Node::Optional(nodes) => optional(nodes).boxed(),
        Node::AnyOrder(options) => Vec::from_iter(options.iter().copied().map(optional))
            .prop_shuffle()
            .prop_map(|options| options.join(" "))
            .boxed(),
        Node::Choice(choices) => Union::new(choices.iter().copied().map(words)).boxed(),
    });
    Vec::from_iter(parts)
        .prop_map(|parts| parts.join(" "))
        .boxed()
}

/// A row, the identifying part of a line of it, and the whole line.
fn line(wanted: fn(&Line) -> bool) -> impl Strategy<Value = (usize, String, String)> {
    let rows = table::lines().enumerate().filter(|(_, line)| wanted(line));
    Union::new(rows.map(|(row, line)| (Just(row), words(line.identity), words(line.rest))))
        .prop_map(|(row, identity, rest)| {
            let whole = format!("{identity} {rest}");
            let is_enough = table::lines().nth(row).unwrap().is_removed_by_identity();
            (row, if is_enough { identity } else { whole.clone() }, whole)
        })
        .prop_filter("its values must suit each other", |(.., line)| {
            !has_unsuitable_values(line)
        })
}

/// What the grammar allows, and a row refuses.
fn has_unsuitable_values(line: &str) -> bool {
    let outcome = parse(line).and_then(|command| match command {
        Command::Configure(change) => Config::default().apply(&change),
        Command::Query(_) => Ok(()),
    });
    outcome.is_err_and(|error| {
        [
            "is odd",
            "is above",
            "one candidate path",
            "leave out \"reply-mode",
            "sets its own times",
        ]
        .iter()
        .any(|cause| error.to_string().contains(cause))
    })
}

fn configures(line: &Line) -> bool {
    matches!(line.effect, Effect::Configure(_))
}

fn configuration() -> impl Strategy<Value = Config> {
    let step = (line(configures), 0..6).prop_map(|((_, identity, whole), form)| match form {
        0 => format!("no {identity}"),
        1 => format!("no {whole}"),
        _ => whole,
    });
    prop::collection::vec(step, 0..30).prop_map(|lines| {
        let mut config = Config::default();
        for line in lines {
            if let Err(error) = enter(&mut config, &line) {
                assert!(
                    error.to_string().contains("already the PSID"),
                    "{line}: {error}"
                );
            }
        }
        config
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(8762),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_line_is_read_as_its_own_row((row, _, line) in line(|_| true)) {
        prop_assert_eq!(matcher::find(&line)?.row, row);
        parse(&line)?;
    }

    #[test]
    fn the_running_configuration_restores_itself_in_any_order(config in configuration()) {
        let text = config.render();
        prop_assert_eq!(&configured(text.lines()), &config);
        prop_assert_eq!(&configured(text.lines().rev()), &config);
    }

    #[test]
    fn no_and_the_identity_undoes_a_line((_, identity, line) in line(configures)) {
        let config = configured([line, format!("no {identity}")]);
        // Only a line that sets a default leaves anything behind: the profile that it created.
        prop_assert!(config.profiles.values().all(|profile| *profile == Default::default()));
        prop_assert_eq!(Config { profiles: Default::default(), ..config }, Config::default());
    }

    #[test]
    fn a_reload_ends_at_the_new_configuration(old in configuration(), new in configuration()) {
        let (before, after) = (old.render(), new.render());
        let mut config = old;
        for line in before.lines().filter(|&line| !after.lines().any(|kept| kept == line)) {
            enter(&mut config, &format!("no {line}"))?;
            enter(&mut config, &format!("no {line}"))?;
        }
        for line in after.lines().filter(|&line| !before.lines().any(|had| had == line)) {
            enter(&mut config, line)?;
        }
        prop_assert_eq!(config, new);
    }

    #[test]
    fn a_damaged_line_is_refused_whole_or_survives_a_restart(
        mut config in configuration(),
        (_, _, line) in line(|_| true),
        damage in prop::collection::vec((any::<Index>(), 0..4usize, "(?s).{0,2}|[0-9 .:/]{0,9}"), 1..3),
    ) {
        let mut line = Vec::from_iter(line.chars());
        for (at, cut, noise) in damage {
            let at = at.index(line.len());
            line.splice(at..line.len().min(at + cut), noise.chars());
        }
        let before = config.clone();
        match parse(&String::from_iter(line)) {
            Ok(Command::Configure(change)) if config.apply(&change).is_ok() => {
                prop_assert_eq!(configured(config.render().lines()), config);
            }
            Err(error) => prop_assert!(!error.to_string().contains(char::is_control)),
            _ => prop_assert_eq!(config, before),
        }
    }
}

#[test]
fn the_defaults_in_the_table_are_the_built_in_ones() {
    for line in table::lines() {
        let Some(default) = line.default() else {
            continue;
        };
        let identity = line.identity.iter().map(|node| match node {
            Node::Keyword(keyword) => keyword.text,
            _ => "p",
        });
        let line = format!("{} {default}", Vec::from_iter(identity).join(" "));
        assert_eq!(
            configured([&line, "PM profile p"]),
            configured(["PM profile p"]),
            "{line}"
        );
    }
}

#[test]
fn each_token_has_one_help_line_and_the_same_one_everywhere() {
    let mut syntaxes = HashSet::new();
    let mut help_after = HashMap::new();
    for definition in definitions() {
        let syntax = definition.syntax;
        let tokens = syntax.split([' ', '[', ']', '{', '}', '<', '>', '|']);
        let tokens = Vec::from_iter(tokens.filter(|token| !token.is_empty()));
        assert_eq!(
            definition.help.matches('\n').count(),
            tokens.len(),
            "{syntax}"
        );
        for (at, help) in definition.help.lines().enumerate() {
            let first = help_after
                .entry(tokens[..=at].join(" "))
                .or_insert(help.to_owned());
            assert_eq!(first, help, "{syntax}");
        }
        assert!(syntaxes.insert(syntax));
    }
}

#[test]
fn the_manual_is_up_to_date() {
    let path = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../../docs/reference/commands.md"
    );
    assert!(
        std::fs::read_to_string(path).is_ok_and(|page| page == reference()),
        "docs/reference/commands.md is stale: cargo run -p srpm -- commands > docs/reference/commands.md"
    );
}
