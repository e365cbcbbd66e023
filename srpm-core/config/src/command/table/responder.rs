//! Answering others' probes.

use srpm_protocol::time::TimestampFormat;

use super::key_chain::{AUTHENTICATION, USE_KEY_CHAIN, authentication};
use super::{
    DEFAULT_VRF, LABEL, PM, PORT, PROFILE_NAME, TIMESTAMP_FORMATS, VRF_NAME, number, seconds,
};
use crate::CommandError;
use crate::command::arguments::Arguments;
use crate::command::line::{Line, flag, item, option, setting};
use crate::command::syntax::Node::{self, AnyOrder};
use crate::command::syntax::{defaulted, value, word};
use crate::command::value::Type::{Integer, Prefix};
use crate::command::value::Unit::Count;
use crate::error::Cause;
use crate::settings::{Config, DEFAULT_PROFILE, TimestampAndForward};

const RESPONDER: Node = word("responder", "Answer probes");
const STAMP: Node = word("stamp", "STAMP (RFC 8762)");
const ONE_WAY: Node = word("one-way", "Receive probes that ask for no reply");

pub(super) const LINES: &[Line] = &[
    Line {
        about: "Answers only these sources, and the neighbours on measured interfaces. \
                Repeat the line for each prefix. An RFC 6374 query that names no source is still \
                answered, over its own link or its reverse policy.",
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
        about: "Answers the STAMP probes of the routers that IS-IS or OSPF knows, and nobody \
                else's. It acts as `responder stamp` with an `allow` line for each of their \
                addresses, so it also limits `responder rfc6374` and `responder lsp-ping`, and \
                other `allow` lines add to it.",
        identity: &[
            PM,
            RESPONDER,
            word("known-routers", "Answer the IGP's routers, and nobody else"),
        ],
        rest: &[],
        effect: flag(|config| &mut config.responder.known_routers),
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
        about: "How long a silent sender is remembered (REFWAIT, RFC 5357 §4.2). Keep it above \
                every sender's interval, or their loss has no direction.",
        identity: &[
            PM,
            RESPONDER,
            word("idle-timeout", "Time to remember a silent sender"),
        ],
        rest: &[seconds(86_400)],
        effect: setting("900", |config, words| {
            words.store("idle-timeout", &mut config.responder.idle_timeout.0)
        }),
    },
    Line {
        about: "Answers every probe in user space. Without this line the kernel answers a session \
                from its second probe on, where it can.",
        identity: &[
            PM,
            RESPONDER,
            word("user-space", "Answer nothing in the kernel"),
        ],
        rest: &[],
        effect: flag(|config| &mut config.responder.user_space),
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
        about: "Answers only STAMP probes that are signed with a key of this chain (RFC 8762 \
                §4.4). With `tlvs-only`, packets keep the unauthenticated format and an HMAC TLV \
                protects their TLVs (RFC 8972 §4.8).",
        identity: &[PM, RESPONDER, STAMP, AUTHENTICATION],
        rest: USE_KEY_CHAIN,
        effect: option(|config, words| {
            config.responder.authentication = authentication(words);
            Ok(())
        }),
    },
    Line {
        about: "Copies each probe's sequence number into the reply, and keeps no count of its own \
                (RFC 8762 §4). Senders then cannot tell forward loss from backward loss.",
        identity: &[
            PM,
            RESPONDER,
            STAMP,
            word("stateless", "Keep no state for senders"),
        ],
        rest: &[],
        effect: flag(|config| &mut config.responder.stateless),
    },
    Line {
        about: "Sends replies with a UDP checksum of zero, and accepts such probes over IPv6 \
                (RFC 6936). An IPv6 sender must be set to accept the replies.",
        identity: &[
            PM,
            RESPONDER,
            STAMP,
            word("zero-checksum", "Leave out the UDP checksum"),
        ],
        rest: &[],
        effect: flag(|config| &mut config.responder.zero_checksum),
    },
    Line {
        about: "Answers a Location TLV with zeros in place of addresses and ports (RFC 8972 \
                §4.2.2).",
        identity: &[
            PM,
            RESPONDER,
            STAMP,
            word("hide-location", "Report no addresses or ports"),
        ],
        rest: &[],
        effect: flag(|config| &mut config.responder.hide_location),
    },
    Line {
        about: "Replies with the probe's own DSCP when a Class of Service TLV asks for another, \
                and says so in the TLV (RFC 8972 §4.4).",
        identity: &[
            PM,
            RESPONDER,
            STAMP,
            word(
                "refuse-class-of-service",
                "Do not let senders choose the DSCP of replies",
            ),
        ],
        rest: &[],
        effect: flag(|config| &mut config.responder.refuse_class_of_service),
    },
    Line {
        about: "The profile that gives one-way receivers their `window`, `timeout`, `liveness \
                multiplier` and `anomaly` bounds.",
        identity: &[
            PM,
            RESPONDER,
            STAMP,
            ONE_WAY,
            word("profile", "Settings of receivers"),
        ],
        rest: &[PROFILE_NAME],
        effect: setting(DEFAULT_PROFILE, |config, words| {
            let name: Option<String> = words.optional("profile");
            config.responder.one_way_profile = name.filter(|name| name != DEFAULT_PROFILE);
            Ok(())
        }),
    },
    Line {
        about: "Receives one-way STAMP probes on a port of their own, and sends no replies. Each \
                sender's delay and loss are shown here, as a session of type `receiver`. This \
                line needs no `responder stamp`.",
        identity: &[
            PM,
            RESPONDER,
            STAMP,
            ONE_WAY,
            word("port", "Port to listen on"),
        ],
        rest: &[PORT],
        effect: option(|config, words| {
            config.responder.one_way_port = words.optional("port");
            Ok(())
        }),
    },
    Line {
        about: "Also answers unlabelled STAMP probes in this VRF. Repeat the line for each VRF.",
        identity: &[
            PM,
            RESPONDER,
            STAMP,
            word("vrf", "Answer in a VRF"),
            VRF_NAME,
        ],
        rest: &[],
        effect: item(add_vrf, |config, words| {
            config.responder.vrfs.remove(&words.get::<String>("vrf")?);
            Ok(())
        }),
    },
    Line {
        about: "Answers STAMP probes on every interface.",
        identity: &[PM, RESPONDER, STAMP],
        rest: &[],
        effect: flag(|config| &mut config.responder.stamp),
    },
    Line {
        about: "Answers RFC 6374 queries on every interface.",
        identity: &[
            PM,
            RESPONDER,
            word("rfc6374", "MPLS loss and delay measurement (RFC 6374)"),
        ],
        rest: &[],
        effect: flag(|config| &mut config.responder.rfc6374),
    },
    Line {
        about: "Answers `ping mpls` and `traceroute mpls`, as the end of a path and in transit.",
        identity: &[
            PM,
            RESPONDER,
            word("lsp-ping", "MPLS echo requests (RFC 8029)"),
        ],
        rest: &[],
        effect: flag(|config| &mut config.responder.lsp_ping),
    },
    Line {
        about: "Declares the label of an L2 service that ends at this router: its probes are \
                taken, and its data is counted. Repeat the line for each label.",
        identity: &[
            PM,
            word("l2-service", "An L2 service that ends at this router"),
            LABEL,
        ],
        rest: &[],
        effect: item(
            |config, words| config.put_l2_service(words.get("l2-service")?),
            |config, words| {
                config.l2_services.remove(&words.get("l2-service")?);
                Ok(())
            },
        ),
    },
    Line {
        about: "The MPLS network action (RFC 9994) that asks a router to write the time into a \
                probe and forward it. Put the same line on the sender and on the router that \
                stamps. `offset` is where the timestamp goes in the UDP payload, and is even.",
        identity: &[
            PM,
            word(
                "timestamp-and-forward",
                "Timestamp probes while forwarding them",
            ),
        ],
        rest: &[
            word("opcode", "Opcode of the network action"),
            value("OPCODE", Integer(111, 126, Count), "Opcode"),
            AnyOrder(&[
                &[
                    defaulted("offset", "16", "Where the timestamp goes"),
                    number(16, 36, "Bytes into the UDP payload, even"),
                ],
                &[
                    defaulted("timestamp-format", "ntp", "Format of the timestamp"),
                    TIMESTAMP_FORMATS,
                ],
            ]),
        ],
        effect: item(set_timestamp_and_forward, |config, _| {
            config.timestamp_and_forward = None;
            Ok(())
        }),
    },
];

fn add_vrf(config: &mut Config, words: &Arguments) -> Result<(), CommandError> {
    let name: String = words.get("vrf")?;
    if name == DEFAULT_VRF {
        return Err(Cause::DefaultVrf.into());
    }
    config.responder.add_vrf(name)
}

fn set_timestamp_and_forward(config: &mut Config, words: &Arguments) -> Result<(), CommandError> {
    let offset = words
        .optional("offset")
        .unwrap_or(TimestampAndForward::OFFSET);
    if offset % 2 == 1 {
        return Err(Cause::OddOffset(offset).into());
    }
    config.timestamp_and_forward = Some(TimestampAndForward {
        opcode: words.get("opcode")?,
        offset,
        format: words
            .choice("timestamp-format")
            .unwrap_or(TimestampFormat::Ntp),
    });
    Ok(())
}
