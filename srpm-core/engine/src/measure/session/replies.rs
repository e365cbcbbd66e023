//! What a session does with a reply, in each protocol.

use srpm_config::{Profile, ZeroSsid};
use srpm_dataplane::{IfIndex, Received, TrafficDirection};
use srpm_plan::Counter;
use srpm_plan::labels::Arrival;
use srpm_protocol::icmp::Echo;
use srpm_protocol::measure::{Answer, Reading, Width};
use srpm_protocol::time::{Monotonic, Now, Timestamp};
use srpm_protocol::{rfc6374, stamp};

use super::data_loss::DataResponse;
use super::fault::Rejection;
use super::flow::{Flow, Prober};
use super::probing::Probing;
use super::reply_timing::ReplyTiming;
use super::setup::meter_settings;
use super::variant::FlowId;
use crate::host::{Host, Incoming};

/// How an RFC 6374 response came.
#[derive(Clone, Copy)]
pub(crate) struct Delivery {
    pub interface: IfIndex,
    /// The member of the bundle `interface` that it came in on, where that is known.
    pub member: Option<IfIndex>,
    pub timestamp: Timestamp,
    /// `None` over UDP.
    pub in_band: Option<Arrival>,
}

/// Checks that a micro-session's reply kept to its member (RFC 9534 §3.2).
fn check_member(
    ids: &mut stamp::MicroSession,
    reply: &stamp::Reply,
    is_on_member: bool,
) -> Result<(), Rejection> {
    match reply.micro_session {
        None if reply.told.integrity_failed => Err(Rejection::Unauthenticated),
        None => Err(Rejection::NoMicroSessions),
        Some(reflected) if is_on_member && ids.confirm(reflected) => Ok(()),
        Some(_) => Err(Rejection::WrongMember),
    }
}

impl Probing {
    pub(super) fn stamp_reply(
        &mut self,
        id: FlowId,
        packet: &Incoming<'_>,
        now: Now,
        host: &mut Host,
    ) {
        let (ends, profile) = (&self.setup.ends, &self.setup.profile);
        let Some(protection) = host
            .tables
            .keys
            .protection(profile.stamp.authentication.as_ref())
        else {
            let flow = self.flow_mut(id).into_iter();
            return flow.for_each(|it| it.rejected(Rejection::Unauthenticated, now.monotonic));
        };
        let from = packet.headers.source.ip();
        let is_from_far_end = match profile.mode.is_looped() {
            true => ends.source.is_none_or(|it| it == from),
            false => ends.is_far_end(from),
        };
        let is_on_path = ends.link.is_none_or(|link| link == packet.interface)
            && ends.vrf == packet.socket.vrf
            && is_from_far_end;
        let ssids = stamp::Ssids::of(packet.payload);
        let knows_ssid = [ssids.open, ssids.authenticated].contains(&Some(id.ssid));
        let must_stop =
            profile.stamp.zero_ssid == ZeroSsid::Stop && !profile.stamp.twamp_light && !knows_ssid;
        // Without an SSID the reflector takes the scout's probes for the session's, and its numbers
        // show the direction of neither's losses.
        let shares_numbers = !knows_ssid && self.scout.is_some();
        let asks_for_path = ends.link.is_none();
        let is_on_member = ends.member == packet.member.map(|member| member.index);

        let made = (self.flow(id)).map(|flow| self.setup.sender(id, flow.variant));
        let Some((mut made, flow)) = made.zip(self.flow_mut(id)) else {
            return;
        };
        let Prober::Stamp(kept) = &mut flow.prober else {
            return;
        };
        let sender = kept.as_deref_mut().unwrap_or(&mut made);
        let reply = match sender.read(
            packet.payload,
            packet.timestamp,
            &host.clock,
            protection.security(),
        ) {
            Err(stamp::BadReply::TooShort) => Err(Rejection::TooShort(packet.payload.len())),
            Err(stamp::BadReply::Unauthenticated) => Err(Rejection::Unauthenticated),
            // What answers no probe says nothing of the reflector. The meter discards it.
            Ok(reply) if flow.meter.sequence_of(reply.answer.echo).is_none() => Ok(reply),
            Ok(reply) if reply.destination_obeyed == Some(false) => Err(Rejection::WrongNode),
            Ok(_) if !is_on_path => Err(Rejection::Elsewhere),
            Ok(_) if must_stop => Err(Rejection::ZeroSsid),
            Ok(reply) => match &mut sender.micro_session {
                Some(ids) => check_member(ids, &reply, is_on_member).map(|()| reply),
                None => Ok(reply),
            },
        };
        let mut reply = match reply {
            Ok(reply) => reply,
            Err(why) => return flow.rejected(why, now.monotonic),
        };
        reply.answer.stateful &= !shares_numbers;
        if !self.answered(id, now, reply.answer) {
            return;
        }
        if let Some(flow) = self.flow_mut(id) {
            let info = flow.reply_info.get_or_insert_default();
            info.set_reflector_info(reply.told);
            info.reply_dscp = packet.headers.dscp;
            info.clock_error = stamp::Reply::clock_error(packet.payload, protection.security());
            info.return_path_refused = asks_for_path && reply.return_path_obeyed == Some(false);
            flow.reply_psid = packet.arrival.and_then(|it| it.psid);
        }
        self.direct_measurement(id, &reply, packet, protection.is_signed(), now, host);
    }

    fn direct_measurement(
        &mut self,
        flow: FlowId,
        reply: &stamp::Reply,
        packet: &Incoming<'_>,
        is_signed: bool,
        now: Now,
        host: &mut Host,
    ) {
        let Answer { sequence, echo, .. } = reply.answer;
        let running_since = self.responder_running_since(flow, now.monotonic);
        let is_fall_back = self.is_fall_back(flow);
        let Some(data_loss) = &mut self.data_loss else {
            return;
        };
        let Some(sent) = data_loss.take_snapshot((flow, echo)) else {
            return;
        };
        let Some(counters) = reply.counters else {
            return data_loss.declined(rfc6374::Code::TEMPORARILY_UNAVAILABLE, now.monotonic);
        };
        if !data_loss.trusts(counters.reflector_received, counters.reflector_sent) {
            return;
        }
        let reading = |sent, received| Reading {
            sent,
            received,
            width: Width::Bits32,
            block: None,
        };
        // Under an HMAC, eBPF cannot write R_TxC as the reply leaves, so it is not exact.
        let backward_counter = match packet.arrival {
            _ if is_signed => None,
            Some(arrival) => arrival.psid.map(Counter::PsidReceived),
            None => self.setup.ends.link.map(Counter::LinkReceived),
        };
        let received_back = backward_counter.and_then(|counter| {
            host.accounting
                .snapshot(counter, TrafficDirection::Received, packet.payload)
        });
        let response = DataResponse {
            flow,
            sequence,
            echo,
            at: now.monotonic,
            running_since,
            is_fall_back,
            forward: reading(sent, counters.reflector_received.into()),
            backward: received_back
                .map(|received| reading(counters.reflector_sent.into(), received)),
        };
        data_loss.read(response, backward_counter, &mut host.accounting);
    }

    pub(super) fn rfc6374_response(
        &mut self,
        id: FlowId,
        response: &rfc6374::Response<'_>,
        delivery: Delivery,
        now: Now,
        host: &mut Host,
    ) {
        let (link, member) = (self.setup.ends.link, self.setup.ends.member);
        let (is_tree, settings) = (self.setup.is_tree, meter_settings(&self.setup.profile));
        let Some(flow) = self.flow_mut(id) else {
            return;
        };
        let Prober::Rfc6374(querier) = &mut flow.prober else {
            return;
        };
        if delivery.in_band.is_some() && link.is_some_and(|link| link != delivery.interface) {
            return flow.rejected(Rejection::Elsewhere, now.monotonic);
        }
        if delivery.in_band.is_some() && member.is_some() && member != delivery.member {
            return flow.rejected(Rejection::WrongMember, now.monotonic);
        }
        let was_sent = |echo| flow.meter.sequence_of(echo).is_some();
        let report = match querier.try_read(response, delivery.timestamp, &host.clock, was_sent) {
            Ok(report) => report,
            Err(why) => return flow.rejected(Rejection::Unreadable(why), now.monotonic),
        };
        let next_sequence = flow.meter.next_sequence();
        let sequence = flow.meter.sequence_of(report.echo);
        let measurement = match report.outcome {
            Ok(measurement) => measurement,
            // An error from one leaf does not fail the tree.
            Err(code) if is_tree => return flow.rejected(Rejection::Declined(code), now.monotonic),
            // Anyone who guesses the identifier could send this, so an error that echoes no probe
            // fails the session only if its replies have stopped too.
            Err(code) if sequence.is_none() && flow.is_answered() => {
                flow.rejected(Rejection::Declined(code), now.monotonic);
                return flow.meter.declined(next_sequence.wrapping_sub(1));
            }
            Err(code) => {
                // Not every responder echoes the timestamp in an error.
                flow.declined(
                    sequence.unwrap_or(next_sequence.wrapping_sub(1)),
                    code,
                    now.monotonic,
                );
                // The endpoint knows the PSID, though this probe gives no measurement.
                if code == rfc6374::Code::DATA_RESET && self.is_ranked(id) {
                    self.psid.iter_mut().for_each(|it| it.answered(true));
                }
                if code == rfc6374::Code::DATA_RESET && self.has_only_woken(id) {
                    let flow = self.flow_mut(id).into_iter();
                    return flow.for_each(|flow| flow.continuity = Default::default());
                }
                return self
                    .data_loss
                    .iter_mut()
                    .for_each(|data_loss| data_loss.declined(code, now.monotonic));
            }
        };
        match sequence {
            Some(_) => flow.reply_psid = delivery.in_band.and_then(|it| it.psid),
            None => flow.echoed_unknown(report.echo, now.monotonic),
        }
        if let Some(leaf) = report.source.filter(|_| is_tree) {
            if sequence.is_some() {
                self.leaves
                    .discover(leaf, next_sequence, settings, now.monotonic);
            }
            self.leaves.answered(leaf, report.echo, &measurement, now);
        }
        let Some(sequence) = sequence else { return };
        if !self.answered(id, now, measurement.answer(sequence)) {
            return;
        }
        let running_since = self.responder_running_since(id, now.monotonic);
        let is_fall_back = self.is_fall_back(id);
        if let Some((data_loss, forward)) = self.data_loss.as_mut().zip(measurement.forward) {
            let backward_counter = delivery.in_band.and_then(|arrival| match arrival.psid {
                Some(psid) => Some(Counter::PsidReceived(psid)),
                None => link.filter(|_| arrival.section).map(Counter::LinkReceived),
            });
            let accounting = &mut host.accounting;
            let backward_counter = backward_counter.filter(|&counter| {
                accounting
                    .counting_error(counter, delivery.interface)
                    .is_none()
            });
            let response = DataResponse {
                flow: id,
                sequence,
                echo: report.echo,
                at: now.monotonic,
                running_since,
                is_fall_back,
                forward,
                backward: measurement.backward,
            };
            data_loss.read(response, backward_counter, accounting);
        }
    }

    pub(super) fn icmp_reply(&mut self, id: FlowId, echo: Echo, packet: &Received<'_>, now: Now) {
        if self.setup.is_echo_on_path(packet) {
            self.answered(id, now, echo.answer(packet.timestamp));
        } else if let Some(flow) = self.flow_mut(id) {
            flow.rejected(Rejection::Elsewhere, now.monotonic);
        }
    }

    fn flow(&self, id: FlowId) -> Option<&Flow> {
        self.flows().find(|flow| flow.id == id)
    }

    fn flow_mut(&mut self, id: FlowId) -> Option<&mut Flow> {
        self.flows_mut().find(|flow| flow.id == id)
    }

    fn is_ranked(&self, id: FlowId) -> bool {
        self.ranked_flows.iter().any(|flow| flow.id == id)
    }

    fn is_fall_back(&self, id: FlowId) -> bool {
        self.is_ranked(id) && self.selected().id != id
    }

    /// A responder forgets a fall-back that sleeps, and reports a reset to it when it wakes. Of a real
    /// one, the flow that has been reading the counters is told too.
    fn has_only_woken(&self, id: FlowId) -> bool {
        self.is_fall_back(id)
            && (self.data_loss.as_ref()).is_some_and(|it| it.is_read_by_other_than(id))
    }

    /// Since when the responder is known not to have restarted, at a reply to this flow.
    fn responder_running_since(&self, id: FlowId, now: Monotonic) -> Monotonic {
        let steady = match &self.relay {
            Some(relay) if relay.flow.id == id => Some(relay.carrier_steady_since),
            _ => self.timing.map(|timing| timing.steady_since()),
        };
        let known = self.flow(id).and_then(|flow| flow.continuity.since());
        known.into_iter().chain(steady).fold(now, Ord::min)
    }

    /// True if the answer counts.
    fn answered(&mut self, id: FlowId, now: Now, answer: Answer) -> bool {
        let (interval, is_ranked) = (self.interval(), self.is_ranked(id));
        let Profile {
            protocol,
            timeout,
            liveness_multiplier,
            ..
        } = *self.setup.profile;
        let Some(flow) = self.flow_mut(id) else {
            return false;
        };
        let starts_afresh = flow.meter.starts_afresh(now.monotonic);
        let later_probes =
            (flow.meter.next_sequence().wrapping_sub(answer.sequence)).saturating_sub(1);
        if !flow.answered(now, answer) {
            return false;
        }
        let has_renumbered = flow.continuity.answered(&answer, protocol, now.monotonic);
        let round_trip = interval.saturating_mul(later_probes).min(timeout);
        let timing_after = |before| {
            ReplyTiming::after_reply(
                before,
                now.monotonic,
                round_trip,
                interval,
                liveness_multiplier,
            )
        };
        // An answer to a probe from before the path changed leaves the flow inactive.
        let (is_on_current_path, with_psid) = (flow.is_active(), flow.variant.with_psid);
        if is_on_current_path && !is_ranked {
            let timing = timing_after(flow.timing.as_deref().copied());
            **flow.timing.get_or_insert_with(|| Box::new(timing)) = timing;
        }
        if let Some(data_loss) = self.data_loss.as_mut().filter(|_| has_renumbered) {
            data_loss.suspect_restart();
        }
        if is_on_current_path && is_ranked {
            self.timing = Some(timing_after(self.timing));
            self.psid.iter_mut().for_each(|it| it.answered(with_psid));
            if let Some(data_loss) = self.data_loss.as_mut().filter(|_| starts_afresh) {
                data_loss.restart_window();
            }
        }
        true
    }
}
