//! What the lines under a dynamic candidate path ask for.

use std::fmt;

use super::measure::Measure;
use crate::Link;

/// Without any line, the path with the least delay.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Constraints {
    pub links: LinkRules,
    objective: Option<Measure>,
    pub(super) bounds: Vec<Bound>,
    /// Each line that cannot be followed, and whether it is `required`.
    pub(super) unsupported: Vec<(String, bool)>,
}

/// Which links may be used. A zero rules nothing out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct LinkRules {
    pub exclude_any: u32,
    pub include_any: u32,
    pub include_all: u32,
    /// In bytes per second.
    pub bandwidth: u64,
}

/// A limit for the whole path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Bound {
    pub on: Bounded,
    pub limit: u64,
    pub is_required: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Bounded {
    Sum(Measure),
    /// The labels, with the PSID, by a line of the candidate.
    Labels,
    /// The same, by what this router can push.
    LabelDepth,
}

impl Constraints {
    pub fn objective(&self) -> Measure {
        self.objective.unwrap_or_default()
    }

    /// `metric KEYWORD 0`. Only one thing can be minimised, so the first call wins.
    pub fn minimise(&mut self, keyword: &str, is_required: bool) {
        self.set_objective(Measure::of_keyword(keyword), is_required, || {
            format!("metric {keyword}")
        });
    }

    /// `metric bound KEYWORD VALUE`.
    pub fn bound(&mut self, keyword: &str, value: f64, is_required: bool) {
        let (on, limit) = match Measure::of_keyword(keyword) {
            Some(measure) => (Bounded::Sum(measure), measure.amount(value)),
            None if keyword == "msd" => (Bounded::Labels, value as u64),
            None => {
                let line = format!("metric bound {keyword}");
                return self.unsupported.push((line, is_required));
            }
        };
        self.bounds.retain(|it| it.on != on);
        self.bounds.push(Bound {
            on,
            limit,
            is_required,
        });
    }

    /// `objective-function KEYWORD`. The minimum cost path, `mcp`, is what is computed anyway.
    pub fn objective_function(&mut self, keyword: &str, is_required: bool) {
        if keyword != "mcp" {
            let measure = (keyword == "mplp").then_some(Measure::Loss);
            self.set_objective(measure, is_required, || {
                format!("objective-function {keyword}")
            });
        }
    }

    fn set_objective(
        &mut self,
        measure: Option<Measure>,
        is_required: bool,
        line: impl FnOnce() -> String,
    ) {
        match measure.filter(|&it| self.objective.is_none_or(|first| first == it)) {
            Some(measure) => self.objective = Some(measure),
            None => self.unsupported.push((line(), is_required)),
        }
    }
}

impl LinkRules {
    /// As in RFC 3209 §4.7.4. A link that floods no groups is in none.
    pub(super) fn admit_groups(self, link: &Link) -> bool {
        let groups = link.attributes.admin_group.unwrap_or(0);
        groups & self.exclude_any == 0
            && (self.include_any == 0 || groups & self.include_any != 0)
            && groups & self.include_all == self.include_all
    }

    /// By the figure that says most about what is free. Nothing is reserved. The policy's own data
    /// lowers what is available, which must not chase it from link to link.
    pub(super) fn admit_bandwidth(self, link: &Link, carries_the_data: bool) -> bool {
        let known = &link.attributes;
        let available = known.available_bandwidth;
        let free = (available.filter(|_| !carries_the_data))
            .or(known.residual_bandwidth)
            .or(known.unreserved_bandwidth.map(|by_priority| by_priority[7]))
            .or(known.reservable_bandwidth)
            .or(known.max_bandwidth);
        self.bandwidth == 0
            || free.map_or(available.is_some(), |free| free >= self.bandwidth as f32)
    }
}

impl Bound {
    /// "`metric bound pd 5000` by 2200 us, with 7200 us".
    pub(super) fn missed_by(self, amount: u64) -> String {
        let measure = match self.on {
            Bounded::Sum(measure) => measure,
            Bounded::Labels | Bounded::LabelDepth => {
                let excess = amount - self.limit;
                return format!("{self} by {excess}, with {amount} labels");
            }
        };
        let (limit, value) = (measure.value(self.limit), measure.value(amount));
        let [excess, value] = [value - limit, value].map(|it| measure.with_unit(it));
        format!("{self} by {excess}, with {value}")
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.on, self.limit) {
            (Bounded::Sum(it), limit) => {
                write!(f, "`metric bound {} {}`", it.keyword(), it.value(limit))
            }
            (Bounded::Labels, limit) => write!(f, "`metric bound msd {limit}`"),
            (Bounded::LabelDepth, limit) => write!(f, "this router's label depth of {limit}"),
        }
    }
}
