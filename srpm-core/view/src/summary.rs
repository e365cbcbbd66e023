//! `show performance-measurement summary`.

use std::borrow::Cow;
use std::fmt;
use std::net::SocketAddr;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::Remark;

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Summary {
    pub version: String,
    pub sessions: Counts,
    /// Whether each of FRR's other daemons has its module loaded and connected.
    pub modules: Option<Modules>,
    /// The UDP ports on which STAMP is answered.
    pub responder_ports: Vec<u16>,
    pub responder_rfc6374: bool,
    pub clock_synchronized: bool,
    pub unmatched_replies: u64,
    pub local_drops: u64,
    pub ebpf_error: Option<String>,
    pub listeners: Vec<ListenerState>,
    /// How often the engine has restarted after a panic.
    pub engine_restarts: u64,
    /// Mistakes in the router's setup that belong to no session.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub remarks: Vec<Remark>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Counts {
    pub total: usize,
    pub active: usize,
    pub idle: usize,
    pub failed: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Modules {
    pub zebra: bool,
    pub isisd: bool,
    pub ospfd: bool,
    pub ospf6d: bool,
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Counts {
            total,
            active,
            idle,
            failed,
        } = self.sessions;
        writeln!(f, "srpm {}", self.version)?;
        writeln!(
            f,
            "Sessions:  {total} ({active} active, {idle} idle, {failed} failed)"
        )?;
        let stamp = self
            .responder_ports
            .iter()
            .map(|port| format!("STAMP on UDP port {port}"));
        let answered: Vec<_> = stamp
            .chain(self.responder_rfc6374.then(|| "RFC 6374".to_owned()))
            .collect();
        match answered.is_empty() {
            true => writeln!(f, "Responder: off")?,
            false => writeln!(f, "Responder: {}", answered.join(", "))?,
        }
        if let Some(Modules {
            zebra,
            isisd,
            ospfd,
            ospf6d,
        }) = self.modules
        {
            let [zebra, isisd, ospfd, ospf6d] =
                [zebra, isisd, ospfd, ospf6d].map(|up| if up { "connected" } else { "absent" });
            writeln!(
                f,
                "Modules:   zebra {zebra}, isisd {isisd}, ospfd {ospfd}, ospf6d {ospf6d}"
            )?;
        }
        for ListenerState {
            service,
            address,
            error,
        } in &self.listeners
        {
            match error {
                None => writeln!(f, "Serving:   {service} on {address}")?,
                Some(error) => writeln!(f, "Error:     {service} on {address}: {error}")?,
            }
        }
        if let Some(error) = &self.ebpf_error {
            writeln!(f, "Error:     {error}")?;
        }
        if self.engine_restarts > 0 {
            writeln!(
                f,
                "Restarts:  {} after a panic; see the log",
                self.engine_restarts
            )?;
        }
        for remark in &self.remarks {
            writeln!(f, "Note:      {remark}")?;
        }
        let not = if self.clock_synchronized { "" } else { "not " };
        writeln!(f, "Clock:     {not}synchronized")?;
        let (unmatched, dropped) = (self.unmatched_replies, self.local_drops);
        writeln!(
            f,
            "Packets:   {unmatched} unmatched replies, {dropped} dropped by this host"
        )
    }
}

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ListenerState {
    pub service: Cow<'static, str>,
    pub address: SocketAddr,
    pub error: Option<String>,
}
