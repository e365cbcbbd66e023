//! `show performance-measurement responder`.

use std::collections::BTreeMap;
use std::fmt;
use std::net::{IpAddr, SocketAddr};

use ipnet::IpNet;
use serde::Serialize;

use super::text::{self, Table};
use super::{Show, by_reason, render};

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
    stamp: Stamp,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Stamp {
    /// Beyond the neighbours on measured interfaces.
    enabled: bool,
    ports: Vec<u16>,
    received: u64,
    replied: u64,
    local_drops: u64,
    refused: BTreeMap<String, u64>,
    senders: Vec<Sender>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Sender {
    source: IpAddr,
    source_port: u16,
    destination: IpAddr,
    #[serde(skip_serializing_if = "Option::is_none")]
    ssid: Option<u16>,
    received: u64,
    idle_seconds: u64,
}

impl Show<'_> {
    pub(crate) fn responder(&self, json: bool) -> String {
        let responder = self.responder;
        let (settings, counters) = (&responder.admission.settings, &responder.counters);
        let mut senders: Vec<_> = responder.reflector.sessions().collect();
        senders.sort_unstable_by_key(|session| session.key);
        let senders = senders.into_iter().map(|session| Sender {
            source: session.key.source.ip(),
            source_port: session.key.source.port(),
            destination: session.key.destination.ip(),
            ssid: Some(session.key.ssid).filter(|&ssid| ssid != 0),
            received: session.received,
            idle_seconds: self.seconds_since(session.last_seen),
        });
        let responder = ResponderView {
            allow: settings.allow.iter().copied().collect(),
            rate_limit_pps: settings.rate_limit,
            errors: responder
                .ports()
                .filter_map(|port| self.network.ports.failure(port))
                .collect(),
            stamp: Stamp {
                enabled: settings.stamp,
                ports: responder.listening.iter().copied().collect(),
                received: counters.received,
                replied: counters.replied,
                local_drops: counters.local_drops,
                refused: by_reason(&counters.refused),
                senders: senders.collect(),
            },
        };
        render(&View { responder }, json)
    }
}

impl fmt::Display for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ResponderView {
            allow,
            rate_limit_pps,
            errors,
            stamp,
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
        write!(f, "{stamp}")
    }
}

impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            received,
            replied,
            local_drops,
            ..
        } = self;
        if self.ports.is_empty() {
            return writeln!(f, "STAMP: off");
        }
        let ports: Vec<_> = self.ports.iter().map(u16::to_string).collect();
        let whom = if self.enabled {
            ""
        } else {
            ", for neighbors on measured interfaces"
        };
        writeln!(f, "STAMP: UDP port {}{whom}", ports.join(", "))?;
        writeln!(
            f,
            "  {received} received, {replied} replied, {local_drops} dropped by this host"
        )?;
        writeln!(f, "  Refused: {}", text::counts(&self.refused))?;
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
