//! What a STAMP reflector has told of itself and of our probes.

use std::fmt;
use std::net::IpAddr;
use std::num::NonZeroU16;

use serde::Serialize;
use serde_with::skip_serializing_none;

use crate::session::Heard;
use crate::show::text::or_dash;

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct ReflectorView {
    /// With which the probe arrived.
    sender_ttl: Option<u8>,
    location: Option<Location>,
    timestamp_information: Option<Clocks>,
    class_of_service: Option<ClassOfService>,
    access_report_acknowledged: Option<bool>,
}

#[skip_serializing_none]
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Location {
    source: Option<IpAddr>,
    source_port: Option<NonZeroU16>,
    destination: Option<IpAddr>,
    destination_port: Option<NonZeroU16>,
    source_mac: Option<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Clocks {
    sync_source_in: String,
    method_in: String,
    sync_source_out: String,
    method_out: String,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct ClassOfService {
    forward_dscp: u8,
    forward_ecn: u8,
    requested_dscp: u8,
    refused: bool,
    backward_dscp: u8,
}

impl ReflectorView {
    pub(super) fn new(
        Heard {
            told, reply_dscp, ..
        }: Heard,
        reports_access: bool,
    ) -> Self {
        let colons = |bytes: &[u8]| {
            bytes
                .iter()
                .map(|byte| format!("{byte:02x}"))
                .collect::<Vec<_>>()
                .join(":")
        };
        Self {
            sender_ttl: told.sender_ttl,
            location: told.location.map(|at| Location {
                source: at.source,
                source_port: at.source_port,
                destination: at.destination,
                destination_port: at.destination_port,
                source_mac: at
                    .source_mac
                    .map(|mac| colons(&mac))
                    .or(at.source_eui_64.map(|mac| colons(&mac))),
            }),
            timestamp_information: told.timestamp_information.map(|clocks| Clocks {
                sync_source_in: clocks.sync_in.to_string(),
                method_in: clocks.method_in.to_string(),
                sync_source_out: clocks.sync_out.to_string(),
                method_out: clocks.method_out.to_string(),
            }),
            class_of_service: told.class_of_service.map(|class| ClassOfService {
                forward_dscp: class.received_dscp,
                forward_ecn: class.received_ecn,
                requested_dscp: class.requested_dscp,
                refused: class.refused,
                backward_dscp: reply_dscp,
            }),
            access_report_acknowledged: reports_access.then_some(told.access_report_acknowledged),
        }
    }
}

impl fmt::Display for ReflectorView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.sender_ttl
            .iter()
            .try_for_each(|ttl| writeln!(f, "  Probes arrive with TTL {ttl}"))?;
        if let Some(at) = &self.location {
            let from = format!("{} port {}", or_dash(at.source), or_dash(at.source_port));
            let to = format!(
                "{} port {}",
                or_dash(at.destination),
                or_dash(at.destination_port)
            );
            writeln!(
                f,
                "  Location: from {from}, to {to}, last hop {}",
                or_dash(at.source_mac.as_ref())
            )?;
        }
        if let Some(Clocks {
            sync_source_in,
            method_in,
            sync_source_out,
            method_out,
        }) = &self.timestamp_information
        {
            writeln!(
                f,
                "  Reflector's timestamps: in {method_in} ({sync_source_in}), out {method_out} ({sync_source_out})"
            )?;
        }
        if let Some(ClassOfService {
            forward_dscp,
            forward_ecn,
            requested_dscp,
            refused,
            backward_dscp,
        }) = self.class_of_service
        {
            let asked = if refused { "refused" } else { "asked for" };
            writeln!(
                f,
                "  DSCP: probes arrive with {forward_dscp} (ECN {forward_ecn}), replies with {backward_dscp} ({requested_dscp} {asked})"
            )?;
        }
        match self.access_report_acknowledged {
            Some(true) => writeln!(f, "  Access report: acknowledged"),
            Some(false) => writeln!(f, "  Access report: not acknowledged"),
            None => Ok(()),
        }
    }
}
