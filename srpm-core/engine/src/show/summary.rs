//! `show performance-measurement summary`.

use std::fmt;

use serde::Serialize;

use super::{Show, render};
use crate::session::State;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Summary {
    version: &'static str,
    sessions: Counts,
    /// Whether each of FRR's other daemons has its module loaded and connected.
    #[serde(skip_serializing_if = "Option::is_none")]
    modules: Option<Modules>,
    /// Of STAMP.
    responder_ports: Vec<u16>,
    responder_rfc6374: bool,
    clock_synchronized: bool,
    unmatched_replies: u64,
    local_drops: u64,
}

#[derive(Serialize)]
struct Counts {
    total: usize,
    active: usize,
    idle: usize,
    failed: usize,
}

#[derive(Serialize)]
struct Modules {
    zebra: bool,
    isisd: bool,
    ospfd: bool,
}

impl Show<'_> {
    pub(crate) fn summary(&self, json: bool) -> String {
        let receivers = self
            .responder
            .receivers
            .all
            .values()
            .map(|receiver| receiver.state);
        let states: Vec<_> = self
            .sessions
            .iter()
            .map(|session| session.state())
            .chain(receivers)
            .collect();
        let count = |wanted| states.iter().filter(|&&state| state == wanted).count();
        let reports = self.frr.reports();
        let summary = Summary {
            version: env!("CARGO_PKG_VERSION"),
            sessions: Counts {
                total: states.len(),
                active: count(State::Active),
                idle: count(State::Idle),
                failed: count(State::Failed),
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
        };
        render(&summary, json)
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
        let not = if self.clock_synchronized { "" } else { "not " };
        writeln!(f, "Clock:     {not}synchronized")?;
        let (unmatched, dropped) = (self.unmatched_replies, self.local_drops);
        writeln!(
            f,
            "Packets:   {unmatched} unmatched replies, {dropped} dropped by this host"
        )
    }
}
