//! One session, with the paths of its sweep or the leaves of its tree.

use std::borrow::Cow;
use std::net::IpAddr;
use std::num::NonZeroU16;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;

use super::{DataLossView, DirectLossView, ReflectorView, Results};
use crate::text::FROM_CONTROLLER;
use crate::{Authenticated, PsidVerdict, Remark, ReturnPath, SessionKind, State};

/// The whole list, for a program that reads it. [`Listing`](super::Listing) writes it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Sessions {
    pub sessions: Vec<SessionView>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct SessionView {
    pub name: String,
    pub r#type: SessionKind,
    /// This and `mode` are in the words of the profile's lines.
    pub protocol: Cow<'static, str>,
    pub mode: Cow<'static, str>,
    /// Created over gRPC.
    pub from_controller: Option<bool>,
    pub state: State,
    pub reason: Option<String>,
    pub state_seconds: u64,
    pub interface: Option<String>,
    pub bundle: Option<String>,
    pub color: Option<u32>,
    pub endpoint: Option<IpAddr>,
    pub preference: Option<u32>,
    pub source: Option<IpAddr>,
    pub destination: Option<IpAddr>,
    pub labels: Option<Vec<u32>>,
    pub return_labels: Option<Vec<u32>>,
    pub return_address: Option<IpAddr>,
    pub return_path: Option<ReturnPath>,
    pub algorithm: Option<u8>,
    pub vrf: Option<String>,
    pub l3_service: Option<u32>,
    pub l2_service: Option<u32>,
    pub psid: Option<u32>,
    pub psid_state: Option<PsidVerdict>,
    pub profile: String,
    pub interval_ms: Option<f64>,
    pub window_seconds: u64,
    pub authenticated: Option<Authenticated>,
    pub ssid: Option<u16>,
    pub session_id: Option<u32>,
    pub micro_session_id: Option<u16>,
    pub reflector_micro_session_id: Option<NonZeroU16>,
    pub skipped: Option<u64>,
    #[serde(flatten)]
    pub results: Results,
    pub direct_loss: Option<DirectLossView>,
    /// Whether each metric with `anomaly` bounds is outside them.
    pub delay_anomalous: Option<bool>,
    pub loss_anomalous: Option<bool>,
    pub reflector: Option<ReflectorView>,
    pub ecmp: Option<Sweep>,
    /// Only where the path has several. The session's own results are the first one's.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub first_hops: Vec<FirstHop>,
    pub leaves: Option<Vec<Leaf>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// The reason and the notes, in their parts.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub remarks: Vec<Remark>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Sweep {
    /// This and `slowest` are ranked by the paths' average delay.
    pub fastest: Option<PathName>,
    pub slowest: Option<PathName>,
    pub paths: Vec<SweptPath>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum SweptBy {
    EntropyLabel(u32),
    Destination(IpAddr),
}

/// A swept value without its kind.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum PathName {
    Label(u32),
    Address(IpAddr),
}

impl SweptBy {
    pub fn name(self) -> PathName {
        match self {
            Self::EntropyLabel(label) => PathName::Label(label),
            Self::Destination(address) => PathName::Address(address),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SweptPath {
    #[serde(flatten)]
    pub by: SweptBy,
    pub state: State,
    #[serde(flatten)]
    pub results: Results,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Leaf {
    pub address: IpAddr,
    pub state: State,
    #[serde(flatten)]
    pub results: Results,
}

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FirstHop {
    pub interface: String,
    pub address: Option<IpAddr>,
    pub state: State,
    #[serde(flatten)]
    pub results: Results,
}

impl Sweep {
    /// Ranks the paths. `None` if there are none.
    pub fn of(paths: Vec<SweptPath>) -> Option<Self> {
        let working = paths.iter().filter(|path| path.state == State::Active);
        let mut ranked: Vec<_> = working
            .filter_map(|path| Some((path.results.main_delay()?.avg_us, path.by.name())))
            .collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        (!paths.is_empty()).then(|| Self {
            fastest: ranked.first().map(|&(_, label)| label),
            slowest: ranked.last().map(|&(_, label)| label),
            paths,
        })
    }
}

impl SessionView {
    pub fn two_way_us(&self) -> Option<f64> {
        Some(self.results.delay.as_ref()?.two_way?.avg_us)
    }

    pub fn forward_data(&self) -> Option<DataLossView> {
        self.direct_loss.as_ref()?.forward
    }

    /// Adds it to `notes` and to `remarks`.
    pub fn note(&mut self, remark: Remark) {
        self.notes.push(remark.to_string());
        self.remarks.push(remark);
    }

    /// The reason and the notes, as the text shows them.
    pub fn sentences(&self) -> impl Iterator<Item = String> {
        let origin = self.from_controller.map(|_| FROM_CONTROLLER.to_owned());
        self.reason.iter().chain(&self.notes).cloned().chain(origin)
    }
}
