//! Reports the progress of a ping or a traceroute to its client, and keeps the totals.

use std::fmt::Display;
use std::net::IpAddr;

use srpm_config::command::{Ping, PingReplyMode};
use srpm_protocol::lsp_ping::{
    Code, DetailedReply, Downstream, Fec, FecChange, Mismatch, Multipath, Path, PathHop,
    PathOutcome, Reply, ReplyPathCode,
};
use srpm_protocol::mpls::Label;
use srpm_protocol::time::Nanos;
use srpm_view::ping::{
    DownstreamView, HopView, Outcome, PathTotals, PathView, PingEvent, PingHeading, PingReply,
    PingSender, PingTotals,
};

use super::target::Target;

/// What is known of a reply beside its contents.
pub(super) struct ReplyContext {
    pub from: IpAddr,
    pub round_trip: Nanos,
    pub target: usize,
    /// Set only if several candidate paths are pinged.
    pub preference: Option<u32>,
    pub hop: Option<u8>,
}

pub(super) struct Report {
    output: PingSender,
    wants_reverse_path: bool,
    max_loss: Option<u8>,
    /// Until the run ends, `round_trip_us` holds the sum in place of the average.
    totals: PingTotals,
    /// For each target, whether its egress has sent a reply without a fault.
    verified: Vec<bool>,
}

impl Report {
    pub(super) fn begin(ping: &Ping, targets: &[Target], output: PingSender) -> Self {
        let mut headings = Vec::new();
        for target in targets {
            let heading = PingHeading {
                is_trace: ping.trace,
                title: target.title.clone(),
                source: target.source,
                labels: target.labels().into_iter().map(Label::get).collect(),
                fec: target.last_fec()[0].to_string(),
            };
            // The first hops of a multipath trace mostly have the same labels.
            if !headings.contains(&heading) {
                output.send(PingEvent::Started(heading.clone()));
                headings.push(heading);
            }
        }
        Self {
            output,
            wants_reverse_path: ping.reverse.is_some(),
            max_loss: ping.max_loss,
            totals: PingTotals {
                is_trace: ping.trace,
                expects_replies: ping.reply_mode != PingReplyMode::None,
                paths: ping.multipath.then(PathTotals::default),
                ..PingTotals::default()
            },
            verified: vec![false; targets.len()],
        }
    }

    pub(super) fn is_interrupted(&self) -> bool {
        self.output.is_interrupted()
    }

    pub(super) fn sent(&mut self) {
        self.totals.sent += 1;
    }

    pub(super) fn not_sent(&mut self, sequence: u32, error: &impl Display) {
        let error = error.to_string();
        self.totals.lost += 1;
        self.output.send(PingEvent::NotSent { sequence, error });
    }

    pub(super) fn timed_out(&mut self, sequence: u32, hop: Option<u8>) {
        self.totals.lost += 1;
        self.output.send(PingEvent::TimedOut { sequence, hop });
    }

    pub(super) fn answered(&mut self, detailed: &DetailedReply, context: &ReplyContext) {
        let reply = &detailed.reply;
        let (mut view, totals) = (reply_view(detailed, context), &mut self.totals);
        if self.wants_reverse_path {
            view.reason = reverse_path_fault(reply);
            view.reverse_path_valid = Some(view.reason.is_none());
        }
        let is_good = reply.code == Code::EGRESS && view.reason.is_none();
        if !totals.is_trace {
            self.verified[context.target] |= is_good;
            totals.faults += u64::from(!is_good);
        }
        let rtt = view.rtt_us;
        let [min, sum, max] = totals.round_trip_us.unwrap_or([rtt, 0.0, rtt]);
        totals.round_trip_us = Some([min.min(rtt), sum + rtt, max.max(rtt)]);
        totals.received += 1;
        self.output.send(PingEvent::Reply(view));
    }

    /// A sample tests nothing, so it is only counted.
    pub(super) fn sample_answered(&mut self) {
        self.totals.received += 1;
    }

    pub(super) fn malformed(&mut self, sequence: u32, from: IpAddr) {
        self.output.send(PingEvent::Malformed { sequence, from });
    }

    pub(super) fn dropped(
        &mut self,
        reply: &DetailedReply,
        context: &ReplyContext,
        mismatch: Mismatch,
    ) {
        let reason = format!("its reverse path fails validation: {mismatch}");
        if self.totals.faults == 0 {
            tracing::warn!("LSP Ping: dropped a reply from {}: {reason}", context.from);
        }
        self.totals.faults += 1;
        self.output.send(PingEvent::Dropped(PingReply {
            reverse_path_valid: Some(false),
            reason: Some(reason),
            ..reply_view(reply, context)
        }));
    }

    pub(super) fn path(&mut self, path: Path) {
        let outcome = match path.outcome {
            PathOutcome::Reached => Outcome::Reached,
            PathOutcome::Broken => Outcome::Broken,
            PathOutcome::Untested => Outcome::Untested,
            _ => Outcome::Unfinished,
        };
        let totals = self.totals.paths.get_or_insert_default();
        totals.count(outcome);
        let hop = |PathHop { next_hop, from, .. }| HopView { next_hop, from };
        self.output.send(PingEvent::Path(PathView {
            path: totals.all(),
            outcome,
            destination: path.destination,
            hops: path.hops.into_iter().map(hop).collect(),
        }));
    }

    pub(super) fn untested_next_hops(&mut self, count: usize) {
        self.totals.paths.get_or_insert_default().untested_next_hops = count as u64;
    }

    /// A trace has reached the end of its path, or of all its paths.
    pub(super) fn arrived(&mut self) {
        self.verified.fill(true);
    }

    pub(super) fn finish(self) {
        let mut totals = self.totals;
        // A request that is still in flight at Ctrl-C is neither lost nor answered.
        let settled = totals.lost + totals.received;
        let is_exceeded = |&percent: &u8| totals.lost * 100 > settled * u64::from(percent);
        totals.exceeded_max_loss = self.max_loss.filter(is_exceeded);
        let is_clean = totals.faults == 0 && totals.exceeded_max_loss.is_none();
        totals.success = match totals.expects_replies {
            true => is_clean && self.verified.iter().all(|&verified| verified),
            false => totals.sent > 0,
        };
        if let Some([_, sum, _]) = &mut totals.round_trip_us {
            *sum /= totals.received as f64;
        }
        self.output.send(PingEvent::Finished(totals));
    }
}

fn reply_view(detailed: &DetailedReply, context: &ReplyContext) -> PingReply {
    let reply = &detailed.reply;
    let mappings = reply.downstreams.iter().zip(&detailed.multipaths);
    PingReply {
        sequence: reply.sequence,
        hop: context.hop,
        preference: context.preference,
        from: context.from,
        return_code: reply.code.0,
        return_subcode: reply.subcode,
        meaning: reply.code.to_string(),
        rtt_us: context.round_trip.max(Nanos::ZERO).as_micros(),
        reverse_path_valid: None,
        reason: None,
        downstream: mappings.map(downstream_view).collect(),
    }
}

fn downstream_view((downstream, multipath): (&Downstream, &Option<Multipath>)) -> DownstreamView {
    let labels = downstream.labels.iter().map(|entry| entry.label);
    let change = |change: &FecChange| match change {
        FecChange::Push(Fec::Nil(_)) => "push a FEC".to_owned(),
        FecChange::Push(fec) => format!("push {fec}"),
        FecChange::Pop(None | Some(Fec::Nil(_))) => "pop a FEC".to_owned(),
        FecChange::Pop(Some(fec)) => format!("pop {fec}"),
    };
    DownstreamView {
        address: downstream.interface.address(),
        mtu: downstream.mtu,
        labels: labels
            .filter(|&label| label != Label::IMPLICIT_NULL)
            .map(Label::get)
            .collect(),
        fec_changes: downstream.changes.iter().map(change).collect(),
        // Type 0 is also how a router says nothing, so it gives no count.
        destinations: (multipath.as_ref().map(|it| it.addresses().len())).filter(|&it| it > 0),
    }
}

/// Why the reply did not prove a reverse path. Any FECs that it has are already validated.
fn reverse_path_fault(reply: &Reply) -> Option<String> {
    let fault = match (reply.reply_path_code, &reply.reverse_fecs[..]) {
        (None | Some(ReplyPathCode::SENT_OVER_IP | ReplyPathCode::FOLLOWED), []) => {
            "the reply took no reverse path; the endpoint's `psid` line needs `reverse-color`"
        }
        (Some(code), _) if code != ReplyPathCode::FOLLOWED => return Some(code.to_string()),
        (_, fecs) if fecs.iter().all(|fec| matches!(fec, Fec::Nil(_))) => {
            "the reply names nothing to validate; the policy back needs a PSID"
        }
        _ => return None,
    };
    Some(fault.to_owned())
}
