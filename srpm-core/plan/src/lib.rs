//! Works out what should exist on a router: its sessions, labels, counters and routes.
//!
//! This crate is a part of the engine, whose released Rust interface is `srpm-engine`.
//!
//! Everything here is a function of [`Facts`]: the configuration, the kernel's tables, the
//! [reports](Reports) of FRR's daemons, and pathd's policies. Nothing reads a clock or a socket,
//! and nothing is started. The engine plans again after any change and applies the difference, so a
//! restart is the same code as a start.
//!
//! [`sessions()`] yields one [`Plan`] at a time, so that the caller can send probes in between. A
//! session that cannot run still has a plan, whose path is the [`Idle`] reason. The `session`
//! lines, which may be very many, are planned by [`SessionLines`], and only when something bears on them.
//!
//! ```
//! use srpm_config::Config;
//! use srpm_dataplane::{IfIndex, Interface, Topology};
//! use srpm_plan::{Desired, Facts, PeerSearch};
//!
//! let address: ipnet::IpNet = "10.0.1.1/30".parse()?;
//! let mut topology = Topology::default();
//! topology.insert_interface(Interface::new(IfIndex(2), "eth0").with_address(address));
//! let facts = Facts {
//!     config: &Config::from_lines(&["interface eth0"])?,
//!     topology: &topology,
//!     reports: &Default::default(),
//!     prefix_sids: &Default::default(),
//!     policies: &Default::default(),
//! };
//!
//! let mut desired = Desired::default();
//! for (name, plan) in srpm_plan::sessions(facts, &mut PeerSearch::default()) {
//!     desired.add(name, plan);
//! }
//! let path = desired.sessions["link-eth0"].path.clone()?;
//! assert_eq!(path.ends.destination, Some("10.0.1.2".parse()?));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

pub mod address;
mod binding_sids;
mod counter;
pub mod counters;
mod desired;
mod facts;
mod headend;
mod hop;
mod idle;
pub mod labels;
mod links;
mod policies;
mod port;
pub mod reports;
mod sessions;
mod unfit;

pub use binding_sids::BindingSids;
pub use counter::{Counter, Uncounted};
pub use desired::Desired;
pub use facts::Facts;
pub use headend::{
    BindingFault, Candidate, Computed, FarEnd, HeadendPolicy, Trial, TrialWay, headend_policies,
    through_binding_sid,
};
pub use hop::{Hop, NextHop, Station};
pub use idle::{Idle, Unroutable};
pub use links::Links;
pub use policies::{CandidatePath, Origin, Policy};
pub use port::{FAMILIES, PortFailure, PortId, Role, Socket};
pub use reports::Reports;
pub use sessions::{
    Clues, Ends, LabelDoubt, Path, PeerSearch, PeerState, Plan, SessionLines, Shortfall, Subject,
    sessions,
};
pub use unfit::{Ignored, Unfit};
