//! An export-only BGP-LS speaker (RFC 9552, RFC 8571, RFC 9085 §2.2.3).
//!
//! The IGPs' databases and this router's values become one table. Each neighbour has a task that
//! sends the difference between that table and what it has sent, as fast as the neighbour reads.

mod attributes;
mod message;
mod neighbor;
mod nlri;
mod notification;
mod received;
mod session;
mod settings;
mod speaker;
mod table;
#[cfg(test)]
mod testing;
mod tlv;
mod update;

pub use neighbor::{OpenSocket, Status};
pub use nlri::Table;
pub use session::{Counters, Session, State};
pub use settings::Neighbor;
pub use speaker::Speaker;
pub use srpm_topology::{Database, Databases, Scope};
pub use table::{OwnLink, Source, build_table};
