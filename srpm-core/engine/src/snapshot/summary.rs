//! The engine as a whole.

use srpm_view::State;
use srpm_view::summary::{Counts, Modules, Summary};

use super::Snapshot;

impl Snapshot<'_> {
    pub(crate) fn summary(&self) -> Summary {
        let count = |state| {
            let receivers = self.responder.receivers.all.values();
            self.sessions.count(state) + receivers.filter(|it| it.state == state).count()
        };
        let [active, idle, failed] = [State::Active, State::Idle, State::Failed].map(count);
        let reports = self.reports;
        Summary {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            sessions: Counts {
                total: active + idle + failed,
                active,
                idle,
                failed,
            },
            modules: self.has_frr.then(|| Modules {
                zebra: reports.zebra.is_some(),
                isisd: reports.isis.is_some(),
                ospfd: reports.ospf.is_some(),
                ospf6d: reports.ospf6.is_some(),
            }),
            responder_ports: self.responder.listening.iter().copied().collect(),
            responder_rfc6374: self.responder.answers_rfc6374,
            clock_synchronized: self.host.clock.synchronised,
            unmatched_replies: self.sessions.unmatched,
            local_drops: self.sessions.overflowed + self.responder.counters.stamp.local_drops,
            ebpf_error: self.host.accounting.ebpf_error().map(ToString::to_string),
            listeners: Vec::new(),
            engine_restarts: self.restarts,
            remarks: self.mistakes(),
        }
    }
}
