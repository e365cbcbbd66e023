//! LSP Ping and traceroute.

use std::time::Duration;

use super::{COLOR, COLOR_VALUE, ENDPOINT, ENDPOINT_ADDRESS, JSON, LABEL, PM, number};
use crate::command::arguments::Arguments;
use crate::command::line::{Effect, Line, flag};
use crate::command::syntax::Node::{self, AnyOrder, Choice, Optional};
use crate::command::syntax::{Sequence, defaulted, value, word};
use crate::command::value::Type::{Integer, Labels, Prefix, RoutedAddress};
use crate::command::value::Unit::{Count, Milliseconds};
use crate::command::{CommandError, LSP_KEYWORD, Ping, PingReplyMode, PingTarget, Query, Reverse};
use crate::error::Cause;
use crate::settings::PolicyKey;

// These have FRR's own help text, since vtysh would list a word twice if the texts differed.
const PING: Node = word("ping", "Send echo messages");
const TRACEROUTE: Node = word("traceroute", "Trace route to destination");
const MPLS: Node = word(LSP_KEYWORD, "MPLS echo requests (RFC 8029)");

const POLICY: Node = word("policy", "An SR Policy of this router");
const PREFERENCE: Node = Optional(&[
    word("preference", "A candidate path other than the active one"),
    number(0, u32::MAX, "Preference of the candidate path"),
]);
const PREFIX: Node = word("prefix", "A Prefix SID");
const PREFIX_VALUE: Node = value("PREFIX", Prefix, "Prefix that has the SID");
const LABELS: Node = word("labels", "Any label stack, with the Nil FEC");
const LABELS_VALUE: Node = value("LABELS", Labels, "Labels, top first, as in 16002/16003");

const COUNT: Sequence = &[
    defaulted("count", "5", "How many requests to send"),
    number(1, 100_000, "Requests"),
];
const INTERVAL: Sequence = &[
    defaulted("interval", "1000", "Time between requests"),
    milliseconds(10, 3_600_000),
];
const TIMEOUT: Sequence = &[
    defaulted("timeout", "2000", "How long to wait for a reply"),
    milliseconds(1, 60_000),
];
const SIZE: Sequence = &[
    word("size", "Pad each request"),
    value("BYTES", Integer(64, 9216, Count), "Size of the IP packet"),
];
const TRAFFIC_CLASS: Sequence = &[
    defaulted("traffic-class", "0", "Traffic class of the labels"),
    number(0, 7, "Traffic class"),
];
const SOURCE: Sequence = &[
    word("source", "Where replies go"),
    value("ADDRESS", RoutedAddress, "An address of this router"),
];
const REPLY_MODE: Sequence = &[
    defaulted("reply-mode", "udp", "How the far end replies"),
    Choice(&[
        &[word("udp", "By UDP")],
        &[word("router-alert", "By UDP, with the Router Alert option")],
        &[word("none", "Not at all")],
    ]),
];
const REVERSE: Sequence = &[
    word("reverse", "Check the policy back to this router too"),
    Choice(&[
        &[word("fec", "Reverse-Path Target FEC Stack (RFC 6426)")],
        &[word("reply-path", "Reply Path (RFC 7110)")],
    ]),
];
const MAX_LOSS: Sequence = &[
    word("max-loss", "Fail if more of the requests get no reply"),
    value("PERCENT", Integer(0, 100, Count), "Percent"),
];
const MAX_TTL: Sequence = &[
    defaulted("max-ttl", "30", "Where to give up"),
    number(1, 255, "Hops"),
];
const MULTIPATH: Sequence = &[word("multipath", "Find and test every equal-cost path")];
const LOCATE: Sequence = &[word("locate", "Measure each link, and name those at fault")];
const MPLS_ECHO: Node = word("mpls-echo", "This router's MPLS echo requests");

const PING_OPTIONS: Node = AnyOrder(&[
    COUNT,
    INTERVAL,
    TIMEOUT,
    SIZE,
    TRAFFIC_CLASS,
    SOURCE,
    REPLY_MODE,
    MAX_LOSS,
]);
const TRACE_OPTIONS: Node = AnyOrder(&[TIMEOUT, MAX_TTL, TRAFFIC_CLASS, SOURCE, MULTIPATH, LOCATE]);

pub(super) const LINES: &[Line] = &[
    Line {
        about: "Puts the IP Router Alert option on the requests of `ping mpls` and `traceroute \
                mpls`, for routers that answer no others (RFC 8029 §4.3). RFC 9570 has retired \
                the option, so it is left out without this line.",
        identity: &[
            PM,
            MPLS_ECHO,
            word("router-alert", "Send them with the Router Alert option"),
        ],
        rest: &[],
        effect: flag(|config| &mut config.echo_router_alert),
    },
    Line {
        about: "Leaves `traceroute mpls … locate` to the operator. Without this line it also runs \
                by itself when a policy's session fails or turns anomalous.",
        identity: &[
            PM,
            MPLS_ECHO,
            word("no-auto-locate", "Search for a faulty link only when asked"),
        ],
        rest: &[],
        effect: flag(|config| &mut config.no_auto_locate),
    },
    Line {
        about: "Sends echo requests over a policy's active candidate path, or the one of that \
                `preference`. The endpoint validates the path's PSID (RFC 9884), or its last \
                segment if it has none. `reverse` also checks the PSID of the policy back.\n\n\
                `size` pads the request's IP packet. With `max-loss`, a ping that loses more than \
                that share of its requests fails. Ctrl-C ends any ping early, with its summary.",
        identity: &[PING, MPLS, POLICY],
        rest: &[
            COLOR,
            COLOR_VALUE,
            ENDPOINT,
            ENDPOINT_ADDRESS,
            PREFERENCE,
            AnyOrder(&[
                COUNT,
                INTERVAL,
                TIMEOUT,
                SIZE,
                TRAFFIC_CLASS,
                SOURCE,
                REPLY_MODE,
                REVERSE,
                MAX_LOSS,
            ]),
            JSON,
        ],
        effect: Effect::Query(ping),
    },
    Line {
        about: "Checks that a Prefix SID leads to the router that advertises it (RFC 8287).",
        identity: &[PING, MPLS, PREFIX],
        rest: &[PREFIX_VALUE, PING_OPTIONS, JSON],
        effect: Effect::Query(ping),
    },
    Line {
        about: "Checks that one of this router's Adjacency SIDs leads over its link to its \
                neighbour (RFC 8287).",
        identity: &[
            PING,
            MPLS,
            word("adjacency", "An Adjacency SID of this router"),
        ],
        rest: &[LABEL, PING_OPTIONS, JSON],
        effect: Effect::Query(ping),
    },
    Line {
        about: "Shows which router a label stack ends at. The Nil FEC gives it nothing to validate.",
        identity: &[PING, MPLS, LABELS],
        rest: &[LABELS_VALUE, PING_OPTIONS, JSON],
        effect: Effect::Query(ping),
    },
    Line {
        about: "Lists the routers on a policy's active candidate path, or on the one of that \
                `preference`. Each needs `responder lsp-ping` to answer. `multipath` follows every \
                equal-cost path, with at most 1024 requests (RFC 8029 §4.1).\n\n\
                `locate` instead measures the delay and loss of each link of every equal-cost \
                path, and names the links at fault. Its probes come back by their own labels, so \
                the other routers need nothing (RFC 8403). It takes neither `timeout` nor \
                `max-ttl`.",
        identity: &[TRACEROUTE, MPLS, POLICY],
        rest: &[
            COLOR,
            COLOR_VALUE,
            ENDPOINT,
            ENDPOINT_ADDRESS,
            PREFERENCE,
            TRACE_OPTIONS,
            JSON,
        ],
        effect: Effect::Query(ping),
    },
    Line {
        about: "Lists the routers on the way of a Prefix SID, or with `locate` tests its links.",
        identity: &[TRACEROUTE, MPLS, PREFIX],
        rest: &[PREFIX_VALUE, TRACE_OPTIONS, JSON],
        effect: Effect::Query(ping),
    },
    Line {
        about: "Lists the routers on the way of a label stack, or with `locate` tests its links.",
        identity: &[TRACEROUTE, MPLS, LABELS],
        rest: &[LABELS_VALUE, TRACE_OPTIONS, JSON],
        effect: Effect::Query(ping),
    },
];

const fn milliseconds(min: u32, max: u32) -> Node {
    value(
        "MILLISECONDS",
        Integer(min, max, Milliseconds),
        "Milliseconds",
    )
}

fn ping(words: &Arguments) -> Result<Query, CommandError> {
    Ok(Query::Ping(Box::new(Ping {
        trace: words.has("traceroute"),
        target: target(words)?,
        count: words.optional("count").unwrap_or(5),
        interval: words.optional("interval").unwrap_or(Duration::from_secs(1)),
        timeout: words.optional("timeout").unwrap_or(Duration::from_secs(2)),
        size: words.optional("size"),
        traffic_class: words.optional("traffic-class").unwrap_or(0),
        source: words.optional("source"),
        reply_mode: reply_mode(words),
        reverse: reverse(words)?,
        max_loss: max_loss(words)?,
        max_ttl: words.optional("max-ttl").unwrap_or(30),
        multipath: words.has("multipath"),
        locate: locate(words)?,
        json: words.has("json"),
    })))
}

fn target(words: &Arguments) -> Result<PingTarget, CommandError> {
    Ok(if words.has("policy") {
        PingTarget::Policy {
            key: PolicyKey {
                color: words.get("color")?,
                endpoint: words.get("endpoint")?,
            },
            preference: words.optional("preference"),
        }
    } else if words.has("prefix") {
        PingTarget::Prefix(words.get("prefix")?)
    } else if words.has("adjacency") {
        PingTarget::Adjacency(words.get("adjacency")?)
    } else {
        PingTarget::Labels(words.get("labels")?)
    })
}

fn locate(words: &Arguments) -> Result<bool, CommandError> {
    let unfit = ["timeout", "max-ttl"].into_iter().find(|it| words.has(it));
    match (words.has("locate"), unfit) {
        (true, Some(option)) => Err(Cause::LocateWith(option).into()),
        (locate, _) => Ok(locate),
    }
}

fn reply_mode(words: &Arguments) -> PingReplyMode {
    if words.has("router-alert") {
        PingReplyMode::RouterAlert
    } else if words.has("none") {
        PingReplyMode::None
    } else {
        PingReplyMode::Udp
    }
}

fn max_loss(words: &Arguments) -> Result<Option<u8>, CommandError> {
    match words.optional("max-loss") {
        Some(_) if words.has("none") => Err(Cause::MaxLossWithoutReplies.into()),
        percent => Ok(percent),
    }
}

fn reverse(words: &Arguments) -> Result<Option<Reverse>, CommandError> {
    if !words.has("reverse") {
        Ok(None)
    } else if words.has("none") {
        Err(Cause::ReverseWithoutReplies.into())
    } else if words.has("fec") {
        Ok(Some(Reverse::ReverseFec))
    } else if words.has("reply-mode") {
        Err(Cause::ReplyPathWithReplyMode.into())
    } else {
        Ok(Some(Reverse::ReplyPath))
    }
}
