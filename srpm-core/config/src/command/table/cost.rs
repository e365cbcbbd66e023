//! The profile's lines that turn a link's results into its cost in the IGP.

use srpm_igp_export::cost::{CostFormula, MAX_COST};

use super::{PM, PROFILE, PROFILE_NAME as NAME, number};
use crate::command::line::{Edit, Effect, Line, Target, profile_option, profile_setting};
use crate::command::syntax::Node::{self, AnyOrder};
use crate::command::syntax::{defaulted, value, word};
use crate::command::value::Type::Integer;
use crate::command::value::Unit::Microseconds;

const COST: Node = word(
    "cost",
    "The link's cost in the IGP, from its delay and loss",
);

pub(super) const LINES: &[Line] = &[
    Line {
        about: "Counts each percent of loss as this much more delay. With 0, loss changes no cost.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            COST,
            word("loss-penalty", "Delay for each percent of loss"),
        ],
        rest: &[value(
            "MICROSECONDS",
            Integer(0, 10_000_000, Microseconds),
            "Microseconds",
        )],
        effect: profile_setting("10000", |profile, words| {
            words.store("loss-penalty", &mut profile.cost.loss_penalty)
        }),
    },
    Line {
        about: "The cost of a link until it has a result. Without this line it is the cost of \
                500 ms, so that an unknown link never looks best.",
        identity: &[
            PM,
            PROFILE,
            NAME,
            COST,
            word("unmeasured", "The cost until there is a result"),
        ],
        rest: &[number(1, MAX_COST, "Cost")],
        effect: profile_option(|profile, words| {
            profile.cost.unmeasured = words.optional("unmeasured");
            Ok(())
        }),
    },
    Line {
        about: "Replaces each measured link's cost in IS-IS, OSPF and OSPFv3 with `base`, plus its \
                minimum one-way delay divided by `step`. See [Routing by delay and loss](costs.md).",
        identity: &[PM, PROFILE, NAME, COST],
        rest: &[AnyOrder(&[
            &[
                defaulted("step", "100", "The delay that adds one to the cost"),
                value(
                    "MICROSECONDS",
                    Integer(1, 1_000_000, Microseconds),
                    "Microseconds",
                ),
            ],
            &[
                defaulted("base", "10", "The cost of a link without delay"),
                number(1, 65_000, "Cost"),
            ],
        ])],
        effect: Effect::Configure(Target::Profile(Edit::Item {
            set: |profile, words| {
                profile.sets_cost = true;
                profile.cost.step = words.optional("step").unwrap_or(CostFormula::DEFAULT.step);
                profile.cost.base = words.optional("base").unwrap_or(CostFormula::DEFAULT.base);
                Ok(())
            },
            remove: |profile, _| {
                let CostFormula { step, base, .. } = CostFormula::DEFAULT;
                (profile.sets_cost, profile.cost.step, profile.cost.base) = (false, step, base);
                Ok(())
            },
        })),
    },
];
