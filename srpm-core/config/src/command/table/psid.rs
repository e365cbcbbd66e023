//! Path Segment IDs.

use super::{COLOR, COLOR_VALUE, ENDPOINT, ENDPOINT_ADDRESS, LABEL, PM, number};
use crate::command::line::{Effect, Line, Target};
use crate::command::syntax::Node::{AnyOrder, Choice, Optional};
use crate::command::syntax::{value, word};
use crate::command::value::Type::{Integer, PolicyEndpoint, RoutedAddress};
use crate::command::value::Unit::Count;

pub(super) const LINES: &[Line] = &[Line {
    about: "Gives a Path Segment ID (RFC 9545) to a policy, to one candidate path, or to its \
            segment list. Put the same line on the headend and on the endpoint. A second line for \
            the same path replaces the first. Paths of one policy may share a label, and so may \
            policies with different endpoints.\n\n\
            `reverse-color` names the endpoint's policy back to the headend, which then carries \
            the responses. `force` puts the label on the data without waiting for an answered \
            probe: if the endpoint does not know the label, the policy's data is lost.\n\n\
            `protocol-origin`, `originator-asn`, `originator-address` and `discriminator` need \
            `preference`. They name the candidate path in LSP Ping (RFC 9884), to match another \
            vendor's router or a path from a PCE. A configured path has origin 3, a zero \
            originator, and its preference as discriminator.\n\n\
            `no` with the label and the path removes one line. `no` with the label alone removes \
            every line that has it.",
    identity: &[PM, word("psid", "Path Segment ID of an SR Policy"), LABEL],
    rest: &[
        word("headend", "Where the policy starts"),
        value("ADDRESS", RoutedAddress, "Headend's address"),
        COLOR,
        COLOR_VALUE,
        ENDPOINT,
        ENDPOINT_ADDRESS,
        Optional(&[
            word("preference", "One candidate path only"),
            number(0, u32::MAX, "Preference of the candidate path"),
            Optional(&[
                word("segment-list-id", "One segment list only"),
                number(0, u32::MAX, "Identifier of the segment list"),
            ]),
        ]),
        AnyOrder(&[
            &[
                word("protocol-origin", "What made the candidate path (RFC 9857)"),
                Choice(&[
                    &[word("1", "PCEP")],
                    &[word("2", "BGP SR Policy")],
                    &[word("3", "Configuration")],
                    &[word("10", "PCEP, as a PCE reports it")],
                    &[word("20", "BGP SR Policy, as a PCE reports it")],
                    &[word("30", "Configuration, as a PCE reports it")],
                ]),
            ],
            &[
                word("originator-asn", "AS of the candidate path's originator"),
                value("ASN", Integer(0, u32::MAX, Count), "AS number"),
            ],
            &[
                word("originator-address", "Node that made the candidate path"),
                value("ADDRESS", PolicyEndpoint, "Originator's address"),
            ],
            &[
                word("discriminator", "Tells an originator's paths apart"),
                number(0, u32::MAX, "Discriminator"),
            ],
            &[
                word("reverse-color", "Respond over a policy back to the headend"),
                number(0, u32::MAX, "Color of that policy"),
            ],
            &[word("force", "Push the label without testing it first")],
        ]),
    ],
    effect: Effect::Configure(Target::Psid),
}];
