//! The profile's lines that only STAMP has.

use super::key_chain::{AUTHENTICATION, USE_KEY_CHAIN, authentication};
use super::{PM, PORT, PROFILE, PROFILE_NAME as NAME, number};
use crate::command::line::{Line, profile_flag, profile_option, profile_setting};
use crate::command::syntax::Node::{self, AnyOrder, Choice};
use crate::command::syntax::{defaulted, value, word};
use crate::command::value::Type::Integer;
use crate::command::value::Unit::{Count, Seconds};
use crate::settings::{AccessNetwork, AccessReport};

const STAMP: Node = word("stamp", "Settings for STAMP probes");

pub(super) const LINES: &[Line] = &[
    Line {
        about: "The UDP port that STAMP probes come from. Without this line the kernel picks one.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            word("source-port", "Port that probes come from"),
        ],
        rest: &[PORT],
        effect: profile_option(|profile, words| {
            profile.stamp.source_port = words.optional("source-port");
            Ok(())
        }),
    },
    Line {
        about: "The flow label of STAMP probes over IPv6.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            word("flow-label", "IPv6 flow label of probes"),
        ],
        rest: &[number(1, 0xf_ffff, "Flow label")],
        effect: profile_option(|profile, words| {
            profile.stamp.flow_label = words.optional("flow-label");
            Ok(())
        }),
    },
    Line {
        about: "Sends STAMP probes with a UDP checksum of zero, and accepts such replies over IPv6 \
                (RFC 6936). An IPv6 reflector must be set to accept them.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            word("zero-checksum", "Leave out the UDP checksum"),
        ],
        rest: &[],
        effect: profile_flag(|profile| &mut profile.stamp.zero_checksum),
    },
    Line {
        about: "What fills a STAMP probe up to `packet-size`. Use `random` on a path that \
                compresses.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            word("padding", "What probes are padded with"),
        ],
        rest: &[Choice(&[
            &[word("zeros", "Zeros")],
            &[word("random", "Pseudorandom bytes")],
        ])],
        effect: profile_setting("zeros", |profile, words| {
            words.choice("padding").map(|it| profile.stamp.padding = it)
        }),
    },
    Line {
        about: "Uses STAMP's authenticated mode (RFC 8762 §4.4). With `tlvs-only`, packets keep \
                the unauthenticated format and an HMAC TLV protects their TLVs (RFC 8972 §4.8). \
                The reflector needs the same choice and key.",
        identity: &[PM, PROFILE, NAME, AUTHENTICATION],
        rest: USE_KEY_CHAIN,
        effect: profile_option(|profile, words| {
            profile.stamp.authentication = authentication(words);
            Ok(())
        }),
    },
    Line {
        about: "Sends no session identifier (SSID) and no TLVs, for a TWAMP Light reflector \
                (RFC 8762 §4.6).",
        identity: &[
            PM,
            PROFILE,
            NAME,
            STAMP,
            word("twamp-light", "Send no SSID and no TLVs"),
        ],
        rest: &[],
        effect: profile_flag(|profile| &mut profile.stamp.twamp_light),
    },
    Line {
        about: "What a session does when a reply's SSID is zero, as from a reflector without the \
                extensions of RFC 8972 (§3).",
        identity: &[
            PM,
            PROFILE,
            NAME,
            STAMP,
            word("zero-ssid", "When a reply has no SSID"),
        ],
        rest: &[Choice(&[
            &[word("continue", "Go on measuring")],
            &[word("stop", "Stop the session")],
        ])],
        effect: profile_setting("continue", |profile, words| {
            words
                .choice("zero-ssid")
                .map(|it| profile.stamp.zero_ssid = it)
        }),
    },
    Line {
        about: "Asks when the previous reply really left (RFC 8972 §4.7). The answer also shows \
                that the reflector is stateful, so that forward loss can be told from backward \
                loss.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            STAMP,
            word("follow-up-telemetry", "Ask when the previous reply left"),
        ],
        rest: &[Choice(&[
            &[word("on", "Send the TLV")],
            &[word("off", "Leave it out")],
        ])],
        effect: profile_setting("on", |profile, words| {
            profile.stamp.follow_up_telemetry = words.has("on");
            Ok(())
        }),
    },
    Line {
        about: "Asks which addresses and ports the reflector saw (RFC 8972 §4.2), which shows a \
                NAT on the path.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            STAMP,
            word("location", "Ask which addresses and ports arrived"),
        ],
        rest: &[],
        effect: profile_flag(|profile| &mut profile.stamp.location),
    },
    Line {
        about: "Asks how the reflector's clock is synchronised, and how it takes timestamps \
                (RFC 8972 §4.3).",
        identity: &[
            PM,
            PROFILE,
            NAME,
            STAMP,
            word("timestamp-information", "Ask about the reflector's clock"),
        ],
        rest: &[],
        effect: profile_flag(|profile| &mut profile.stamp.timestamp_information),
    },
    Line {
        about: "Asks for replies with this DSCP, and for the DSCP and ECN that probes arrived \
                with (RFC 8972 §4.4).",
        identity: &[
            PM,
            PROFILE,
            NAME,
            STAMP,
            word("class-of-service", "Ask for a DSCP on the way back"),
        ],
        rest: &[value("DSCP", Integer(0, 63, Count), "DSCP of replies")],
        effect: profile_option(|profile, words| {
            profile.stamp.class_of_service = words.optional("class-of-service");
            Ok(())
        }),
    },
    Line {
        about: "Tells the reflector that an access network is available, or `unavailable` \
                (RFC 8972 §4.6). A report that is not acknowledged is sent again after \
                `retransmit` seconds, at most `attempts` times.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            STAMP,
            word("access-report", "Report the state of an access network"),
        ],
        rest: &[
            Choice(&[
                &[word("3gpp", "A 3GPP network")],
                &[word("non-3gpp", "Any other network")],
            ]),
            AnyOrder(&[
                &[word("unavailable", "The network is unavailable")],
                &[
                    defaulted("retransmit", "3", "Time before a report is sent again"),
                    value("SECONDS", Integer(1, 3600, Seconds), "Seconds"),
                ],
                &[
                    defaulted("attempts", "4", "How often a report is sent again"),
                    number(1, 255, "Number of times"),
                ],
            ]),
        ],
        effect: profile_option(|profile, words| {
            let network = [
                ("3gpp", AccessNetwork::ThreeGpp),
                ("non-3gpp", AccessNetwork::NonThreeGpp),
            ]
            .into_iter()
            .find(|(word, _)| words.has(word));
            profile.stamp.access_report = network.map(|(_, network)| AccessReport {
                network,
                available: !words.has("unavailable"),
                retransmit: words
                    .optional("retransmit")
                    .unwrap_or(AccessReport::RETRANSMIT),
                attempts: words.optional("attempts").unwrap_or(AccessReport::ATTEMPTS),
            });
            Ok(())
        }),
    },
];
