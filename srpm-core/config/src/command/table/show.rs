//! Looking at results.

use super::{COLOR, COLOR_VALUE, ENDPOINT, ENDPOINT_ADDRESS, JSON, PM, PROFILE_NAME};
use crate::command::line::{Effect, Line};
use crate::command::syntax::Node::{self, Choice, Optional};
use crate::command::syntax::{value, word};
use crate::command::value::Type::{InterfaceName, RoutedAddress, SessionName};
use crate::command::{Query, TopologyQuery};
use crate::settings::PolicyKey;

// These have FRR's own help text, since vtysh would list a word twice if the texts differed.
const SHOW: Node = word("show", "Show running system information");
const CLEAR: Node = word("clear", "Reset functions");

const SESSION: Node = value("NAME", SessionName, "Session name");
const TOPOLOGY: Node = word("topology", "Every link that the IGP knows");
const SESSIONS: Node = word("sessions", "State, delay and loss of sessions");
const DETAIL: Node = Optional(&[word("detail", "Every figure")]);
const ONE_SESSION: Node = Optional(&[SESSION]);

pub(super) const LINES: &[Line] = &[
    Line {
        about: "An overview of the sessions and the responder.",
        identity: &[SHOW, PM],
        rest: &[Optional(&[word("summary", "Overview")]), JSON],
        effect: Effect::Query(|words| {
            Ok(Query::Summary {
                json: words.has("json"),
            })
        }),
    },
    Line {
        about: "The state, delay and loss of every session, or of one. The delay is two-way \
                unless it is marked as one-way. A name that abbreviates \
                `detail` or `json` is read as that word, unless `detail` follows it.",
        identity: &[SHOW, PM, SESSIONS],
        rest: &[ONE_SESSION, DETAIL, JSON],
        effect: Effect::Query(|words| {
            let (detail, json) = (words.has("detail"), words.has("json"));
            Ok(match words.optional("sessions") {
                Some(name) => Query::Session { name, detail, json },
                None => Query::Sessions {
                    state: None,
                    detail,
                    json,
                },
            })
        }),
    },
    Line {
        about: "The sessions that are in one state. The word `state` may be left out, unless a \
                session has that state's name.",
        identity: &[
            SHOW,
            PM,
            SESSIONS,
            word("state", "Only the sessions in one state"),
        ],
        rest: &[
            Choice(&[
                &[word("active", "Replies are coming")],
                &[word("idle", "It cannot probe, or has just started")],
                &[word("failed", "Its probes go unanswered")],
            ]),
            DETAIL,
            JSON,
        ],
        effect: Effect::Query(|words| {
            let state = ["active", "idle", "failed"]
                .into_iter()
                .find(|it| words.has(it));
            Ok(Query::Sessions {
                state: state.map(str::to_owned),
                detail: words.has("detail"),
                json: words.has("json"),
            })
        }),
    },
    Line {
        about: "A session's last 30 windows, the distribution of its delays, and for a link its last \
                16 advertisements with their reasons.",
        identity: &[
            SHOW,
            PM,
            word("history", "Recent windows and advertisements of a session"),
        ],
        rest: &[SESSION, JSON],
        effect: Effect::Query(|words| {
            Ok(Query::History {
                name: words.get("history")?,
                json: words.has("json"),
            })
        }),
    },
    Line {
        about: "Each link's measured values beside the advertised ones, and when and why they were \
                last advertised.",
        identity: &[
            SHOW,
            PM,
            word("interfaces", "Measured and advertised values of links"),
        ],
        rest: &[
            Optional(&[value("IFNAME", InterfaceName, "Interface name")]),
            JSON,
        ],
        effect: Effect::Query(|words| {
            Ok(Query::Interfaces {
                name: words.optional("interfaces"),
                json: words.has("json"),
            })
        }),
    },
    Line {
        about: "Whether each SR Policy is up, and its candidate paths: which is active, its PSID, \
                its session and its data.",
        identity: &[SHOW, PM, word("policies", "SR Policies and their sessions")],
        rest: &[
            Optional(&[COLOR, COLOR_VALUE, Optional(&[ENDPOINT, ENDPOINT_ADDRESS])]),
            JSON,
        ],
        effect: Effect::Query(|words| {
            Ok(Query::Policies {
                color: words.optional("color"),
                endpoint: words.optional("endpoint"),
                json: words.has("json"),
            })
        }),
    },
    Line {
        about: "Each profile's settings, the defaults included, and the lines that use it.",
        identity: &[
            SHOW,
            PM,
            word("profiles", "Settings in effect, and what uses them"),
        ],
        rest: &[Optional(&[PROFILE_NAME]), JSON],
        effect: Effect::Query(|words| {
            Ok(Query::Profiles {
                name: words.optional("profiles"),
                json: words.has("json"),
            })
        }),
    },
    Line {
        about: "Each PSID: this router's part in it, its state, and the data sent or received under it.",
        identity: &[
            SHOW,
            PM,
            word("psids", "Path Segment IDs and their counters"),
        ],
        rest: &[JSON],
        effect: Effect::Query(|words| {
            Ok(Query::Psids {
                json: words.has("json"),
            })
        }),
    },
    Line {
        about: "The probes that were answered, and those refused by reason.",
        identity: &[SHOW, PM, word("responder", "Probes answered and refused")],
        rest: &[JSON],
        effect: Effect::Query(|words| {
            Ok(Query::Responder {
                json: words.has("json"),
            })
        }),
    },
    Line {
        about: "Where the exported topology comes from, and each BGP-LS neighbour's session.",
        identity: &[SHOW, PM, word("bgp-ls", "BGP-LS neighbors and topology")],
        rest: &[JSON],
        effect: Effect::Query(|words| {
            Ok(Query::BgpLs {
                json: words.has("json"),
            })
        }),
    },
    Line {
        about: "Every link of this router's IS-IS levels and OSPF areas, with the delay and loss \
                that its router floods, the worst first.",
        identity: &[SHOW, PM, TOPOLOGY],
        rest: &[JSON],
        effect: Effect::Query(|words| {
            Ok(Query::Topology {
                query: TopologyQuery::Links,
                json: words.has("json"),
            })
        }),
    },
    Line {
        about: "The IGP's path to an address beside the fastest one, each with its links and sums.",
        identity: &[SHOW, PM, TOPOLOGY, word("to", "The paths to an address")],
        rest: &[value("ADDRESS", RoutedAddress, "Destination"), JSON],
        effect: Effect::Query(|words| {
            Ok(Query::Topology {
                query: TopologyQuery::To(words.get("to")?),
                json: words.has("json"),
            })
        }),
    },
    Line {
        about: "The links of a policy's active candidate path, over all its equal-cost branches.",
        identity: &[
            SHOW,
            PM,
            TOPOLOGY,
            word("policy", "The links of an SR Policy"),
        ],
        rest: &[COLOR, COLOR_VALUE, ENDPOINT, ENDPOINT_ADDRESS, JSON],
        effect: Effect::Query(|words| {
            let key = PolicyKey {
                color: words.get("color")?,
                endpoint: words.get("endpoint")?,
            };
            Ok(Query::Topology {
                query: TopologyQuery::Policy(key),
                json: words.has("json"),
            })
        }),
    },
    Line {
        about: "Sets all counters, or one session's, to zero.",
        identity: &[CLEAR, PM, word("counters", "Packet counters")],
        rest: &[ONE_SESSION],
        effect: Effect::Query(|words| {
            Ok(Query::ClearCounters {
                name: words.optional("counters"),
            })
        }),
    },
];
