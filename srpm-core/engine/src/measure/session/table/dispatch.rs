//! Takes each reply and each transmit timestamp to the session that it belongs to.

use srpm_protocol::time::{Departure, Now};
use srpm_protocol::{rfc6374, stamp};

use super::Sessions;
use crate::host::{Host, Incoming};
use crate::measure::session::variant::FlowId;
use crate::measure::session::{Delivery, Probing, Slot};

impl Sessions {
    pub(crate) fn departed(&mut self, flow: u32, sequence: u32, left: Departure) {
        if let Some((id, slot)) = self.flow(flow)
            && let Some(probing) = &mut self.sessions[slot].probing
        {
            probing.departed(id, sequence, left);
        }
    }

    pub(crate) fn stamp_reply(&mut self, packet: &Incoming<'_>, now: Now, host: &mut Host) {
        let Some((id, slot)) = self.stamp_flow(packet) else {
            self.unmatched += 1;
            return;
        };

        if let Some(probing) = &mut self.sessions[slot].probing {
            probing.stamp_reply(id, packet, now, host);
        }
        self.advance(slot, now.monotonic);
    }

    /// `response` is `None` for a packet on the querier's socket that could not be parsed.
    pub(crate) fn rfc6374_response(
        &mut self,
        response: Option<rfc6374::Response<'_>>,
        delivery: Delivery,
        now: Now,
        host: &Host,
    ) {
        let flow = response.and_then(|response| self.flow(response.session().get()));
        let Some((response, (id, slot))) = response.zip(flow) else {
            self.unmatched += 1;
            return;
        };

        if let Some(probing) = &mut self.sessions[slot].probing {
            probing.rfc6374_response(id, &response, delivery, now, host);
        }
        self.advance(slot, now.monotonic);
    }

    /// The dropped packets may have held any session's replies, so no probe in flight counts as
    /// lost.
    pub(crate) fn dropped_locally(&mut self, packets: u64) {
        if packets > 0 {
            self.overflowed += packets;
            let meters = self.probing_mut().flat_map(Probing::meters_mut);
            meters.for_each(|meter| meter.excuse_unanswered());
        }
    }

    fn probing_mut(&mut self) -> impl Iterator<Item = &mut Probing> {
        self.sessions
            .iter_mut()
            .filter_map(|(_, session)| session.probing.as_mut())
    }

    fn stamp_flow(&self, packet: &Incoming<'_>) -> Option<(FlowId, Slot)> {
        // Where the SSID lies depends on whether its session is authenticated.
        let ssids = stamp::Ssids::of(packet.payload);
        let of_mode = |ssid: Option<FlowId>, is_authenticated| {
            let (id, slot) = self.flow(ssid?.get().into())?;
            let authentication = self.sessions[slot]
                .plan
                .profile
                .stamp
                .authentication
                .as_ref();
            (authentication.is_some_and(|line| !line.tlvs_only) == is_authenticated)
                .then_some((id, slot))
        };
        let by_ssid = of_mode(ssids.open, false).or_else(|| of_mode(ssids.authenticated, true));
        if by_ssid.is_some() || ssids.open.is_some() {
            return by_ssid;
        }
        let (sequence, echo) = stamp::Reply::echoed_probe(packet.payload)?;
        let source = packet.headers.source.ip();
        let mut candidates = self.by_destination.range((source, 0)..=(source, Slot::MAX));
        candidates.find_map(|&(_, slot)| {
            let mut flows = self.sessions[slot].probing.as_ref()?.flows();
            let flow = flows.find(|flow| flow.meter.sequence_of(echo) == Some(sequence))?;
            Some((flow.id, slot))
        })
    }
}
