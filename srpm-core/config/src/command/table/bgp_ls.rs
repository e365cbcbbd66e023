//! Exporting the topology over BGP-LS.

use std::net::IpAddr;

use super::{PM, number};
use crate::CommandError;
use crate::command::arguments::Arguments;
use crate::command::line::{Line, item, option, setting};
use crate::command::secret::PASSWORD;
use crate::command::syntax::Node::{self, AnyOrder};
use crate::command::syntax::{defaulted, value, word};
use crate::command::value::Type::{Integer, LongInteger, RoutedAddress, RouterId, TextSecret};
use crate::command::value::Unit::Count;
use crate::error::Cause;
use crate::settings::{BgpNeighbor, Config, MAX_BGP_PASSWORD_LENGTH, Secret};

const BGP_LS: Node = word("bgp-ls", "Export the topology and its metrics over BGP-LS");
const ASN: Node = value("ASN", Integer(1, u32::MAX, Count), "AS number");
const BGP_PORT: u16 = 179;
const HOLD_SECONDS: u16 = 90;

pub(super) const LINES: &[Line] = &[
    Line {
        about: "The BGP Identifier. Without this line it is the highest IPv4 address of the \
                loopback interface, or else of any interface, for as long as that address stays.",
        identity: &[PM, BGP_LS, word("router-id", "BGP Identifier")],
        rest: &[value("A.B.C.D", RouterId, "Router ID")],
        effect: option(|config, words| {
            config.bgp_ls.router_id = words.optional("router-id");
            Ok(())
        }),
    },
    Line {
        about: "Tells this IGP domain from others at the controller (RFC 9552 §5.2). Give all \
                routers of a domain the same one. It has 64 bits.",
        identity: &[PM, BGP_LS, word("instance-id", "Names the IGP domain")],
        rest: &[value("ID", LongInteger, "Instance-ID, of up to 64 bits")],
        effect: setting("0", |config, words| {
            words.store("instance-id", &mut config.bgp_ls.instance)
        }),
    },
    Line {
        about: "Connects to a controller or a route reflector, and sends it [the \
                topology](bgp-ls.md). A second line for the same address replaces the first, and \
                starts a new session. `password` turns on TCP MD5, with up to 80 characters; \
                `show running-config` and frr.conf hold it in clear.",
        identity: &[
            PM,
            BGP_LS,
            word("local-as", "This router's AS"),
            ASN,
            word("neighbor", "Who gets the topology"),
            value("ADDRESS", RoutedAddress, "Neighbor's address"),
        ],
        rest: &[
            word("remote-as", "The neighbor's AS"),
            ASN,
            AnyOrder(&[
                &[
                    defaulted("port", "179", "Where the neighbor listens"),
                    number(1, 65535, "TCP port"),
                ],
                &[
                    word("source", "Connect from this address"),
                    value("ADDRESS", RoutedAddress, "Source address"),
                ],
                &[
                    defaulted("hold-time", "90", "How long the neighbor may be silent"),
                    value("SECONDS", Integer(3, 65535, Count), "Seconds"),
                ],
                &[
                    word(PASSWORD, "Sign the connection with TCP MD5"),
                    value("TEXT", TextSecret, "Password"),
                ],
            ]),
        ],
        effect: item(set_neighbor, |config, words| {
            config.bgp_ls.neighbors.remove(&words.get("neighbor")?);
            Ok(())
        }),
    },
];

fn set_neighbor(config: &mut Config, words: &Arguments) -> Result<(), CommandError> {
    let address: IpAddr = words.get("neighbor")?;
    let source: Option<IpAddr> = words.optional("source");
    if source.is_some_and(|source| source.is_ipv4() != address.is_ipv4()) {
        return Err(Cause::NeighborFamily.into());
    }
    let password: Option<Secret> = words.optional(PASSWORD);
    if (password.iter()).any(|password| password.expose().len() > MAX_BGP_PASSWORD_LENGTH) {
        return Err(Cause::PasswordTooLong(MAX_BGP_PASSWORD_LENGTH).into());
    }
    let neighbor = BgpNeighbor {
        local_as: words.get("local-as")?,
        remote_as: words.get("remote-as")?,
        port: words.optional("port").unwrap_or(BGP_PORT),
        source,
        hold_seconds: words.optional("hold-time").unwrap_or(HOLD_SECONDS),
        password,
    };
    config.bgp_ls.put_neighbor(address, neighbor)
}
