//! LSP Ping: RFC 8029, with the FECs of Segment Routing (RFC 8287, RFC 9884) and the reverse
//! paths of RFC 6426 and RFC 7110.

mod arrival;
mod code;
mod downstream;
mod fec;
mod header;
mod mapping;
mod mismatch;
mod multipath;
mod next_hops;
mod psid;
mod query;
mod reply;
mod request;
mod router;
#[cfg(test)]
mod tests;
mod tlv;
mod trace;
mod tree;
mod validation;

pub use arrival::Arrival;
pub use code::{Code, ReplyPathCode};
pub use downstream::{Downstream, DownstreamLabel, FecChange, Interface};
pub use fec::{Adjacency, Fec, Igp, Link, NodeId};
pub use header::ReplyMode;
pub use mismatch::Mismatch;
pub use multipath::Multipath;
pub use psid::{CandidatePath, Originator, PsidFec};
#[deprecated(note = "renamed to `ReplyPath`")]
pub use query::ReplyPath as WayBack;
pub use query::{NoQuery, Query, ReplyPath};
pub use reply::{DetailedReply, Reply};
pub use request::Request;
pub use router::{IgpNode, NextHop, Operation, PrefixSid, Router};
pub use tlv::Malformed;
pub use trace::{Probe, Step, Trace};
pub use tree::{Path, PathHop, PathOutcome, TreeTrace};
pub use validation::{Failure, Verdict, check_reverse_path};

/// RFC 8029 §4.3.
pub const PORT: u16 = 3503;
