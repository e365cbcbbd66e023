//! What a session does with a reply, in each protocol.

use srpm_dataplane::IfIndex;
use srpm_protocol::measure::Answer;
use srpm_protocol::time::{Now, Timestamp};
use srpm_protocol::{rfc6374, stamp};

use super::data_loss::DataResponse;
use super::flow::{Flow, FlowId, Prober};
use super::probing::Probing;
use crate::accounting::Counter;
use crate::labels::Arrival;
use crate::network::{Incoming, Network};

/// How an RFC 6374 response came.
#[derive(Clone, Copy)]
pub(crate) struct Delivery {
    pub interface: IfIndex,
    pub timestamp: Timestamp,
    /// `None` over UDP.
    pub in_band: Option<Arrival>,
}

impl Probing {
    pub(super) fn stamp_reply(
        &mut self,
        id: FlowId,
        reply: &stamp::Reply<'_>,
        packet: &Incoming<'_>,
        now: Now,
        network: &Network,
    ) {
        let ends = &self.setup.ends;
        let is_on_path = ends.link.is_none_or(|link| link == packet.interface)
            && ends
                .destination
                .is_none_or(|far_end| far_end == packet.headers.source.ip());
        match self.flow_mut(id) {
            Some(flow) if !matches!(flow.prober, Prober::Stamp(_)) => {}
            Some(flow) if !is_on_path => flow.strayed(),
            _ => {
                self.answered(id, now, reply.answer(packet.timestamp, &network.clock));
            }
        }
    }

    pub(super) fn rfc6374_response(
        &mut self,
        id: FlowId,
        response: &rfc6374::Response<'_>,
        delivery: Delivery,
        now: Now,
        network: &Network,
    ) {
        let link = self.setup.ends.link;
        let (is_tree, settings) = (self.setup.is_tree, self.setup.meter_settings());
        let Some(flow) = self.flow_mut(id) else {
            return;
        };
        let Prober::Rfc6374(querier) = &mut flow.prober else {
            return;
        };
        if delivery.in_band.is_some() && link.is_some_and(|link| link != delivery.interface) {
            return flow.strayed();
        }
        let Some(report) = querier.read(response, delivery.timestamp, &network.clock) else {
            return;
        };
        let next_sequence = flow.meter.next_sequence();
        let sequence = flow.meter.sequence_of(report.echo);
        let measurement = match report.outcome {
            Ok(measurement) => measurement,
            // One leaf's trouble is not the tree's.
            Err(_) if is_tree => return,
            Err(code) => {
                // Not every responder echoes the timestamp in an error.
                flow.declined(
                    sequence.unwrap_or(next_sequence.wrapping_sub(1)),
                    code,
                    now.monotonic,
                );
                return self
                    .data_loss
                    .iter_mut()
                    .for_each(|data_loss| data_loss.declined(code, now.monotonic));
            }
        };
        if let Some(leaf) = report.source.filter(|_| is_tree) {
            if sequence.is_some() {
                self.leaves
                    .discover(leaf, next_sequence, settings, now.monotonic);
            }
            self.leaves.answered(leaf, report.echo, &measurement, now);
        }
        let Some(sequence) = sequence else { return };
        if self.answered(id, now, measurement.answer(sequence))
            && let Some((data_loss, forward)) = self.data_loss.as_mut().zip(measurement.forward)
        {
            let way_back = delivery.in_band.and_then(|arrival| match arrival.psid {
                Some(psid) => Some(Counter::PsidReceived(psid)),
                None => link.filter(|_| arrival.section).map(Counter::LinkReceived),
            });
            let accounting = &network.accounting;
            let way_back = way_back
                .filter(|&counter| accounting.obstacle(counter, delivery.interface).is_none());
            let response = DataResponse {
                flow: id,
                sequence,
                echo: report.echo,
                forward,
                backward: measurement.backward,
            };
            data_loss.read(response, way_back, accounting);
        }
    }

    fn flow_mut(&mut self, id: FlowId) -> Option<&mut Flow> {
        self.flows_mut().find(|flow| flow.id == id)
    }

    /// True if the answer counts.
    fn answered(&mut self, id: FlowId, now: Now, answer: Answer) -> bool {
        let Some(flow) = self.flow_mut(id) else {
            return false;
        };
        let counts = flow.answered(now, answer);
        // An answer to a probe from before the path changed leaves the flow inactive.
        let speaks_for_path = counts && flow.is_active() && flow.variant.entropy.is_none();
        let with_psid = flow.variant.with_psid;
        if let Some(check) = self.psid.as_mut().filter(|_| speaks_for_path) {
            check.answered(with_psid);
        }
        counts
    }
}
