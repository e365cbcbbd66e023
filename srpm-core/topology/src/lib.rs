//! The network as IS-IS and OSPF describe it, with no I/O and no clock.
//!
//! This crate is a part of the engine, whose released Rust interface is `srpm-engine`.
//!
//! | Type | What it is |
//! | --- | --- |
//! | [`Database`] | The LSPs of one level or the LSAs of one area, as bytes |
//! | [`Area`] | The same as typed nodes and links, with its LANs' pseudonodes. BGP-LS exports this |
//! | [`Graph`] | All areas together, with each router once and each link once in each direction |
//! | [`Directory`] | The routers' addresses. It changes far less often than the graph |
//! | [`Walk`] | Follows a label stack through the graph |
//! | [`compute::Job`] | Computes the best SR path for each dynamic candidate |
//! | [`locate::Search`] | Finds the links of a path that lose packets |
//!
//! Everything that is read comes from other routers. A record that is malformed is skipped and
//! counted, and a value that is not flooded is `None`.
//!
//! ```
//! use srpm_topology::{Database, Graph, NodeId, Record, Scope};
//!
//! // Two OSPF routers, each with a link of cost 7 to the other.
//! let lsas = [
//!     "01 c0000201 c0000201  0000 0001  c0000202 0a000101 01 00 0007",
//!     "01 c0000202 c0000202  0000 0001  c0000201 0a000102 01 00 0007",
//! ];
//! let records = lsas.map(|lsa| Record::from_hex(&lsa.replace(' ', "")).expect("hex"));
//! let this_router = NodeId::Ospf("192.0.2.1".parse()?);
//! let area = Database::new(Scope::OspfArea("0.0.0.0".parse()?), this_router, records.into());
//!
//! let graph = Graph::new([&area]);
//! let route = graph.route_to("192.0.2.2".parse()?).expect("a route");
//! assert_eq!(graph[route.links[0]].ends.remote_address(), Some("10.0.1.2".parse()?));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

pub mod area;
mod attributes;
pub mod compute;
mod database;
mod directory;
mod graph;
mod id;
pub mod locate;
mod metrics;
mod paths;
mod routes;
#[cfg(test)]
mod tests;
mod walk;
pub mod wire;

pub use area::Area;
pub use attributes::{AdjacencySid, Attributes, Ends, LabelBlocks, Prefix, PrefixSid, SidValue};
pub use database::{Circuit, Database, DatabaseChanges, Databases, Record};
pub use directory::Directory;
pub use graph::{Graph, Link, LinkIndex, Plane, Router, RouterIndex, Source};
pub use id::{NodeId, Scope};
pub use metrics::{Flagged, LinkLoss, LinkMetrics, MAX_DELAY_US, Metric, MinMax};
pub use routes::Route;
pub use walk::{Obstacle, Walk};
