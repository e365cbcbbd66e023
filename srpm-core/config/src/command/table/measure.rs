//! What to measure.

use std::net::IpAddr;

use super::{
    COLOR, COLOR_VALUE, DEFAULT_VRF, ENDPOINT, ENDPOINT_ADDRESS, LABEL, PM, PROFILE_NAME, VRF_NAME,
    number,
};
use crate::CommandError;
use crate::command::arguments::Arguments;
use crate::command::line::{Effect, Line, Target, item, option};
use crate::command::syntax::Node::{self, AnyOrder};
use crate::command::syntax::{Sequence, defaulted, value, whole_word, word};
use crate::command::value::Type::{
    InterfaceName, Labels, Name, NeighborAddress, NewSessionName, Pattern, RoutedAddress,
};
use crate::error::Cause;
use crate::settings::{
    Config, DEFAULT_PROFILE, EndpointKey, Interface, MeasuredPath, PolicyKey, Service, Session,
    Tree,
};

/// `performance-measurement session NAME`.
const WORDS_TO_SESSION_NAME: usize = 3;

pub(super) const USE_PROFILE: Sequence = &[
    defaulted("profile", DEFAULT_PROFILE, "Measure as a profile says"),
    PROFILE_NAME,
];
const INTERFACE: Node = word("interface", "Measure a link and advertise the result");
const MEASURE_ENDPOINT: Node = word("endpoint", "Measure the IGP's best path to a router");
const POLICY: Node = word("policy", "Measure SR Policies of pathd");
const STACK: Node = value("LABELS", Labels, "Labels, top first, as in 16002/16003");
const LABELS: Node = word("labels", "The label stack of probes");
const RETURN_LABELS: Sequence = &[
    word("return-labels", "The label stack of the way back"),
    STACK,
];
const RETURN_ADDRESS: Sequence = &[
    word("return-address", "Where replies go"),
    value("ADDRESS", RoutedAddress, "An address of this router"),
];
const VRF: Sequence = &[
    defaulted("vrf", DEFAULT_VRF, "The VRF of the addresses"),
    VRF_NAME,
];
const SERVICE: Sequence = &[Node::Choice(&[
    &[word("l3-service", "Measure an L3 service"), LABEL],
    &[word("l2-service", "Measure an L2 service"), LABEL],
])];
const SOURCE: Sequence = &[
    word("source", "Where probes come from"),
    value("ADDRESS", RoutedAddress, "An address of this router"),
];

pub(super) const LINES: &[Line] = &[
    Line {
        about: "`hardware` sets each NIC that probes leave by to stamp packets, which restarts the \
                port with some drivers; removing the line sets it back. `software` uses no NIC's \
                stamps. Without this line they are used where they are on already.",
        identity: &[PM, word("timestamps", "Where packets are timed")],
        rest: &[Node::Choice(&[
            &[word("hardware", "In the NIC, which is set to do so")],
            &[word("software", "In the kernel, never in the NIC")],
        ])],
        effect: option(|config, words| {
            config.timestamps = words.choice("timestamps").ok();
            Ok(())
        }),
    },
    Line {
        about: "Measures a link, answers the neighbour's probes on it, and advertises the result. \
                `peer` is needed only where the neighbour's address cannot be found.",
        identity: &[
            PM,
            INTERFACE,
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
        about: "Measures each interface on which IS-IS, OSPF or OSPFv3 is active and not passive, \
                as they come and go. With `matching`, it measures each whose name fits the shell \
                pattern, with or without an IGP; repeat the line for further patterns. An \
                interface's own line wins, and then the longest pattern.",
        identity: &[
            PM,
            INTERFACE,
            whole_word("all", "Every interface that runs an IGP"),
            Node::Optional(&[
                word("matching", "Every interface whose name fits, instead"),
                value("PATTERN", Pattern, "Shell pattern, as in wg*"),
            ]),
        ],
        rest: &[Node::Optional(USE_PROFILE)],
        effect: item(
            |config, words| {
                config.put_interface_group(words.optional("matching"), interface(words))
            },
            |config, words| {
                config.interface_groups.remove(&words.optional("matching"));
                Ok(())
            },
        ),
    },
    Line {
        about: "Measures the path to a responder, by IP routing or along `labels`. The addresses \
                are unicast, of one family and not link-local. `return-labels` is the way back, and \
                `return-address` is where STAMP replies go (RFC 9503).\n\n\
                With `vrf`, the addresses are in that VRF. `l3-service` and `l2-service` put the \
                far router's VPN label below `labels`. That router declares an L2 service's label \
                with its own `l2-service` line.",
        identity: &[
            PM,
            word("session", "Measure the path to an address"),
            value("NAME", NewSessionName, "Session name"),
        ],
        rest: &[
            word("destination", "Where probes go"),
            value("ADDRESS", RoutedAddress, "Reflector's address"),
            AnyOrder(&[
                SOURCE,
                VRF,
                &[LABELS, STACK],
                SERVICE,
                RETURN_LABELS,
                RETURN_ADDRESS,
                USE_PROFILE,
            ]),
        ],
        effect: Effect::Configure(Target::Session(session)),
    },
    Line {
        about: "Measures the IGP's best path to a router, by the Prefix SID of its address, or \
                by plain IP if it is in another area or level and has none here. \
                `algorithm` picks the SID of a Flexible Algorithm, and comes before the other \
                options; the session is `idle` where FRR has none. `return-labels` and \
                `return-address` are as for a `session`.",
        identity: &[
            PM,
            MEASURE_ENDPOINT,
            value("ADDRESS", RoutedAddress, "An address with a Prefix SID"),
            Node::Optional(&[
                defaulted("algorithm", "0", "The algorithm of the Prefix SID"),
                number(0, 255, "Algorithm"),
            ]),
        ],
        rest: &[AnyOrder(&[RETURN_LABELS, RETURN_ADDRESS, USE_PROFILE])],
        effect: item(add_endpoint, |config, words| {
            config.endpoints.remove(&endpoint_key(words)?);
            Ok(())
        }),
    },
    Line {
        about: "Measures the path to each other router that IS-IS or OSPF knows, as they come and \
                go: by its Prefix SID, or else by plain IP. An address's own line wins.",
        identity: &[
            PM,
            MEASURE_ENDPOINT,
            word("all", "Every router that the IGP knows"),
        ],
        rest: &[Node::Optional(USE_PROFILE)],
        effect: item(
            |config, words| {
                config.all_endpoints = Some(measured_path(words));
                Ok(())
            },
            |config, _| {
                config.all_endpoints = None;
                Ok(())
            },
        ),
    },
    Line {
        about: "Measures every candidate path of one of pathd's policies, standby ones too. The \
                endpoint of a colour-only policy is `0.0.0.0` or `::`. `return-labels` and \
                `return-address` are as for a `session`.",
        identity: &[PM, POLICY, COLOR, COLOR_VALUE, ENDPOINT, ENDPOINT_ADDRESS],
        rest: &[AnyOrder(&[RETURN_LABELS, RETURN_ADDRESS, USE_PROFILE])],
        effect: item(add_policy, |config, words| {
            config.policies.remove(&policy_key(words)?);
            Ok(())
        }),
    },
    Line {
        about: "Measures every policy that has no line of its own.",
        identity: &[PM, POLICY, word("all", "Every policy")],
        rest: &[Node::Optional(USE_PROFILE)],
        effect: item(
            |config, words| {
                config.all_policies = Some(measured_path(words));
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

pub(super) fn policy_key(words: &Arguments) -> Result<PolicyKey, CommandError> {
    Ok(PolicyKey {
        color: words.get("color")?,
        endpoint: words.get("endpoint")?,
    })
}

fn measured_path(words: &Arguments) -> MeasuredPath {
    MeasuredPath {
        return_labels: words.optional("return-labels"),
        return_address: words.optional("return-address"),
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

fn interface(words: &Arguments) -> Interface {
    Interface {
        peer: words.optional("peer"),
        profile: words.optional("profile"),
    }
}

fn add_interface(config: &mut Config, words: &Arguments) -> Result<(), CommandError> {
    config.put_interface(words.get("interface")?, interface(words))
}

fn session(words: &Arguments) -> Result<Session, CommandError> {
    let text = words.text();
    let after_name = text.splitn(WORDS_TO_SESSION_NAME + 1, ' ').last();
    let l3_service = words.optional("l3-service").map(Service::L3);
    let session = Session {
        destination: words.get("destination")?,
        source: words.optional("source"),
        vrf: words.optional::<String>("vrf").map(Into::into),
        labels: words.optional("labels").map(Box::new),
        service: l3_service.or(words.optional("l2-service").map(Service::L2)),
        return_labels: words.optional("return-labels").map(Box::new),
        return_address: words.optional("return-address"),
        profile: words.optional("profile"),
        words: after_name.unwrap_or_default().into(),
    };
    same_family(words, "source", "destination")?;
    same_family(words, "return-address", "destination")?;
    Ok(session)
}

fn add_policy(config: &mut Config, words: &Arguments) -> Result<(), CommandError> {
    same_family(words, "return-address", "endpoint")?;
    config.put_policy(policy_key(words)?, measured_path(words))
}

fn endpoint_key(words: &Arguments) -> Result<EndpointKey, CommandError> {
    Ok(EndpointKey {
        address: words.get("endpoint")?,
        algorithm: words.optional("algorithm").unwrap_or(0),
    })
}

fn add_endpoint(config: &mut Config, words: &Arguments) -> Result<(), CommandError> {
    same_family(words, "return-address", "endpoint")?;
    config.put_endpoint(endpoint_key(words)?, measured_path(words))
}

/// Checks the addresses after two keywords, if the line has both.
fn same_family(
    words: &Arguments,
    first: &'static str,
    second: &'static str,
) -> Result<(), CommandError> {
    match words
        .optional::<IpAddr>(first)
        .zip(words.optional::<IpAddr>(second))
    {
        Some((a, b)) if a.is_ipv4() != b.is_ipv4() => {
            Err(Cause::MixedFamilies((first, a), (second, b)).into())
        }
        _ => Ok(()),
    }
}
