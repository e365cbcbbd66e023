//! How to measure.

use super::{PM, PORT, PROFILE, PROFILE_NAME as NAME, number};
use crate::command::CommandError;
use crate::command::arguments::Arguments;
use crate::command::line::{Effect, Line, Target, profile_option, profile_setting};
use crate::command::syntax::{Node, value, word};
use crate::command::value::FromValue;
use crate::command::value::Type::{Decimal, Integer};
use crate::command::value::Unit::{Microseconds, Milliseconds, Percent, Seconds};
use crate::config::Bounds;

const ADVERTISE: Node = word("advertise", "When a link's results go to the IGP");
const THRESHOLD: Node = word("threshold", "Change that is worth advertising");
const RELATIVE_CHANGE: Node = percent("Percent of the advertised value");
const MINIMUM_CHANGE: Node = word("minimum-change", "Smallest change that counts");
const ANOMALY: Node = word("anomaly", "When a result is out of bounds");
const UPPER: Node = word("upper", "An anomaly starts above this");
const LOWER: Node = word("lower", "An anomaly ends below this");

/// The delay fields of RFC 8570 have 24 bits.
const MICROSECONDS: Node = value(
    "MICROSECONDS",
    Integer(0, 0xff_ffff, Microseconds),
    "Microseconds",
);

const fn seconds(max: u32) -> Node {
    value("SECONDS", Integer(1, max, Seconds), "Seconds")
}

const fn percent(help: &'static str) -> Node {
    value("PERCENT", Decimal(0, 100, Percent), help)
}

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
    Line {
        about: "The least time between two periodic advertisements of a link.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            ADVERTISE,
            word("interval", "Time between advertisements"),
        ],
        rest: &[seconds(86_400)],
        effect: profile_setting("120", |profile, words| {
            words.store("interval", &mut profile.advertise_interval)
        }),
    },
    Line {
        about: "How far the delay must move to be advertised again: by this share of the advertised \
                value, and by this much.",
        identity: &[PM, PROFILE, NAME, ADVERTISE, THRESHOLD],
        rest: &[RELATIVE_CHANGE, MINIMUM_CHANGE, MICROSECONDS],
        effect: profile_setting("10 minimum-change 500", |profile, words| {
            words.store("threshold", &mut profile.delay_threshold.percent)?;
            words.store(
                "minimum-change",
                &mut profile.delay_threshold.minimum_change,
            )
        }),
    },
    Line {
        about: "The same for loss. `minimum-change` is in percent of packets.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            ADVERTISE,
            word("loss", "Packet loss"),
            THRESHOLD,
        ],
        rest: &[
            RELATIVE_CHANGE,
            MINIMUM_CHANGE,
            percent("Percent of packets"),
        ],
        effect: profile_setting("10 minimum-change 0.1", |profile, words| {
            words.store("threshold", &mut profile.loss_threshold.percent)?;
            words.store("minimum-change", &mut profile.loss_threshold.minimum_change)
        }),
    },
    Line {
        about: "Logs when a window's average delay rises above `upper`, and when it then falls \
                below `lower`.",
        identity: &[PM, PROFILE, NAME, ANOMALY, word("delay", "Average delay")],
        rest: &[UPPER, MICROSECONDS, LOWER, MICROSECONDS],
        effect: profile_option(|profile, words| bounds(words).map(|it| profile.delay_anomaly = it)),
    },
    Line {
        about: "The same for a window's loss, in percent of packets.",
        identity: &[PM, PROFILE, NAME, ANOMALY, word("loss", "Packet loss")],
        rest: &[
            UPPER,
            percent("Percent of packets"),
            LOWER,
            percent("Percent of packets"),
        ],
        effect: profile_option(|profile, words| bounds(words).map(|it| profile.loss_anomaly = it)),
    },
];

fn bounds<T: FromValue + PartialOrd>(words: &Arguments) -> Result<Option<Bounds<T>>, CommandError> {
    match words.optional("upper").zip(words.optional("lower")) {
        Some((upper, lower)) if lower > upper => Err(CommandError::new(
            "the lower bound is above the upper one; make it the same or less",
        )),
        given => Ok(given.map(|(upper, lower)| Bounds { upper, lower })),
    }
}
