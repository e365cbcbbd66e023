//! Takes each reply and each transmit timestamp to the session that it belongs to.

use std::num::NonZeroU16;

use srpm_dataplane::Received;
use srpm_plan::{Role, Socket};
use srpm_protocol::icmp::Echo;
use srpm_protocol::time::{Departure, Now};
use srpm_protocol::{rfc6374, stamp};
use srpm_view::State;

use super::Sessions;
use crate::host::{Host, Incoming};
use crate::measure::session::setup::Setup;
use crate::measure::session::variant::FlowId;
use crate::measure::session::{Delivery, Slot};

/// A TWAMP Light reflector may leave anything in place of the SSID (RFC 5357 §4.2.1). Mostly, though,
/// an unknown one is that of a session that has ended, so few sessions are tried.
const MAX_TRIED_FOR_UNKNOWN_SSID: usize = 64;
/// Only a reason is at stake, so the search for a stray reply's flow must not hold up the probes.
const MAX_SEARCHED: usize = 4096;

impl Sessions {
    pub(crate) fn departed(&mut self, flow: u32, sequence: u32, left: Departure) {
        if let Some((id, slot)) = self.flow(flow)
            && let Some(probing) = &mut self.sessions[slot].probing
        {
            probing.departed(id, sequence, left);
        }
    }

    pub(crate) fn stamp_reply(&mut self, packet: &Incoming<'_>, now: Now, host: &mut Host) {
        let flow = self.stamp_flow(packet);
        let Some((id, slot)) = flow.or_else(|| self.waiting_flow(packet, now)) else {
            self.unmatched += 1;
            return;
        };

        if let Some(probing) = self.sessions[slot].probing_or_stranded_mut() {
            probing.stamp_reply(id, packet, now, host);
        }
        self.credit_predecessor(slot, now.monotonic);
        self.advance(slot, now.monotonic);
    }

    /// `response` is `None` for a packet on the querier's socket that could not be parsed.
    pub(crate) fn rfc6374_response(
        &mut self,
        response: Option<rfc6374::Response<'_>>,
        delivery: Delivery,
        now: Now,
        host: &mut Host,
    ) {
        let flow = response.and_then(|response| self.flow(response.session().get()));
        let Some((response, (id, slot))) = response.zip(flow) else {
            self.unmatched += 1;
            return;
        };

        if let Some(probing) = self.sessions[slot].probing_or_stranded_mut() {
            probing.rfc6374_response(id, &response, delivery, now, host);
        }
        self.credit_predecessor(slot, now.monotonic);
        self.advance(slot, now.monotonic);
    }

    /// Every raw socket gets a copy, so a reply that is not this one's is no fault.
    pub(crate) fn icmp_reply(&mut self, socket: Socket, packet: &Received<'_>, now: Now) {
        if let Some(echo) = Echo::read_reply(packet.source.ip(), packet.payload)
            && let Some((id, slot)) = self.flow(echo.identifier.into())
            && let Some(probing) = &mut self.sessions[slot].probing
            && probing.setup.ends.socket(&probing.setup.profile) == socket
        {
            probing.icmp_reply(id, echo, packet, now);
            self.advance(slot, now.monotonic);
        }
    }

    /// Each session learns of it at its next visit. To visit all now would cause more drops.
    pub(crate) fn dropped_locally(&mut self, packets: u64) {
        self.overflowed += packets;
        self.drops = self.drops.wrapping_add((packets > 0).into());
    }

    fn stamp_flow(&self, packet: &Incoming<'_>) -> Option<(FlowId, Slot)> {
        // Where the SSID lies depends on whether its session is authenticated.
        let ssids = stamp::Ssids::of(packet.payload);
        let Role::Sender { id_space, .. } = packet.socket.role else {
            return None;
        };
        let of_mode = |ssid: Option<NonZeroU16>, is_authenticated| {
            let id = FlowId {
                id_space,
                ssid: ssid?,
            };
            let slot = self.by_flow.slot(id)?;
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
        if by_ssid.is_some() {
            return by_ssid;
        }
        let (sequence, echo) = stamp::Reply::echoed_probe(packet.payload)?;
        let source = packet.headers.source.ip();
        let candidates = self.by_destination.range((source, 0)..=(source, Slot::MAX));
        let limit = ssids
            .open
            .map_or(usize::MAX, |_| MAX_TRIED_FOR_UNKNOWN_SSID);
        candidates.take(limit).find_map(|&(_, slot)| {
            let mut flows = self.sessions[slot].probing.as_ref()?.flows();
            let flow = flows.find(|flow| flow.meter.sequence_of(echo) == Some(sequence))?;
            Some((flow.id, slot))
        })
    }

    /// The unanswered flow that a stray reply is probably meant for, so that its reason can say what
    /// is wrong with the reply. Flows to one reflector take turns.
    fn waiting_flow(&mut self, packet: &Incoming<'_>, now: Now) -> Option<(FlowId, Slot)> {
        self.searches.admits(now.monotonic).then_some(())?;
        let echo = stamp::Reply::echoed_probe(packet.payload).map(|(_, echo)| echo);
        let (from, ssids) = (packet.headers.source, stamp::Ssids::of(packet.payload));
        // One with an SSID may be the last for a session that the new one has replaced.
        let may_be_stale = ssids.open.or(ssids.authenticated).is_some();
        let unanswered = self.unanswered.iter().take(MAX_SEARCHED);
        let waiting = unanswered.filter_map(|&slot| {
            let session = &self.sessions[slot];
            let probing = session.probing.as_ref()?;
            let Setup { ends, profile, .. } = &probing.setup;
            let is_from_far_end =
                (ends.destination, profile.port) == (Some(from.ip()), from.port());
            let may_be_meant =
                is_from_far_end && (!may_be_stale || session.state() == State::Failed);
            let flows = probing.flows().filter(|flow| flow.is_waiting());
            let ranked = flows.filter_map(move |flow| {
                let is_echoed = echo.is_some_and(|echo| flow.meter.sequence_of(echo).is_some());
                let rank = (!is_echoed, flow.unused_reply_at);
                (is_echoed || may_be_meant).then_some((rank, flow.id, slot))
            });
            (ends.socket(profile).role == packet.socket.role).then_some(ranked)
        });
        waiting.flatten().min().map(|(_, id, slot)| (id, slot))
    }
}
