//! The sessions' events, which are logged at a bounded rate and queued for subscribers.

use srpm_config::PolicyKey;
use srpm_protocol::rate_limit::RateLimit;
use srpm_protocol::time::Monotonic;
use srpm_view::computed::way;
use srpm_view::{Crossing, EventKind, Failover, Quantity, State};

/// Sessions that flap at a short interval must not fill the log.
const LOG_LINES_PER_SECOND: u32 = 100;

pub(crate) struct EventLog {
    log_limit: RateLimit,
    is_muted: bool,
    pub has_subscribers: bool,
    /// Each with its session's name.
    pub entries: Vec<(String, EventKind)>,
}

impl EventLog {
    pub(super) fn new() -> Self {
        Self {
            log_limit: RateLimit::per_second(LOG_LINES_PER_SECOND),
            is_muted: false,
            has_subscribers: false,
            entries: Vec::new(),
        }
    }

    /// For sessions that the operator does not see.
    pub(super) fn muted() -> Self {
        Self {
            is_muted: true,
            ..Self::new()
        }
    }

    pub(super) fn may_log(&mut self, now: Monotonic) -> bool {
        !self.is_muted && self.log_limit.admits(now)
    }

    pub(crate) fn record(&mut self, session: &str, kind: EventKind, now: Monotonic) {
        let is_logged = match kind {
            // An advertisement is logged where it is made, with what became of its A bits.
            EventKind::WindowClosed | EventKind::Advertised(_) => false,
            // The states that came first must not use up the limit for what they led to.
            EventKind::FailedOver(_) => true,
            _ => self.may_log(now),
        };
        if is_logged {
            log(&kind, session);
        }
        if self.has_subscribers {
            self.entries.push((session.to_owned(), kind));
        }
    }
}

fn log(kind: &EventKind, name: &str) {
    match *kind {
        EventKind::WindowClosed | EventKind::Advertised(_) => {}
        EventKind::CostChanged(ref change) => {
            let [previous, value] = [change.previous, change.value]
                .map(|cost| cost.map_or("configured".to_owned(), |it| it.to_string()));
            tracing::info!("{name}: cost {previous} -> {value}: {}", change.reason);
        }
        EventKind::PathMoved(ref moved) => match &moved.routers[..] {
            [] => tracing::warn!("{name}: no path: {}", moved.reason),
            routers => {
                let labels = Vec::from_iter(moved.labels.iter().map(u32::to_string)).join("/");
                tracing::info!(
                    "{name}: path {} by {labels}: {}",
                    way(routers),
                    moved.reason
                );
            }
        },
        EventKind::FailedOver(ref moved) => {
            let PolicyKey { color, endpoint } = moved.policy;
            let Failover {
                from, to, reason, ..
            } = &**moved;
            tracing::warn!(
                "policy color {color} endpoint {endpoint}: data moves from preference {from} to {to}: {reason}"
            );
        }
        EventKind::StateChanged {
            state, ref reason, ..
        } => {
            let reason = reason.as_deref().unwrap_or_default();
            match state {
                State::Active => tracing::info!("{name}: active"),
                State::Idle => tracing::info!("{name}: idle: {reason}"),
                State::Failed => tracing::warn!("{name}: failed: {reason}"),
            }
        }
        EventKind::Crossed(Crossing {
            metric,
            is_one_way,
            is_anomalous,
            value,
            bound,
        }) => {
            let (way, unit) = match metric {
                Quantity::Delay if is_one_way => ("one-way ", "us"),
                Quantity::Delay => ("two-way ", "us"),
                Quantity::Loss => ("", "%"),
            };
            let figure = format!("{name}: {way}{metric} of {value:.1} {unit}");
            match is_anomalous {
                true => tracing::warn!("{figure} is above its upper bound of {bound}"),
                false => tracing::info!("{figure} is back within its lower bound of {bound}"),
            }
        }
    }
}
