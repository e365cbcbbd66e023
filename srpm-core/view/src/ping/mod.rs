//! `ping mpls` and `traceroute mpls`: a line as each thing happens, or one JSON object at the end.

mod paths;

use std::fmt;
use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use tokio::sync::mpsc;

use crate::locate::{Located, Locating};
use crate::text;
pub use paths::{HopView, Outcome, PathTotals, PathView};

/// Bounds the memory of a long ping. Further replies count only in the totals.
const MAX_LISTED: usize = 10_000;

/// A run ends with [`Self::Refused`], [`Self::Finished`] or [`Self::Located`].
#[derive(Clone, Debug, PartialEq)]
pub enum PingEvent {
    /// Nothing was sent, for this reason.
    Refused(String),
    /// One for each segment list that is tested.
    Started(PingHeading),
    NotSent {
        sequence: u32,
        error: String,
    },
    TimedOut {
        sequence: u32,
        hop: Option<u8>,
    },
    Reply(PingReply),
    /// A reply that failed the validation of its reverse path.
    Dropped(PingReply),
    /// A reply that could not be read. Its request goes on waiting.
    Malformed {
        sequence: u32,
        from: IpAddr,
    },
    /// A path of a multipath trace has ended.
    Path(PathView),
    Finished(PingTotals),
    /// The progress of `locate`, which has none of the events between these and the first.
    Locating(Locating),
    Located(Located),
}

/// The engine's end of a run. It never waits for the client.
#[derive(Debug)]
pub struct PingSender {
    events: mpsc::UnboundedSender<PingEvent>,
    interrupted: Arc<AtomicBool>,
}

impl PingSender {
    /// Setting `interrupted` makes the run sum up early. Dropping the receiver ends it too.
    pub fn channel(interrupted: Arc<AtomicBool>) -> (Self, mpsc::UnboundedReceiver<PingEvent>) {
        let (events, receiver) = mpsc::unbounded_channel();
        (
            Self {
                events,
                interrupted,
            },
            receiver,
        )
    }

    pub fn send(&self, event: PingEvent) {
        // A client that has gone needs no answer.
        let _ = self.events.send(event);
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed) || self.events.is_closed()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PingHeading {
    pub is_trace: bool,
    /// What is tested, in the operator's terms.
    pub title: String,
    pub source: IpAddr,
    pub labels: Vec<u32>,
    pub fec: String,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct PingTotals {
    pub is_trace: bool,
    pub expects_replies: bool,
    pub sent: u64,
    pub received: u64,
    pub faults: u64,
    /// Requests that timed out or could not be sent.
    pub lost: u64,
    /// The ping's `max-loss`, if it lost more.
    pub exceeded_max_loss: Option<u8>,
    pub success: bool,
    /// The minimum, the average and the maximum.
    pub round_trip_us: Option<[f64; 3]>,
    /// Of a multipath trace.
    pub paths: Option<PathTotals>,
}

/// The JSON of a whole run.
#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct PingResults {
    pub sent: u64,
    pub received: u64,
    pub success: bool,
    pub replies: Vec<PingReply>,
    /// Replies that failed the validation of their reverse path.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub dropped: Vec<PingReply>,
    /// How many requests got a reply that could not be read, if any did.
    pub malformed: Option<u64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub paths: Vec<PathView>,
    pub untested_next_hops: Option<u64>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PingReply {
    pub sequence: u32,
    pub hop: Option<u8>,
    pub preference: Option<u32>,
    pub from: IpAddr,
    pub return_code: u8,
    pub return_subcode: u8,
    pub meaning: String,
    pub rtt_us: f64,
    /// Whether it came on a reverse path and passed its validation, if one was asked for.
    pub reverse_path_valid: Option<bool>,
    pub reason: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub downstream: Vec<DownstreamView>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct DownstreamView {
    pub address: IpAddr,
    pub mtu: u16,
    pub labels: Vec<u32>,
    pub fec_changes: Vec<String>,
    /// How many of the offered addresses take it, if the router has said.
    pub destinations: Option<usize>,
}

impl PingResults {
    pub fn add(&mut self, event: PingEvent) {
        match event {
            PingEvent::Reply(reply) if self.replies.len() < MAX_LISTED => self.replies.push(reply),
            PingEvent::Dropped(reply) if self.dropped.len() < MAX_LISTED => {
                self.dropped.push(reply)
            }
            PingEvent::Malformed { .. } => *self.malformed.get_or_insert(0) += 1,
            PingEvent::Path(path) if self.paths.len() < MAX_LISTED => self.paths.push(path),
            PingEvent::Finished(totals) => {
                self.untested_next_hops = totals.paths.map(|it| it.untested_next_hops);
                (self.sent, self.received) = (totals.sent, totals.received);
                self.success = totals.success;
            }
            _ => {}
        }
    }
}

impl fmt::Display for PingEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused(cause) => writeln!(f, "% {cause}"),
            Self::Started(heading) => heading.fmt(f),
            Self::NotSent { sequence, error } => {
                writeln!(f, "seq {sequence}: cannot send: {error}")
            }
            Self::TimedOut { hop: Some(hop), .. } => writeln!(f, "{hop:>2}  no reply"),
            Self::TimedOut { sequence, .. } => writeln!(f, "seq {sequence}: no reply"),
            Self::Reply(reply) => reply.fmt(f),
            Self::Dropped(reply) => {
                let reason = reply.reason.as_deref().unwrap_or_default();
                writeln!(
                    f,
                    "seq {}: reply from {} dropped: {reason}",
                    reply.sequence, reply.from
                )
            }
            Self::Malformed { sequence, from } => {
                writeln!(
                    f,
                    "seq {sequence}: reply from {from} dropped: it is malformed"
                )
            }
            Self::Path(path) => path.fmt(f),
            Self::Finished(totals) => totals.fmt(f),
            Self::Locating(progress) => progress.fmt(f),
            Self::Located(located) => located.fmt(f),
        }
    }
}

impl fmt::Display for PingHeading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let command = if self.is_trace {
            "LSP traceroute"
        } else {
            "LSP Ping"
        };
        writeln!(f, "{command} of {}, from {}", self.title, self.source)?;
        writeln!(f, "Labels {}; FEC: {}", stack(&self.labels), self.fec)
    }
}

impl fmt::Display for PingReply {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sequence, from) = (self.sequence, self.from);
        match (self.hop, self.preference) {
            (Some(hop), _) => write!(f, "{hop:>2}  {from}")?,
            (_, Some(preference)) => {
                write!(f, "seq {sequence}, preference {preference}, from {from}")?
            }
            _ => write!(f, "seq {sequence} from {from}")?,
        }
        let (code, subcode, millis) = (self.return_code, self.return_subcode, self.rtt_us / 1e3);
        write!(
            f,
            ": {} (code {code}/{subcode}), {millis:.3} ms",
            self.meaning
        )?;
        if self.reverse_path_valid == Some(true) {
            write!(f, ", reverse path valid")?;
        }
        if let Some(reason) = &self.reason {
            write!(f, "; {reason}")?;
        }
        for next in &self.downstream {
            let (address, mtu, labels) = (next.address, next.mtu, stack(&next.labels));
            write!(f, "\n      next hop {address}, MTU {mtu}, labels {labels}")?;
            for change in &next.fec_changes {
                write!(f, ", {change}")?;
            }
            if let Some(count) = next.destinations {
                write!(f, ", for {count} of the addresses")?;
            }
        }
        writeln!(f)
    }
}

impl fmt::Display for PingTotals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sent, received, faults) = (self.sent, self.received, self.faults);
        if let Some(paths) = self.paths {
            return writeln!(f, "{paths}\n{sent} sent, {received} received");
        }
        match (self.is_trace, self.success) {
            (true, true) => return writeln!(f, "Reached the end of the path."),
            (true, false) => return writeln!(f, "Did not reach the end of the path."),
            _ if !self.expects_replies => return writeln!(f, "{sent} sent, no reply asked for"),
            _ => writeln!(f, "{sent} sent, {received} received, {faults} with a fault")?,
        }
        if let Some(percent) = self.exceeded_max_loss {
            writeln!(
                f,
                "{} lost, which is more than max-loss {percent} %",
                self.lost
            )?;
        }
        match self.round_trip_us.map(|all| all.map(|micros| micros / 1e3)) {
            Some([min, avg, max]) => {
                writeln!(f, "Round trip min/avg/max {min:.3}/{avg:.3}/{max:.3} ms")
            }
            None => Ok(()),
        }
    }
}

fn stack(labels: &[u32]) -> String {
    match labels {
        [] => "none".to_owned(),
        _ => text::labels(labels),
    }
}
