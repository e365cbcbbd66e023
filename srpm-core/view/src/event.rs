//! The events of sessions, for clients that subscribe to them.

use std::sync::Weak;
use std::time::SystemTime;

use srpm_config::PolicyKey;
use tokio::sync::mpsc;

use crate::history::Advertisement;
use crate::{Quantity, State};

/// Where the engine sends events. It makes them only while somebody keeps the sender alive.
pub type EventSender = Weak<mpsc::UnboundedSender<Event>>;

#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub time: SystemTime,
    /// The session's name.
    pub session: String,
    pub kind: EventKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum EventKind {
    WindowClosed,
    StateChanged {
        previous: State,
        state: State,
        reason: Option<String>,
    },
    Crossed(Crossing),
    /// For a link's session.
    CostChanged(CostChange),
    /// For the session of a link or a member.
    Advertised(Box<Advertisement>),
    /// For a computed candidate path's session.
    PathMoved(Box<PathMove>),
    /// For the session of the candidate path that has the data now.
    FailedOver(Box<Failover>),
}

/// A computed candidate path has new labels. Without a path it has neither routers nor labels.
#[derive(Clone, Debug, PartialEq)]
pub struct PathMove {
    pub policy: PolicyKey,
    pub preference: u32,
    pub previous_routers: Vec<String>,
    pub routers: Vec<String>,
    pub labels: Vec<u32>,
    pub reason: String,
}

/// A policy's data has moved between the candidate paths of these preferences.
#[derive(Clone, Debug, PartialEq)]
pub struct Failover {
    pub policy: PolicyKey,
    pub from: u32,
    pub to: u32,
    pub reason: String,
}

/// `None` is the configured cost.
#[derive(Clone, Debug, PartialEq)]
pub struct CostChange {
    pub previous: Option<u32>,
    pub value: Option<u32>,
    pub reason: String,
}

/// A window's figure has crossed an `anomaly` bound.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Crossing {
    pub metric: Quantity,
    /// Whether a delay is one-way, as a link's always is.
    pub is_one_way: bool,
    pub is_anomalous: bool,
    /// In microseconds or percent, as is `bound`.
    pub value: f64,
    pub bound: f64,
}
