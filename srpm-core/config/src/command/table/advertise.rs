//! The profile's lines that say when and how a link's results go to the IGP.

use std::time::Duration;

use srpm_igp_export::{Bound, Metric, OnFailure, Threshold};
use srpm_protocol::measure::Bounds;

use super::{PM, PROFILE, PROFILE_NAME as NAME, number, seconds};
use crate::CommandError;
use crate::command::arguments::Arguments;
use crate::command::line::{Line, profile_flag, profile_option, profile_setting};
use crate::command::syntax::Node::{self, Choice};
use crate::command::syntax::{Sequence, value, word};
use crate::command::value::Type::{Decimal, Integer};
use crate::command::value::Unit::{Microseconds, Percent};
use crate::error::Cause;
use crate::settings::{Clocks, MetricSettings, Profile};

const ADVERTISE: Node = word("advertise", "When a link's results go to the IGP");
const INTERVAL: Node = word("interval", "Time between advertisements");
const THRESHOLD: Node = word("threshold", "Change that is worth advertising");
const ACCELERATED: Node = word("accelerated", "What is advertised at once");
const BOUND: Node = word("bound", "Limit whose passing is advertised at once");
const STATIC: Node = word("static", "Advertise this, whatever is measured");
const ANOMALY: Node = word("anomaly", "When a result is out of bounds");
const UPPER: Node = word("upper", "An anomaly starts above this");
const LOWER: Node = word("lower", "An anomaly ends below this");
const UPPER_BOUND: Node = word("upper", "A value that rises above this");

const DELAY: Node = word("delay", "Average one-way delay");
const JUDGED_DELAY: Node = word(
    "delay",
    "Average delay: one-way for a link, otherwise two-way",
);
const MIN_MAX: Node = word("min-max", "Minimum and maximum one-way delay");
const VARIATION: Node = word("variation", "One-way delay variation");
const LOSS: Node = word("loss", "Packet loss");
const ANY_METRIC: Node = Choice(&[&[DELAY], &[MIN_MAX], &[VARIATION], &[LOSS]]);
const DELAY_METRIC: Node = Choice(&[&[DELAY], &[MIN_MAX], &[VARIATION]]);
const SINGLE_DELAY: Node = Choice(&[&[DELAY], &[VARIATION]]);

const MICROSECONDS: Node = microseconds(0);
const PACKETS: Node = percent("Percent of packets");
const RELATIVE_CHANGE: Node = percent("Percent of the advertised value");
const MINIMUM_CHANGE: Node = word("minimum-change", "Smallest change that counts");
const DELAY_CHANGE: Sequence = &[RELATIVE_CHANGE, MINIMUM_CHANGE, MICROSECONDS];
const LOSS_CHANGE: Sequence = &[RELATIVE_CHANGE, MINIMUM_CHANGE, PACKETS];
const DELAY_BOUNDS: Sequence = &[UPPER, MICROSECONDS, LOWER, MICROSECONDS];

/// The delay fields of RFC 8570 have 24 bits.
const fn microseconds(least: u32) -> Node {
    let range = Integer(least, 0xff_ffff, Microseconds);
    value("MICROSECONDS", range, "Microseconds")
}

const fn percent(help: &'static str) -> Node {
    value("PERCENT", Decimal(0, 100, Percent), help)
}

pub(super) const LINES: &[Line] = &[
    Line {
        about: "The least time between two periodic advertisements of a metric.",
        identity: &[PM, PROFILE, NAME, ADVERTISE, INTERVAL],
        rest: &[seconds(86_400)],
        effect: profile_setting("120", |profile, words| {
            words.store("interval", &mut profile.advertising.interval)
        }),
    },
    Line {
        about: "How far a one-way delay metric must move to be advertised again: by this share of the \
                advertised value, and by this much.",
        identity: &[PM, PROFILE, NAME, ADVERTISE, THRESHOLD],
        rest: DELAY_CHANGE,
        effect: profile_setting("10 minimum-change 500", |profile, words| {
            store_threshold(words, &mut profile.advertising.delay_threshold)
        }),
    },
    Line {
        about: "The same for loss. `minimum-change` is in percent of packets.",
        identity: &[PM, PROFILE, NAME, ADVERTISE, LOSS, THRESHOLD],
        rest: LOSS_CHANGE,
        effect: profile_setting("10 minimum-change 0.1", |profile, words| {
            store_threshold(words, &mut profile.advertising.loss_threshold)
        }),
    },
    Line {
        about: "A delay metric that moves this far is advertised as its window closes, without \
                waiting for the interval.",
        identity: &[PM, PROFILE, NAME, ADVERTISE, ACCELERATED, THRESHOLD],
        rest: DELAY_CHANGE,
        effect: profile_option(|profile, words| {
            profile.advertising.delay_accelerated = threshold(words);
            Ok(())
        }),
    },
    Line {
        about: "The same for loss.",
        identity: &[PM, PROFILE, NAME, ADVERTISE, LOSS, ACCELERATED, THRESHOLD],
        rest: LOSS_CHANGE,
        effect: profile_option(|profile, words| {
            of_metric(profile, words, |it| it.accelerated = threshold(words))
        }),
    },
    Line {
        about: "Leaves one metric out of the advertisement.",
        identity: &[PM, PROFILE, NAME, ADVERTISE, ANY_METRIC],
        rest: &[word("disable", "Do not advertise it")],
        effect: profile_option(|profile, words| {
            of_metric(profile, words, |it| it.disabled = words.has("disable"))
        }),
    },
    Line {
        about: "One metric's own window. The link is measured in the shortest of its windows, and \
                a longer one is rounded up to a multiple of that.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            ADVERTISE,
            ANY_METRIC,
            word("window", "Period of the statistics"),
        ],
        rest: &[seconds(86_400)],
        effect: profile_option(|profile, words| {
            of_metric(profile, words, |it| it.window = words.optional("window"))
        }),
    },
    Line {
        about: "One metric's own `advertise interval`.",
        identity: &[PM, PROFILE, NAME, ADVERTISE, ANY_METRIC, INTERVAL],
        rest: &[seconds(86_400)],
        effect: profile_option(|profile, words| {
            of_metric(profile, words, |it| {
                it.interval = words.optional("interval")
            })
        }),
    },
    Line {
        about: "One delay metric's own `advertise threshold`. `min-max` goes by the minimum.",
        identity: &[PM, PROFILE, NAME, ADVERTISE, DELAY_METRIC, THRESHOLD],
        rest: DELAY_CHANGE,
        effect: profile_option(|profile, words| {
            of_metric(profile, words, |it| it.threshold = threshold(words))
        }),
    },
    Line {
        about: "One delay metric's own `advertise accelerated threshold`.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            ADVERTISE,
            DELAY_METRIC,
            ACCELERATED,
            THRESHOLD,
        ],
        rest: DELAY_CHANGE,
        effect: profile_option(|profile, words| {
            of_metric(profile, words, |it| it.accelerated = threshold(words))
        }),
    },
    Line {
        about: "A value that rises above this is advertised at once. Its return waits for the \
                interval.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            ADVERTISE,
            SINGLE_DELAY,
            ACCELERATED,
            BOUND,
        ],
        rest: &[UPPER_BOUND, MICROSECONDS],
        effect: profile_option(store_bound),
    },
    Line {
        about: "The same for a maximum that rises, or else for a minimum that falls.",
        identity: &[PM, PROFILE, NAME, ADVERTISE, MIN_MAX, ACCELERATED, BOUND],
        rest: &[
            Choice(&[
                &[UPPER_BOUND],
                &[word("lower", "A minimum that falls below this")],
            ]),
            MICROSECONDS,
        ],
        effect: profile_option(store_bound),
    },
    Line {
        about: "The same for loss.",
        identity: &[PM, PROFILE, NAME, ADVERTISE, LOSS, ACCELERATED, BOUND],
        rest: &[UPPER_BOUND, PACKETS],
        effect: profile_option(store_bound),
    },
    Line {
        about: "Advertises this in place of the measured value, even while nothing is measured. It \
                gets no offset, rounding or A bit.",
        identity: &[PM, PROFILE, NAME, ADVERTISE, SINGLE_DELAY, STATIC],
        rest: &[microseconds(1)],
        effect: profile_option(store_static),
    },
    Line {
        about: "The same for the minimum and the maximum.",
        identity: &[PM, PROFILE, NAME, ADVERTISE, MIN_MAX, STATIC],
        rest: &[
            word("min", "Minimum delay"),
            microseconds(1),
            word("max", "Maximum delay"),
            microseconds(1),
        ],
        effect: profile_option(|profile, words| {
            match amount(words, "min").zip(amount(words, "max")) {
                Some((min, max)) if min > max => Err(Cause::MinimumAboveMaximum.into()),
                range => of_metric(profile, words, |it| it.fixed = range),
            }
        }),
    },
    Line {
        about: "The same for loss.",
        identity: &[PM, PROFILE, NAME, ADVERTISE, LOSS, STATIC],
        rest: &[PACKETS],
        effect: profile_option(store_static),
    },
    Line {
        about: "Is added to the measured one-way delay, minimum and maximum.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            ADVERTISE,
            word("offset", "Add to the measured one-way delay"),
        ],
        rest: &[MICROSECONDS],
        effect: profile_setting("0", |profile, words| {
            words.store("offset", &mut profile.advertising.offset)
        }),
    },
    Line {
        about: "Rounds the delay, minimum and maximum to the nearest multiple of this, and to one \
                step at least, so that equal links stay equal.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            ADVERTISE,
            word("round", "Round the delay to a step"),
        ],
        rest: &[microseconds(1)],
        effect: profile_setting("1", |profile, words| {
            words.store("round", &mut profile.advertising.step)
        }),
    },
    Line {
        about: "A window with fewer samples advertises nothing new. Without this line it needs a \
                tenth of its probes. For `loss direct` the samples are data packets.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            ADVERTISE,
            word("minimum-samples", "Fewest samples in a window"),
        ],
        rest: &[number(1, 1_000_000, "Number of samples")],
        effect: profile_option(|profile, words| {
            profile.advertising.minimum_samples = words.optional("minimum-samples");
            Ok(())
        }),
    },
    Line {
        about: "What becomes of a link's values while its session is not active.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            ADVERTISE,
            word("on-failure", "When the session fails"),
        ],
        rest: &[Choice(&[
            &[word("withdraw", "Take the values out of the IGP")],
            &[word("hold", "Keep the last values")],
        ])],
        effect: profile_setting("withdraw", |profile, words| {
            profile.advertising.on_failure = match words.has("hold") {
                true => OnFailure::Hold,
                false => OnFailure::Withdraw,
            };
            Ok(())
        }),
    },
    Line {
        about: "Advertises the forward delay in place of half the two-way delay, while both \
                routers say that their clocks are synchronized. `trust-clocks` is for routers that \
                cannot say so, as none can in RFC 6374.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            ADVERTISE,
            word("one-way", "Use the forward delay"),
        ],
        rest: &[Choice(&[
            &[word("synchronized", "While both clocks are synchronized")],
            &[word(
                "trust-clocks",
                "Whatever the routers say of their clocks",
            )],
        ])],
        effect: profile_option(|profile, words| {
            let synchronised = words.has("synchronized").then_some(Clocks::IfSynchronised);
            let trusted = words.has("trust-clocks").then_some(Clocks::Trusted);
            profile.advertising.one_way = synchronised.or(trusted);
            Ok(())
        }),
    },
    Line {
        about: "Sets the link's TE metric to its advertised minimum delay in microseconds, in place \
                of `metric` under `link-params`.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            ADVERTISE,
            word("te-metric", "The TE metric follows the delay"),
        ],
        rest: &[],
        effect: profile_flag(|profile| &mut profile.advertising.te_metric),
    },
    Line {
        about: "Where the direction of loss is unknown, advertises the round trip's loss, which is \
                an upper bound of the forward loss.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            ADVERTISE,
            LOSS,
            word(
                "round-trip",
                "As an upper bound, if the direction is unknown",
            ),
        ],
        rest: &[],
        effect: profile_flag(|profile| &mut profile.advertising.round_trip_loss),
    },
    Line {
        about: "Advertises each window's own loss, in place of the \
                [estimate](advertising.md#how-loss-is-estimated). That suits only windows with many packets.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            ADVERTISE,
            LOSS,
            word("per-window", "The last window's, and not an estimate"),
        ],
        rest: &[],
        effect: profile_flag(|profile| &mut profile.advertising.loss_per_window),
    },
    Line {
        about: "Logs when a window's average delay rises above `upper`, and when it then falls to \
                `lower`. A link also sets the A bit of its delay by these bounds, and that of \
                min/max delay by holding the minimum against them. The bounds are of the one-way \
                delay for a link, and of the two-way delay for any other session that has one.",
        identity: &[PM, PROFILE, NAME, ANOMALY, JUDGED_DELAY],
        rest: DELAY_BOUNDS,
        effect: profile_option(|profile, words| bounds(words).map(|it| profile.delay_anomaly = it)),
    },
    Line {
        about: "Sets the A bit of a link's min/max delay by its one-way maximum instead.",
        identity: &[PM, PROFILE, NAME, ANOMALY, MIN_MAX],
        rest: DELAY_BOUNDS,
        effect: profile_option(|profile, words| {
            bounds(words).map(|it| profile.advertising.peak_anomaly = it)
        }),
    },
    Line {
        about: "The same as `anomaly delay` for a window's loss, in percent of packets.",
        identity: &[PM, PROFILE, NAME, ANOMALY, LOSS],
        rest: &[UPPER, PACKETS, LOWER, PACKETS],
        effect: profile_option(|profile, words| bounds(words).map(|it| profile.loss_anomaly = it)),
    },
];

fn of_metric(
    profile: &mut Profile,
    words: &Arguments,
    edit: impl FnOnce(&mut MetricSettings),
) -> Result<(), CommandError> {
    let mut named = ["delay", "min-max", "variation", "loss"]
        .into_iter()
        .zip(Metric::ALL);
    let (_, metric) = (named.find(|(word, _)| words.has(word))).ok_or(Cause::NoMetric)?;
    edit(&mut profile.advertising.metrics[metric]);
    Ok(())
}

/// In microseconds or in percent, as the grammar has it.
fn amount(words: &Arguments, keyword: &str) -> Option<f64> {
    let delay = words.optional::<Duration>(keyword);
    (delay.map(|delay| delay.as_micros() as f64)).or(words.optional(keyword))
}

fn threshold(words: &Arguments) -> Option<Threshold> {
    Some(Threshold {
        percent: words.optional("threshold")?,
        minimum_change: amount(words, "minimum-change")?,
    })
}

fn store_threshold(words: &Arguments, field: &mut Threshold) -> Result<(), CommandError> {
    *field = threshold(words).ok_or(Cause::NoThreshold)?;
    Ok(())
}

fn store_bound(profile: &mut Profile, words: &Arguments) -> Result<(), CommandError> {
    let upper = amount(words, "upper").map(Bound::Upper);
    let bound = upper.or(amount(words, "lower").map(Bound::Lower));
    of_metric(profile, words, |it| it.bound = bound)
}

fn store_static(profile: &mut Profile, words: &Arguments) -> Result<(), CommandError> {
    let fixed = amount(words, "static").map(|value| (value, value));
    of_metric(profile, words, |it| it.fixed = fixed)
}

fn bounds(words: &Arguments) -> Result<Option<Bounds<f64>>, CommandError> {
    match amount(words, "upper").zip(amount(words, "lower")) {
        Some((upper, lower)) if lower > upper => Err(Cause::LowerAboveUpper.into()),
        given => Ok(given.map(|(upper, lower)| Bounds { upper, lower })),
    }
}
