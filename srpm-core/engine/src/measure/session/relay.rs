//! Counts the data of a path whose own probes no longer arrive. Its queries go under its PSID by the
//! labels of a path that works, since the endpoint counts by PSID alone.

use srpm_plan::{Hop, Path};
use srpm_protocol::measure::Liveness;
use srpm_protocol::time::Monotonic;
use srpm_view::PsidVerdict;

use super::egress::egress;
use super::flow::Flow;
use super::probing::{Probing, Relay};
use super::variant::{FlowId, Variant};
use crate::host::{Egress, Host};

/// A way to the endpoint that is answered.
pub(super) struct Carrier {
    hop: Hop,
    over_udp: bool,
    steady_since: Monotonic,
}

impl Probing {
    pub(super) fn carrier(&self) -> Option<Carrier> {
        let branches = self.branches.iter().map(|it| {
            let hop = self.hops.iter().find(|hop| hop.next_hop == it.next_hop);
            (&it.flow, hop, it.flow.timing.as_deref())
        });
        let lead = (self.selected(), self.hops.first(), self.timing.as_ref());
        let mut ways = [lead].into_iter().chain(branches);
        let (flow, hop, timing) = ways.find(|(flow, ..)| flow.is_answered())?;
        Some(Carrier {
            hop: hop?.clone(),
            over_udp: flow.variant.over_udp,
            steady_since: timing?.steady_since(),
        })
    }

    pub(super) fn has_failed(&self) -> bool {
        matches!(self.selected().meter.liveness(), Liveness::Failed { .. })
    }

    /// Whether data has gone under its PSID that the endpoint has yet to be asked about.
    pub(super) fn has_unread_data(&self, host: &Host) -> bool {
        self.psid_verdict() == Some(PsidVerdict::Answered)
            && (self.data_loss.as_ref()).is_some_and(|it| it.has_unread_data(&host.accounting))
    }

    pub(super) fn start_relay(&mut self, id: FlowId, now: Monotonic) {
        self.relay = Some(Box::new(Relay {
            flow: Flow::new(id, Variant::default(), &self.setup, now),
            carrier_steady_since: now,
        }));
    }

    /// For a session that has no other probes to send.
    pub(super) fn relay_deadline(&self) -> Option<Monotonic> {
        self.relay.as_ref().map(|_| self.next_probe)
    }

    pub(super) fn probe_by(
        &mut self,
        carrier: &Carrier,
        now: Monotonic,
        host: &mut Host,
        packet: &mut Vec<u8>,
    ) -> Option<()> {
        let interval = self.interval();
        let (relay, data_loss) = (self.relay.as_mut()?, self.data_loss.as_mut()?);
        let variant = Variant {
            with_psid: true,
            over_udp: carrier.over_udp,
            ..Variant::default()
        };
        relay.carrier_steady_since = carrier.steady_since;
        let flow = &mut relay.flow;
        flow.set_variant(variant, &self.setup, now);
        flow.meter.advance(now, |_| ());
        let out = carrier.hop.next_hop.interface;
        let data = data_loss.prepare(now, interval, out, &mut host.accounting)?;
        let egress = Egress {
            counter: data.counter,
            ..egress(&self.setup, &carrier.hop, variant, host)
        };
        let (_, echo) = flow.probe(&self.setup, Some(egress), Some(data.count), host, packet)?;
        data_loss.sent(&data, (flow.id, echo), packet, &mut host.accounting);
        Some(())
    }

    /// Goes on with the count from before the path lost its route, unless its settings have changed.
    pub(super) fn resume_counting(&mut self, stranded: Self, path: &Path) {
        if let Some(mut data_loss) = stranded.data_loss {
            data_loss.set_counter(path.counter, &self.setup.profile);
            data_loss.restart_window();
            self.data_loss = Some(data_loss);
        }
    }
}
