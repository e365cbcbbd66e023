//! Keys, and the words by which other lines use them.

use super::PM;
use crate::command::arguments::Arguments;
use crate::command::line::{Line, item};
use crate::command::secret::{HEX, KEY_CHAIN, TEXT};
use crate::command::syntax::Node::{self, Choice, Optional};
use crate::command::syntax::{Sequence, value, word};
use crate::command::value::Type::{HexSecret, Integer, Name, TextSecret};
use crate::command::value::Unit::Count;
use crate::settings::Authentication;

const CHAIN: Node = word(KEY_CHAIN, "Keys for STAMP authentication");
const NAME: Node = value("NAME", Name, "Key chain name");
const ID: Node = value("ID", Integer(1, 255, Count), "Key ID");

pub(super) const AUTHENTICATION: Node = word("authentication", "Protect STAMP with HMAC-SHA-256");
pub(super) const USE_KEY_CHAIN: Sequence = &[
    CHAIN,
    NAME,
    Optional(&[word("tlvs-only", "Protect only the TLVs (RFC 8972)")]),
];

pub(super) fn authentication(words: &Arguments) -> Option<Authentication> {
    Some(Authentication {
        key_chain: words.optional(KEY_CHAIN)?,
        tlvs_only: words.has("tlvs-only"),
    })
}

pub(super) const LINES: &[Line] = &[
    Line {
        about: "Adds a key to a chain. A packet signed with any key of the chain is accepted. The \
                ID is not sent, so it need not match the peer's. `TEXT` is ASCII letters, digits \
                and punctuation except `?|`. `HEX` is two digits for each byte.\n\n\
                `show running-config` and frr.conf hold the key in clear.",
        identity: &[PM, CHAIN, NAME, word("key", "A key of the chain"), ID],
        rest: &[Choice(&[
            &[
                word(TEXT, "The key as text"),
                value("TEXT", TextSecret, "Key"),
            ],
            &[
                word(HEX, "The key in hexadecimal"),
                value("HEX", HexSecret, "Two digits for each byte"),
            ],
        ])],
        effect: item(
            |config, words| {
                let secret = words.get(if words.has(HEX) { HEX } else { TEXT })?;
                config.put_key(words.get(KEY_CHAIN)?, words.get("key")?, secret)
            },
            |config, words| {
                let id = words.get("key")?;
                config.shrink_key_chain(&words.get::<String>(KEY_CHAIN)?, |chain| {
                    chain.keys.remove(&id);
                });
                Ok(())
            },
        ),
    },
    Line {
        about: "The key that probes are signed with. Without this line it is the one with the \
                lowest ID. To change keys, add the new one at both ends, name it here, and then \
                remove the old one.",
        identity: &[PM, CHAIN, NAME, word("send-key", "The key to sign with")],
        rest: &[ID],
        effect: item(
            |config, words| config.put_send_key(words.get(KEY_CHAIN)?, words.get("send-key")?),
            |config, words| {
                let name: String = words.get(KEY_CHAIN)?;
                config.shrink_key_chain(&name, |chain| chain.send_key = None);
                Ok(())
            },
        ),
    },
];
