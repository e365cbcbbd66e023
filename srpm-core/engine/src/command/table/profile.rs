//! How to measure.

use super::{PM, PORT, PROFILE, PROFILE_NAME as NAME, number, seconds};
use crate::command::line::{Effect, Line, Target, profile_setting};
use crate::command::syntax::{value, word};
use crate::command::value::Type::{Decimal, Integer};
use crate::command::value::Unit::Milliseconds;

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
        about: "How many probes in a row must go unanswered for a session to fail.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            word("liveness", "When a session has failed"),
        ],
        rest: &[
            word("multiplier", "Unanswered probes in a row"),
            number(1, 1000, "Number of probes"),
        ],
        effect: profile_setting("multiplier 3", |profile, words| {
            words.store("multiplier", &mut profile.liveness_multiplier)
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
