//! What the responder has answered and refused.

use srpm_protocol::stamp::ReflectorSession;
use srpm_protocol::time::Monotonic;
use srpm_view::Remark;
use srpm_view::reasons::by_reason;
use srpm_view::responder::{
    LspPing, NetworkAction, ResponderView, Rfc6374, Sender, Stamp, Tallies, TallyView,
};

use super::Snapshot;
use crate::measure::responder::Tally;

impl Snapshot<'_> {
    pub(crate) fn tallies(&self) -> Tallies {
        let counters = &self.responder.counters;
        [
            ("stamp", &counters.stamp),
            ("rfc6374", &counters.rfc6374),
            ("lspPing", &counters.lsp_ping),
        ]
        .map(|(protocol, tally)| (protocol, tally_view(tally)))
    }

    pub(crate) fn responder(&self) -> ResponderView {
        let responder = self.responder;
        let (settings, counters) = (&responder.admission.settings, &responder.counters);
        let mut remarks = responder.admission.refusals.remarks(self.now);
        let gaps = self.host.accounting.interruptions();
        remarks.extend(gaps.map(|gap| Remark::warning(format!("no direct loss: {gap}"))));
        ResponderView {
            allow: settings.allow.iter().copied().collect(),
            known_routers: settings.known_routers,
            rate_limit_pps: settings.rate_limit,
            errors: responder
                .ports()
                .into_iter()
                .filter_map(|port| self.host.kernel.failure(port))
                .map(|failure| failure.to_string())
                .collect(),
            in_kernel: responder.offload.is_on(),
            notes: responder.offload.errors(self.host),
            remarks,
            unknown_label: counters.unknown_label,
            timestamp_and_forward: self.config.timestamp_and_forward.map(|line| NetworkAction {
                opcode: line.opcode,
                offset: line.offset,
                packets: self.host.accounting.timestamped().unwrap_or(0),
                errors: self.host.accounting.action_errors.clone(),
            }),
            rfc6374: Rfc6374 {
                enabled: settings.rfc6374,
                is_answering: responder.answers_rfc6374,
                tally: tally_view(&counters.rfc6374),
                control_codes: counters
                    .rfc6374_codes
                    .iter()
                    .map(|(code, &count)| (format!("{code:#04x}"), count))
                    .collect(),
                queriers: responder.rfc6374.sessions().count(),
            },
            lsp_ping: LspPing {
                enabled: settings.lsp_ping,
                tally: tally_view(&counters.lsp_ping),
                return_codes: counters
                    .return_codes
                    .iter()
                    .map(|(code, &count)| (code.to_string(), count))
                    .collect(),
                mismatches: by_reason(&counters.mismatches),
            },
            stamp: Stamp {
                enabled: settings.answers_stamp()
                    || settings.one_way_port.is_some()
                    || !settings.vrfs.is_empty(),
                stateful: !settings.stateless,
                authenticated: settings.authentication.is_some(),
                ports: responder.listening.iter().copied().collect(),
                tally: tally_view(&counters.stamp),
                senders: Vec::new(),
            },
        }
    }
}

fn tally_view(tally: &Tally) -> TallyView {
    TallyView {
        received: tally.received,
        replied: tally.replied,
        replied_in_kernel: tally.replied_in_kernel,
        local_drops: tally.local_drops,
        refused: by_reason(&tally.refused),
    }
}

pub(crate) fn sender(session: &ReflectorSession, now: Monotonic) -> Sender {
    Sender {
        source: session.key.source.ip(),
        source_port: session.key.source.port(),
        destination: session.key.destination.ip(),
        ssid: Some(session.key.ssid).filter(|&ssid| ssid != 0),
        received: session.received,
        idle_seconds: now.since(session.last_seen).as_secs(),
    }
}
