//! What a ping or a traceroute prints: a line as each thing happens, or one JSON object at the end.

use std::fmt::Display;
use std::net::IpAddr;

use serde::Serialize;
use serde_with::skip_serializing_none;
use srpm_config::command::{Ping, PingReplyMode};
use srpm_protocol::lsp_ping::{Code, Downstream, Fec, FecChange, Mismatch, Reply, ReplyPathCode};
use srpm_protocol::mpls::Label;
use srpm_protocol::time::Nanos;

use super::target::Target;
use crate::console::Output;

/// Bounds the memory of a long ping. Its totals go on.
const MOST_LISTED: usize = 10_000;

/// What is known of a reply beside its contents.
pub(super) struct Line {
    pub from: IpAddr,
    pub round_trip: Nanos,
    pub target: usize,
    /// Where several candidate paths are pinged.
    pub preference: Option<u32>,
    pub hop: Option<u8>,
}

#[derive(Default, Serialize)]
struct Results {
    sent: u64,
    received: u64,
    success: bool,
    replies: Vec<ReplyView>,
    /// Replies that failed the validation of their reverse path.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    dropped: Vec<ReplyView>,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct ReplyView {
    sequence: u32,
    hop: Option<u8>,
    preference: Option<u32>,
    from: IpAddr,
    return_code: u8,
    return_subcode: u8,
    meaning: String,
    rtt_us: f64,
    /// Whether it came on a reverse path and passed its validation, if one was asked for.
    reverse_path_valid: Option<bool>,
    reason: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    downstream: Vec<DownstreamView>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct DownstreamView {
    address: IpAddr,
    mtu: u16,
    labels: Vec<u32>,
    fec_changes: Vec<String>,
}

pub(super) struct Report {
    output: Output,
    json: bool,
    is_trace: bool,
    expects_replies: bool,
    wants_reverse_path: bool,
    results: Results,
    /// For each target, whether its end has said that all is well.
    verified: Vec<bool>,
    faults: u64,
    /// The least, the sum and the greatest, in microseconds.
    round_trips: Option<(f64, f64, f64)>,
}

impl Report {
    pub(super) fn begin(ping: &Ping, targets: &[Target], output: Output) -> Self {
        let report = Self {
            output,
            json: ping.json,
            is_trace: ping.trace,
            expects_replies: ping.reply_mode != PingReplyMode::None,
            wants_reverse_path: ping.reverse.is_some(),
            results: Results::default(),
            verified: vec![false; targets.len()],
            faults: 0,
            round_trips: None,
        };
        let command = if ping.trace {
            "LSP traceroute"
        } else {
            "LSP Ping"
        };
        for target in targets {
            report.say(format!(
                "{command} of {}, from {}",
                target.title, target.source
            ));
            let labels = target
                .labels()
                .iter()
                .map(|label| label.get())
                .collect::<Vec<_>>();
            report.say(format!(
                "Labels {}; FEC: {}",
                written(&labels),
                target.last_fec()[0]
            ));
        }
        report
    }

    pub(super) fn is_interrupted(&self) -> bool {
        self.output.is_interrupted()
    }

    pub(super) fn sent(&mut self) {
        self.results.sent += 1;
    }

    pub(super) fn not_sent(&mut self, sequence: u32, error: &impl Display) {
        self.say(format!("seq {sequence}: cannot send: {error}"));
    }

    pub(super) fn timed_out(&mut self, sequence: u32, hop: Option<u8>) {
        match hop {
            Some(hop) => self.say(format!("{hop:>2}  no reply")),
            None => self.say(format!("seq {sequence}: no reply")),
        }
    }

    pub(super) fn answered(&mut self, reply: &Reply, line: &Line) {
        let mut view = ReplyView::new(reply, line);
        if self.wants_reverse_path {
            view.reason = reverse_path_fault(reply);
            view.reverse_path_valid = Some(view.reason.is_none());
        }
        let is_good = reply.code == Code::EGRESS && view.reason.is_none();
        if !self.is_trace {
            self.verified[line.target] |= is_good;
            self.faults += u64::from(!is_good);
        }
        let rtt = view.rtt_us;
        let (min, sum, max) = self.round_trips.unwrap_or((rtt, 0.0, rtt));
        self.round_trips = Some((min.min(rtt), sum + rtt, max.max(rtt)));
        self.results.received += 1;
        self.say(view.text());
        if self.json && self.results.replies.len() < MOST_LISTED {
            self.results.replies.push(view);
        }
    }

    pub(super) fn dropped(&mut self, reply: &Reply, line: &Line, mismatch: Mismatch) {
        let reason = format!("its reverse path fails validation: {mismatch}");
        if self.faults == 0 {
            tracing::warn!("LSP Ping: dropped a reply from {}: {reason}", line.from);
        }
        self.faults += 1;
        self.say(format!(
            "seq {}: reply from {} dropped: {reason}",
            reply.sequence, line.from
        ));
        if self.json && self.results.dropped.len() < MOST_LISTED {
            self.results.dropped.push(ReplyView {
                reverse_path_valid: Some(false),
                reason: Some(reason),
                ..ReplyView::new(reply, line)
            });
        }
    }

    /// A trace has reached the end of its path.
    pub(super) fn arrived(&mut self) {
        self.verified.fill(true);
    }

    pub(super) fn finish(mut self) {
        let Results { sent, received, .. } = self.results;
        let success = match self.expects_replies {
            true => self.faults == 0 && self.verified.iter().all(|&verified| verified),
            false => sent > 0,
        };
        self.results.success = success;
        if self.json {
            let results = std::mem::take(&mut self.results);
            self.output.render(move |out| {
                serde_json::to_writer_pretty(&mut *out, &results)?;
                writeln!(out)
            });
        } else if self.is_trace {
            self.say(if success {
                "Reached the end of the path."
            } else {
                "Did not reach the end of the path."
            });
        } else if !self.expects_replies {
            self.say(format!("{sent} sent, no reply asked for"));
        } else {
            self.say(format!(
                "{sent} sent, {received} received, {} with a fault",
                self.faults
            ));
            if let Some((min, sum, max)) = self.round_trips {
                let [min, average, max] =
                    [min, sum / received as f64, max].map(|micros| micros / 1e3);
                self.say(format!(
                    "Round trip min/avg/max {min:.3}/{average:.3}/{max:.3} ms"
                ));
            }
        }
        self.output.finish(success);
    }

    fn say(&self, line: impl Display) {
        if !self.json {
            self.output.write(format!("{line}\n"));
        }
    }
}

impl ReplyView {
    fn new(reply: &Reply, line: &Line) -> Self {
        Self {
            sequence: reply.sequence,
            hop: line.hop,
            preference: line.preference,
            from: line.from,
            return_code: reply.code.0,
            return_subcode: reply.subcode,
            meaning: reply.code.to_string(),
            rtt_us: line.round_trip.max(Nanos::ZERO).as_micros(),
            reverse_path_valid: None,
            reason: None,
            downstream: reply.downstreams.iter().map(DownstreamView::from).collect(),
        }
    }

    fn text(&self) -> String {
        let Self {
            sequence,
            from,
            return_code,
            return_subcode,
            meaning,
            ..
        } = self;
        let mut text = match (self.hop, self.preference) {
            (Some(hop), _) => format!("{hop:>2}  {from}"),
            (_, Some(preference)) => {
                format!("seq {sequence}, preference {preference}, from {from}")
            }
            _ => format!("seq {sequence} from {from}"),
        };
        text += &format!(
            ": {meaning} (code {return_code}/{return_subcode}), {:.3} ms",
            self.rtt_us / 1e3
        );
        if self.reverse_path_valid == Some(true) {
            text += ", reverse path valid";
        }
        text.extend(self.reason.iter().map(|reason| format!("; {reason}")));
        for DownstreamView {
            address,
            mtu,
            labels,
            fec_changes,
        } in &self.downstream
        {
            text += &format!(
                "\n      next hop {address}, MTU {mtu}, labels {}",
                written(labels)
            );
            text.extend(fec_changes.iter().map(|change| format!(", {change}")));
        }
        text
    }
}

impl From<&Downstream> for DownstreamView {
    fn from(downstream: &Downstream) -> Self {
        let labels = downstream.labels.iter().map(|entry| entry.label);
        let change = |change: &FecChange| match change {
            FecChange::Push(Fec::Nil(_)) => "push a FEC".to_owned(),
            FecChange::Push(fec) => format!("push {fec}"),
            FecChange::Pop(None | Some(Fec::Nil(_))) => "pop a FEC".to_owned(),
            FecChange::Pop(Some(fec)) => format!("pop {fec}"),
        };
        Self {
            address: downstream.interface.address(),
            mtu: downstream.mtu,
            labels: labels
                .filter(|&label| label != Label::IMPLICIT_NULL)
                .map(Label::get)
                .collect(),
            fec_changes: downstream.changes.iter().map(change).collect(),
        }
    }
}

fn written(labels: &[u32]) -> String {
    match labels {
        [] => "none".to_owned(),
        _ => labels
            .iter()
            .map(u32::to_string)
            .collect::<Vec<_>>()
            .join("/"),
    }
}

/// Of a reply whose FECs, if it has any, have passed validation.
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

#[cfg(test)]
mod tests {
    use srpm_protocol::lsp_ping::Igp;

    use super::*;

    #[test]
    fn a_reverse_path_is_valid_only_if_it_was_followed_and_has_a_fec() {
        let fault = |code: Option<u16>, fec: &Fec| {
            reverse_path_fault(&Reply {
                reply_path_code: code.map(ReplyPathCode),
                reverse_fecs: vec![fec.clone()],
                ..Reply::default()
            })
        };
        let prefix = Fec::Prefix {
            prefix: "192.0.2.1/32".parse().unwrap(),
            igp: Igp::Isis,
        };
        assert_eq!(
            (fault(None, &prefix), fault(Some(3), &prefix)),
            (None, None)
        );
        assert!(fault(Some(4), &prefix).unwrap().contains("another LSP"));
        let nil = Fec::Nil(Label::FIRST_UNRESERVED);
        assert!(fault(None, &nil).unwrap().contains("nothing to validate"));
    }
}
