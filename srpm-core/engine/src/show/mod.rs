//! The `show` commands. Each builds one view, which becomes JSON or text.

mod bgp_ls;
mod history;
mod interfaces;
mod page;
mod policies;
mod policy_notes;
mod psids;
mod responder;
mod sessions;
mod summary;
mod text;

use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::io;
use std::ops::Bound;

use serde::Serialize;
use srpm_config::{Config, Controlled, PolicyKey};
use srpm_plan::HeadendPolicy;
use srpm_protocol::time::Monotonic;
use tokio::sync::watch;

use crate::api::ListenerStates;
use crate::bypass::Bypasses;
use crate::failover::Failover;
use crate::frr::Frr;
use crate::labels::Endpoint;
use crate::network::Network;
use crate::responder::Responder;
use crate::session::Sessions;
pub(crate) use interfaces::{Link, Metrics};
pub(crate) use page::Page;
pub(crate) use policies::Policy;
pub(crate) use psids::PsidView;
pub(crate) use responder::{Sender, TallyView};
pub(crate) use sessions::{DataLossView, Delay, Listing, Loss, SessionView};
pub(crate) use summary::Summary;

const FROM_CONTROLLER: &str = "created by a controller, and not saved";

pub(crate) struct Show<'a> {
    pub config: &'a Config,
    pub policies: &'a BTreeMap<PolicyKey, HeadendPolicy>,
    pub endpoint: &'a Endpoint,
    pub sessions: &'a Sessions,
    pub responder: &'a Responder,
    pub network: &'a Network,
    pub frr: &'a Frr,
    pub controlled: &'a Controlled,
    pub failover: &'a Failover,
    pub bypasses: &'a Bypasses,
    pub listeners: &'a watch::Receiver<ListenerStates>,
    pub restarts: u64,
    pub now: Monotonic,
}

impl Show<'_> {
    fn seconds_since(&self, then: Monotonic) -> u64 {
        self.now.since(then).as_secs()
    }
}

/// Writes JSON if given true, or else text. For a long view that is too slow for the task's thread.
pub(crate) type Snapshot = Box<dyn FnOnce(bool, &mut dyn io::Write) -> io::Result<()> + Send>;

fn snapshot(view: impl Serialize + Display + Send + 'static) -> Snapshot {
    Box::new(move |json, out| {
        if !json {
            return write!(out, "{view}");
        }
        serde_json::to_writer_pretty(&mut *out, &view)?;
        writeln!(out)
    })
}

/// The keys of the page that follows `last`, or else of the first.
fn keys_after<K>(last: Option<K>) -> (Bound<K>, Bound<K>) {
    (
        last.map_or(Bound::Unbounded, Bound::Excluded),
        Bound::Unbounded,
    )
}

fn render(view: &(impl Serialize + Display), json: bool) -> String {
    if !json {
        return view.to_string();
    }
    // Every view is plain data with string keys, so this cannot fail.
    serde_json::to_string_pretty(view).unwrap_or_default() + "\n"
}

/// Counts by reason, each named as its variant is, in camelCase.
fn by_reason<R: Debug>(counts: &BTreeMap<R, u64>) -> BTreeMap<String, u64> {
    let named = |(reason, &count): (&R, &u64)| {
        let mut name = format!("{reason:?}");
        name[..1].make_ascii_lowercase();
        (name, count)
    };
    counts.iter().map(named).collect()
}

fn rounded(value: f64, decimals: i32) -> f64 {
    let scale = 10_f64.powi(decimals);
    (value * scale).round() / scale
}
