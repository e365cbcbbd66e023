//! pathd keeps a candidate's constraints by PCEP's numbers, and the engine takes FRR's words.

use srpm_engine::policies::{Constraints, LinkRules};

use crate::ffi::ConstraintRow;

/// IANA's METRIC Object T field, from 1.
const METRICS: [&str; 21] = [
    "igp", "te", "hc", "abc", "lmll", "cigp", "cte", "pigp", "pte", "phc", "msd", "pd", "pdv",
    "pl", "ppd", "ppdv", "ppl", "nap", "nlp", "dc", "bnc",
];
/// IANA's Objective Function codes, from 1.
const OBJECTIVE_FUNCTIONS: [&str; 17] = [
    "mcp", "mlp", "mbp", "mbc", "mll", "mcc", "spt", "mct", "mplp", "mup", "mrup", "mtd", "mbn",
    "mctd", "msl", "mss", "msn",
];

impl From<&ConstraintRow> for Constraints {
    fn from(row: &ConstraintRow) -> Self {
        let mut constraints = Self::default();
        constraints.links = LinkRules {
            exclude_any: row.exclude_any,
            include_any: row.include_any,
            include_all: row.include_all,
            bandwidth: row.bandwidth.ceil() as u64,
        };
        if let Some(nth) = usize::from(row.objective_function).checked_sub(1) {
            let keyword = OBJECTIVE_FUNCTIONS.get(nth).unwrap_or(&"unknown");
            constraints.objective_function(keyword, row.is_objective_function_required);
        }
        let mut metrics =
            Vec::from_iter(METRICS.iter().zip(row.metrics).filter(|it| it.1.is_defined));
        // Of several things to minimise, a required one wins.
        metrics.sort_by_key(|(_, metric)| !metric.is_required);
        for (keyword, metric) in metrics {
            match metric.is_bound {
                true => constraints.bound(keyword, as_typed(metric.value), metric.is_required),
                false => constraints.minimise(keyword, metric.is_required),
            }
        }
        constraints
    }
}

/// The decimal that the operator wrote: 0.1, where a plain conversion gives 0.10000000149.
fn as_typed(value: f32) -> f64 {
    value.to_string().parse().unwrap_or(value.into())
}
