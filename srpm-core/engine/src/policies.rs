//! SR Policies as pathd has them, and what the engine wants done to their data.

pub use srpm_config::PolicyKey;
pub use srpm_plan::{CandidatePath, Origin, Policy};
pub use srpm_topology::compute::{Constraints, LinkRules};

/// The segment list that the engine has computed for a dynamic candidate path.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ComputedList {
    pub policy: PolicyKey,
    pub preference: u32,
    pub labels: Vec<u32>,
}

/// The segment list that a policy's data is to use in place of pathd's own. It applies only while
/// the best candidate path has exactly `labels`, since no other was probed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Steering {
    pub policy: PolicyKey,
    pub labels: Vec<u32>,
    /// Another candidate path's labels, after a failover.
    pub detour: Option<Vec<u32>>,
    pub psid: Option<u32>,
}

impl Steering {
    /// The segment list for zebra.
    pub fn stack(&self) -> Vec<u32> {
        let path = self.detour.as_ref().unwrap_or(&self.labels);
        path.iter().copied().chain(self.psid).collect()
    }
}
