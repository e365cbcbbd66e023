//! srpm's three ways in: the [`console`] behind vtysh and the `srpm` program, gRPC, and Prometheus.
//!
//! This crate is a part of the engine, whose released Rust interface is `srpm-engine`.
//!
//! All three services run on one thread of their own. They send the engine a typed
//! [`Request`](srpm_view::Request), get a plain view back, and do the formatting and the writing
//! here. So no client, however slow or greedy, can delay a probe. Output that clients have not read
//! counts against one budget of memory.
//!
//! Anything that answers requests can stand behind it:
//!
//! ```
//! use std::os::unix::net::UnixStream;
//!
//! use srpm_api::{Api, Settings, console};
//! use srpm_view::Request;
//! use tokio::sync::{mpsc, watch};
//!
//! let (requests, mut engine) = mpsc::channel(1);
//! std::thread::spawn(move || {
//!     while let Some(request) = engine.blocking_recv() {
//!         match request {
//!             Request::CatchUp(reply) => drop(reply.send(())),
//!             Request::Summary(reply) => drop(reply.send(Default::default())),
//!             _ => {}
//!         }
//!     }
//! });
//!
//! let folder = tempfile::tempdir()?;
//! let socket = folder.path().join("srpm.sock");
//! let _api = Api::start(Settings {
//!     console_socket: Some(socket.clone()),
//!     grpc_socket: None,
//!     listeners: watch::channel(Default::default()).1,
//!     requests,
//!     on_ready: || (),
//! })?;
//!
//! let (line, mut text) = ("show performance-measurement summary", Vec::new());
//! console::ask(UnixStream::connect(socket)?, line, &mut text)?;
//! assert!(String::from_utf8(text)?.contains("Responder: off"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod caller;
mod clients;
pub mod console;
mod grpc;
mod listener_states;
mod listeners;
mod long_answer;
mod metrics;
mod shared;
mod thread;
mod watched_body;

pub use thread::{Api, Settings};
