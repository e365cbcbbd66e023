//! The sessions' events, which are logged at a bounded rate and queued for subscribers.

use srpm_protocol::rate_limit::RateLimit;
use srpm_protocol::time::Monotonic;
use srpm_view::{Crossing, EventKind, Quantity, State};

/// Sessions that flap at a short interval must not fill the log.
const LOG_LINES_PER_SECOND: u32 = 100;

pub(crate) struct EventLog {
    log_limit: RateLimit,
    pub has_subscribers: bool,
    /// Each with its session's name.
    pub entries: Vec<(String, EventKind)>,
}

impl EventLog {
    pub(super) fn new() -> Self {
        Self {
            log_limit: RateLimit::per_second(LOG_LINES_PER_SECOND),
            has_subscribers: false,
            entries: Vec::new(),
        }
    }

    pub(super) fn may_log(&mut self, now: Monotonic) -> bool {
        self.log_limit.admits(now)
    }

    pub(crate) fn record(&mut self, session: &str, kind: EventKind, now: Monotonic) {
        if !matches!(kind, EventKind::WindowClosed) && self.may_log(now) {
            log(&kind, session);
        }
        if self.has_subscribers {
            self.entries.push((session.to_owned(), kind));
        }
    }
}

fn log(kind: &EventKind, name: &str) {
    match *kind {
        EventKind::WindowClosed => {}
        EventKind::CostChanged(ref change) => {
            let [previous, value] = [change.previous, change.value]
                .map(|cost| cost.map_or("configured".to_owned(), |it| it.to_string()));
            tracing::info!("{name}: cost {previous} -> {value}: {}", change.reason);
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
