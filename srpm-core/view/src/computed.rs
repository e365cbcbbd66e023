//! A candidate path that this router computes, in `show performance-measurement policies`.

use std::fmt;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::text;

/// Delays are one-way.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct ComputedPath {
    /// FRR's word for what is minimised.
    pub objective: String,
    pub valid: bool,
    /// Why it is not valid.
    pub reason: Option<String>,
    /// From this router to the endpoint.
    pub routers: Vec<String>,
    pub predicted_delay_us: Option<f64>,
    pub measured_delay_us: Option<f64>,
    pub predicted_loss_percent: Option<f64>,
    pub last_move: Option<LastMove>,
    /// How often it has left a path, for another or for none.
    pub moves: u64,
    /// A better path, which has not passed its trial.
    pub proposal: Option<Proposal>,
    pub notes: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct LastMove {
    pub seconds_ago: u64,
    /// Empty if it had no path.
    pub previous_routers: Vec<String>,
    pub reason: String,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Proposal {
    pub routers: Vec<String>,
    pub labels: Vec<u32>,
    pub predicted_delay_us: Option<f64>,
    /// Why its last trial failed.
    pub rejected: Option<String>,
}

impl ComputedPath {
    /// The lines under the candidate's row.
    pub(crate) fn sentences(&self) -> Vec<String> {
        if let Some(reason) = &self.reason {
            let invalid = format!("invalid: {reason}");
            return [invalid].into_iter().chain(self.notes.clone()).collect();
        }
        let delays = [
            (self.predicted_delay_us).map(|it| format!("{it} us predicted")),
            (self.measured_delay_us).map(|it| format!("{it} us measured")),
        ];
        let delays = Vec::from_iter(delays.into_iter().flatten()).join(", ");
        let lines = [
            Some(format!(
                "computed for `{}`: {}",
                self.objective,
                way(&self.routers)
            )),
            (!delays.is_empty()).then(|| format!("one-way delay: {delays}")),
            self.last_move.as_ref().map(LastMove::to_string),
            self.proposal.as_ref().map(Proposal::to_string),
        ];
        lines
            .into_iter()
            .flatten()
            .chain(self.notes.clone())
            .collect()
    }
}

impl fmt::Display for LastMove {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let age = text::age(self.seconds_ago);
        match &self.previous_routers[..] {
            [] => write!(f, "in use for {age}"),
            routers => write!(f, "moved from {} {age} ago: {}", way(routers), self.reason),
        }
    }
}

impl fmt::Display for Proposal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.rejected {
            Some(why) => write!(f, "not moved to {}: {why}", way(&self.routers)),
            None => write!(f, "on trial: {}", way(&self.routers)),
        }
    }
}

/// "r1 > r2 > r3".
pub fn way(routers: &[String]) -> String {
    routers.join(" > ")
}
