//! The engine of srpm: it runs the sessions and the responders, and decides what follows from
//! their results.
//!
//! A program makes an [`Engine`], gives it configuration lines, and starts it. From then on the
//! engine runs on threads of its own, and no call waits for them. Results are read over the
//! [`console`], gRPC or Prometheus. In pathd, the module also passes on the SR
//! [`policies`], and takes back the segment lists that their data is to use.
//!
//! ```no_run
//! use std::os::unix::net::UnixStream;
//!
//! use srpm_engine::{Engine, Options, console};
//!
//! let mut engine = Engine::new();
//! engine.configure("performance-measurement interface eth0")?;
//! engine.start(Options {
//!     console_socket: Some("/run/srpm.sock".into()),
//!     ..Options::default()
//! })?;
//!
//! let line = "show performance-measurement interfaces";
//! console::ask(UnixStream::connect("/run/srpm.sock")?, line, &mut std::io::stdout())?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Inside, data flows one way, and each layer imports only those before it:
//!
//! | Layer | Its job |
//! | --- | --- |
//! | `host` | Tables to read and a way to send, over a kernel that a test can replace |
//! | `measure` | Sessions, responders and pings |
//! | `decide` | Failover, steering and advertisement |
//! | `frr` | Reports from the other daemons' modules, and orders to them |
//! | `snapshot` | Copies the state into views |
//! | `node` | All of these as one state machine, which waits for nothing |
//! | `task`, `handle` | The loop that drives it on Linux, and the [`Engine`] that owns the loop |

#![forbid(unsafe_code)]

pub mod command;
pub mod console;
mod decide;
#[doc(hidden)]
pub mod driver;
mod frr;
mod handle;
mod host;
mod measure;
mod node;
mod panics;
pub mod policies;
pub mod probe;
mod saved_state;
mod snapshot;
mod task;

pub use handle::{Engine, Options};
pub use srpm_dataplane::{clock, privilege};
