//! `show performance-measurement psids`.

use std::fmt;
use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use crate::policies::Traffic;
use crate::text::{self, FROM_CONTROLLER, Table};
use crate::{PsidRole, PsidState, Remark};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Psids {
    pub psids: Vec<PsidView>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PsidView {
    pub psid: u32,
    pub headend: IpAddr,
    pub color: u32,
    pub endpoint: IpAddr,
    pub preference: Option<u32>,
    pub segment_list_id: Option<u32>,
    pub reverse_color: Option<u32>,
    pub from_controller: Option<bool>,
    pub role: PsidRole,
    pub state: PsidState,
    pub reason: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// Why it is refused, and the notes, in their parts.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub remarks: Vec<Remark>,
    pub sent: Option<Traffic>,
    pub received: Option<Traffic>,
    /// Too large with the PSID, and sent without it.
    pub bypassed_packets: Option<u64>,
    /// Too large to be sent at all.
    pub too_large_packets: Option<u64>,
}

impl Psids {
    /// Sorts them by label.
    pub fn new(mut psids: Vec<PsidView>) -> Self {
        psids.sort_by_cached_key(|view| view.psid);
        Self { psids }
    }
}

impl fmt::Display for Psids {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.psids.is_empty() {
            return writeln!(f, "No PSID is configured.");
        }
        let headings = [
            "PSID", "Headend", "Color", "Endpoint", "Pref", "State", "Packets", "Bytes",
        ];
        let mut table = Table::new(headings, 6);
        for view in &self.psids {
            let traffic = view.sent.or(view.received);
            let cells = [
                view.psid.to_string(),
                view.headend.to_string(),
                view.color.to_string(),
                view.endpoint.to_string(),
                text::or_dash(view.preference),
                view.state.to_string(),
                text::or_dash(traffic.map(|traffic| traffic.packets)),
                text::or_dash(traffic.map(|traffic| traffic.bytes)),
            ];
            let origin = view.from_controller.map(|_| FROM_CONTROLLER.to_owned());
            table.row(
                cells,
                view.reason.iter().chain(&view.notes).cloned().chain(origin),
            );
        }
        write!(f, "{table}")
    }
}
