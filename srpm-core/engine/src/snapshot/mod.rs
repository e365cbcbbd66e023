//! Copies the engine's state into the views that clients are shown.

mod bgp_ls;
mod computed;
mod costs;
mod history;
mod interfaces;
mod mistakes;
mod page;
mod policies;
mod policy_notes;
mod profiles;
mod psids;
mod reflector;
mod responder;
mod results;
mod sessions;
mod setting_notes;
mod summary;
mod topology;

use std::collections::BTreeMap;
use std::ops::Bound;
use std::sync::Arc;

use srpm_config::{Config, Controlled, PolicyKey};
use srpm_plan::{HeadendPolicy, Reports, SessionLines};
use srpm_protocol::time::Monotonic;
use srpm_topology::Graph;
use srpm_view::Page;

use crate::decide::computing::Computing;
use crate::decide::costs::Costs;
use crate::decide::failover::Failover;
use crate::host::Host;
use crate::host::psids::{Bypasses, Endpoint};
use crate::measure::responder::Responder;
use crate::measure::session::Sessions;

pub(crate) use page::page;
pub(crate) use responder::sender;

/// The engine's state at one instant, borrowed.
pub(crate) struct Snapshot<'a> {
    pub config: &'a Config,
    pub policies: &'a BTreeMap<PolicyKey, HeadendPolicy>,
    pub endpoint: &'a Endpoint,
    pub sessions: &'a Sessions,
    pub responder: &'a Responder,
    pub host: &'a Host,
    pub has_frr: bool,
    pub reports: &'a Reports,
    pub graph: &'a Arc<Graph>,
    pub controlled: &'a Controlled,
    pub session_lines: &'a SessionLines,
    pub failover: &'a Failover,
    pub computing: &'a Computing,
    pub costs: &'a Costs,
    pub bypasses: &'a Bypasses,
    pub restarts: u64,
    pub now: Monotonic,
}

impl Snapshot<'_> {
    fn page<K, T>(&self, all: impl Iterator<Item = (K, T)>) -> Page<K, T> {
        page(all, &self.host.kernel)
    }

    fn seconds_since(&self, then: Monotonic) -> u64 {
        self.now.since(then).as_secs()
    }
}

/// The keys of the page that follows `last`, or else of the first.
fn keys_after<K>(last: Option<K>) -> (Bound<K>, Bound<K>) {
    (
        last.map_or(Bound::Unbounded, Bound::Excluded),
        Bound::Unbounded,
    )
}

fn rounded(value: f64, decimals: i32) -> f64 {
    let scale = 10_f64.powi(decimals);
    (value * scale).round() / scale
}
