//! The Simple Two-way Active Measurement Protocol: RFC 8762, with the extensions of RFC 8972,
//! RFC 9503 and RFC 9534.

mod access_report;
mod error_estimate;
mod location;
mod micro_session;
mod packet;
mod reflector;
mod reflector_policy;
mod reflector_state;
mod reflector_tlvs;
mod reply;
mod request;
mod return_path;
mod security;
mod sender;
mod telemetry;
#[cfg(test)]
pub(crate) mod tests;
mod tlv;

pub use access_report::{AccessNetwork, AccessReport, AccessReporter, AccessState};
pub use location::Location;
pub use micro_session::MicroSession;
pub use reflector::{Reflected, Reflection, Reflector, Repetition};
pub use reflector_policy::Policy;
pub use reflector_state::{Numbering, ReflectorSession, SessionKey};
pub use reflector_tlvs::Host;
pub use reply::{BadReply, ReflectorInfo, Reply, Ssids};
pub use request::{Probe, Refusal, Request};
pub use return_path::ReplyPath;
pub use security::{Key, Keys, Security};
pub use sender::{Mode, Padding, Sender, Stamping};
pub use telemetry::{
    ClassOfService, DirectCounters, SyncSource, TimestampInformation, TimestampMethod,
};

/// The TWAMP-Test receiver port (RFC 8762 §4.1).
pub const PORT: u16 = 862;

#[deprecated(note = "renamed to `ReflectorInfo`")]
pub type Told = ReflectorInfo;
