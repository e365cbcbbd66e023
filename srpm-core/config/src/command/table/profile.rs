//! How to measure.

use super::{MARGIN, PM, PORT, PROFILE, PROFILE_NAME as NAME, number, seconds};
use crate::command::line::{Edit, Effect, Line, Target, profile_flag, profile_setting};
use crate::command::syntax::Node::{self, Optional};
use crate::command::syntax::{value, word};
use crate::command::value::Type::{Decimal, Integer};
use crate::command::value::Unit::Milliseconds;
use crate::settings::DEFAULT_MARGIN;

const FAILOVER: Node = word(
    "failover",
    "Moving a policy's data to another candidate path",
);

pub(super) const LINES: &[Line] = &[
    Line {
        about: "Creates a profile with every setting at its default; any line below creates it too. \
                With `no`, removes the whole profile.",
        identity: &[PM, PROFILE, NAME],
        rest: &[],
        effect: Effect::Configure(Target::WholeProfile),
    },
    Line {
        about: "The time between probes.",
        identity: &[PM, PROFILE, NAME, word("interval", "Time between probes")],
        rest: &[value(
            "MILLISECONDS",
            Decimal(1, 3_600_000, Milliseconds),
            "Milliseconds",
        )],
        effect: profile_setting("1000", |profile, words| {
            words.store("interval", &mut profile.interval)
        }),
    },
    Line {
        about: "The period over which delay and loss statistics are computed.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            word("window", "Period of the statistics"),
        ],
        rest: &[seconds(3600)],
        effect: profile_setting("30", |profile, words| {
            words.store("window", &mut profile.window)
        }),
    },
    Line {
        about: "How long a probe may stay unanswered before it counts as lost.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            word("timeout", "When an unanswered probe is lost"),
        ],
        rest: &[value(
            "MILLISECONDS",
            Integer(1, 60_000, Milliseconds),
            "Milliseconds",
        )],
        effect: profile_setting("2000", |profile, words| {
            words.store("timeout", &mut profile.timeout)
        }),
    },
    Line {
        about: "How many probes in a row must go unanswered for a session to fail. With `failover`, a \
                policy's data then [moves to its next candidate path](failover.md).",
        identity: &[
            PM,
            PROFILE,
            NAME,
            word("liveness", "When a session has failed"),
        ],
        rest: &[
            word("multiplier", "Unanswered probes in a row"),
            number(1, 1000, "Number of probes"),
            Optional(&[word(
                "failover",
                "Take data off a candidate path that fails",
            )]),
        ],
        effect: profile_setting("multiplier 3", |profile, words| {
            profile.failover.on_failure = words.has("failover");
            words.store("multiplier", &mut profile.liveness_multiplier)
        }),
    },
    Line {
        about: "Also takes a policy's data off a candidate path whose delay or loss is above its \
                `anomaly` bound.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            FAILOVER,
            word("on-anomaly", "When delay or loss is out of bounds"),
        ],
        rest: &[],
        effect: profile_flag(|profile| &mut profile.failover.on_anomaly),
    },
    Line {
        about: "Puts a policy's data on whichever of its candidate paths measures fastest, whatever \
                their preferences, and takes it off one that fails. The data moves for a gain of \
                more than `margin`, and at most once in the hold time.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            FAILOVER,
            word("to-fastest", "Use the path with the least delay"),
        ],
        rest: &[Node::Optional(MARGIN)],
        effect: Effect::Configure(Target::Profile(Edit::Item {
            set: |profile, words| {
                profile.failover.to_fastest = words.optional("margin").or(Some(DEFAULT_MARGIN));
                Ok(())
            },
            remove: |profile, _| {
                profile.failover.to_fastest = None;
                Ok(())
            },
        })),
    },
    Line {
        about: "How long a candidate path must be well again before data returns to it.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            FAILOVER,
            word("hold-time", "Wait before data returns"),
        ],
        rest: &[seconds(3600)],
        effect: profile_setting("10", |profile, words| {
            words.store("hold-time", &mut profile.failover.hold_time)
        }),
    },
    Line {
        about: "The UDP port that probes are sent to.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            word("port", "Port that probes are sent to"),
        ],
        rest: &[PORT],
        effect: profile_setting("862", |profile, words| {
            words.store("port", &mut profile.port)
        }),
    },
    Line {
        about: "The DSCP of probes. 48 is CS6, network control.",
        identity: &[PM, PROFILE, NAME, word("dscp", "DSCP of probes")],
        rest: &[number(0, 63, "Differentiated services code point")],
        effect: profile_setting("48", |profile, words| {
            words.store("dscp", &mut profile.dscp)
        }),
    },
];
