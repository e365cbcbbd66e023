//! `show performance-measurement responder`.

use std::collections::BTreeMap;
use std::fmt;
use std::net::{IpAddr, SocketAddr};

use ipnet::IpNet;
use serde::{Deserialize, Serialize};

use crate::Remark;
use crate::text::{self, Table};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ResponderOutput {
    pub responder: ResponderView,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct ResponderView {
    pub allow: Vec<IpNet>,
    /// The IGP's routers are allowed too.
    pub known_routers: bool,
    pub rate_limit_pps: u32,
    /// Sockets that could not be opened.
    pub errors: Vec<String>,
    pub in_kernel: bool,
    /// What keeps replies in user space.
    pub notes: Vec<String>,
    /// Whom it has lately refused, and which counters have missed data.
    pub remarks: Vec<Remark>,
    /// Probes under a label that this router does not hold.
    pub unknown_label: u64,
    pub stamp: Stamp,
    pub rfc6374: Rfc6374,
    pub lsp_ping: LspPing,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timestamp_and_forward: Option<NetworkAction>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct LspPing {
    pub enabled: bool,
    #[serde(flatten)]
    pub tally: TallyView,
    pub return_codes: BTreeMap<String, u64>,
    /// Failed validations, by what differed.
    pub mismatches: BTreeMap<String, u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct NetworkAction {
    pub opcode: u8,
    pub offset: u8,
    /// Stamped and forwarded.
    pub packets: u64,
    pub errors: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct TallyView {
    pub received: u64,
    pub replied: u64,
    pub replied_in_kernel: u64,
    pub local_drops: u64,
    pub refused: BTreeMap<String, u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Rfc6374 {
    /// Whether queries are answered beyond measured interfaces and Tree-SIDs.
    pub enabled: bool,
    #[serde(skip)]
    pub is_answering: bool,
    #[serde(flatten)]
    pub tally: TallyView,
    /// Responses other than success, by control code.
    pub control_codes: BTreeMap<String, u64>,
    pub queriers: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Stamp {
    /// Whether probes are answered beyond the neighbours on measured interfaces.
    pub enabled: bool,
    pub ports: Vec<u16>,
    pub stateful: bool,
    pub authenticated: bool,
    #[serde(flatten)]
    pub tally: TallyView,
    pub senders: Vec<Sender>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Sender {
    pub source: IpAddr,
    pub source_port: u16,
    pub destination: IpAddr,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ssid: Option<u16>,
    pub received: u64,
    pub idle_seconds: u64,
}

/// Each protocol's tally, with the protocol's key in JSON.
pub type Tallies = [(&'static str, TallyView); 3];

impl ResponderOutput {
    /// Sorts the senders by address.
    pub fn new(mut responder: ResponderView, mut senders: Vec<Sender>) -> Self {
        senders.sort_unstable_by_key(|it| (it.source, it.source_port, it.destination, it.ssid));
        responder.stamp.senders = senders;
        Self { responder }
    }
}

impl fmt::Display for ResponderOutput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ResponderView {
            allow,
            known_routers,
            rate_limit_pps,
            errors,
            in_kernel,
            notes,
            remarks,
            unknown_label,
            stamp,
            rfc6374,
            lsp_ping,
            timestamp_and_forward,
        } = &self.responder;
        let routers = known_routers.then(|| "the IGP's routers".to_owned());
        let allow = Vec::from_iter(
            routers
                .into_iter()
                .chain(allow.iter().map(IpNet::to_string)),
        );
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
        for remark in remarks {
            writeln!(f, "Note: {remark}")?;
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
