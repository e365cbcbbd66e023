//! Paths that this router computes for pathd's dynamic candidates.

use super::measure::{USE_PROFILE, policy_key};
use super::{COLOR, COLOR_VALUE, ENDPOINT, ENDPOINT_ADDRESS, MARGIN, PM};
use crate::command::line::{Line, item};
use crate::command::syntax::Node::{self, AnyOrder, Choice};
use crate::command::syntax::word;
use crate::settings::{Compute, DEFAULT_MARGIN};

const COMPUTE: Node = word("compute", "Compute the paths of dynamic candidates");

pub(super) const LINES: &[Line] = &[
    Line {
        about: "Keeps each computed standby of the policy off the links of its best path, or with \
                `node` off that path's routers too. Where no such way exists, the standby shares \
                as little as it can, and a note says what.",
        identity: &[
            PM,
            COMPUTE,
            word(
                "standby",
                "Keep a policy's standby apart from its best path",
            ),
            COLOR,
            COLOR_VALUE,
            ENDPOINT,
            ENDPOINT_ADDRESS,
        ],
        rest: &[
            word("disjoint", "What the paths must not share"),
            Choice(&[
                &[word("link", "No link")],
                &[word("node", "No link, and no router between the ends")],
            ]),
        ],
        effect: item(
            |config, words| config.put_standby(policy_key(words)?, words.choice("disjoint")?),
            |config, words| {
                config.standbys.remove(&policy_key(words)?);
                Ok(())
            },
        ),
    },
    Line {
        about: "Gives a segment list to each `candidate-path … dynamic` that no PCE holds, and \
                measures its policy. A path moves for a gain of more than `margin`, or when it \
                breaks a constraint. See [Computed paths](computed-paths.md).",
        identity: &[PM, COMPUTE],
        rest: &[AnyOrder(&[MARGIN, USE_PROFILE])],
        effect: item(
            |config, words| {
                config.compute = Some(Compute {
                    margin: words.optional("margin").unwrap_or(DEFAULT_MARGIN),
                    profile: words.optional("profile"),
                });
                Ok(())
            },
            |config, _| {
                config.compute = None;
                Ok(())
            },
        ),
    },
];
