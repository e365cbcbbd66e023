//! Answering others' probes.

use super::{PM, PORT};
use crate::command::line::{Line, item, setting};
use crate::command::syntax::{Node, value, word};
use crate::command::value::Type::{Integer, Prefix};
use crate::command::value::Unit::Count;

const RESPONDER: Node = word("responder", "Answer probes");
const STAMP: Node = word("stamp", "STAMP (RFC 8762)");

pub(super) const LINES: &[Line] = &[
    Line {
        about: "Answers only these sources, and the neighbours on measured interfaces. \
                Repeat the line for each prefix.",
        identity: &[
            PM,
            RESPONDER,
            word("allow", "Answer only these sources"),
            value("PREFIX", Prefix, "Source prefix"),
        ],
        rest: &[],
        effect: item(
            |config, words| config.responder.add_allowed(words.get("allow")?),
            |config, words| {
                config.responder.allow.remove(&words.get("allow")?);
                Ok(())
            },
        ),
    },
    Line {
        about: "The most probes that are answered each second.",
        identity: &[PM, RESPONDER, word("rate-limit", "Most probes to answer")],
        rest: &[value(
            "PACKETS-PER-SECOND",
            Integer(1, 10_000_000, Count),
            "Packets per second",
        )],
        effect: setting("20000", |config, words| {
            words.store("rate-limit", &mut config.responder.rate_limit)
        }),
    },
    Line {
        about: "The UDP port on which STAMP probes are answered, on measured interfaces too. \
                This line alone does not turn the responder on.",
        identity: &[PM, RESPONDER, STAMP, word("port", "Port to listen on")],
        rest: &[PORT],
        effect: setting("862", |config, words| {
            words.store("port", &mut config.responder.stamp_port)
        }),
    },
    Line {
        about: "Answers STAMP probes on every interface.",
        identity: &[PM, RESPONDER, STAMP],
        rest: &[],
        effect: item(
            |config, _| {
                config.responder.stamp = true;
                Ok(())
            },
            |config, _| {
                config.responder.stamp = false;
                Ok(())
            },
        ),
    },
    Line {
        about: "Answers RFC 6374 queries on every interface.",
        identity: &[
            PM,
            RESPONDER,
            word("rfc6374", "MPLS loss and delay measurement (RFC 6374)"),
        ],
        rest: &[],
        effect: item(
            |config, _| {
                config.responder.rfc6374 = true;
                Ok(())
            },
            |config, _| {
                config.responder.rfc6374 = false;
                Ok(())
            },
        ),
    },
];
