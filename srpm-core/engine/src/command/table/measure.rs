//! What to measure.

use super::{COLOR, COLOR_VALUE, ENDPOINT, ENDPOINT_ADDRESS, LABEL, PM, PROFILE_NAME};
use crate::command::CommandError;
use crate::command::arguments::Arguments;
use crate::command::line::{Line, item};
use crate::command::syntax::{Node, Node::AnyOrder, Sequence, value, word};
use crate::command::value::Type::{
    InterfaceName, Labels, Name, NeighborAddress, NewSessionName, RoutedAddress,
};
use crate::config::{Config, Interface, MeasuredPolicy, Session, Tree};
use crate::policies::PolicyKey;

const USE_PROFILE: Sequence = &[word("profile", "Measure as a profile says"), PROFILE_NAME];
const POLICY: Node = word("policy", "Measure SR Policies of pathd");
const STACK: Node = value("LABELS", Labels, "Labels, top first, as in 16002/16003");
const LABELS: Node = word("labels", "The label stack of probes");
const RETURN_LABELS: Sequence = &[
    word("return-labels", "The label stack of the way back"),
    STACK,
];
const SOURCE: Sequence = &[
    word("source", "Where probes come from"),
    value("ADDRESS", RoutedAddress, "An address of this router"),
];

pub(super) const LINES: &[Line] = &[
    Line {
        about: "Measures a link, answers the neighbour's probes on it, and advertises the result. \
                `peer` is needed only where the neighbour's address cannot be found.",
        identity: &[
            PM,
            word("interface", "Measure a link and advertise the result"),
            value("IFNAME", InterfaceName, "Interface name"),
        ],
        rest: &[AnyOrder(&[
            &[
                word("peer", "The neighbor, where it cannot be found"),
                value("ADDRESS", NeighborAddress, "Neighbor's address"),
            ],
            USE_PROFILE,
        ])],
        effect: item(add_interface, |config, words| {
            config.interfaces.remove(&words.get::<String>("interface")?);
            Ok(())
        }),
    },
    Line {
        about: "Measures the path to a responder, by IP routing or along `labels`. The addresses \
                are unicast, of one family and not link-local. `return-labels` is the way back.",
        identity: &[
            PM,
            word("session", "Measure the path to an address"),
            value("NAME", NewSessionName, "Session name"),
        ],
        rest: &[
            word("destination", "Where probes go"),
            value("ADDRESS", RoutedAddress, "Reflector's address"),
            AnyOrder(&[SOURCE, &[LABELS, STACK], RETURN_LABELS, USE_PROFILE]),
        ],
        effect: item(add_session, |config, words| {
            config.sessions.remove(&words.get::<String>("session")?);
            Ok(())
        }),
    },
    Line {
        about: "Measures every candidate path of one of pathd's policies, standby ones too. The \
                endpoint of a colour-only policy is `0.0.0.0` or `::`. `return-labels` is the way \
                back.",
        identity: &[PM, POLICY, COLOR, COLOR_VALUE, ENDPOINT, ENDPOINT_ADDRESS],
        rest: &[AnyOrder(&[RETURN_LABELS, USE_PROFILE])],
        effect: item(
            |config, words| config.put_policy(policy_key(words)?, policy(words)),
            |config, words| {
                config.policies.remove(&policy_key(words)?);
                Ok(())
            },
        ),
    },
    Line {
        about: "Measures every policy that has no line of its own.",
        identity: &[PM, POLICY, word("all", "Every policy")],
        rest: &[Node::Optional(USE_PROFILE)],
        effect: item(
            |config, words| {
                config.all_policies = Some(policy(words));
                Ok(())
            },
            |config, _| {
                config.all_policies = None;
                Ok(())
            },
        ),
    },
    Line {
        about: "Measures a point-to-multipoint tree from its root, with a result for each leaf. \
                `labels` ends with the Tree-SID. The session is named `tree-NAME`.",
        identity: &[
            PM,
            word("tree", "Measure a point-to-multipoint tree from its root"),
            value("NAME", Name, "Tree name"),
        ],
        rest: &[LABELS, STACK, AnyOrder(&[SOURCE, USE_PROFILE])],
        effect: item(add_tree, |config, words| {
            config.trees.remove(&words.get::<String>("tree")?);
            Ok(())
        }),
    },
    Line {
        about: "Makes this router a leaf of the tree with this Tree-SID. Repeat the line for each \
                tree.",
        identity: &[
            PM,
            word("tree-sid", "Be a leaf of a point-to-multipoint tree"),
            LABEL,
        ],
        rest: &[],
        effect: item(
            |config, words| config.put_tree_sid(words.get("tree-sid")?),
            |config, words| {
                config.tree_sids.remove(&words.get("tree-sid")?);
                Ok(())
            },
        ),
    },
];

fn policy_key(words: &Arguments) -> Result<PolicyKey, CommandError> {
    Ok(PolicyKey {
        color: words.get("color")?,
        endpoint: words.get("endpoint")?,
    })
}

fn policy(words: &Arguments) -> MeasuredPolicy {
    MeasuredPolicy {
        return_labels: words.optional("return-labels"),
        profile: words.optional("profile"),
    }
}

fn add_tree(config: &mut Config, words: &Arguments) -> Result<(), CommandError> {
    let tree = Tree {
        labels: words.get("labels")?,
        source: words.optional("source"),
        profile: words.optional("profile"),
    };
    config.put_tree(words.get("tree")?, tree)
}

fn add_interface(config: &mut Config, words: &Arguments) -> Result<(), CommandError> {
    let interface = Interface {
        peer: words.optional("peer"),
        profile: words.optional("profile"),
    };
    config.put_interface(words.get("interface")?, interface)
}

fn add_session(config: &mut Config, words: &Arguments) -> Result<(), CommandError> {
    let session = Session {
        destination: words.get("destination")?,
        source: words.optional("source"),
        labels: words.optional("labels"),
        return_labels: words.optional("return-labels"),
        profile: words.optional("profile"),
    };
    if let Some(source) = session.source
        && source.is_ipv4() != session.destination.is_ipv4()
    {
        return Err(CommandError::new(format!(
            "source {source} and destination {} must both be IPv4 or both IPv6",
            session.destination
        )));
    }
    config.put_session(words.get("session")?, session)
}
