//! What srpm shows, as plain structs, and how to ask for it.
//!
//! This crate is a part of the engine, whose released Rust interface is `srpm-engine`.
//!
//! Each `show` command has one module here. Its struct is the command's JSON, through serde in both
//! directions, and its [`Display`](std::fmt::Display) is the command's text. A value that was not
//! measured is `None`, and is left out of the JSON.
//!
//! The engine fills these structs and formats nothing. A client sends it a [`Request`], which
//! carries the channel for its own reply, and gets a view back. Long lists come a [`Page`] at a
//! time, so that probes can leave in between. A subscriber also gets an [`Event`] for each change.
//!
//! ```
//! use srpm_view::{Request, summary::Summary};
//! use tokio::sync::oneshot;
//!
//! let (reply, mut answer) = oneshot::channel();
//! let request = Request::Summary(reply);
//!
//! // The engine's side.
//! if let Request::Summary(reply) = request {
//!     let _ = reply.send(Summary::default());
//! }
//!
//! let summary = answer.try_recv()?;
//! assert!(summary.to_string().contains("Responder: off"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

pub mod bgp_ls;
pub mod computed;
mod deferred;
mod event;
pub mod history;
pub mod interfaces;
mod keywords;
pub mod locate;
pub mod ping;
pub mod policies;
pub mod profiles;
pub mod psids;
pub mod reasons;
mod remark;
mod request;
pub mod responder;
pub mod sessions;
pub mod summary;
mod text;
pub mod topology;

pub use deferred::Deferred;
pub use event::{CostChange, Crossing, Event, EventKind, EventSender, Failover, PathMove};
pub use keywords::{
    Authenticated, BgpState, CostCause, DataUnit, HopState, PsidRole, PsidState, PsidVerdict,
    Quantity, Refusal, ReturnPath, SessionKind, Severity, State, Timestamps,
};
pub use remark::Remark;
pub use request::{NoSuchSession, Page, Reply, Request};
pub use srpm_protocol::measure::FineHistogram;
