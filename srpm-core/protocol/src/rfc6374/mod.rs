//! Loss and delay measurement for MPLS: RFC 6374, with the extensions of RFC 7876 and RFC 9779.
//!
//! A message starts with its Associated Channel Header in-band, and has none over UDP.

mod code;
mod message;
mod querier;
mod query;
mod responder;
mod responder_state;
mod response;
#[cfg(test)]
mod tests;
mod tlv;

pub use code::Code;
pub use message::{Kind, SessionId, is_direct};
pub use querier::{Count, Querier, QuerierSettings, Return};
pub use query::{Query, Refusal, ReplyPath, Scope};
pub use responder::{BlockCount, Facts, Reply, Responder};
pub use responder_state::{ResponderSession, SessionKey};
pub use response::{BadResponse, Measurement, Report, Response};
