//! `show performance-measurement summary`.

use std::fmt;

use serde::Serialize;
use serde_with::skip_serializing_none;

use super::{Show, render};
use crate::api::ListenerState;
use crate::session::State;

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Summary {
    pub version: &'static str,
    sessions: Counts,
    /// Whether each of FRR's other daemons has its module loaded and connected.
    pub modules: Option<Modules>,
    /// Of STAMP.
    pub responder_ports: Vec<u16>,
    pub responder_rfc6374: bool,
    pub clock_synchronized: bool,
    pub unmatched_replies: u64,
    pub local_drops: u64,
    pub ebpf_error: Option<String>,
    pub listeners: Vec<ListenerState>,
    /// After panics.
    pub engine_restarts: u64,
}

#[derive(Serialize)]
struct Counts {
    total: usize,
    active: usize,
    idle: usize,
    failed: usize,
}

#[derive(Serialize)]
pub(crate) struct Modules {
    pub zebra: bool,
    pub isisd: bool,
    pub ospfd: bool,
}

impl Show<'_> {
    pub(crate) fn summary(&self, json: bool) -> String {
        render(&self.summary_view(), json)
    }

    pub(crate) fn summary_view(&self) -> Summary {
        let count = |state| {
            let receivers = self.responder.receivers.all.values();
            self.sessions.count(state) + receivers.filter(|it| it.state == state).count()
        };
        let [active, idle, failed] = [State::Active, State::Idle, State::Failed].map(count);
        let reports = self.frr.reports();
        Summary {
            version: env!("CARGO_PKG_VERSION"),
            sessions: Counts {
                total: active + idle + failed,
                active,
                idle,
                failed,
            },
            modules: self.frr.is_present().then(|| Modules {
                zebra: reports.zebra.is_some(),
                isisd: reports.isis.is_some(),
                ospfd: reports.ospf.is_some(),
            }),
            responder_ports: self.responder.listening.iter().copied().collect(),
            responder_rfc6374: self.responder.answers_rfc6374,
            clock_synchronized: self.network.clock.synchronised,
            unmatched_replies: self.sessions.unmatched,
            local_drops: self.sessions.overflowed + self.responder.counters.stamp.local_drops,
            ebpf_error: self
                .network
                .accounting
                .ebpf_error()
                .map(ToString::to_string),
            listeners: self.listeners.borrow().values().cloned().collect(),
            engine_restarts: self.restarts,
        }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Counts {
            total,
            active,
            idle,
            failed,
        } = self.sessions;
        writeln!(f, "srpm {}", self.version)?;
        writeln!(
            f,
            "Sessions:  {total} ({active} active, {idle} idle, {failed} failed)"
        )?;
        let stamp = self
            .responder_ports
            .iter()
            .map(|port| format!("STAMP on UDP port {port}"));
        let answered: Vec<_> = stamp
            .chain(self.responder_rfc6374.then(|| "RFC 6374".to_owned()))
            .collect();
        match answered.is_empty() {
            true => writeln!(f, "Responder: off")?,
            false => writeln!(f, "Responder: {}", answered.join(", "))?,
        }
        if let Some(Modules {
            zebra,
            isisd,
            ospfd,
        }) = self.modules
        {
            let [zebra, isisd, ospfd] =
                [zebra, isisd, ospfd].map(|up| if up { "connected" } else { "absent" });
            writeln!(f, "Modules:   zebra {zebra}, isisd {isisd}, ospfd {ospfd}")?;
        }
        for ListenerState {
            service,
            address,
            error,
        } in &self.listeners
        {
            match error {
                None => writeln!(f, "Serving:   {service} on {address}")?,
                Some(error) => writeln!(f, "Error:     {service} on {address}: {error}")?,
            }
        }
        if let Some(error) = &self.ebpf_error {
            writeln!(f, "Error:     {error}")?;
        }
        if self.engine_restarts > 0 {
            writeln!(
                f,
                "Restarts:  {} after a panic; see the log",
                self.engine_restarts
            )?;
        }
        let not = if self.clock_synchronized { "" } else { "not " };
        writeln!(f, "Clock:     {not}synchronized")?;
        let (unmatched, dropped) = (self.unmatched_replies, self.local_drops);
        writeln!(
            f,
            "Packets:   {unmatched} unmatched replies, {dropped} dropped by this host"
        )
    }
}
