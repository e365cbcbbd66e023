//! The client of the console socket, on which a running engine answers `show`, `clear`, `ping`
//! and `traceroute`.

pub use srpm_api::console::{Status, ask, follow};
