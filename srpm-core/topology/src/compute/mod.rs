//! Computes SR paths from this router: the best links within a candidate's constraints, and the
//! fewest labels that hold traffic to them.
//!
//! A [`Job`] takes all candidates at once, since they share most of the work, and gives an
//! [`Advice`] for each. It decides nothing: whoever takes the advice probes a path before using it.

mod advice;
mod computer;
mod constraints;
mod forwarding;
mod job;
mod measure;
mod network;
mod no_path;
mod path;
mod search;
mod terrain;
#[cfg(test)]
mod tests;

pub use advice::{Advice, Proposal, Request};
pub use constraints::{Constraints, LinkRules};
pub use job::{Candidate, Disjoint, Job, Policy};
pub use measure::Measure;
pub use path::{LinkId, Path};
pub use search::MAX_PARTIAL_PATHS;
