//! The profile's lines that say what is sent, and what is counted.

use super::{PM, PROFILE, PROFILE_NAME as NAME, TIMESTAMP_FORMATS};
use crate::command::line::{Line, profile_flag, profile_option, profile_setting};
use crate::command::syntax::Node::{self, Choice, Optional};
use crate::command::syntax::{value, word};
use crate::command::value::Type::Integer;
use crate::command::value::Unit::Count;
use crate::settings::Ecmp;

const RFC6374: Node = word("rfc6374", "Settings for RFC 6374 queries");

pub(super) const LINES: &[Line] = &[
    Line {
        about: "The protocol of probes: STAMP over UDP, RFC 6374 on the MPLS associated channel, or \
                [ICMP echo](links.md#a-far-end-without-srpm) for a far end that runs neither.",
        identity: &[PM, PROFILE, NAME, word("protocol", "Protocol of probes")],
        rest: &[Choice(&[
            &[word("stamp", "STAMP (RFC 8762)")],
            &[word(
                "rfc6374",
                "MPLS loss and delay measurement (RFC 6374)",
            )],
            &[word("icmp", "ICMP echo, which any host answers")],
        ])],
        effect: profile_setting("stamp", |profile, words| {
            words.choice("protocol").map(|it| profile.protocol = it)
        }),
    },
    Line {
        about: "`two-way` measures both directions, and `one-way` the forward one. In `loopback` \
                mode a probe carries its own way back, and needs no responder. \
                `timestamp-and-forward` is a STAMP loopback in which the far router writes the \
                time of arrival into the probe; both routers need the `timestamp-and-forward \
                opcode` line.",
        identity: &[PM, PROFILE, NAME, word("mode", "Directions to measure")],
        rest: &[Choice(&[
            &[word("two-way", "Both directions")],
            &[word("one-way", "The forward direction")],
            &[word("loopback", "The round trip, without a responder")],
            &[word(
                "timestamp-and-forward",
                "Loopback, with the far router's timestamp",
            )],
        ])],
        effect: profile_setting("two-way", |profile, words| {
            words.choice("mode").map(|it| profile.mode = it)
        }),
    },
    Line {
        about: "`inferred` counts lost probes. `direct` also counts lost data packets, and with \
                `alternate-marking` (RFC 9341) stays exact when packets are reordered.",
        identity: &[PM, PROFILE, NAME, word("loss", "How loss is measured")],
        rest: &[Choice(&[
            &[word("inferred", "Count probes")],
            &[
                word("direct", "Count data packets"),
                Optional(&[word("alternate-marking", "In marked blocks (RFC 9341)")]),
            ],
        ])],
        effect: profile_setting("inferred", |profile, words| {
            words.choice("loss").map(|it| profile.loss = it)
        }),
    },
    Line {
        about: "Sends probes with this many entropy labels (RFC 6790) or destinations in \
                127.0.0.0/8 in turn, to reach equal-cost paths, and keeps a result for each. \
                `destination-sweep` is for STAMP.",
        identity: &[PM, PROFILE, NAME, word("ecmp", "Measure equal-cost paths")],
        rest: &[
            Choice(&[
                &[word("entropy-label", "Sweep entropy labels (RFC 6790)")],
                &[word(
                    "destination-sweep",
                    "Sweep destinations in 127.0.0.0/8",
                )],
            ]),
            value(
                "COUNT",
                Integer(1, 256, Count),
                "Number of labels or destinations",
            ),
        ],
        effect: profile_option(|profile, words| {
            let labels = words.optional("entropy-label").map(Ecmp::EntropyLabel);
            let destinations = words
                .optional("destination-sweep")
                .map(Ecmp::DestinationSweep);
            profile.ecmp = labels.or(destinations);
            Ok(())
        }),
    },
    Line {
        about: "The format of timestamps in probes. Without this line STAMP uses NTP, and \
                RFC 6374 uses PTP.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            word("timestamp-format", "Format of timestamps in probes"),
        ],
        rest: &[TIMESTAMP_FORMATS],
        effect: profile_option(|profile, words| {
            profile.timestamp_format = words.choice("timestamp-format").ok();
            Ok(())
        }),
    },
    Line {
        about: "Pads the measurement message to this size. Labels and IP and UDP headers come on \
                top of it.",
        identity: &[PM, PROFILE, NAME, word("packet-size", "Pad probes")],
        rest: &[value(
            "BYTES",
            Integer(64, 9000, Count),
            "Bytes in the measurement message",
        )],
        effect: profile_option(|profile, words| {
            profile.packet_size = words.optional("packet-size");
            Ok(())
        }),
    },
    Line {
        about: "Whether an RFC 6374 query measures delay, loss or both.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            RFC6374,
            word("message", "What a query measures"),
        ],
        rest: &[Choice(&[
            &[word("combined", "Loss and delay")],
            &[word("delay", "Delay only")],
            &[word("loss", "Loss only")],
        ])],
        effect: profile_setting("combined", |profile, words| {
            words
                .choice("message")
                .map(|it| profile.rfc6374.message = it)
        }),
    },
    Line {
        about: "The bits in the counters of an RFC 6374 query.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            RFC6374,
            word("counter-size", "Width of loss counters"),
        ],
        rest: &[Choice(&[
            &[word("32", "32 bits")],
            &[word("64", "64 bits")],
        ])],
        effect: profile_setting("64", |profile, words| {
            words
                .choice("counter-size")
                .map(|it| profile.rfc6374.counter_size = it)
        }),
    },
    Line {
        about: "What the counters of an RFC 6374 query count.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            RFC6374,
            word("counter-unit", "What loss counters count"),
        ],
        rest: &[Choice(&[
            &[word("packets", "Packets")],
            &[word("octets", "Octets")],
        ])],
        effect: profile_setting("packets", |profile, words| {
            words
                .choice("counter-unit")
                .map(|it| profile.rfc6374.counter_unit = it)
        }),
    },
    Line {
        about: "Counts only the traffic class of the profile's `dscp`, rather than all traffic.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            RFC6374,
            word("traffic-class-only", "Count only the class of the DSCP"),
        ],
        rest: &[],
        effect: profile_flag(|profile| &mut profile.rfc6374.traffic_class_only),
    },
];
