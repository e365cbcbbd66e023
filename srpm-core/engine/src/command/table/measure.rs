//! What to measure.

use super::{PM, PROFILE_NAME};
use crate::command::CommandError;
use crate::command::arguments::Arguments;
use crate::command::line::{Line, item};
use crate::command::syntax::{Node::AnyOrder, Sequence, value, word};
use crate::command::value::Type::{InterfaceName, NeighborAddress, NewSessionName, RoutedAddress};
use crate::config::{Config, Interface, Session};

const USE_PROFILE: Sequence = &[word("profile", "Measure as a profile says"), PROFILE_NAME];

pub(super) const LINES: &[Line] = &[
    Line {
        about: "Measures a link, answers the neighbour's probes on it, and advertises the result. \
                `peer` is needed only where the neighbour's address cannot be found.",
        identity: &[
            PM,
            word("interface", "Measure a link and advertise the result"),
            value("IFNAME", InterfaceName, "Interface name"),
        ],
        rest: &[AnyOrder(&[
            &[
                word("peer", "The neighbor, where it cannot be found"),
                value("ADDRESS", NeighborAddress, "Neighbor's address"),
            ],
            USE_PROFILE,
        ])],
        effect: item(add_interface, |config, words| {
            config.interfaces.remove(&words.get::<String>("interface")?);
            Ok(())
        }),
    },
    Line {
        about: "Measures the path to a STAMP reflector. The addresses are unicast, of one family \
                and not link-local.",
        identity: &[
            PM,
            word("session", "Measure the path to an address"),
            value("NAME", NewSessionName, "Session name"),
        ],
        rest: &[
            word("destination", "Where probes go"),
            value("ADDRESS", RoutedAddress, "Reflector's address"),
            AnyOrder(&[
                &[
                    word("source", "Where probes come from"),
                    value("ADDRESS", RoutedAddress, "An address of this router"),
                ],
                USE_PROFILE,
            ]),
        ],
        effect: item(add_session, |config, words| {
            config.sessions.remove(&words.get::<String>("session")?);
            Ok(())
        }),
    },
];

fn add_interface(config: &mut Config, words: &Arguments) -> Result<(), CommandError> {
    let interface = Interface {
        peer: words.optional("peer"),
        profile: words.optional("profile"),
    };
    config.put_interface(words.get("interface")?, interface)
}

fn add_session(config: &mut Config, words: &Arguments) -> Result<(), CommandError> {
    let session = Session {
        destination: words.get("destination")?,
        source: words.optional("source"),
        profile: words.optional("profile"),
    };
    if let Some(source) = session.source
        && source.is_ipv4() != session.destination.is_ipv4()
    {
        return Err(CommandError::new(format!(
            "source {source} and destination {} must both be IPv4 or both IPv6",
            session.destination
        )));
    }
    config.put_session(words.get("session")?, session)
}
