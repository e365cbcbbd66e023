//! The Simple Two-way Active Measurement Protocol: RFC 8762, with the extensions of RFC 8972
//! and RFC 9503.

mod error_estimate;
mod packet;
mod reflector;
mod reflector_state;
mod return_path;
mod sender;
#[cfg(test)]
mod tests;
mod tlv;

pub use reflector::{Reflection, Reflector, Refusal, ReplyPath, Request};
pub use reflector_state::{ReflectorSession, SessionKey};
pub use sender::{Reply, Sender};

/// The TWAMP-Test receiver port (RFC 8762 §4.1).
pub const PORT: u16 = 862;
