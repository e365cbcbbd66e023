//! LSP Ping: RFC 8029, with the FECs of Segment Routing (RFC 8287, RFC 9884) and the reverse
//! paths of RFC 6426 and RFC 7110.

mod code;
mod downstream;
mod fec;
mod header;
mod psid;
mod reply;
mod request;
mod tlv;
mod trace;

pub use code::{Code, ReplyPathCode};
pub use downstream::{Downstream, DownstreamLabel, FecChange, Interface};
pub use fec::{Adjacency, Fec, Igp, Link, NodeId};
pub use header::ReplyMode;
pub use psid::{CandidatePath, Mismatch, Originator, PsidFec, check_psid};
pub use reply::Reply;
pub use request::Request;
pub use tlv::Malformed;
pub use trace::{Step, Trace};

/// RFC 8029 §4.3.
pub const PORT: u16 = 3503;
