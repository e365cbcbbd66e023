//! What a STAMP reflector has reported about itself and about our probes.

use std::fmt;
use std::net::IpAddr;
use std::num::NonZeroU16;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::text::or_dash;

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct ReflectorView {
    /// The TTL with which the probe arrived.
    pub sender_ttl: Option<u8>,
    pub location: Option<Location>,
    pub timestamp_information: Option<Clocks>,
    pub class_of_service: Option<ClassOfService>,
    pub access_report_acknowledged: Option<bool>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Location {
    pub source: Option<IpAddr>,
    pub source_port: Option<NonZeroU16>,
    pub destination: Option<IpAddr>,
    pub destination_port: Option<NonZeroU16>,
    pub source_mac: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Clocks {
    pub sync_source_in: String,
    pub method_in: String,
    pub sync_source_out: String,
    pub method_out: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct ClassOfService {
    pub forward_dscp: u8,
    pub forward_ecn: u8,
    pub requested_dscp: u8,
    pub refused: bool,
    pub backward_dscp: u8,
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
