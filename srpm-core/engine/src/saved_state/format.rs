//! The state file's contents, which are JSON. Every later release must read each released version.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};
use serde_with::skip_serializing_none;
use srpm_config::PolicyKey;
use srpm_protocol::time::Monotonic;

pub(super) const NAME: &str = "srpm-state";
pub(super) const VERSION: u32 = 1;

/// The keys that every version has.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Header {
    pub format: String,
    pub version: u32,
    /// In Unix time.
    pub saved_at: i64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SavedState {
    pub policies: Vec<SavedPolicy>,
    pub links: Vec<SavedLink>,
}

#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SavedPolicy {
    pub color: u32,
    pub endpoint: IpAddr,
    /// pathd's choice.
    pub best: SavedPath,
    /// What carries the data in its place.
    pub detour: Option<SavedPath>,
    pub suspended: Vec<SavedSuspension>,
    pub last_move: Option<SavedMove>,
}

impl SavedPolicy {
    pub(crate) fn key(&self) -> PolicyKey {
        let &Self {
            color, endpoint, ..
        } = self;
        PolicyKey { color, endpoint }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SavedPath {
    pub preference: u32,
    #[serde(deserialize_with = "labels")]
    pub labels: Vec<u32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SavedSuspension {
    pub path: SavedPath,
    pub reason: String,
    pub for_anomaly: bool,
    #[serde(with = "unix_time")]
    pub since: Monotonic,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SavedMove {
    #[serde(with = "unix_time")]
    pub at: Monotonic,
    pub from: u32,
    pub to: u32,
    pub reason: String,
}

/// Delays are in microseconds and loss in percent, before any offset or rounding.
#[skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SavedLink {
    pub session: String,
    /// The values are restored only if the link still has this peer.
    pub peer: Option<IpAddr>,
    pub delay: Option<SavedFigure>,
    pub min_max: Option<SavedFigure>,
    pub variation: Option<SavedFigure>,
    pub loss: Option<SavedFigure>,
}

#[skip_serializing_none]
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SavedFigure {
    pub value: f64,
    /// Only for min/max delay, whose `value` is the minimum.
    pub max: Option<f64>,
    pub anomalous: bool,
}

/// Labels are checked here, since a restored detour goes to zebra unchanged.
fn labels<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Vec<u32>, D::Error> {
    let labels = Vec::<u32>::deserialize(deserializer)?;
    match labels
        .iter()
        .find(|&&it| srpm_protocol::mpls::Label::new(it).is_none())
    {
        Some(wrong) => Err(serde::de::Error::custom(format!("{wrong} is no label"))),
        None => Ok(labels),
    }
}

/// The monotonic clock starts anew with the host, so the file has the wall clock's seconds.
pub(super) mod unix_time {
    use serde::{Deserialize, Deserializer, Serializer};
    use srpm_dataplane::clock;
    use srpm_protocol::time::Monotonic;

    const NANOS_PER_SECOND: u32 = 1_000_000_000;

    pub(in super::super) fn now() -> i64 {
        clock::wall().as_unix_nanos() / i64::from(NANOS_PER_SECOND)
    }

    pub(super) fn serialize<S: Serializer>(then: &Monotonic, to: S) -> Result<S::Ok, S::Error> {
        let age = clock::monotonic().since(*then).as_secs();
        to.serialize_i64(now().saturating_sub_unsigned(age))
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Monotonic, D::Error> {
        let age = u64::try_from(now().saturating_sub(i64::deserialize(from)?)).unwrap_or(0);
        let age = age.saturating_mul(NANOS_PER_SECOND.into());
        let then = clock::monotonic().as_nanos().saturating_sub(age);
        Ok(Monotonic::from_nanos(then))
    }
}
