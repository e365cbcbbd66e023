//! `show performance-measurement responder`.

use std::collections::BTreeMap;
use std::fmt;
use std::net::{IpAddr, SocketAddr};

use ipnet::IpNet;
use serde::Serialize;
use srpm_protocol::stamp::ReflectorSession;
use srpm_protocol::time::Monotonic;

use super::text::{self, Table};
use super::{Show, Snapshot, by_reason, snapshot};
use crate::responder::Tally;

#[derive(Serialize)]
struct View {
    responder: ResponderView,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct ResponderView {
    allow: Vec<IpNet>,
    rate_limit_pps: u32,
    /// Sockets that could not be opened.
    errors: Vec<String>,
    in_kernel: bool,
    /// What keeps replies in user space.
    notes: Vec<String>,
    /// Probes under a label that this router does not hold.
    unknown_label: u64,
    stamp: Stamp,
    rfc6374: Rfc6374,
    lsp_ping: LspPing,
    #[serde(skip_serializing_if = "Option::is_none")]
    timestamp_and_forward: Option<NetworkAction>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct LspPing {
    enabled: bool,
    #[serde(flatten)]
    tally: TallyView,
    return_codes: BTreeMap<String, u64>,
    /// Failed validations, by what differed.
    mismatches: BTreeMap<String, u64>,
}

#[derive(Serialize)]
struct NetworkAction {
    opcode: u8,
    offset: u8,
    /// Stamped and forwarded.
    packets: u64,
    errors: Vec<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct TallyView {
    pub received: u64,
    pub replied: u64,
    pub replied_in_kernel: u64,
    pub local_drops: u64,
    pub refused: BTreeMap<String, u64>,
}

impl From<&Tally> for TallyView {
    fn from(tally: &Tally) -> Self {
        Self {
            received: tally.received,
            replied: tally.replied,
            replied_in_kernel: tally.replied_in_kernel,
            local_drops: tally.local_drops,
            refused: by_reason(&tally.refused),
        }
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Rfc6374 {
    /// Beyond measured interfaces and Tree-SIDs.
    enabled: bool,
    #[serde(skip)]
    is_answering: bool,
    #[serde(flatten)]
    tally: TallyView,
    /// Responses other than success, by control code.
    control_codes: BTreeMap<String, u64>,
    queriers: usize,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Stamp {
    /// Beyond the neighbours on measured interfaces.
    enabled: bool,
    ports: Vec<u16>,
    stateful: bool,
    authenticated: bool,
    #[serde(flatten)]
    tally: TallyView,
    senders: Vec<Sender>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Sender {
    source: IpAddr,
    source_port: u16,
    destination: IpAddr,
    #[serde(skip_serializing_if = "Option::is_none")]
    ssid: Option<u16>,
    received: u64,
    idle_seconds: u64,
}

impl Sender {
    pub(crate) fn new(session: &ReflectorSession, now: Monotonic) -> Self {
        Self {
            source: session.key.source.ip(),
            source_port: session.key.source.port(),
            destination: session.key.destination.ip(),
            ssid: Some(session.key.ssid).filter(|&ssid| ssid != 0),
            received: session.received,
            idle_seconds: now.since(session.last_seen).as_secs(),
        }
    }
}

impl Show<'_> {
    /// By protocol.
    pub(crate) fn tallies(&self) -> [(&'static str, TallyView); 3] {
        let counters = &self.responder.counters;
        [
            ("stamp", &counters.stamp),
            ("rfc6374", &counters.rfc6374),
            ("lspPing", &counters.lsp_ping),
        ]
        .map(|(protocol, tally)| (protocol, tally.into()))
    }

    pub(crate) fn responder_snapshot(&self, senders: Vec<Sender>) -> Snapshot {
        let responder = self.responder;
        let (settings, counters) = (&responder.admission.settings, &responder.counters);
        let mut responder = ResponderView {
            allow: settings.allow.iter().copied().collect(),
            rate_limit_pps: settings.rate_limit,
            errors: responder
                .ports()
                .into_iter()
                .filter_map(|port| self.network.ports.failure(port))
                .map(|failure| failure.to_string())
                .collect(),
            in_kernel: responder.shortcuts.is_on(),
            notes: responder.shortcuts.obstacles(self.network),
            unknown_label: counters.unknown_label,
            timestamp_and_forward: self.config.timestamp_and_forward.map(|line| NetworkAction {
                opcode: line.opcode,
                offset: line.offset,
                packets: self.network.accounting.timestamped().unwrap_or(0),
                errors: self.network.accounting.action_errors.clone(),
            }),
            rfc6374: Rfc6374 {
                enabled: settings.rfc6374,
                is_answering: responder.answers_rfc6374,
                tally: (&counters.rfc6374).into(),
                control_codes: counters
                    .rfc6374_codes
                    .iter()
                    .map(|(code, &count)| (format!("{code:#04x}"), count))
                    .collect(),
                queriers: responder.rfc6374.sessions().count(),
            },
            lsp_ping: LspPing {
                enabled: settings.lsp_ping,
                tally: (&counters.lsp_ping).into(),
                return_codes: counters
                    .return_codes
                    .iter()
                    .map(|(code, &count)| (code.to_string(), count))
                    .collect(),
                mismatches: by_reason(&counters.mismatches),
            },
            stamp: Stamp {
                enabled: settings.stamp
                    || settings.one_way_port.is_some()
                    || !settings.vrfs.is_empty(),
                stateful: !settings.stateless,
                authenticated: settings.authentication.is_some(),
                ports: responder.listening.iter().copied().collect(),
                tally: (&counters.stamp).into(),
                senders,
            },
        };
        Box::new(|json, out| {
            let order = |it: &Sender| (it.source, it.source_port, it.destination, it.ssid);
            responder.stamp.senders.sort_unstable_by_key(order);
            snapshot(View { responder })(json, out)
        })
    }
}

impl fmt::Display for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ResponderView {
            allow,
            rate_limit_pps,
            errors,
            in_kernel,
            notes,
            unknown_label,
            stamp,
            rfc6374,
            lsp_ping,
            timestamp_and_forward,
        } = &self.responder;
        let allow: Vec<_> = allow.iter().map(IpNet::to_string).collect();
        let allow = if allow.is_empty() {
            "any".to_owned()
        } else {
            allow.join(", ")
        };
        writeln!(f, "Allowed sources: {allow}")?;
        writeln!(f, "Rate limit: {rate_limit_pps} packets per second")?;
        for error in errors {
            writeln!(f, "Error: {error}")?;
        }
        writeln!(
            f,
            "Reflecting in the kernel: {}",
            if *in_kernel { "on" } else { "off" }
        )?;
        for note in notes {
            writeln!(f, "  Not in the kernel: {note}")?;
        }
        writeln!(
            f,
            "Probes under a label that this router does not hold: {unknown_label}"
        )?;
        write!(f, "{stamp}{rfc6374}{lsp_ping}")?;
        if let Some(NetworkAction {
            opcode,
            offset,
            packets,
            errors,
        }) = timestamp_and_forward
        {
            writeln!(
                f,
                "Timestamp and forward: opcode {opcode}, offset {offset}, {packets} packets"
            )?;
            errors
                .iter()
                .try_for_each(|error| writeln!(f, "  Error: {error}"))?;
        }
        Ok(())
    }
}

impl fmt::Display for TallyView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            received,
            replied,
            replied_in_kernel,
            local_drops,
            refused,
        } = self;
        writeln!(
            f,
            "  {received} received, {replied} replied ({replied_in_kernel} in the kernel), {local_drops} dropped by this host"
        )?;
        writeln!(f, "  Refused: {}", text::counts(refused))
    }
}

impl fmt::Display for Rfc6374 {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.is_answering {
            return writeln!(f, "RFC 6374: off");
        }
        let whom = if self.enabled {
            "on"
        } else {
            "for measured interfaces and Tree-SIDs"
        };
        writeln!(f, "RFC 6374: {whom}, {} sessions", self.queriers)?;
        write!(f, "{}", self.tally)?;
        writeln!(
            f,
            "  Other control codes than success: {}",
            text::counts(&self.control_codes)
        )
    }
}

impl fmt::Display for LspPing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.enabled {
            return writeln!(f, "LSP Ping: off");
        }
        write!(f, "LSP Ping: on\n{}", self.tally)?;
        let codes = self.return_codes.iter();
        let codes = codes.map(|(code, &count)| (format!("with code {code}"), count));
        writeln!(f, "  Return codes: {}", text::counts(&codes.collect()))?;
        writeln!(f, "  Mismatches: {}", text::counts(&self.mismatches))
    }
}

impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.ports.is_empty() {
            return writeln!(f, "STAMP: off");
        }
        let ports: Vec<_> = self.ports.iter().map(u16::to_string).collect();
        let whom = if self.enabled {
            ""
        } else {
            ", for neighbors on measured interfaces"
        };
        let state = if self.stateful {
            "stateful"
        } else {
            "stateless"
        };
        let authenticated = if self.authenticated {
            ", authenticated"
        } else {
            ""
        };
        writeln!(
            f,
            "STAMP: UDP port {}, {state}{authenticated}{whom}",
            ports.join(", ")
        )?;
        write!(f, "{}", self.tally)?;
        if self.senders.is_empty() {
            return Ok(());
        }
        let mut table = Table::new(["Sender", "To", "SSID", "Received", "Idle"], 2);
        for sender in &self.senders {
            let cells = [
                SocketAddr::new(sender.source, sender.source_port).to_string(),
                sender.destination.to_string(),
                text::or_dash(sender.ssid),
                sender.received.to_string(),
                text::age(sender.idle_seconds),
            ];
            table.row(cells, None);
        }
        write!(f, "{table:2}")
    }
}
